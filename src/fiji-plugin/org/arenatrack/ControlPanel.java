package org.arenatrack;

import ij.IJ;
import ij.ImageListener;
import ij.ImagePlus;
import ij.gui.ImageCanvas;
import ij.gui.Toolbar;
import java.awt.BorderLayout;
import java.awt.Button;
import java.awt.Component;
import java.awt.EventQueue;
import java.awt.Frame;
import java.awt.GridLayout;
import java.awt.KeyEventDispatcher;
import java.awt.KeyboardFocusManager;
import java.awt.Panel;
import java.awt.Rectangle;
import java.awt.TextArea;
import java.awt.event.KeyEvent;
import java.awt.event.MouseAdapter;
import java.awt.event.MouseEvent;
import java.awt.event.WindowAdapter;
import java.awt.event.WindowEvent;
import java.util.HashMap;
import java.util.Map;
import javax.swing.SwingUtilities;
import javax.swing.Timer;

/** Text and buttons beside an image. Presses, keys and clicks on the image go to Python, which decides all else. */
final class ControlPanel extends MouseAdapter implements KeyEventDispatcher, ImageListener {
    private final Worker worker;
    private final ImagePlus image;
    private final ImageCanvas canvas;
    private final Frame frame;
    private final TextArea text = new TextArea("", 11, 44, TextArea.SCROLLBARS_VERTICAL_ONLY);
    private final Map<String, String> buttonsByKey = new HashMap<>();
    private final Timer player = new Timer(40, event -> playOn());
    private final WindowAdapter closer = new WindowAdapter() {
        @Override
        public void windowClosing(WindowEvent event) {
            send(new Message("event").with("name", "close"));
        }

        @Override
        public void windowClosed(WindowEvent event) {
            if (event.getWindow() != frame) windowClosing(event);
        }
    };
    private final java.awt.Window imageWindow;
    private final TimeLine timeLine;
    private Message loop;

    ControlPanel(Worker worker, ImagePlus image, Message description) {
        this.worker = worker;
        this.image = image;
        canvas = image.getCanvas();
        imageWindow = image.getWindow();
        frame = new Frame(description.text("title"));
        text.setEditable(false);
        text.setFocusable(false);
        Panel buttons = new Panel(new GridLayout(0, 2, 4, 4));
        for (Message wanted : description.<Message>list("buttons")) {
            Button button = new Button(wanted.text("label"));
            button.addActionListener(event -> send(new Message("event").with("name", wanted.text("name"))));
            buttons.add(button);
            buttonsByKey.put(wanted.text("key"), wanted.text("name"));
        }
        timeLine = new TimeLine(wanted -> image.setSlice(Context.sliceOf(image, wanted)));
        if (description.has("time_line")) frame.add(timeLine, BorderLayout.NORTH);
        ImagePlus.addImageListener(this);
        frame.add(text, BorderLayout.CENTER);
        frame.add(buttons, BorderLayout.SOUTH);
        frame.addWindowListener(closer);
        frame.pack();
        if (imageWindow != null) {
            Rectangle beside = imageWindow.getBounds();
            frame.setLocation(Math.min(beside.x + beside.width + 8, IJ.getScreenSize().width - frame.getWidth()), beside.y);
            imageWindow.addWindowListener(closer);
            canvas.addMouseListener(this);
        }
        KeyboardFocusManager.getCurrentKeyboardFocusManager().addKeyEventDispatcher(this);
        frame.setVisible(true);
    }

    /** New text, and the frames to play in a loop, if any. */
    void update(Message description) {
        EventQueue.invokeLater(() -> {
            text.setText(description.text("text"));
            if (description.has("time_line")) timeLine.show(description.list("time_line"), description.integer("frames"));
            loop = (Message) description.fields.get("loop");
            player.stop();
            if (loop == null) return;
            player.setDelay(loop.integer("delay_ms"));
            player.start();
        });
    }

    void remove() {
        ImagePlus.removeImageListener(this);
        KeyboardFocusManager.getCurrentKeyboardFocusManager().removeKeyEventDispatcher(this);
        if (imageWindow != null) {
            canvas.removeMouseListener(this);
            imageWindow.removeWindowListener(closer);
        }
        EventQueue.invokeLater(() -> {
            player.stop();
            frame.dispose();
        });
    }

    private void playOn() {
        if (image.getWindow() == null) return;
        int next = Context.frameOnShow(image) + 1;
        boolean inLoop = next >= loop.integer("first") && next <= loop.integer("last");
        image.setSlice(Context.sliceOf(image, inLoop ? next : loop.integer("first")));
    }

    private void send(Message event) {
        worker.send(event.with("frame", Context.frameOnShow(image)));
    }

    @Override
    public void mouseClicked(MouseEvent event) {
        Message click = clickOn(canvas, event);
        if (click != null) send(click);
    }

    /** Null for a click that is meant for something else. */
    static Message clickOn(ImageCanvas canvas, MouseEvent event) {
        int tool = Toolbar.getToolId();
        if (event.getButton() != MouseEvent.BUTTON1 || tool == Toolbar.MAGNIFIER || tool == Toolbar.HAND) return null;
        // From the middle of the screen pixel, to ImageJ's coordinates, in which a pixel's middle is at 0.5.
        double zoom = canvas.getMagnification();
        Rectangle shown = canvas.getSrcRect();
        return new Message("event").with("name", "click").with("x", shown.x + (event.getX() + 0.5) / zoom)
            .with("y", shown.y + (event.getY() + 0.5) / zoom);
    }

    @Override
    public void imageUpdated(ImagePlus updated) {
        if (updated == image) timeLine.moveTo(Context.frameOnShow(image));
    }

    @Override
    public void imageOpened(ImagePlus opened) {}

    @Override
    public void imageClosed(ImagePlus closed) {}

    /** Takes its keys before ImageJ does, whose own shortcuts are single letters too. */
    @Override
    public boolean dispatchKeyEvent(KeyEvent event) {
        Component window = SwingUtilities.getRoot(event.getComponent());
        if ((window != frame && window != imageWindow) || event.isControlDown() || event.isMetaDown()) return false;
        int code = event.getKeyCode();
        boolean pressed = event.getID() == KeyEvent.KEY_PRESSED;
        if (window == frame && pressed && (code == KeyEvent.VK_LEFT || code == KeyEvent.VK_RIGHT)) {
            int wanted = Math.max(Context.frameOnShow(image) + (code == KeyEvent.VK_LEFT ? -1 : 1), 0);
            image.setSlice(Math.min(Context.sliceOf(image, wanted), image.getStackSize()));
            return true;
        }
        String name = buttonsByKey.get(String.valueOf(Character.toLowerCase(event.getKeyChar())));
        if (name != null && pressed) send(new Message("event").with("name", name));
        return name != null;
    }
}
