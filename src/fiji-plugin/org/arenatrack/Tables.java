package org.arenatrack;

import ij.ImagePlus;
import ij.WindowManager;
import ij.gui.GUI;
import ij.gui.Plot;
import ij.measure.ResultsTable;
import ij.plugin.filter.Analyzer;
import ij.text.TextWindow;
import java.awt.Color;
import java.awt.Rectangle;
import java.awt.Window;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Tables and line plots. */
final class Tables {
    /** By a recording's name, where its last rows came from. */
    private static final Map<Object, String> ORIGINS = new ConcurrentHashMap<>();

    private Tables() {}

    /** Rows are added to the Results table, as ImageJ's own measurements are. Any other table is replaced, unless
     * Python says to add. */
    static void showTable(Message message, ImagePlus input) {
        String title = message.text("title");
        boolean isResults = title.equals("Results");
        ResultsTable table = isResults ? Analyzer.getResultsTable() : earlier(title, message.is("adds"));
        table.setNaNEmptyCells(true);
        List<String> columns = message.list("columns");
        if (message.has("origin")) removeOutdated(table, message);
        for (List<Object> row : message.<List<Object>>list("rows")) {
            table.incrementCounter();
            // A row that was deleted has left its numbers in the place of the next.
            for (String heading : table.getHeadings()) {
                if (table.columnExists(heading) && !columns.contains(heading)) table.addValue(heading, Double.NaN);
            }
            for (int i = 0; i < columns.size(); i++) {
                Object cell = row.get(i);
                if (cell instanceof String) table.addValue(columns.get(i), (String) cell);
                else table.addValue(columns.get(i), cell == null ? Double.NaN : (Double) cell);
            }
        }
        if (isResults) Analyzer.setResultsTable(table); // without this a batch run keeps no results
        if (Failures.isUnattended()) return;
        boolean isNew = WindowManager.getWindow(title) == null;
        table.show(title);
        Window window = WindowManager.getWindow(title);
        if (window == null) return;
        if (isNew && input != null && input.getWindow() != null) placeBelow(window, input.getWindow().getBounds());
        if (!message.is("adds")) return;
        window.toFront();
        if (window instanceof TextWindow) ((TextWindow) window).getTextPanel().showRow(table.size() - 1);
    }

    /** The last row of each animal, if it came from the same place. Two folders may each have a rat1. */
    private static void removeOutdated(ResultsTable table, Message message) {
        List<List<Object>> rows = message.list("rows");
        boolean hasNames = table.columnExists("recording") && table.columnExists("animal");
        for (List<Object> row : rows) {
            if (!hasNames || !message.is("replaces") || !message.text("origin").equals(ORIGINS.get(row.get(0)))) continue;
            for (int earlier = table.size() - 1; earlier >= 0; earlier--) {
                if (row.get(0).equals(table.getStringValue("recording", earlier)) && row.get(1).equals(table.getStringValue("animal", earlier))) {
                    table.deleteRow(earlier);
                    break;
                }
            }
        }
        for (List<Object> row : rows) ORIGINS.put(row.get(0), message.text("origin"));
    }

    private static ResultsTable earlier(String title, boolean adds) {
        ResultsTable shown = adds ? ResultsTable.getResultsTable(title) : null;
        return shown != null ? shown : new ResultsTable();
    }

    /** So that it does not cover the recording, as far as the screen has room. */
    private static void placeBelow(Window table, Rectangle recording) {
        int room = GUI.getMaxWindowBounds(recording.getLocation()).height - table.getHeight();
        int top = Math.max(Math.min(recording.y + recording.height + 8, room), 0);
        table.setBounds(recording.x, top, Math.max(table.getWidth(), recording.width), table.getHeight());
    }

    static Plot plotOf(Message message) {
        Plot plot = new Plot(message.text("title"), message.text("x_label"), message.text("y_label"));
        StringBuilder legend = new StringBuilder();
        List<Message> lines = message.list("lines");
        for (Message line : lines) {
            plot.setColor(Color.decode(line.text("colour")));
            plot.addPoints(numbers(line.list("x")), numbers(line.list("y")), Plot.LINE);
            legend.append(line.text("name")).append('\n');
        }
        plot.setColor(Color.black);
        if (lines.size() > 1 && lines.size() <= 8) plot.addLegend(legend.toString());
        plot.setLimitsToFit(false);
        return plot;
    }

    private static double[] numbers(List<Double> values) {
        return values.stream().mapToDouble(value -> value == null ? Double.NaN : value).toArray();
    }
}
