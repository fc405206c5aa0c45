import ij.Macro;
import ij.macro.Interpreter;
import ij.measure.ResultsTable;
import ij.plugin.PlugIn;

/** Runs commands without a screen. Plain ImageJ cannot build its menu there, so this does what Fiji's run() does. */
public class Headless {
    public static void main(String[] arguments) throws Exception {
        Interpreter.batchMode = true;
        Thread.currentThread().setName("Run$_headless");
        for (int i = 0; i < arguments.length; i += 2) {
            Macro.setOptions(arguments[i + 1]);
            ((PlugIn) Class.forName("org.arenatrack.Command").getConstructor().newInstance()).run(arguments[i]);
        }
        ResultsTable results = ResultsTable.getResultsTable();
        if (results.columnExists("distance_px")) System.out.println(results.getValue("distance_px", results.size() - 1));
        System.exit(0);
    }
}
