// Analyses every recording in a folder. One that fails is named in the Log, and the rest go on.
// Without a screen to click on:
//     fiji-linux-x64 --headless -macro macros/ArenaTrack/Analyze_Folder.ijm "videos|results|Analyze Water Maze...|pool_diameter_cm=126"
// The exit status is 1 if any recording failed.

arguments = split(getArgument(), "|");
if (arguments.length >= 3) {
    input = arguments[0];
    out = arguments[1];
    command = arguments[2];
    options = "";
    if (arguments.length > 3) options = arguments[3];
} else {
    Dialog.create("Analyze Folder");
    Dialog.addDirectory("Recordings", "");
    Dialog.addDirectory("Results", "");
    Dialog.addChoice("Command", newArray(
        "Analyze Water Maze...", "Track Animals...", "Analyze Compartments...", "Analyze Tags...",
        "Analyze Encounters...", "Analyze Plus Maze...", "Analyze Zero Maze...", "Analyze Y Maze...",
        "Analyze Objects...", "Analyze Chambers...", "Analyze Barnes Maze...", "Analyze Freezing..."));
    Dialog.addString("Options", "", 40);
    Dialog.addMessage("Options are written as the Recorder shows them, such as pool_diameter_cm=126");
    Dialog.show();
    input = Dialog.getString();
    out = Dialog.getString();
    command = Dialog.getChoice();
    options = Dialog.getString();
}

rowsBefore = nResults;
// Options that were pasted from the Recorder name its input and results too. Of two, the later counts.
run(command, options + " input=[" + input + "] out=[" + out + "] table_only keep_going");
print("Rows added to the Results table: " + (nResults - rowsBefore) + ". They are in summary.csv too.");
