package org.arenatrack;

import ij.ImageListener;
import ij.ImagePlus;
import ij.gui.ImageCanvas;
import ij.gui.Roi;
import ij.gui.RoiListener;
import java.awt.event.MouseAdapter;
import java.awt.event.MouseEvent;
import java.util.function.Consumer;

/** While a dialog is open beside its recording, tells it of each click, move of the slider and new selection. */
final class Preview extends MouseAdapter implements ImageListener, RoiListener {
    private final ImagePlus image;
    private final ImageCanvas canvas;
    private final Consumer<Message> tell;
    private int frame;

    Preview(ImagePlus image, Consumer<Message> tell) {
        this.image = image;
        this.tell = tell;
        canvas = image.getCanvas();
        frame = Context.frameOnShow(image);
        canvas.addMouseListener(this);
        ImagePlus.addImageListener(this);
        Roi.addRoiListener(this);
    }

    void remove() {
        canvas.removeMouseListener(this);
        ImagePlus.removeImageListener(this);
        Roi.removeRoiListener(this);
    }

    @Override
    public void mouseClicked(MouseEvent event) {
        Message click = ControlPanel.clickOn(canvas, event);
        if (click != null) tell.accept(click);
    }

    @Override
    public void imageUpdated(ImagePlus updated) {
        if (updated != image || Context.frameOnShow(image) == frame) return;
        frame = Context.frameOnShow(image);
        tell.accept(new Message("event").with("name", "changed"));
    }

    /** A selection that is being drawn counts once the mouse is let go. */
    @Override
    public void mouseReleased(MouseEvent event) {
        tell.accept(new Message("event").with("name", "changed"));
    }

    @Override
    public void roiModified(ImagePlus modified, int what) {
        if (modified == image && what == RoiListener.COMPLETED) tell.accept(new Message("event").with("name", "changed"));
    }

    @Override
    public void imageOpened(ImagePlus opened) {}

    @Override
    public void imageClosed(ImagePlus closed) {}
}
