"""A decoded video frame as an array, the way a player would show it."""

import threading
from fractions import Fraction

import cv2
import numpy as np
from av import VideoFrame
from av.video.reformatter import VideoReformatter

from arenatrack.model.arrays import Channel, Image
from arenatrack.recordings.base import Picture, VideoLevels, to_channel, whole

_local = threading.local()
_FULL_RANGE = 2  # FFmpeg's AVCOL_RANGE_JPEG
# Formats whose first plane is 8-bit luma and nothing else.
_LUMA_FIRST = {f"yuv{j}{layout}p" for j in ("", "j") for layout in (410, 411, 420, 422, 440, 444)}
_LUMA_FIRST |= {"gray", "nv12", "nv21", "yuva420p"}


def frame_to_picture(frame: VideoFrame, channel: Channel, pixel_aspect: Fraction, rotation_deg: int) -> Picture:
    """The picture upright, with square pixels, and with black at 0 and white at 255."""
    image: Picture
    if (layout := frame.format.name).startswith("gray1"):  # 10 to 16 bits, of which a camera may fill only the lowest
        image = to_channel(np.array(frame.to_ndarray(format="gray16le")), channel)
    elif channel == "luma":
        image = _luma(frame, layout)
    else:  # to_channel would copy an RGB picture only to drop the padding after its rows
        image = _rgb(frame) if channel == "rgb" else to_channel(_rgb(frame), channel)
    if frame.interlaced_frame:  # its two fields are of different moments, which would comb a moving animal
        image = whole(image).copy()
        image[1:-1:2] = cv2.addWeighted(image[:-2:2], 0.5, image[2::2], 0.5, 0)
    if pixel_aspect != 1:
        image = whole(image)
        image = cv2.resize(image, (round(image.shape[1] * pixel_aspect), image.shape[0]))
    if turns := round(rotation_deg / 90) % 4:
        image = np.ascontiguousarray(np.rot90(whole(image), turns))
    return image


def _rgb(frame: VideoFrame) -> Image:
    # A converter that is kept, one for each thread, saves setting one up for every frame.
    if not hasattr(_local, "converter"):
        _local.converter = VideoReformatter()
    return np.asarray(_local.converter.reformat(frame, format="rgb24").to_ndarray())


def _luma(frame: VideoFrame, layout: str) -> Picture:
    plane = frame.planes[0]
    if layout not in _LUMA_FIRST or plane.line_size < 0:  # stored bottom up
        return np.array(frame.to_ndarray(format="gray"))
    luma = np.ndarray((frame.height, frame.width), np.uint8, memoryview(plane), strides=(plane.line_size, 1))
    if layout == "gray" or "j" in layout or frame.color_range == _FULL_RANGE:
        return luma.copy()
    return VideoLevels(luma)
