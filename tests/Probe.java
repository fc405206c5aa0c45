import ij.IJ;
import ij.ImageJ;
import java.awt.Button;
import java.awt.Checkbox;
import java.awt.Component;
import java.awt.Container;
import java.awt.TextComponent;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.stream.Collectors;
import java.util.stream.Stream;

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

    /** Where on the screen the button or tick box with this label is. */
    public static String control(String label) {
        return shown()
            .filter(one -> label.equals(one instanceof Button ? ((Button) one).getLabel().trim()
                : one instanceof Checkbox ? ((Checkbox) one).getLabel() : null))
            .map(one -> (one.getLocationOnScreen().x + 10) + " " + (one.getLocationOnScreen().y + one.getHeight() / 2))
            .findFirst().orElse("");
    }

    public static String choose(String item) {
        shown().filter(one -> one instanceof java.awt.Choice).forEach(one -> ((java.awt.Choice) one).select(item));
        return "";
    }

    public static String overlayColour(String index) {
        return String.format("%06x", IJ.getImage().getOverlay().get(Integer.parseInt(index)).getStrokeColor().getRGB() & 0xffffff);
    }

    /** All that stands in fields and text areas. */
    public static String texts() {
        return shown().filter(one -> one instanceof TextComponent).map(one -> ((TextComponent) one).getText())
            .collect(Collectors.joining("\n"));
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
            Thread.sleep(30);
        }
    }
}
