package org.arenatrack;

import ij.IJ;
import ij.ImageListener;
import ij.ImagePlus;
import ij.Macro;
import ij.VirtualStack;
import ij.macro.Interpreter;
import ij.measure.Calibration;
import ij.process.ImageProcessor;
import java.io.IOException;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** Any recording as a virtual stack. Its frames come from a worker of their own, so it plays during an analysis. */
public final class VideoStack extends VirtualStack implements ImageListener {
    private static final Set<Double> INTERVALS = ConcurrentHashMap.newKeySet();
    private static Worker worker;

    private final String path;
    private final boolean colour;
    private final ImageProcessor blank;
    private volatile int count;
    /** The mean time between frames, and each frame's own time if they are uneven. */
    private volatile double ownInterval;
    private volatile List<Number> ownTimes;
    private ImagePlus image;

    private VideoStack(String path, boolean colour, Message facts) {
        super(facts.integer("width"), facts.integer("height"));
        this.path = path;
        this.colour = colour;
        blank = Pixels.read(facts).createProcessor(getWidth(), getHeight());
        count = facts.integer("frames");
        setBitDepth(facts.integer("bits"));
    }

    /** Shows a long video at once, at the length its header claims, and corrects that when it has been counted. */
    static ImagePlus open(Message wish) throws IOException {
        Message question = new Message("open").with("path", wish.text("path")).with("colour", wish.is("colour"))
            .with("wait", wish.is("wait"));
        Message facts = ask(question);
        VideoStack stack = new VideoStack(wish.text("path"), wish.is("colour"), facts);
        stack.image = new ImagePlus(facts.text("title"), stack);
        Views.setScale(stack.image, wish.has("px_per_cm") ? wish : facts);
        stack.setTimes(facts, wish);
        ImagePlus.addImageListener(stack);
        stack.image.show();
        if (!facts.is("counted")) Worker.inBackground(() -> stack.awaitCount(question, wish));
        return stack.image;
    }

    /** Puts another recording into an image, if its pictures have the same size. */
    static boolean replace(ImagePlus image, Message wish) throws IOException {
        VideoStack earlier = (VideoStack) image.getStack();
        if (earlier.path.equals(wish.text("path"))) return true;
        Message facts = ask(new Message("open").with("path", wish.text("path")).with("colour", wish.is("colour")).with("wait", true));
        VideoStack stack = new VideoStack(wish.text("path"), wish.is("colour"), facts);
        if (stack.getWidth() != earlier.getWidth() || stack.getHeight() != earlier.getHeight() || stack.count < 2) return false;
        stack.image = image;
        image.setStack(facts.text("title"), stack);
        stack.setTimes(facts, wish);
        ImagePlus.addImageListener(stack);
        earlier.imageClosed(image);
        return true;
    }

    /** An analysis reads the file itself, which is quicker and gives each frame's true time. */
    public String getVideoPath() {
        return path;
    }

    private void awaitCount(Message question, Message wish) {
        try {
            Message facts = ask(question);
            while (!facts.is("counted")) {
                IJ.wait(200);
                facts = ask(question);
            }
            count = facts.integer("frames");
            if (image.getWindow() != null) image.setStack(this, 1, 1, count);
            setTimes(facts, wish);
        } catch (IOException error) {
            IJ.log("ArenaTrack error: " + error.getMessage());
        }
    }

    private void setTimes(Message facts, Message wish) {
        ownInterval = facts.number("interval_s");
        ownTimes = facts.list("times_s");
        Calibration scale = image.getLocalCalibration();
        scale.frameInterval = wish.has("interval_s") ? wish.number("interval_s") : ownInterval;
        INTERVALS.add(scale.frameInterval);
        scale.fps = ownInterval > 0 ? Math.max(1 / ownInterval, 5) : 10;
        image.setDimensions(1, 1, count);
        for (String warning : facts.<String>list("warnings")) IJ.log("ArenaTrack warning: " + warning);
    }

    /** Whether a video has been opened with this frame interval. */
    static boolean hasHad(double interval) {
        return INTERVALS.contains(interval);
    }

    private static synchronized Message ask(Message question) throws IOException {
        if (worker == null || !worker.isAlive()) worker = new Worker();
        worker.send(question);
        Message answer = null;
        try {
            while (answer == null) answer = worker.poll();
        } catch (IOException error) {
            worker = null;
            throw error;
        }
        if (answer.kind().equals("error")) throw new IOException(answer.text("text"));
        return answer;
    }

    @Override
    public ImageProcessor getProcessor(int slice) {
        try {
            return Pixels.read(ask(new Message("frame").with("path", path).with("colour", colour).with("frame", slice - 1)));
        } catch (IOException error) {
            IJ.log("ArenaTrack error: " + error.getMessage());
            return blank.duplicate();
        }
    }

    @Override
    public Object getPixels(int slice) {
        return getProcessor(slice).getPixels();
    }

    @Override
    public int getSize() {
        return count;
    }

    @Override
    public int size() {
        return count;
    }

    /** With the frame's time, which then goes into any duplicate or substack. slice_labels.py reads it. */
    @Override
    public String getSliceLabel(int slice) {
        int frame = slice - 1;
        double interval = image == null ? 0 : image.getLocalCalibration().frameInterval;
        boolean isUneven = ownTimes != null && frame < ownTimes.size() && Math.abs(interval / ownInterval - 1) < 1e-3;
        double time = isUneven ? ownTimes.get(frame).doubleValue() : frame * interval;
        return String.format(Locale.ROOT, "frame %d\ntime_s=%.9f interval_s=%.9f", frame, time, interval);
    }

    @Override
    public void deleteSlice(int slice) {
        Failures.report("A video cannot be cropped, and its frames cannot be deleted. "
            + "Draw the arena instead, or use Image > Duplicate first.", 1, false);
        Interpreter.abort();
        throw new RuntimeException(Macro.MACRO_CANCELED);
    }

    @Override
    public void imageClosed(ImagePlus closed) {
        if (closed != image) return;
        ImagePlus.removeImageListener(this);
        Worker.inBackground(() -> {
            try {
                ask(new Message("close").with("path", path)); // Windows locks an open file
            } catch (IOException error) {
                IJ.showStatus(error.getMessage());
            }
        });
    }

    @Override
    public void imageOpened(ImagePlus opened) {}

    @Override
    public void imageUpdated(ImagePlus updated) {}
}
