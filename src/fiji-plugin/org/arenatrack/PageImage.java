package org.arenatrack;

import ij.ImageListener;
import ij.ImagePlus;
import ij.gui.ImageWindow;
import ij.process.ImageProcessor;
import java.awt.Rectangle;
import java.io.IOException;

/** The one image window beside the pages. It shows a recording or a picture, as large as there is room for. */
final class PageImage implements ImageListener {
    /** What a stack's window needs beside the picture: its title, the line above it, and the slider. */
    private static final int MARGIN_X = 16;
    private static final int MARGIN_Y = 90;

    private final Rectangle room;
    private final Runnable onSlider;
    private final Runnable onOpened;
    private volatile ImagePlus image;
    private int frame;

    PageImage(Rectangle room, Runnable onSlider, Runnable onOpened) {
        this.room = room;
        this.onSlider = onSlider;
        this.onOpened = onOpened;
        ImagePlus.addImageListener(this);
    }

    /** Null if there is none, or if the user has closed it. */
    ImagePlus image() {
        ImagePlus shown = image;
        return shown == null || shown.getWindow() == null ? null : shown;
    }

    /** In the same window if that has a recording of the same size, so that it does not take the keys. */
    ImagePlus showVideo(Message wish) throws IOException {
        ImagePlus shown = image();
        if (shown != null && shown.getStack() instanceof VideoStack && VideoStack.replace(shown, wish)) return cleared(shown);
        close(shown);
        ImageWindow.setNextLocation(room.x, room.y);
        return fitted(VideoStack.open(wish));
    }

    ImagePlus showPicture(String title, ImageProcessor picture) {
        ImagePlus shown = image();
        if (shown != null && shown.getStackSize() == 1 && shown.getWidth() == picture.getWidth() && shown.getHeight() == picture.getHeight()) {
            shown.setProcessor(title, picture);
            return cleared(shown);
        }
        close(shown);
        ImagePlus opened = new ImagePlus(title, picture);
        ImageWindow.setNextLocation(room.x, room.y);
        opened.show();
        return fitted(opened);
    }

    void goTo(int wanted) {
        ImagePlus shown = image();
        if (shown != null) shown.setSlice(Context.sliceOf(shown, wanted));
    }

    void close() {
        ImagePlus.removeImageListener(this);
        close(image());
    }

    private static void close(ImagePlus shown) {
        if (shown == null) return;
        shown.changes = false;
        shown.close();
    }

    private static ImagePlus cleared(ImagePlus shown) {
        TrackOverlay.remove(shown);
        shown.setOverlay(null);
        shown.deleteRoi();
        return shown;
    }

    private ImagePlus fitted(ImagePlus opened) {
        image = opened;
        double zoom = Math.min((room.width - MARGIN_X) / (double) opened.getWidth(), (room.height - MARGIN_Y) / (double) opened.getHeight());
        opened.getCanvas().setMagnification(zoom);
        opened.getCanvas().setSize((int) (opened.getWidth() * zoom), (int) (opened.getHeight() * zoom));
        opened.getWindow().pack();
        opened.getWindow().setLocation(room.x, room.y);
        opened.repaintWindow();
        onOpened.run();
        return opened;
    }

    @Override
    public void imageUpdated(ImagePlus updated) {
        if (updated != image || Context.frameOnShow(updated) == frame) return;
        frame = Context.frameOnShow(updated);
        onSlider.run();
    }

    @Override
    public void imageOpened(ImagePlus opened) {}

    @Override
    public void imageClosed(ImagePlus closed) {}
}
