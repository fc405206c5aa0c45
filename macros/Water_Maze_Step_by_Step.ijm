// The water-maze method of Forero et al. (2023), one step at a time.
// It asks for a video and waits after each step. With the argument "video|results|pool diameter in cm" it does not.

var pausing;
arguments = split(getArgument(), "|");
pausing = arguments.length < 3;
if (pausing) {
    video = File.openDialog("Choose a water-maze video");
    out = File.getDirectory(video) + "results";
    diameter = getNumber("Diameter of the water's surface in cm", 126);
} else {
    video = arguments[0];
    out = arguments[1];
    diameter = arguments[2];
}

run("Open Recording...", "input=[" + video + "]");
recording = getImageID();

run("Project Recording...", "kind=median own_table");
step("1. The median of all frames shows the pool without the animal.");

selectImage(recording);
run("Find Arena...", "arena_shape=circle own_table");
step("2. The selection is the water line. Adjust it now if it is not.");

selectImage(recording);
run("Find Release Frame...", "own_table");
step("3. This is the first frame in which the animal is free of the hand. Move the slider if it is not.");
selectImage(recording);
release_s = (getSliceNumber() - 1) * Stack.getFrameInterval();

run("Threshold at Histogram Minimum...", "kind=trail method=otsu own_table");
trail = getImageID();
step("4. The threshold should part the animal's trail from the water. Adjust it with Image > Adjust > Threshold.");
selectImage(trail);
getThreshold(low, high);
level = high;
if (low > 0) level = low - 1;

selectImage(recording);
options = "pool_diameter_cm=" + diameter + " first_s=" + d2s(release_s, 4) + " level_grey=" + level;
run("Analyze Water Maze...", options + " out=[" + out + "]");
print("Distance: " + d2s(getResult("distance_cm", nResults - 1), 4) + " cm");
step("5. Move the slider: the ring follows the animal. The measures are in the Results table.");

function step(text) {
    print(text);
    if (pausing) waitForUser("Water maze", text);
}
