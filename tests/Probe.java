import ij.IJ;
import ij.ImageJ;
import java.awt.Button;
import java.awt.Checkbox;
import java.awt.Component;
import java.awt.Container;
import java.awt.Dialog;
import java.awt.Frame;
import java.awt.Point;
import java.awt.Rectangle;
import java.awt.TextComponent;
import java.awt.Window;
import java.awt.event.ActionEvent;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.swing.AbstractButton;
import javax.swing.JButton;
import javax.swing.JLabel;
import javax.swing.JList;
import javax.swing.JTable;
import javax.swing.text.JTextComponent;

/** Starts ImageJ as its launcher does, then runs each macro that a test leaves in a file, to read ImageJ's state. */
public class Probe {
    public static String recorded() {
        return ij.plugin.frame.Recorder.getInstance().getText();
    }

    public static String canvasOnScreen() {
        java.awt.Point corner = IJ.getImage().getCanvas().getLocationOnScreen();
        return corner.x + " " + corner.y;
    }

    public static String canvasOf(String title) {
        java.awt.Point corner = ij.WindowManager.getImage(title).getCanvas().getLocationOnScreen();
        return corner.x + " " + corner.y;
    }

    private static Stream<Component> within(Component parent) {
        Component[] children = parent instanceof Container ? ((Container) parent).getComponents() : new Component[0];
        return Stream.concat(Stream.of(parent), Arrays.stream(children).flatMap(Probe::within));
    }

    private static Stream<Component> shown() {
        return Arrays.stream(java.awt.Window.getWindows()).flatMap(Probe::within).filter(Component::isShowing);
    }

    private static String labelOf(Component one) {
        if (one instanceof Button) return ((Button) one).getLabel().trim();
        if (one instanceof Checkbox) return ((Checkbox) one).getLabel();
        return one instanceof AbstractButton ? ((AbstractButton) one).getText() : null;
    }

    private static String middleOf(Component parent, Rectangle part) {
        Point corner = parent.getLocationOnScreen();
        return (corner.x + part.x + Math.min(part.width / 2, 12)) + " " + (corner.y + part.y + part.height / 2);
    }

    /** Where on the screen the button, tick box or entry of a list with this label is. */
    public static String control(String label) {
        for (Component one : shown().toArray(Component[]::new)) {
            if (label.equals(labelOf(one))) return middleOf(one, new Rectangle(one.getSize()));
            JList<?> list = one instanceof JList ? (JList<?>) one : null;
            for (int i = 0; list != null && i < list.getModel().getSize(); i++) {
                if (label.equals(list.getModel().getElementAt(i))) return middleOf(list, list.getCellBounds(i, i));
            }
        }
        return "";
    }

    /** The labels of the buttons in the window with this title. */
    public static String buttons(String title) {
        return windows().filter(one -> title.equals(titleOf(one))).flatMap(Probe::within).filter(Component::isShowing)
            .filter(one -> one instanceof Button || one instanceof JButton).map(Probe::labelOf).collect(Collectors.joining("\n"));
    }

    private static Stream<Window> windows() {
        return Arrays.stream(Window.getWindows()).filter(Window::isShowing);
    }

    private static String titleOf(Window window) {
        return window instanceof Dialog ? ((Dialog) window).getTitle() : window instanceof Frame ? ((Frame) window).getTitle() : "";
    }

    /** A line for each window: its left, top, right and bottom, and its title. */
    public static String windowsOnScreen() {
        return windows().map(one -> one.getX() + " " + one.getY() + " " + (one.getX() + one.getWidth()) + " "
            + (one.getY() + one.getHeight()) + " " + titleOf(one)).collect(Collectors.joining("\n"));
    }

    private static Window newest() {
        return windows().filter(one -> one instanceof Dialog).reduce((earlier, later) -> later).orElse(null);
    }

    public static String newestDialog() {
        Window dialog = newest();
        return dialog == null ? "" : System.identityHashCode(dialog) + " " + titleOf(dialog);
    }

    /** Of its fields. */
    public static String labels() {
        return within(newest()).filter(one -> one instanceof java.awt.Label).map(one -> ((java.awt.Label) one).getText())
            .collect(Collectors.joining("\n"));
    }

    /** Presses its first button with this label, without the wait for a real mouse. */
    public static String post(String label) {
        Component button = within(newest()).filter(one -> label.equals(labelOf(one))).findFirst().get();
        button.getToolkit().getSystemEventQueue().postEvent(new ActionEvent(button, ActionEvent.ACTION_PERFORMED, label));
        return "";
    }

