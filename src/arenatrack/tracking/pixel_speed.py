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
# Among the pixels around an animal: where a dark one's floor lies, clear of any lamp, and a light one's own coat.
_FLOOR_QUANTILE, _COAT_QUANTILE = 0.75, 0.95


class ChangeCounter:
    """For each frame, how many pixels around the animal change by each number of grey levels across the window.

    It is shown all frames in order, in 8 bits. `before` and `after` are the ends of each frame's window.
    `usual` is a picture in the light in which the animal's contrast was learnt.
    """

    def __init__(self, track: Track, before: Values, after: Values, usual: Image) -> None:
        self._track = track
        self._before = before
        self._after = after
        self._step = step_for(track.body_length_px, _BODY_PX)
        self._counts = np.zeros((len(track.state), 256), np.uint16)
        self._usual = halve_to(usual, self._step)
        # The share of the usual light around the animal, and so of its usual contrast.
        self._light = np.ones(len(track.state))
        self._recent: deque[Image] = deque(maxlen=int((after - before).max()) + 1)

    def see(self, index: int, image: Image) -> None:
        self._recent.append(halve_to(image, self._step).copy())
        for frame in range(*np.searchsorted(self._after, [index, index + 1])):
            frames_back = index - self._before[frame]
            if 0 < frames_back < len(self._recent) and not np.isnan(self._track.xy_px[frame, 0]):
                self._count(frame, self._recent[-1 - frames_back], self._recent[-1])

    def _count(self, frame: int, first: Image, last: Image) -> None:
        """Where the animal is in the first picture. At the window's middle, a fast one would be in neither."""
        track, step = self._track, self._step
        assert track.appearance
        xy_px = track.xy_px[self._before[frame] : frame + 1]
        first_xy_px = xy_px[~np.isnan(xy_px[:, 0])][0]
        reach_px = BODY_REACH_BODIES * track.body_length_px / step
        window = window_around((*first_xy_px / step, 0, 0), reach_px, first.shape)
        change = _change_of_body(first[window], last[window], track.appearance, step)
        self._counts[frame] = np.bincount(change.ravel(), minlength=256)
        # Light shows on whichever is the brighter, floor or animal. More than the usual may be only glare.
        bright = _FLOOR_QUANTILE if track.appearance.sign < 0 else _COAT_QUANTILE
        usual_grey, grey = (np.quantile(picture[window], bright) for picture in (self._usual, first))
        self._light[frame] = min((grey + 1) / (max(usual_grey, track.appearance.level_grey) + 1), 1)

    def speed(self) -> Values:
        """For each frame, the speed in body lengths a second at which the whole body would change as many pixels."""
        time_s = self._track.time_s
        window_s = time_s[self._after] - time_s[self._before]
        return _speed_from(self._counts, self._light, self._track, self._step, window_s)


def _speed_from(counts: Values, light: Values, track: Track, step: int, window_s: Values) -> Values:
    assert track.appearance
    if not (is_known := counts.any(axis=1)).any():
        return np.full(len(counts), np.nan)
    greys = np.arange(counts.shape[1])
    look = track.appearance
    under = np.cumsum(counts[is_known], axis=1, dtype=np.uint32) < _NOISE_QUANTILE * counts[is_known].sum(
        axis=1, keepdims=True
    )
    noise_grey = np.quantile(under.sum(axis=1), _STILLEST_SHARE) + 0.5
    contrast_grey = look.contrast_grey * light
    least_grey = np.maximum(_NOISE_FACTOR * noise_grey, _LEAST_SHARE * contrast_grey)
    plain_counts = counts * (greys > least_grey[:, None])
    changed_px2 = plain_counts @ greys / contrast_grey * step**2
    # A body that moves along itself covers a strip of its own width at the front, and uncovers one at the back.
    moved_bodies = changed_px2 / (2 * look.body_width_px) / track.body_length_px
    return np.where(is_known, moved_bodies / window_s, np.nan)


def _change_of_body(before: Image, after: Image, appearance: Appearance, step: int) -> Image:
    """A cable sways on while the animal freezes. So what is thin, and of the animal's shade, is taken away first."""
    if appearance.sign:
        operation = cv2.MORPH_OPEN if appearance.sign > 0 else cv2.MORPH_CLOSE
        thin = disc(round(_CABLE_WIDTHS * appearance.body_width_px / step))
        before, after = (cv2.morphologyEx(image, operation, thin) for image in (before, after))
    # Lamps flicker, and a cue may be a light.
    gain = np.median((after + 1.0) / (before + 1.0))
    return cv2.convertScaleAbs(after / gain - before)
