package org.arenatrack;

import ij.ImageListener;
import ij.ImagePlus;
import ij.gui.OvalRoi;
import ij.gui.Overlay;
import ij.gui.Roi;
import java.awt.Color;
import java.awt.Font;
import java.awt.Graphics;
import java.nio.FloatBuffer;
import java.util.List;

/**
 * A ring around each animal that follows the slider. ImageJ looks at every ROI whenever it draws, so only the
 * frames near the one on show have theirs.
 */
final class TrackOverlay implements ImageListener {
    private static final String KEY = "arenatrack.track";
    private static final int MOST_ROIS = 6000;
    private static final int COLUMNS = 5;

    private final ImagePlus image;
    private final List<Message> animals;
    private final Color doubtColour;
    private final int frames;
    private final boolean named;
    /** For each animal and frame: x, y, 1 if the position is doubtful, and the x and y of the nose. */
    private final FloatBuffer values;
    private int first;
    private int last = -1;

    private TrackOverlay(ImagePlus image, Message message) {
        this.image = image;
        animals = message.list("animals");
        named = message.is("named");
        doubtColour = Color.decode(message.text("doubt_colour"));
        values = Pixels.buffer(message.data).asFloatBuffer();
        frames = values.capacity() / COLUMNS / animals.size();
    }

    static void remove(ImagePlus image) {
        if (!(image.getProperty(KEY) instanceof TrackOverlay)) return;
        ImagePlus.removeImageListener((TrackOverlay) image.getProperty(KEY));
        image.setProperty(KEY, null);
        image.setOverlay(Views.without(image.getOverlay(), KEY));
    }

    static void show(ImagePlus image, Message message) {
        remove(image);
        TrackOverlay overlay = new TrackOverlay(image, message);
        image.setProperty(KEY, overlay);
        overlay.imageUpdated(image);
        ImagePlus.addImageListener(overlay);
    }

    @Override
    public synchronized void imageUpdated(ImagePlus updated) {
        if (updated != image) return;
        int now = Math.min(Context.frameOnShow(image), frames - 1);
        if (now >= first && now <= last) return;
        int span = Math.max(MOST_ROIS / animals.size(), 1);
        first = Math.max(Math.min(now - span / 2, frames - span), 0);
        last = Math.min(first + span, frames) - 1;
        Overlay overlay = Views.without(image.getOverlay(), KEY);
        for (int animal = 0; animal < animals.size(); animal++) {
            for (int frame = first; frame <= last; frame++) addRing(overlay, animal, frame);
        }
        image.setOverlay(overlay);
    }

    private void addRing(Overlay overlay, int animal, int frame) {
        int at = COLUMNS * (animal * frames + frame);
        if (Float.isNaN(values.get(at))) return;
        Message look = animals.get(animal);
        double radius = look.number("radius");
        Roi ring = new Ring(values.get(at), values.get(at + 1), radius, named);
        ring.setName(look.text("name"));
        ring.setStrokeColor(values.get(at + 2) > 0 ? doubtColour : Color.decode(look.text("colour")));
        if (radius > 15) ring.setStrokeWidth(radius / 15);
        add(overlay, ring, frame);
        if (Float.isNaN(values.get(at + 3))) return;
        double size = Math.max(Math.round(radius / 4), 3);
        Roi nose = new OvalRoi(values.get(at + 3) - size / 2, values.get(at + 4) - size / 2, size, size);
        nose.setName("nose " + look.text("name"));
        nose.setFillColor(ring.getStrokeColor());
        add(overlay, nose, frame);
    }

    private void add(Overlay overlay, Roi roi, int frame) {
        roi.setProperty(KEY, "true");
        if (image.getNDimensions() <= 3) roi.setPosition(frame + 1);
        else if (image.getNFrames() > 1) roi.setPosition(0, 0, frame + 1);
        else roi.setPosition(0, frame + 1, 0);
        overlay.add(roi);
    }

    /** One ROI with its name beside it, at a size that is the same at any zoom. */
    private static final class Ring extends OvalRoi {
        private static final long serialVersionUID = 1;
        private static final Font FONT = new Font("SansSerif", Font.BOLD, 13);
        private final boolean named;

        Ring(double x, double y, double radius, boolean named) {
            super(x - radius, y - radius, 2 * radius, 2 * radius);
            this.named = named;
        }

        @Override
        public void draw(Graphics graphics) {
            super.draw(graphics);
            if (!named) return;
            graphics.setFont(FONT);
            graphics.setColor(getStrokeColor());
            graphics.drawString(getName(), screenXD(getXBase() + getFloatWidth()), screenYD(getYBase()));
        }
    }

    @Override
    public void imageClosed(ImagePlus closed) {
        if (closed == image) ImagePlus.removeImageListener(this);
    }

    @Override
    public void imageOpened(ImagePlus opened) {}
}
