package org.arenatrack;

import ij.Executer;
import ij.IJ;
import ij.Macro;
import ij.Menus;
import ij.macro.MacroRunner;
import ij.plugin.frame.Recorder;
import java.awt.Menu;
import java.awt.MenuItem;
import java.io.File;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;

/** Adds the commands to an ImageJ that Python has already started, whose plugin loader cannot see this jar. */
public final class Registration {
    private Registration() {}

    public static void register(String python, String[] submenus, String[] labels, String[] names, String[] macros) {
        Worker.python = python;
        Map<String, String> commands = new HashMap<>();
        for (int i = 0; i < labels.length; i++) commands.put(labels[i], names[i]);
        Executer.addCommandListener(label -> commands.containsKey(label) ? run(label, commands.get(label)) : label);
        if (IJ.getInstance() == null || Menus.commandInUse(labels[0])) return; // installed in its plugins folder too
        Menu menu = new Menu("ArenaTrack");
        Menus.getImageJMenu("Plugins").add(menu);
        Map<String, Menu> byName = new LinkedHashMap<>();
        for (int i = 0; i < labels.length; i++) {
            add(submenus[i].isEmpty() ? menu : byName.computeIfAbsent(submenus[i], Menu::new), labels[i], Command.class.getName(), names[i]);
        }
        for (String macro : macros) {
            String label = new File(macro).getName().replace(".ijm", "").replace('_', ' ');
            MenuItem item = new MenuItem(label);
            item.addActionListener(event -> new MacroRunner(new File(macro)));
            byName.computeIfAbsent("Macros", Menu::new).add(item);
        }
        byName.values().forEach(menu::add);
    }

    private static void add(Menu menu, String label, String plugin, String argument) {
        MenuItem item = new MenuItem(label);
        item.addActionListener(IJ.getInstance());
        menu.add(item);
        commands().put(label, plugin + "(\"" + argument + "\")");
    }

    @SuppressWarnings("unchecked")
    private static Map<String, String> commands() {
        return Menus.getCommands();
    }

    /** Returns null, which tells ImageJ that the command has been dealt with. */
    private static String run(String label, String name) {
        if (Recorder.record) Recorder.setCommand(label);
        try {
            new Command().run(name);
        } catch (RuntimeException error) {
            if (!Macro.MACRO_CANCELED.equals(error.getMessage())) throw error;
        }
        return null;
    }
}
