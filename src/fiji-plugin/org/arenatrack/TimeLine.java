package org.arenatrack;

import java.awt.Canvas;
import java.awt.Color;
import java.awt.Dimension;
import java.awt.Graphics;
import java.awt.event.MouseAdapter;
import java.awt.event.MouseEvent;
import java.util.Collections;
import java.util.List;
import java.util.function.IntConsumer;

/** A bar of coloured pieces over all frames, with a mark at the one on show. A click goes to that frame. */
final class TimeLine extends Canvas {
    private static final long serialVersionUID = 1;
    private transient List<Message> pieces = Collections.emptyList();
    private int frames = 1;
    private int now;

    TimeLine(IntConsumer goTo) {
        setPreferredSize(new Dimension(300, 30));
        setFocusable(false);
        addMouseListener(new MouseAdapter() {
            @Override
            public void mousePressed(MouseEvent event) {
                goTo.accept((int) Math.min(Math.max((long) event.getX() * frames / getWidth(), 0), frames - 1));
            }
        });
    }

    /** Each piece has a colour, and its start, width, top and height as shares of the bar's. */
    void show(List<Message> newPieces, int frameCount) {
        pieces = newPieces;
        frames = frameCount;
        repaint();
    }

    void moveTo(int frame) {
        now = frame;
        repaint();
    }

    @Override
    public void paint(Graphics graphics) {
        int width = getWidth();
        int height = getHeight();
        for (Message piece : pieces) {
            graphics.setColor(Color.decode(piece.text("colour")));
            graphics.fillRect((int) (piece.number("start") * width), (int) (piece.number("top") * height),
                (int) Math.ceil(piece.number("width") * width), (int) Math.ceil(piece.number("height") * height));
        }
        graphics.setColor(Color.blue);
        graphics.fillRect((int) ((now + 0.5) * width / frames) - 1, 0, 2, height);
    }
}
