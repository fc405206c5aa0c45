package org.arenatrack;

import ij.IJ;
import ij.Macro;
import ij.Prefs;
import ij.plugin.PlugIn;
import ij.plugin.frame.Recorder;
import java.io.IOException;

/** Every menu command. It hands the command's name to Python, then shows and answers what Python sends. */
public final class Command implements PlugIn {
    /** A cancelled step that has not stopped by then is stuck, and its worker is replaced. */
    private static final long PATIENCE_MS = 10_000;

    @Override
    public void run(String name) {
        if (IJ.versionLessThan("1.53d")) return;
        String options = Macro.getOptions();
        // Python writes the recorded line, because ImageJ's own quoting loses brackets and accents.
        boolean recording = Recorder.record && Recorder.getCommand() != null;
        if (recording) Recorder.disableCommandRecording();
        IJ.resetEscape();
        IJ.showStatus("ArenaTrack is starting...");
        Message end;
        try {
            end = converse(name, options, recording);
        } catch (IOException error) {
            end = new Message("error").with("text", error.getMessage()).with("status", 1);
        } catch (RuntimeException error) {
            if (Macro.MACRO_CANCELED.equals(error.getMessage()) || !Failures.isUnattended()) throw error;
            // ImageJ would print it and end with status 0.
            end = new Message("error").with("text", "A fault in ArenaTrack (" + error + "). Please report it.").with("status", 1);
        }
        IJ.showProgress(1.0);
        IJ.showStatus(end.kind().equals("cancelled") ? "ArenaTrack: cancelled" : "");
        if (end.kind().equals("cancelled")) Macro.abort();
        if (end.kind().equals("error")) Failures.report(end.text("text"), end.integer("status"), end.is("keep_going"));
    }

    private static Message converse(String name, String options, boolean recording) throws IOException {
        Worker worker = Worker.take();
        Views views = new Views(worker, recording);
        Message message = null;
        try {
            worker.send(Context.describe(views.input()).with("name", name).with("options", options)
                .with("remembered", Prefs.get("arenatrack." + name, "")).with("unattended", Failures.isUnattended()));
            long cancelledAt = 0;
            while ((message = worker.poll()) == null || !message.is("last")) {
                if (message != null) views.show(message);
                if (views.awaitsUser()) IJ.resetEscape(); // there it means close, not cancel what comes after
                if (cancelledAt == 0 && IJ.escapePressed()) {
                    worker.send(new Message("cancel"));
                    cancelledAt = System.currentTimeMillis();
                }
                if (cancelledAt != 0 && System.currentTimeMillis() > cancelledAt + PATIENCE_MS) {
                    return new Message("cancelled");
                }
            }
            return message;
        } finally {
            views.finish();
            if (message != null && message.is("last")) worker.giveBack();
            else worker.kill();
        }
    }

    /** For macros: {@code call("org.arenatrack.Command.failures")} counts the commands that have failed. */
    public static String failures() {
        return String.valueOf(Failures.count());
    }

    /** For macros: report the macro's own failure in the way that commands do. */
    public static String fail(String text) {
        Failures.report(text, 1, false);
        return "";
    }
}
