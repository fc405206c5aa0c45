"""What was read in an experiment's earlier days, so that only the new files are decoded when it grows."""

import math
from dataclasses import asdict

import numpy as np

from arenatrack.tracking.scan import Checkpoint, Scan, from_arrays

# The tags' size is learnt anew from the longer recording. Within this share, they are read alike.
_SAME_SIZE = 0.1


def earlier_scan(kept: Checkpoint, key: str, tag_px: float) -> Scan | None:
    stored = kept.load(key)
    if not stored or not math.isclose(float(stored["tag_px"]), tag_px, rel_tol=_SAME_SIZE):
        return None
    return Scan(*from_arrays(stored), np.zeros((0, 0), np.uint8), None)


def keep_scan(kept: Checkpoint, key: str, tag_px: float, scanned: Scan) -> None:
    kept.save(key, scanned.detections.columns() | asdict(scanned.conditions) | {"tag_px": np.array(tag_px)})
