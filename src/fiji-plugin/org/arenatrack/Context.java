package org.arenatrack;

import ij.ImagePlus;
import ij.WindowManager;
import ij.gui.Roi;
import ij.io.FileInfo;
import ij.io.RoiEncoder;
import ij.macro.Interpreter;
import ij.measure.Calibration;
import ij.plugin.frame.RoiManager;
import ij.process.ImageProcessor;
import java.awt.GraphicsEnvironment;
import java.io.File;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;

/** What the user has open: the active image, its selection and scale, and the ROI Manager. */
final class Context {
    private static final String OURS = "arenatrack";
    static final String RESULT_FOLDER = "arenatrack.folder";
    /** The key under which Python showed an image, such as "path". */
    static final String SHOWN_AS = "arenatrack.shown";

    /** The threshold that a step has set, and what dialogs remember of this image alone. */
    static final String OUR_LEVEL = "arenatrack.level";
    static final String REMEMBERED = "arenatrack.remembered";

    private Context() {}

    static Message describe(ImagePlus image) {
        List<String> rois = new ArrayList<>();
        RoiManager manager = roiManager();
        for (Roi roi : manager == null ? new Roi[0] : manager.getRoisAsArray()) {
            if (!isOurs(roi)) rois.add(encode(roi));
        }
        Message context = new Message("command").with("rois", rois);
        if (image == null) return context;
        context.with("image", describeImage(image));
        if (image.getRoi() == null) return context;
        return context.with("selection", encode(image.getRoi())).with("is_selection_ours", isOurs(image.getRoi()));
    }

    /** The one on the screen, or else the hidden one that macros use in batch mode. */
    static RoiManager roiManager() {
        if (GraphicsEnvironment.isHeadless()) return null; // asking for it would build its window
        RoiManager shown = RoiManager.getInstance();
        return shown != null ? shown : Interpreter.getBatchModeRoiManager();
    }

    private static Message describeImage(ImagePlus image) {
        Calibration scale = image.getCalibration();
        // A global scale brings the frame interval of the video on which it was set. Any other is the user's choice.
        Calibration own = image.getLocalCalibration();
        boolean isBrought = scale.frameInterval == 0 || VideoStack.hasHad(scale.frameInterval);
        Calibration clock = isBrought && own.frameInterval > 0 ? own : scale;
        Message description = new Message("image").with("title", image.getTitle()).with("frames", frameCount(image))
            .with("width", image.getWidth()).with("height", image.getHeight())
            .with("inverted", image.isInvertedLut()).with("folder", image.getProperty(RESULT_FOLDER))
            .with("shown_as", image.getProperty(SHOWN_AS)).with("has_window", image.getWindow() != null)
            .with("has_source", ResultWindows.sourceOf(image) != null)
            .with("recording", image.getProperty(ResultWindows.RECORDING))
            .with("level", levelFor(image)).with("remembered", image.getProperty(REMEMBERED))
            .with("pixel_width", scale.pixelWidth).with("pixel_height", scale.pixelHeight).with("unit", scale.getUnit())
            .with("interval", clock.frameInterval).with("time_unit", clock.getTimeUnit())
            .with("own_interval", own.frameInterval).with("labels", labelsWithTimes(image));
        FileInfo file = image.getOriginalFileInfo();
        if (image.getStack() instanceof VideoStack) {
            description.with("video", ((VideoStack) image.getStack()).getVideoPath());
        } else if (file != null && file.directory != null && file.fileName != null) {
            description.with("file", new File(file.directory, file.fileName).getPath());
        }
        return description;
    }

    /** Those of a stack that was made from a video. Any other has none. */
    private static List<String> labelsWithTimes(ImagePlus image) {
        List<String> labels = new ArrayList<>();
        if (image.getStack() instanceof VideoStack) return labels;
        for (int frame = 0; frame < frameCount(image); frame++) {
            String label = image.getStack().getSliceLabel(sliceOf(image, frame));
            if (label == null || !label.startsWith("frame ")) return new ArrayList<>();
            labels.add(label);
        }
        return labels;
    }

    /** The threshold that is set on the image, or else on a projection that was made from it. */
    private static Double levelFor(ImagePlus image) {
        Double level = levelOn(image);
        int[] ids = WindowManager.getIDList();
        for (int id : ids == null ? new int[0] : ids) {
            ImagePlus other = WindowManager.getImage(id);
            if (level == null && ResultWindows.sourceOf(other) == image) level = levelOn(other);
        }
        return level;
    }

    /** Of the threshold's two ends, the one that is not the end of the grey scale. */
    private static Double levelOn(ImagePlus image) {
        ImageProcessor picture = image.getProcessor();
        if (picture == null || picture.getMinThreshold() == ImageProcessor.NO_THRESHOLD) return null;
        boolean isOurs = picture.getMinThreshold() <= 0 && Double.valueOf(picture.getMaxThreshold()).equals(image.getProperty(OUR_LEVEL));
        if (isOurs) return null; // the user has only looked at it
        return picture.getMinThreshold() <= 0 ? picture.getMaxThreshold() : picture.getMinThreshold() - 1;
    }

    /** A plain stack is a time series whatever ImageJ calls its axis. Of a hyperstack, the channel on show is used. */
    private static int frameCount(ImagePlus image) {
        if (!hasAxes(image)) return image.getStackSize();
        return image.getNFrames() > 1 ? image.getNFrames() : image.getNSlices();
    }

    private static boolean hasAxes(ImagePlus image) {
        return image.getNDimensions() > 3;
    }

    /** The slice, counted from 1, that shows a frame, counted from 0. */
    static int sliceOf(ImagePlus image, int frame) {
        if (!hasAxes(image)) return frame + 1;
        boolean inTime = image.getNFrames() > 1;
        return image.getStackIndex(image.getC(), inTime ? image.getZ() : frame + 1, inTime ? frame + 1 : 1);
    }

    static int frameOnShow(ImagePlus image) {
        if (!hasAxes(image)) return image.getCurrentSlice() - 1;
        return (image.getNFrames() > 1 ? image.getT() : image.getZ()) - 1;
    }

    /** Marks a ROI as a result. It is no input to the next command unless the user changes it. */
    static void markAsOurs(Roi roi) {
        roi.setProperty(OURS, signature(roi));
    }

    static boolean isOurs(Roi roi) {
        return signature(roi).equals(roi.getProperty(OURS));
    }

    private static String signature(Roi roi) {
        return roi.getName() + Arrays.hashCode(roi.getFloatPolygon().xpoints) + Arrays.hashCode(roi.getFloatPolygon().ypoints);
    }

    static String encode(Roi roi) {
        return Base64.getEncoder().encodeToString(RoiEncoder.saveAsByteArray(roi));
    }
}
