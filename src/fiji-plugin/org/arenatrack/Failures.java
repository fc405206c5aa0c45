package org.arenatrack;

import ij.IJ;
import ij.Macro;
import java.awt.GraphicsEnvironment;
import java.util.concurrent.atomic.AtomicInteger;

/** A dialog when someone is there to read it. Otherwise a line of text and an exit status, and never a hang. */
final class Failures {
    private static final AtomicInteger COUNT = new AtomicInteger();
    private static boolean exitStatusSet;

    private Failures() {}

    static int count() {
        return COUNT.get();
    }

    static boolean isUnattended() {
        return IJ.getInstance() == null || GraphicsEnvironment.isHeadless() || Boolean.getBoolean("arenatrack.unattended")
            || System.getProperty("sun.java.command", "").matches("(?s).* --?(batch|headless|run)\\b.*");
    }

    static void report(String text, int status, boolean keepGoing) {
        COUNT.incrementAndGet();
        boolean hosted = Worker.python != null;
        if (!isUnattended() && !keepGoing) {
            IJ.error("ArenaTrack", wrap(text));
            return;
        }
        IJ.log("ArenaTrack error: " + text);
        if (hosted && !keepGoing) Macro.abort(); // Python gets an exception; its process is not ours to end
        if (hosted || !isUnattended()) return;
        if (status == 2) Runtime.getRuntime().halt(2); // wrong for one file is wrong for all
        setExitStatus();
    }

    /** ImageJ ends a batch run with status 0 whatever happened, so the status is set on the way out. */
    private static synchronized void setExitStatus() {
        if (exitStatusSet) return;
        exitStatusSet = true;
        Runtime.getRuntime().addShutdownHook(new Thread(() -> {
            System.out.flush();
            Runtime.getRuntime().halt(1);
        }));
    }

    /** ImageJ's dialogs do not wrap lines, and would show text that starts with a tag as a web page. */
    static String wrap(String text) {
        return wrap(text, 80);
    }

    static String wrap(String text, int letters) {
        return text.replaceAll("(.{1," + letters + "})(?: +|$|\n)", "$1\n").trim().replaceFirst("^<", " <");
    }
}
