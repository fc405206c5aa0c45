"""Compressed video, through PyAV."""

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

import av

from arenatrack.model.arrays import Image


def write_video(path: Path, images: Iterable[Image], frames_per_s: float, crf: int = 23) -> None:
    """Write 8-bit grey or RGB pictures of even size as H.264. A higher `crf` compresses more."""
    # In a relative path, FFmpeg takes what stands before a colon for a protocol.
    with av.open(str(path.resolve()), "w") as container:
        rate = Fraction(frames_per_s).limit_denominator(1001)
        # Without these two the file differs between machines, and with AVX-512 even from run to run.
        repeatable = {"threads": "1", "x264-params": "cpu-independent=1"}
        stream = container.add_stream("libx264", rate, {"crf": str(crf), "preset": "veryfast", **repeatable})
        assert isinstance(stream, av.VideoStream)
        for number, image in enumerate(images):
            if number == 0:
                stream.codec_context.height, stream.codec_context.width = image.shape[:2]
                stream.codec_context.pix_fmt = "yuv420p"
            frame = av.VideoFrame.from_ndarray(image, format="gray" if image.ndim == 2 else "rgb24")
            container.mux(
                stream.encode(frame.reformat(format="yuv420p", src_color_range="JPEG", dst_color_range="MPEG"))
            )
        container.mux(stream.encode())
