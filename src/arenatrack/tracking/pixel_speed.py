"""How fast the pixels of a tracked animal change. It sees grooming and sniffing, which leave the centre where it is."""

from collections import deque

import cv2
import numpy as np

from arenatrack.model.arrays import Image, Values
from arenatrack.model.look import BODY_REACH_BODIES
from arenatrack.model.track import Appearance, Track
from arenatrack.vision.blobs import disc, window_around
from arenatrack.vision.edges import halve_to, step_for

# Pictures are reduced until a body is at most this long, which averages most of the noise away.
_BODY_PX = 64
# A cable or a tail is no wider than this many body widths.
_CABLE_WIDTHS = 1 / 3
# A pixel's change counts if it is this many times the noise.
_NOISE_FACTOR = 3
# It must also be this share of the animal's contrast, which is more than breathing changes an edge by.
_LEAST_SHARE = 0.1
# The noise is the change that this share of the pixels around the animal stay under, in its stillest moments.
_NOISE_QUANTILE, _STILLEST_SHARE = 0.68, 0.2


class ChangeCounter:
    """For each frame, how many pixels around the animal change by each number of grey levels across the window.

    It is shown all frames in order, in 8 bits.
    """

    def __init__(self, track: Track, half_window: int) -> None:
        self._track = track
        self._half_window = half_window
        self._step = step_for(track.body_length_px, _BODY_PX)
        self._counts = np.zeros((len(track.state), 256), np.uint16)
        self._recent: deque[Image] = deque(maxlen=2 * half_window + 1)

    def see(self, index: int, image: Image) -> None:
        track, step, recent = self._track, self._step, self._recent
        assert track.appearance
        recent.append(halve_to(image, step).copy())
        middle = index - self._half_window
        if len(recent) == recent.maxlen and not np.isnan(track.xy_px[middle, 0]):
            reach_px = BODY_REACH_BODIES * track.body_length_px / step
            window = window_around((*track.xy_px[middle] / step, 0, 0), reach_px, recent[0].shape)
            change = _change_of_body(recent[0][window], recent[-1][window], track.appearance, step)
            self._counts[middle] = np.bincount(change.ravel(), minlength=256)

    def speed(self) -> Values:
        """For each frame, the speed in body lengths a second at which the whole body would change as many pixels."""
        return _speed_from(self._counts, self._track, self._step, self._half_window)


def _speed_from(counts: Values, track: Track, step: int, half_window: int) -> Values:
    assert track.appearance
    if not (is_known := counts.any(axis=1)).any():
        return np.full(len(counts), np.nan)
    greys = np.arange(counts.shape[1])
    look = track.appearance
    under = np.cumsum(counts[is_known], axis=1, dtype=np.uint32) < _NOISE_QUANTILE * counts[is_known].sum(
        axis=1, keepdims=True
    )
    noise_grey = np.quantile(under.sum(axis=1), _STILLEST_SHARE) + 0.5
    least_grey = max(_NOISE_FACTOR * noise_grey, _LEAST_SHARE * look.contrast_grey)
    changed_px2 = counts @ np.where(greys > least_grey, greys / look.contrast_grey, 0) * step**2
    # A body that moves along itself covers a strip of its own width at the front, and uncovers one at the back.
    moved_bodies = changed_px2 / (2 * look.body_width_px) / track.body_length_px
    frames = np.arange(len(counts))
    window_s = (
        track.time_s[np.minimum(frames + half_window, frames[-1])] - track.time_s[np.maximum(frames - half_window, 0)]
    )
    speed = np.where(is_known, moved_bodies / window_s, np.nan)
    # The first and last frames have no whole window, and take after the nearest that has.
    return np.asarray(speed[np.clip(frames, half_window, max(frames[-1] - half_window, half_window)) % len(frames)])


def _change_of_body(before: Image, after: Image, appearance: Appearance, step: int) -> Image:
    """A cable sways on while the animal freezes. So what is thin, and of the animal's shade, is taken away first."""
    if appearance.sign:
        operation = cv2.MORPH_OPEN if appearance.sign > 0 else cv2.MORPH_CLOSE
        thin = disc(round(_CABLE_WIDTHS * appearance.body_width_px / step))
        before, after = (cv2.morphologyEx(image, operation, thin) for image in (before, after))
    # Lamps flicker, and a cue may be a light.
    gain = np.median((after + 1.0) / (before + 1.0))
    return cv2.convertScaleAbs(after / gain - before)