    public static String closeNewest() {
        Window dialog = newest();
        java.awt.EventQueue.invokeLater(dialog::dispose);
        return "";
    }

    private static JTable table() {
        return shown().filter(one -> one instanceof JTable).map(one -> (JTable) one).findFirst().orElse(new JTable());
    }

    /** With tabs between its cells. The first line is the header. */
    public static String tableText() {
        JTable table = table();
        StringBuilder text = new StringBuilder();
        for (int row = -1; row < table.getRowCount(); row++) {
            for (int column = 0; column < table.getColumnCount(); column++) {
                text.append(column > 0 ? "\t" : "").append(row < 0 ? table.getColumnName(column) : table.getValueAt(row, column));
            }
            text.append("\n");
        }
        return text.toString();
    }

    public static String cell(String row, String column) {
        return middleOf(table(), table().getCellRect(Integer.parseInt(row), Integer.parseInt(column), false));
    }

    /** Of the active image, or empty while one replaces another. A macro's getTitle would then stop with a dialog. */
    public static String title() {
        ij.ImagePlus image = ij.WindowManager.getCurrentImage();
        return image == null ? "" : image.getTitle();
    }

    /** Where on the screen a pixel of the active image is. */
    public static String pixel(String x, String y) {
        ij.gui.ImageCanvas canvas = IJ.getImage().getCanvas();
        Point corner = canvas.getLocationOnScreen();
        return (corner.x + canvas.screenXD(Double.parseDouble(x) + 0.5)) + " " + (corner.y + canvas.screenYD(Double.parseDouble(y) + 0.5));
    }

    public static String copy(String text) {
        java.awt.Toolkit.getDefaultToolkit().getSystemClipboard().setContents(new java.awt.datatransfer.StringSelection(text), null);
        return "";
    }

    private static Stream<String> leavesOf(java.awt.MenuItem item) {
        if (!(item instanceof java.awt.Menu)) return Stream.of(item.getLabel());
        java.awt.Menu menu = (java.awt.Menu) item;
        return java.util.stream.IntStream.range(0, menu.getItemCount()).mapToObj(menu::getItem).flatMap(Probe::leavesOf);
    }

    /** Without the macros. */
    public static String commandsInMenu() {
        return leavesOf(ij.Menus.getImageJMenu("Plugins>ArenaTrack")).filter(label -> label.endsWith("...")).collect(Collectors.joining("\n"));
    }

    /** The entries of Plugins > ArenaTrack. */
    public static String menu() {
        java.awt.Menu menu = ij.Menus.getImageJMenu("Plugins>ArenaTrack");
        return java.util.stream.IntStream.range(0, menu.getItemCount()).mapToObj(i -> menu.getItem(i).getLabel())
            .collect(Collectors.joining("\n"));
    }

    public static String choose(String item) {
        shown().filter(one -> one instanceof java.awt.Choice).forEach(one -> ((java.awt.Choice) one).select(item));
        return "";
    }

    public static String overlayColour(String index) {
        return String.format("%06x", IJ.getImage().getOverlay().get(Integer.parseInt(index)).getStrokeColor().getRGB() & 0xffffff);
    }

    /** All that stands in fields, text areas and the labels of a page. */
    public static String texts() {
        return shown().map(one -> one instanceof TextComponent ? ((TextComponent) one).getText()
                : one instanceof JTextComponent ? ((JTextComponent) one).getText()
                : one instanceof JLabel ? ((JLabel) one).getText() : null)
            .filter(text -> text != null).collect(Collectors.joining("\n"));
    }

    public static String status() throws Exception {
        java.lang.reflect.Field line = ImageJ.class.getDeclaredField("statusLine");
        line.setAccessible(true);
        Object label = line.get(IJ.getInstance());
        return (String) label.getClass().getMethod("getText").invoke(label);
    }

    public static void main(String[] arguments) throws Exception {
        ImageJ.main(new String[] {"-ijpath", arguments[0], "-port0"});
        Path inbox = Path.of(arguments[0], "inbox.ijm");
        while (true) {
            if (Files.exists(inbox)) {
                String code = Files.readString(inbox);
                Files.delete(inbox);
                Path draft = Files.writeString(Path.of(arguments[0], "draft"), String.valueOf(IJ.runMacro(code)));
                Files.move(draft, Path.of(arguments[0], "answer"));
            }
            Thread.sleep(10);
        }
    }
}
