package org.arenatrack;

import ij.IJ;
import ij.ImagePlus;
import ij.Prefs;
import ij.WindowManager;
import ij.gui.ImageWindow;
import ij.gui.Overlay;
import ij.gui.Roi;
import ij.io.RoiDecoder;
import ij.macro.Interpreter;
import ij.measure.Calibration;
import ij.plugin.BrowserLauncher;
import ij.plugin.frame.Recorder;
import ij.plugin.frame.RoiManager;
import ij.process.ImageProcessor;
import java.awt.Color;
import java.awt.GraphicsEnvironment;
import java.awt.Rectangle;
import java.io.IOException;
import java.util.Base64;
import java.util.HashMap;
import java.util.Map;

/** Does what Python asks during one command. Python names an image by a key; "input" is the active one. */
final class Views {
    private static final String OVERLAID = "arenatrack.overlay";

    final ImagePlus input = WindowManager.getCurrentImage();
    private final Map<String, ImagePlus> images = new HashMap<>();
    private final Worker worker;
    private final boolean recording;
    private ControlPanel panel;
    private boolean recorderPaused;
    private int windowsOpened;

    Views(Worker worker, boolean recording) {
        this.worker = worker;
        this.recording = recording;
        images.put("input", input);
    }

    void show(Message message) throws IOException {
        ImagePlus image = images.get(message.text("on"));
        switch (message.kind()) {
            case "progress":
                IJ.showStatus(message.text("text") + " (Esc cancels)");
                IJ.showProgress(Math.min(message.number("done"), 0.99));
                break;
            case "log":
                IJ.log(message.text("text"));
                break;
            case "message":
                IJ.showProgress(1.0);
                IJ.showStatus("");
                IJ.showMessage("ArenaTrack", Failures.wrap(message.text("text")));
                break;
            case "dialog":
                IJ.showStatus("");
                worker.send(new OptionsDialog(message).ask());
                break;
            case "remember":
                Prefs.set("arenatrack." + message.text("name"), message.text("text"));
                break;
            case "record":
                record(message.text("text"));
                break;
            case "browse":
                Worker.inBackground(() -> new BrowserLauncher().run(message.text("url")));
                break;
            case "frame":
                if (image.getProcessor() == null) throw new IOException("The image was closed. Open it again.");
                worker.send(Pixels.write(image.getStack().getProcessor(Context.sliceOf(image, message.integer("frame")))));
                break;
            case "video":
                images.put(message.text("on"), VideoStack.open(message));
                break;
            case "image":
                showImage(image, message);
                break;
            case "table":
                Tables.showTable(message, input);
                break;
            case "plot":
                placeNextWindow(700);
                Tables.showPlot(message);
                break;
            case "panel":
                if (panel == null) panel = new ControlPanel(worker, image, message);
                panel.update(message);
                break;
            case "no panel":
                panel.remove();
                panel = null;
                break;
            default:
                if (image != null && image.getProcessor() != null) change(image, message);
        }
    }

    private void change(ImagePlus image, Message message) {
        switch (message.kind()) {
            case "go":
                image.setSlice(Context.sliceOf(image, message.integer("frame")));
                break;
            case "front":
                if (message.has("folder")) image.setProperty(Context.RESULT_FOLDER, message.text("folder"));
                if (image.getWindow() == null) WindowManager.setTempCurrentImage(image);
                else IJ.selectWindow(image.getID());
                break;
            case "threshold":
                image.getProcessor().setThreshold(message.number("low"), message.number("high"), ImageProcessor.RED_LUT);
                image.updateAndDraw();
                break;
            case "select":
                image.setRoi(decode(message));
                break;
            case "overlay":
                showOverlay(image, message);
                break;
            case "manage":
                if (!GraphicsEnvironment.isHeadless()) manage(message);
                break;
            case "tracks":
                TrackOverlay.show(image, message);
                break;
            default:
                throw new IllegalStateException("This plugin is older than ArenaTrack. Run \"arenatrack install-fiji\".");
        }
    }

    boolean hasPanel() {
        return panel != null;
    }

    void finish() {
        if (panel != null) panel.remove();
        if (!recorderPaused) return;
        IJ.wait(200); // windows are activated a moment after they are shown
        Recorder.record = Recorder.getInstance() != null;
    }

    /** The Recorder then rests, or it would add a line for each window that this command brings up. */
    private void record(String line) {
        if (!recording || Recorder.getInstance() == null) return;
        Recorder.recordString((Recorder.scriptMode() ? "IJ." : "") + line + "\n");
        Recorder.record = false;
        recorderPaused = true;
    }

    /** Beside the recording and not under it, each a little lower than the last. */
    private void placeNextWindow(int width) {
        if (input == null || input.getWindow() == null || Interpreter.isBatchMode()) return;
        Rectangle beside = input.getWindow().getBounds();
        int left = Math.min(beside.x + beside.width + 8, IJ.getScreenSize().width - Math.min(width, beside.width));
        ImageWindow.setNextLocation(left, beside.y + 28 * windowsOpened++);
    }

    /** A picture sent again under the same key replaces the last, which makes a live view. */
    private void showImage(ImagePlus earlier, Message message) {
        if (earlier != null) {
            if (earlier.getProcessor() != null) earlier.setProcessor(Pixels.read(message));
            return;
        }
        ImagePlus image = new ImagePlus(WindowManager.makeUniqueName(message.text("title")), Pixels.read(message));
        setScale(image, message);
        image.setProperty(Context.SHOWN_AS, message.text("on"));
        images.put(message.text("on"), image);
        placeNextWindow(image.getWidth());
        image.show();
    }

    static void setScale(ImagePlus image, Message message) {
        if (!message.has("px_per_cm")) return;
        Calibration scale = image.getCalibration();
        scale.pixelWidth = scale.pixelHeight = 1 / message.number("px_per_cm");
        scale.setUnit("cm");
    }

    private static Roi decode(Message description) {
        Roi roi = RoiDecoder.openFromByteArray(Base64.getDecoder().decode(description.text("roi")));
        roi.setStrokeColor(Color.decode(description.text("colour")));
        return roi;
    }

    private static void showOverlay(ImagePlus image, Message message) {
        Overlay overlay = without(image.getOverlay(), OVERLAID);
        for (Message description : message.<Message>list("rois")) {
            Roi roi = decode(description);
            roi.setProperty(OVERLAID, "true");
            overlay.add(roi);
        }
        image.setOverlay(overlay);
    }

    /** A copy of an overlay without the ROIs that have a property. The user's own stay. */
    static Overlay without(Overlay overlay, String property) {
        Overlay kept = new Overlay();
        kept.selectable(false);
        for (Roi roi : overlay == null ? new Roi[0] : overlay.toArray()) {
            if (roi.getProperty(property) == null) kept.add(roi);
        }
        return kept;
    }

    private static void manage(Message message) {
        RoiManager manager = Context.roiManager() != null ? Context.roiManager() : new RoiManager();
        Roi[] earlier = manager.getRoisAsArray();
        manager.reset();
        for (Roi roi : earlier) {
            if (!Context.isOurs(roi)) manager.addRoi(roi);
        }
        for (Message description : message.<Message>list("rois")) {
            Roi roi = decode(description);
            Context.markAsOurs(roi);
            manager.addRoi(roi);
        }
    }
}
