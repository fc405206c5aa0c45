package org.arenatrack;

import ij.IJ;
import ij.ImagePlus;
import ij.gui.GUI;
import java.awt.AWTEvent;
import java.awt.BorderLayout;
import java.awt.Component;
import java.awt.EventQueue;
import java.awt.KeyEventDispatcher;
import java.awt.KeyboardFocusManager;
import java.awt.Rectangle;
import java.awt.Toolkit;
import java.awt.event.AWTEventListener;
import java.awt.event.KeyEvent;
import java.awt.event.MouseEvent;
import java.awt.event.WindowAdapter;
import java.awt.event.WindowEvent;
import javax.swing.JFrame;
import javax.swing.SwingUtilities;

/** A narrow window of pages with one image beside it. Python describes each page, and is told of all that is done. */
final class PageWindow implements KeyEventDispatcher, AWTEventListener {
    private static final int WIDTH = 540;
    private static final int MOST_HEIGHT = 820;

    final PageImage beside;
    private final Worker worker;
    private final JFrame frame = new JFrame();
    /** Only the event thread touches it. */
    private Page page;

    PageWindow(Worker worker) {
        this.worker = worker;
        Rectangle screen = GUI.getMaxWindowBounds(IJ.getInstance());
        Rectangle main = IJ.getInstance().getBounds();
        frame.setBounds(screen.x + screen.width - WIDTH, screen.y, WIDTH, Math.min(screen.height, MOST_HEIGHT));
        int top = main.y < screen.y + screen.height / 4 ? main.y + main.height + 4 : screen.y;
        Rectangle room = new Rectangle(screen.x, top, screen.width - WIDTH - 4, screen.y + screen.height - top);
        beside = new PageImage(room, () -> EventQueue.invokeLater(this::frameChanged), frame::toFront);
        frame.setDefaultCloseOperation(JFrame.DO_NOTHING_ON_CLOSE);
        frame.addWindowListener(new WindowAdapter() {
            @Override
            public void windowClosing(WindowEvent event) {
                send(new Message("event").with("name", "close"));
            }
        });
        KeyboardFocusManager.getCurrentKeyboardFocusManager().addKeyEventDispatcher(this);
        Toolkit.getDefaultToolkit().addAWTEventListener(this, AWTEvent.MOUSE_EVENT_MASK);
    }

    /** A page with the name of the one on show only brings that up to date, so that typing is not disturbed. */
    void show(Message description) {
        EventQueue.invokeLater(() -> {
            boolean isNew = page == null || !page.name().equals(description.text("name"));
            if (isNew) {
                page = new Page(description, this::send, beside::goTo);
                frame.setTitle(description.text("title"));
                frame.getContentPane().removeAll();
                frame.getContentPane().add(page, BorderLayout.CENTER);
                if (description.has("tool")) IJ.setTool(description.text("tool"));
            }
            page.update(description);
            frame.validate();
            frame.repaint();
            if (!frame.isVisible()) frame.setVisible(true);
            if (!isNew) return;
            IJ.showStatus("");
            frame.toFront();
            page.takeFocus();
        });
    }

    void remove() {
        KeyboardFocusManager.getCurrentKeyboardFocusManager().removeKeyEventDispatcher(this);
        Toolkit.getDefaultToolkit().removeAWTEventListener(this);
        beside.close();
        EventQueue.invokeLater(frame::dispose);
    }

    private void send(Message event) {
        if (page == null) return;
        if (!event.text("name").equals("edit")) page.finishTyping();
        event.with("page", page.name()).with("values", page.values());
        ImagePlus image = beside.image();
        if (image != null) event.with("frame", Context.frameOnShow(image));
        if (image != null && image.getRoi() != null) event.with("selection", Context.encode(image.getRoi()));
        worker.send(event);
    }

    private void frameChanged() {
        if (page == null || beside.image() == null) return;
        page.showFrame(Context.frameOnShow(beside.image()));
        if (page.is("follows_slider")) send(new Message("event").with("name", "slider"));
    }

    @Override
    public void eventDispatched(AWTEvent event) {
        ImagePlus image = beside.image();
        if (event.getID() != MouseEvent.MOUSE_CLICKED || image == null || event.getSource() != image.getCanvas()) return;
        Message click = ControlPanel.clickOn(image.getCanvas(), (MouseEvent) event);
        if (click != null) send(click);
    }

    /** Takes the buttons' keys before ImageJ does, unless they are being typed into a field or a cell. */
    @Override
    public boolean dispatchKeyEvent(KeyEvent event) {
        Component window = SwingUtilities.getRoot(event.getComponent());
        boolean isOnImage = beside.image() != null && window == beside.image().getWindow();
        if (page == null || (window != frame && !isOnImage)) return false;
        if (event.isControlDown() || event.isMetaDown() || event.isAltDown()) return false;
        int code = event.getKeyCode();
        String key = code == KeyEvent.VK_ENTER ? "enter" : code == KeyEvent.VK_ESCAPE ? "escape"
            : event.getKeyChar() == ' ' ? "space" : String.valueOf(Character.toLowerCase(event.getKeyChar()));
        String name = isOnImage || !page.isTyping(key) ? page.buttonFor(key) : null;
        if (name != null && event.getID() == KeyEvent.KEY_PRESSED) {
            send(new Message("event").with("name", name).with("is_key_in_window", !isOnImage));
        }
        return name != null;
    }
}
