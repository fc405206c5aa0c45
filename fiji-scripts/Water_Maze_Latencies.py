#@script(language="Python")
#@ File (label="Folder of recordings", style="directory") recordings
#@ File (label="Results folder", style="directory") results
#@ Float (label="Pool diameter (cm)", value=126) pool_diameter_cm
"""Analyse a folder of water-maze trials through the Python API, and list the latencies."""

from scyjava import jimport

import arenatrack

log = jimport("ij.IJ").log  # print has nowhere to write outside the Script Editor

batch = arenatrack.water_maze([str(recordings)], str(results), pool_diameter_cm=float(pool_diameter_cm))

if batch.done:
    log(batch.summary[["recording", "latency_s", "distance_cm"]].to_string(index=False))
for failure in batch.failures:
    log(f"{failure.name}: {failure.message}")
