package org.arenatrack;

import ij.IJ;
import ij.ImagePlus;
import ij.gui.GUI;
import ij.gui.GenericDialog;
import ij.gui.MultiLineLabel;
import ij.gui.NonBlockingGenericDialog;
import java.awt.Button;
import java.awt.Checkbox;
import java.awt.Choice;
import java.awt.Color;
import java.awt.Component;
import java.awt.EventQueue;
import java.awt.FlowLayout;
import java.awt.Font;
import java.awt.GridBagConstraints;
import java.awt.GridBagLayout;
import java.awt.Insets;
import java.awt.ItemSelectable;
import java.awt.Label;
import java.awt.Panel;
import java.awt.Rectangle;
import java.awt.TextArea;
import java.awt.TextField;
import java.awt.event.FocusAdapter;
import java.awt.event.FocusEvent;
import java.awt.event.WindowAdapter;
import java.awt.event.WindowEvent;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Vector;
import java.util.function.Consumer;
import java.util.function.Supplier;

/** A dialog made from Python's description. It only gathers text: Python checks it. */
final class OptionsDialog {
    /** Narrow enough to stand beside a video on a laptop. */
    private static final int LINE_LETTERS = 64;

    private final Message description;
    private final GenericDialog dialog;
    private final Map<String, Component> inputs = new LinkedHashMap<>();
    private final ImagePlus image;
    private final Worker worker;
    private volatile boolean isOpen = true;
    private volatile TextArea status;
    /** How often Python has set fields. */
    private int sets;
    private MultiLineLabel hint;
    private volatile String pressed;

    OptionsDialog(Message description, ImagePlus image, Worker worker) {
        this.description = description;
        this.image = image;
        this.worker = worker;
        String title = description.text("title");
        dialog = description.has("preview") ? new NonBlockingGenericDialog(title) : new GenericDialog(title);
    }

    /** Python gets the answer. Meanwhile the command's own thread goes on showing what Python sends. */
    void open() {
        Worker.inBackground(() -> {
            Message answer = new Message("answer").with("button", "cancel");
            try {
                answer = ask();
            } finally {
                isOpen = false;
                worker.send(answer);
            }
        });
    }

    boolean isOpen() {
        return isOpen;
    }

    void close() {
        if (isOpen) dismiss();
    }

    /** A dialog that does not block waits on itself, and only its own buttons would end that. */
    private void dismiss() {
        dialog.dispose();
        synchronized (dialog) {
            dialog.notifyAll();
        }
    }

    /** Those of the values that this page has. */
    void set(Message values) {
        EventQueue.invokeLater(() -> {
            values.fields.forEach((name, value) -> {
                if (inputs.get(name) instanceof TextField) ((TextField) inputs.get(name)).setText((String) value);
            });
            sets++;
        });
    }

    void showStatus(String text) {
        if (status != null) EventQueue.invokeLater(() -> status.setText(text));
    }

    /** The values, and which button was pressed: "ok", "cancel" or one of Python's own. */
    private Message ask() {
        dialog.addMessage(wrap(description.text("text")));
        if (description.has("problem")) {
            dialog.addMessage(wrap(description.text("problem")), new Font("SansSerif", Font.BOLD, 12), new Color(0xB00020));
        }
        for (Message field : description.<Message>list("fields")) add(field);
        // The longest hint is shown at first, unseen, so that the dialog has room for any.
        dialog.addMessage(wrap(description.text("longest_hint")) + "\n ", null, Color.darkGray);
        hint = (MultiLineLabel) dialog.getMessage();
        Panel buttons = row();
        for (Message button : description.<Message>list("buttons")) {
            addButton(buttons, button.text("label"), () -> {
                pressed = button.text("name");
                dismiss();
            });
        }
        dialog.addPanel(buttons, GridBagConstraints.WEST, new Insets(0, 15, 0, 0));
        Preview preview = description.has("preview") ? addPreview((Message) description.fields.get("preview")) : null;
        dialog.addHelp(description.text("help"));
        dialog.addWindowListener(new WindowAdapter() {
            @Override
            public void windowOpened(WindowEvent event) {
                moveBeside();
            }
        });
        dialog.showDialog();
        if (preview != null) preview.remove();
        String button = pressed != null ? pressed : dialog.wasOKed() ? "ok" : "cancel";
        return withValues(new Message("answer")).with("button", button);
    }

    private Message withValues(Message message) {
        Map<String, Object> values = new LinkedHashMap<>();
        inputs.forEach((name, input) -> values.put(name, read(input)));
        boolean hasImage = description.has("preview") && image.getProcessor() != null;
        return hasImage ? message.with("values", values).with("state", Context.describe(image)) : message.with("values", values);
    }

