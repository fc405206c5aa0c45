package org.arenatrack;

import ij.IJ;
import java.awt.BorderLayout;
import java.awt.Color;
import java.awt.Component;
import java.awt.Dimension;
import java.awt.FlowLayout;
import java.awt.Font;
import java.awt.GridLayout;
import java.awt.Insets;
import java.awt.KeyboardFocusManager;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.function.IntConsumer;
import java.util.function.Supplier;
import javax.swing.BorderFactory;
import javax.swing.Box;
import javax.swing.ImageIcon;
import javax.swing.JButton;
import javax.swing.JCheckBox;
import javax.swing.JComponent;
import javax.swing.JLabel;
import javax.swing.JList;
import javax.swing.JPanel;
import javax.swing.JProgressBar;
import javax.swing.JScrollPane;
import javax.swing.JTextArea;
import javax.swing.JTextField;
import javax.swing.ListSelectionModel;

/** One page: a heading, fields or a table, text beside a small picture, buttons, and Back and Next. */
final class Page extends JPanel {
    private static final long serialVersionUID = 1;
    private static final int GAP = 6;

    private final transient Message first;
    private final transient Consumer<Message> tell;
    private final transient Map<String, Supplier<String>> readers = new LinkedHashMap<>();
    private final transient Map<String, String> buttonsByKey = new HashMap<>();
    private final JTextArea text = paragraph();
    private final JTextArea problem = paragraph();
    private final JLabel picture = new JLabel();
    private final JProgressBar progress = new JProgressBar(0, 1000);
    private final JPanel buttons = new JPanel(new GridLayout(0, 3, 3, 3));
    private final JPanel navigation = new JPanel(new FlowLayout(FlowLayout.RIGHT, GAP, 0));
    private final TimeLine timeLine;
    private final PageTable table;
    private String shownButtons = "";
    private Component focused;

    Page(Message description, Consumer<Message> tell, IntConsumer goTo) {
        super(new BorderLayout(0, GAP));
        this.first = description;
        this.tell = tell;
        timeLine = new TimeLine(goTo);
        table = description.has("table") ? new PageTable(tell) : null;
        setBorder(BorderFactory.createEmptyBorder(GAP, 2 * GAP, GAP, 2 * GAP));
        problem.setForeground(new Color(0xB00020));
        progress.setStringPainted(true);

        Box top = Box.createVerticalBox();
        JLabel steps = plainLabel(description.text("steps"));
        steps.setForeground(Color.darkGray);
        JLabel heading = plainLabel(description.text("heading"));
        heading.setFont(heading.getFont().deriveFont(Font.BOLD, 18f));
        stack(top, steps, heading);
        if (table == null) stack(top, text);
        for (Message field : description.<Message>list("fields")) stack(top, field(field));
        if (table == null) stack(top, problem);
        add(top, BorderLayout.NORTH);

        Box bottom = Box.createVerticalBox();
        if (table != null) {
            add(new JScrollPane(table), BorderLayout.CENTER);
            JPanel details = new JPanel(new BorderLayout(GAP, 0));
            JScrollPane scrolled = new JScrollPane(text);
            scrolled.setBorder(null);
            details.add(picture, BorderLayout.WEST);
            details.add(scrolled, BorderLayout.CENTER);
            details.setPreferredSize(new Dimension(0, description.integer("text_height")));
            stack(bottom, details, problem);
            focused = table;
        }
        JPanel timeRow = new JPanel(new BorderLayout());
        timeRow.add(timeLine);
        stack(bottom, progress, timeRow, buttons, navigation);
        add(bottom, BorderLayout.SOUTH);
    }

    String name() {
        return first.text("name");
    }

    boolean is(String flag) {
        return first.is(flag);
    }

    void update(Message description) {
        if (!text.getText().equals(description.text("text"))) {
            text.setText(description.text("text"));
            text.setCaretPosition(0);
        }
        problem.setText(description.text("problem"));
        problem.setVisible(!description.text("problem").isEmpty());
        progress.setVisible(description.has("progress"));
        progress.setValue((int) (1000 * description.number("progress")));
        progress.setString(description.text("progress_text"));
        picture.setIcon(description.data.length == 0 ? null : new ImageIcon(description.data));
        timeLine.getParent().setVisible(description.has("time_line"));
        if (description.has("time_line")) timeLine.show(description.list("time_line"), description.integer("frames"));
        if (table != null) table.update((Message) description.fields.get("table"));
        String wanted = Json.write(description.list("buttons")) + Json.write(description.list("navigation"));
        if (wanted.equals(shownButtons)) return;
        shownButtons = wanted;
        buttonsByKey.clear();
        fill(buttons, description.list("buttons"), true);
        fill(navigation, description.list("navigation"), false);
    }

