package org.arenatrack;

import ij.ImagePlus;
import ij.WindowManager;
import ij.gui.GUI;
import ij.gui.ImageWindow;
import ij.gui.Plot;
import ij.gui.PlotWindow;
import ij.macro.Interpreter;
import java.awt.Rectangle;

/** The pictures and plots that one command shows. Each knows its recording, and a rerun draws into the same one. */
final class ResultWindows {
    /** The open image that a window was made from, and the path of its recording. */
    static final String SOURCE = "arenatrack.source";
    static final String RECORDING = "arenatrack.recording";

    /** What a window adds to its picture. */
    private static final int FRAME_X = 20;
    private static final int FRAME_Y = 100;

    private int opened;

    /** The open image that one of our windows was made from, or null. */
    static ImagePlus sourceOf(ImagePlus image) {
        Object source = image == null ? null : image.getProperty(SOURCE);
        return source instanceof ImagePlus && ((ImagePlus) source).getProcessor() != null ? (ImagePlus) source : null;
    }

    ImagePlus showImage(Message message, ImagePlus input) {
        ImagePlus image = earlier(message);
        if (image == null) {
            image = new ImagePlus(WindowManager.makeUniqueName(message.text("title")), Pixels.read(message));
            placeNext(input, image.getWidth(), image.getHeight());
        } else {
            image.setProcessor(Pixels.read(message));
        }
        Views.setScale(image, message);
        mark(image, message, input);
        image.show();
        return image;
    }

    void showPlot(Message message, ImagePlus input) {
        Plot plot = Tables.plotOf(message);
        ImagePlus image = earlier(message);
        if (image != null && image.getWindow() instanceof PlotWindow) {
            ((PlotWindow) image.getWindow()).drawPlot(plot);
        } else {
            placeNext(input, plot.getProcessor().getWidth(), plot.getProcessor().getHeight());
            plot.show();
        }
        mark(plot.getImagePlus(), message, input);
    }

    /** The window that shows this of this recording already, or null. */
    static ImagePlus earlier(Message message) {
        int[] ids = WindowManager.getIDList();
        for (int id : ids == null || !message.has("recording") ? new int[0] : ids) {
            ImagePlus image = WindowManager.getImage(id);
            if (image != null && identity(message).equals(image.getProperty("arenatrack.identity"))) return image;
        }
        return null;
    }

    private static String identity(Message message) {
        return message.text("title") + "\n" + message.text("recording");
    }

    private static void mark(ImagePlus image, Message message, ImagePlus input) {
        image.setProperty("arenatrack.identity", identity(message));
        image.setProperty(Context.SHOWN_AS, message.text("on"));
        image.setProperty(RECORDING, message.text("recording"));
        if (message.is("of_input") && input != image) image.setProperty(SOURCE, sourceOf(input) != null ? sourceOf(input) : input);
    }

    /** Beside the recording and not under it, each a little lower than the last. */
    private void placeNext(ImagePlus input, int width, int height) {
        if (input == null || input.getWindow() == null || Interpreter.isBatchMode()) return;
        Rectangle beside = input.getWindow().getBounds();
        Rectangle screen = GUI.getMaxWindowBounds(beside.getLocation());
        int left = Math.min(beside.x + beside.width + 8, screen.x + screen.width - width - FRAME_X);
        int top = Math.min(beside.y + 28 * opened++, screen.y + screen.height - height - FRAME_Y);
        ImageWindow.setNextLocation(Math.max(left, screen.x), Math.max(top, screen.y));
    }
}