    private Preview addPreview(Message wanted) {
        Checkbox isOn = new Checkbox("Preview", wanted.is("is_on"));
        Choice marks = new Choice();
        wanted.<String>list("choices").forEach(marks::add);
        Consumer<Message> tell = event -> {
            boolean isIdleClick = event.text("name").equals("click") && !isOn.getState();
            if (!isOpen || isIdleClick || image.getProcessor() == null) return;
            worker.send(withValues(event).with("frame", Context.frameOnShow(image)).with("sets", sets)
                .with("is_previewing", isOn.getState()).with("clicks_mark", marks.getSelectedItem()));
        };
        Runnable changed = () -> tell.accept(new Message("event").with("name", "changed"));
        isOn.addItemListener(event -> changed.run());
        for (Component input : inputs.values()) {
            if (input instanceof TextField) ((TextField) input).addTextListener(event -> changed.run());
            else ((ItemSelectable) input).addItemListener(event -> changed.run());
        }
        Panel choices = row();
        choices.add(isOn);
        choices.add(new Label("A click marks"));
        choices.add(marks);
        Panel buttons = row();
        for (Message button : wanted.<Message>list("buttons")) {
            addButton(buttons, button.text("label"), () -> tell.accept(new Message("event").with("name", button.text("name"))));
        }
        status = new TextArea("", 4, LINE_LETTERS - 8, TextArea.SCROLLBARS_NONE);
        status.setEditable(false);
        status.setFocusable(false);
        Panel statusRow = row();
        statusRow.add(status);
        for (Panel panel : new Panel[] {choices, buttons, statusRow}) {
            dialog.addPanel(panel, GridBagConstraints.WEST, new Insets(4, 15, 0, 0));
        }
        if (wanted.is("is_on")) changed.run();
        return new Preview(image, tell);
    }

    /** So that it does not cover the recording, as far as the screen has room. */
    private void moveBeside() {
        if (image == null || image.getWindow() == null) return;
        Rectangle recording = image.getWindow().getBounds();
        Rectangle screen = GUI.getMaxWindowBounds(recording.getLocation());
        int right = recording.x + recording.width + 8;
        int left = right + dialog.getWidth() <= screen.x + screen.width ? right : recording.x - 8 - dialog.getWidth();
        dialog.setLocation(left < screen.x ? screen.x + screen.width - dialog.getWidth() : left, dialog.getY());
    }

    private void add(Message field) {
        String label = field.text("label");
        String value = field.text("value");
        Vector<?> added;
        if (field.text("type").equals("flag")) {
            dialog.addCheckbox(label, value.equals("true"));
            added = dialog.getCheckboxes();
        } else if (field.text("type").equals("choice")) {
            dialog.addChoice(label, field.<String>list("choices").toArray(new String[0]), value);
            added = dialog.getChoices();
        } else {
            dialog.addStringField(label, value, field.integer("columns"));
            added = dialog.getStringFields();
            addBrowsing(field.list("browse"), (TextField) added.lastElement());
        }
        Component input = (Component) added.lastElement();
        input.addFocusListener(new FocusAdapter() {
            @Override
            public void focusGained(FocusEvent event) {
                hint.setText(wrap(field.text("hint")));
            }
        });
        inputs.put(field.text("name"), input);
    }

    private void addBrowsing(List<String> kinds, TextField target) {
        if (kinds.isEmpty()) return;
        GridBagConstraints place = ((GridBagLayout) dialog.getLayout()).getConstraints(target);
        Panel buttons = new Panel(new FlowLayout(FlowLayout.LEFT, 0, 0));
        buttons.add(target);
        for (String kind : kinds) {
            Supplier<String> choose = () -> kind.equals("Folder") ? IJ.getDirectory("Choose a folder") : IJ.getFilePath("Choose a file");
            addButton(buttons, kind + "...", () -> {
                String path = choose.get();
                if (path != null) target.setText(path);
            });
        }
        dialog.add(buttons, place);
    }

    private static String read(Component input) {
        if (input instanceof Checkbox) return String.valueOf(((Checkbox) input).getState());
        return input instanceof Choice ? ((Choice) input).getSelectedItem() : ((TextField) input).getText();
    }

    private static String wrap(String text) {
        return Failures.wrap(text, LINE_LETTERS);
    }

    private static Panel row() {
        return new Panel(new FlowLayout(FlowLayout.LEFT, 4, 0));
    }

    private static void addButton(Panel row, String label, Runnable action) {
        Button button = new Button(label);
        button.addActionListener(event -> action.run());
        row.add(button);
    }
}
