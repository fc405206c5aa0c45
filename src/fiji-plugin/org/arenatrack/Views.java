package org.arenatrack;

import ij.IJ;
import ij.ImagePlus;
import ij.Prefs;
import ij.WindowManager;
import ij.gui.Overlay;
import ij.gui.Roi;
import ij.gui.TextRoi;
import ij.io.RoiDecoder;
import ij.measure.Calibration;
import ij.plugin.BrowserLauncher;
import ij.plugin.frame.Recorder;
import ij.plugin.frame.RoiManager;
import ij.process.ImageProcessor;
import java.awt.Color;
import java.awt.Font;
import java.awt.GraphicsEnvironment;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/** Does what Python asks during one command. Python names an image by a key; "input" is the active one. */
final class Views {
    private static final String OVERLAID = "arenatrack.overlay";
    private static final String PREVIEWED = "arenatrack.preview";

    private final ResultWindows windows = new ResultWindows();
    private final Map<String, ImagePlus> images = new HashMap<>();
    private final Worker worker;
    private final boolean recording;
    private ControlPanel panel;
    private boolean recorderPaused;
    private OptionsDialog dialog;
    private PageWindow pages;

    Views(Worker worker, boolean recording) {
        this.worker = worker;
        this.recording = recording;
        images.put("input", WindowManager.getCurrentImage());
    }

    ImagePlus input() {
        return images.get("input");
    }

    private static void clearStatus() {
        IJ.showProgress(1.0);
        IJ.showStatus("");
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
                clearStatus();
                IJ.showMessage("ArenaTrack", Failures.wrap(message.text("text")));
                break;
            case "dialog":
                clearStatus();
                dialog = new OptionsDialog(message, input(), worker);
                dialog.open();
                break;
            case "set":
                dialog.set((Message) message.fields.get("values"));
                break;
            case "preview":
                dialog.showStatus(message.text("text"));
                if (image != null && image.getProcessor() != null) showOverlay(image, message, PREVIEWED);
                break;
            case "confirm":
                boolean yes = IJ.showMessageWithCancel("ArenaTrack", Failures.wrap(message.text("text")));
                worker.send(new Message("answer").with("yes", yes));
                break;
            case "use source":
                useSource();
                break;
            case "remember":
                Prefs.set("arenatrack." + message.text("name"), message.text("text"));
                break;
            case "remember for image":
                if (input() != null) input().setProperty(Context.REMEMBERED, message.text("text"));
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
                Tables.showTable(message, input());
                break;
            case "plot":
                windows.showPlot(message, input());
                break;
            case "panel":
                clearStatus();
                if (panel == null) panel = new ControlPanel(worker, image, message);
                panel.update(message);
                break;
            case "page":
                clearStatus();
                pauseRecorder(); // what is drawn and clicked there goes into the recorded options
                if (pages == null) pages = new PageWindow(worker);
                pages.show(message);
                break;
            case "video beside":
                images.put(message.text("on"), pages.beside.showVideo(message));
                break;
            case "image beside":
                images.put(message.text("on"), pages.beside.showPicture(message.text("title"), Pixels.read(message)));
                break;
            case "find":
                images.put(message.text("on"), ResultWindows.earlier(message));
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
                image.setProperty(Context.OUR_LEVEL, image.getProcessor().getMaxThreshold());
                image.updateAndDraw();
                break;
            case "select":
                Roi selection = decode(message);
                if (message.is("is_found")) Context.markAsOurs(selection);
                image.setRoi(selection);
                break;
            case "overlay":
                showOverlay(image, message, OVERLAID);
                break;
            case "deselect":
                image.deleteRoi();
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

    boolean awaitsUser() {
        return panel != null || pages != null || (dialog != null && dialog.isOpen());
    }

    /** In place of one of our own windows. An arena that was drawn there goes with it. */
    private void useSource() {
        ImagePlus source = ResultWindows.sourceOf(input());
        if (input().getRoi() != null) source.setRoi((Roi) input().getRoi().clone());
        images.put("derived", input());
        images.put("input", source);
        worker.send(Context.describe(source).with("kind", "state"));
    }

    void finish() {
        if (panel != null) panel.remove();
        if (pages != null) pages.remove();
        if (dialog != null) dialog.close();
        if (!recorderPaused) return;
        IJ.wait(200); // windows are activated a moment after they are shown
        Recorder.record = Recorder.getInstance() != null;
    }

    /** The Recorder then rests, or it would add a line for each window that this command brings up. */
    private void record(String line) {
        if (!recording || Recorder.getInstance() == null) return;
        Recorder.recordString((Recorder.scriptMode() ? "IJ." : "") + line + "\n");
        pauseRecorder();
    }

    private void pauseRecorder() {
        if (!recording) return;
        Recorder.record = false;
        recorderPaused = true;
    }

    /** A picture sent again under the same key replaces the last, which makes a live view. */
    private void showImage(ImagePlus earlier, Message message) {
        if (earlier != null) {
            if (earlier.getProcessor() != null) earlier.setProcessor(Pixels.read(message));
            return;
        }
        images.put(message.text("on"), windows.showImage(message, input()));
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

    /** In place of what was last shown under this property. A preview also hides an earlier result's rings. */
    private static void showOverlay(ImagePlus image, Message message, String property) {
        List<Roi> rois = new ArrayList<>();
        for (Message description : message.<Message>list("rois")) rois.add(decode(description));
        if (property.equals(PREVIEWED) && !rois.isEmpty()) {
            TrackOverlay.remove(image);
            image.setOverlay(without(image.getOverlay(), OVERLAID));
        }
        Font font = new Font("SansSerif", Font.BOLD, Math.max(image.getWidth() / 60, 10));
        for (Message name : message.<Message>list("names")) {
            Roi text = new TextRoi(name.number("x"), name.number("y"), name.text("text"), font);
            text.setStrokeColor(Color.decode(name.text("colour")));
            rois.add(text);
        }
        Overlay overlay = without(image.getOverlay(), property);
        for (Roi roi : rois) {
            roi.setProperty(property, "true");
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
