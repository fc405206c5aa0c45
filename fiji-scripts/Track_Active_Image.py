#@script(language="Python")
#@ ImagePlus image
"""Track the animal in the active image through the Python API, and show its speed in each frame."""

from scyjava import jimport

import arenatrack

result = arenatrack.track(image)

speed = f"speed_{result.calibration.unit}_s"
table = jimport("ij.measure.ResultsTable")()
for time_s, value in zip(result.track["time_s"], result.track[speed], strict=True):
    table.incrementCounter()
    table.addValue("time_s", time_s)
    table.addValue(speed, value)
table.show(f"Speed of {image.getTitle()}")
jimport("ij.IJ").log(str(result))  # print has nowhere to write outside the Script Editor
