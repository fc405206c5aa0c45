"""A sample for a recording whose arena is empty for much of the time, as between trials. Only glints move then."""

from dataclasses import replace

import cv2
import numpy as np

from arenatrack.model.arrays import Channel, Image
from arenatrack.recordings.base import Recording, spread
from arenatrack.tracking.sample import BURSTS, Sample, take_sample

# So many are looked through, which finds a dozen with an animal if that is there for a tenth of the time.
DENSE_BURSTS = 4 * BURSTS
# Change is averaged over this share of the picture's shorter side, which is less than a body and more than a glint.
_BLUR_SHARE = 1 / 30
# The change that an animal makes is that of the frame with this rank, since one or two may show anything.
_RANK = 3


def take_occupied_sample(recording: Recording, channel: Channel = "luma") -> Sample:
    """Of the frames in which something solid differs from the usual picture, and no arm reaches in from its edge."""
    dense = take_sample(recording, channel, DENSE_BURSTS)
    peaks, at_edge = np.transpose([_peaks(image, dense.median) for image in dense.images])
    peaks[at_edge > peaks / 2] = 0
    occupied = np.flatnonzero(peaks >= np.sort(peaks)[-_RANK:][0] / 2)
    chosen = occupied[spread(len(occupied), BURSTS)]
    return replace(
        dense,
        frames=[dense.frames[number] for number in chosen],
        images=[dense.images[number] for number in chosen],
        laters=[dense.laters[number] for number in chosen],
    )


def _peaks(image: Image, median: Image) -> tuple[int, int]:
    """The greatest change anywhere, and along the picture's edge."""
    side = max(round(_BLUR_SHARE * min(image.shape)), 1)
    change = cv2.blur(cv2.absdiff(image, median), (side, side))
    return int(change.max()), int(max(change[[0, -1]].max(), change[:, [0, -1]].max()))
