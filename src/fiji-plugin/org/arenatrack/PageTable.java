package org.arenatrack;

import java.awt.Color;
import java.awt.Component;
import java.awt.Dimension;
import java.awt.Toolkit;
import java.awt.datatransfer.DataFlavor;
import java.awt.datatransfer.UnsupportedFlavorException;
import java.awt.event.ActionEvent;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.EventObject;
import java.util.List;
import java.util.function.Consumer;
import javax.swing.AbstractAction;
import javax.swing.JComponent;
import javax.swing.JLabel;
import javax.swing.JTable;
import javax.swing.JTextField;
import javax.swing.ListSelectionModel;
import javax.swing.event.ListSelectionEvent;
import javax.swing.table.AbstractTableModel;
import javax.swing.table.TableCellRenderer;

/** A page's table. Some columns can be typed or pasted into, as in a spreadsheet. A row is known by its key. */
final class PageTable extends JTable {
    private static final long serialVersionUID = 1;
    private static final Color EDITABLE = new Color(0xFFFBE6);

    private final transient Consumer<Message> tell;
    private final Model model = new Model();
    private transient List<Message> columns = Collections.emptyList();
    private transient List<Message> rows = Collections.emptyList();
    private boolean isUpdating = true;

    PageTable(Consumer<Message> tell) {
        this.tell = tell;
        setModel(model);
        setSelectionMode(ListSelectionModel.SINGLE_INTERVAL_SELECTION);
        setRowHeight(getRowHeight() + 3);
        getTableHeader().setReorderingAllowed(false);
        wrapHeadings();
        putClientProperty("terminateEditOnFocusLost", true);
        // Swing would show a name that starts with a tag as a web page.
        ((JComponent) getDefaultRenderer(Object.class)).putClientProperty("html.disable", true);
        getActionMap().put("paste", new AbstractAction() {
            @Override
            public void actionPerformed(ActionEvent event) {
                paste();
            }
        });
    }

    /** Onto two lines, so that a measure keeps its unit. The headings are the program's own words. */
    private void wrapHeadings() {
        TableCellRenderer plain = getTableHeader().getDefaultRenderer();
        getTableHeader().setDefaultRenderer((table, label, isSelected, hasFocus, row, column) -> {
            Component heading = plain.getTableCellRendererComponent(table, "<html><center>" + label, false, false, row, column);
            if (heading instanceof JLabel) ((JLabel) heading).setVerticalAlignment(JLabel.TOP);
            return heading;
        });
        getTableHeader().setPreferredSize(new Dimension(0, 2 * getRowHeight()));
    }

    /** Whatever the description leaves out stays as it is. */
    void update(Message description) {
        isUpdating = true;
        int selected = getSelectedRow();
        if (description.has("columns") && !Json.write(description.list("columns")).equals(Json.write(columns))) {
            columns = description.list("columns");
            rows = Collections.emptyList();
            model.fireTableStructureChanged();
            for (int i = 0; i < columns.size(); i++) getColumnModel().getColumn(i).setPreferredWidth(columns.get(i).integer("width"));
        }
        if (description.has("rows")) {
            boolean isResized = description.list("rows").size() != rows.size();
            rows = description.list("rows");
            if (isResized) model.fireTableDataChanged();
            repaint();
        }
        if (description.has("selected")) selected = description.integer("selected");
        if (selected >= 0 && selected < rows.size() && selected != getSelectedRow()) changeSelection(selected, 0, false, false);
        isUpdating = false;
    }

    boolean isOnEditableCell() {
        int column = getColumnModel().getSelectionModel().getLeadSelectionIndex();
        return getSelectedRow() >= 0 && column >= 0 && column < columns.size() && isCellEditable(getSelectedRow(), column);
    }

    @Override
    public void valueChanged(ListSelectionEvent event) {
        super.valueChanged(event);
        if (isUpdating || tell == null || event.getValueIsAdjusting() || getSelectedRowCount() != 1) return;
        tell.accept(new Message("event").with("name", "select").with("row", rows.get(getSelectedRow()).text("key")));
    }

    /** What is typed takes the place of the cell's text. */
    @Override
    public boolean editCellAt(int row, int column, EventObject event) {
        boolean began = super.editCellAt(row, column, event);
        if (began) ((JTextField) getEditorComponent()).selectAll();
        return began;
    }

    @Override
    public Component prepareRenderer(TableCellRenderer renderer, int row, int column) {
        Component cell = super.prepareRenderer(renderer, row, column);
        if (!isRowSelected(row)) cell.setBackground(isCellEditable(row, column) ? EDITABLE : Color.white);
        cell.setForeground(columns.get(column).is("is_coloured") ? Color.decode(rows.get(row).text("colour")) : Color.black);
        if (columns.get(column).is("keeps_end")) cutBeginning((JLabel) cell, getColumnModel().getColumn(column).getWidth());
        return cell;
    }

    /** Names such as day1-trial-2 differ at their ends. */
    private static void cutBeginning(JLabel cell, int columnWidth) {
        String text = cell.getText();
        int room = columnWidth - cell.getInsets().left - cell.getInsets().right - 1;
        for (int cut = 1; cut < text.length() && cell.getFontMetrics(cell.getFont()).stringWidth(cell.getText()) > room; cut++) {
            cell.setText("..." + text.substring(cut));
        }
    }

    /** A block of cells goes down and across from the selected one. A single value fills all selected rows. */
    private void paste() {
        String pasted;
        try {
            pasted = (String) Toolkit.getDefaultToolkit().getSystemClipboard().getData(DataFlavor.stringFlavor);
        } catch (UnsupportedFlavorException | IOException | IllegalStateException error) {
            return;
        }
        String[] lines = pasted.split("\r\n|\r|\n");
        int count = lines.length == 1 ? getSelectedRowCount() : lines.length;
        int left = getColumnModel().getSelectionModel().getLeadSelectionIndex();
        List<Object> edits = new ArrayList<>();
        for (int down = 0; getSelectedRow() >= 0 && down < count && getSelectedRow() + down < rows.size(); down++) {
            String[] cells = lines[down % lines.length].split("\t", -1);
            for (int across = 0; across < cells.length && left + across < columns.size(); across++) {
                edit(getSelectedRow() + down, left + across, cells[across], edits);
            }
        }
        report(edits);
    }

    private void edit(int row, int column, String text, List<Object> edits) {
        if (column < 0 || !isCellEditable(row, column)) return;
        rows.get(row).<String>list("cells").set(column, text);
        edits.add(Arrays.asList(rows.get(row).text("key"), columns.get(column).text("name"), text));
    }

    private void report(List<Object> edits) {
        repaint();
        if (!edits.isEmpty()) tell.accept(new Message("event").with("name", "edit").with("cells", edits));
    }

    private final class Model extends AbstractTableModel {
        private static final long serialVersionUID = 1;

        @Override
        public int getRowCount() {
            return rows.size();
        }

        @Override
        public int getColumnCount() {
            return columns.size();
        }

        @Override
        public String getColumnName(int column) {
            return columns.get(column).text("label");
        }

        @Override
        public Object getValueAt(int row, int column) {
            return rows.get(row).list("cells").get(column);
        }

        @Override
        public boolean isCellEditable(int row, int column) {
            return columns.get(column).is("is_editable") && rows.get(row).is("is_editable");
        }

        /** Into all selected rows, if this is one of them. */
        @Override
        public void setValueAt(Object value, int row, int column) {
            List<Object> edits = new ArrayList<>();
            for (int one : isRowSelected(row) ? getSelectedRows() : new int[] {row}) edit(one, column, (String) value, edits);
            report(edits);
        }
    }
}