    Map<String, Object> values() {
        Map<String, Object> values = new LinkedHashMap<>();
        readers.forEach((name, reader) -> values.put(name, reader.get()));
        return values;
    }

    String buttonFor(String key) {
        return buttonsByKey.get(key);
    }

    /** Whether the key is meant for a field or a cell. In a field, Enter and Escape are still the page's. */
    boolean isTyping(String key) {
        Component owner = KeyboardFocusManager.getCurrentKeyboardFocusManager().getFocusOwner();
        if (table != null && (table.isEditing() || (owner == table && table.isOnEditableCell()))) return true;
        return owner instanceof JTextField && !key.equals("enter") && !key.equals("escape");
    }

    void finishTyping() {
        if (table != null && table.isEditing()) table.getCellEditor().stopCellEditing();
    }

    void showFrame(int frame) {
        timeLine.moveTo(frame);
    }

    void takeFocus() {
        (focused == null ? this : focused).requestFocus();
    }

    private void fill(JPanel row, List<Message> wanted, boolean isSmall) {
        row.removeAll();
        for (Message one : wanted) {
            JButton button = new JButton(one.text("label"));
            button.setFocusable(false);
            if (isSmall) button.setMargin(new Insets(1, 1, 1, 1));
            if (isSmall) button.setFont(button.getFont().deriveFont(Font.PLAIN));
            button.addActionListener(event -> tell.accept(new Message("event").with("name", one.text("name"))));
            row.add(button);
            buttonsByKey.put(one.text("key"), one.text("name"));
        }
    }

    private JComponent field(Message field) {
        String name = field.text("name");
        String value = field.text("value");
        if (field.text("type").equals("flag")) {
            JCheckBox box = new JCheckBox(field.text("label"), value.equals("true"));
            readers.put(name, () -> String.valueOf(box.isSelected()));
            return box;
        }
        JPanel row = new JPanel(new BorderLayout(GAP, 2));
        row.add(plainLabel(field.text("label")), BorderLayout.NORTH);
        if (field.text("type").equals("choice")) {
            JList<String> list = new JList<>(field.<String>list("choices").toArray(new String[0]));
            list.setSelectionMode(ListSelectionModel.SINGLE_SELECTION);
            list.setSelectedValue(value, false);
            list.setBorder(BorderFactory.createLineBorder(Color.gray));
            readers.put(name, () -> list.isSelectionEmpty() ? "" : list.getSelectedValue());
            row.add(list, BorderLayout.CENTER);
            return row;
        }
        JTextField input = new JTextField(value);
        input.selectAll();
        readers.put(name, input::getText);
        if (focused == null) focused = input;
        row.add(input, BorderLayout.CENTER);
        if (field.text("type").equals("folder")) {
            JButton browse = new JButton("Choose...");
            browse.setFocusable(false);
            browse.addActionListener(event -> {
                String path = IJ.getDirectory(field.text("label"));
                if (path != null) input.setText(path);
            });
            row.add(browse, BorderLayout.EAST);
        }
        return row;
    }

    private static void stack(Box box, JComponent... parts) {
        for (JComponent part : parts) {
            part.setAlignmentX(LEFT_ALIGNMENT);
            part.setBorder(BorderFactory.createCompoundBorder(BorderFactory.createEmptyBorder(GAP, 0, 0, 0), part.getBorder()));
            box.add(part);
        }
    }

    private static JLabel plainLabel(String words) {
        JLabel label = new JLabel(words);
        label.setFont(label.getFont().deriveFont(Font.PLAIN));
        return label;
    }

    private static JTextArea paragraph() {
        JTextArea area = new JTextArea();
        area.setEditable(false);
        area.setFocusable(false);
        area.setOpaque(false);
        area.setLineWrap(true);
        area.setWrapStyleWord(true);
        area.setFont(new JLabel().getFont().deriveFont(Font.PLAIN));
        return area;
    }
}
