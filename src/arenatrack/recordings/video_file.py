"""A video file's packets and their decoding, through PyAV."""

import heapq
import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.error import FFmpegError

from arenatrack.model.errors import RecordingError
from arenatrack.recordings.base import check_size

# FFmpeg draws text files as pictures, and follows playlists to other files and addresses.
_NOT_VIDEO = {"tty", "bin", "xbin", "adf", "idf", "hls", "concat", "dash"}
# Streams without a container: FFmpeg makes their times up.
_NO_TIMES = {"h264", "hevc", "mjpeg", "jpeg_pipe", "image2", "m4v"}
# Before version 19, PyAV refuses a file whose title or other tags are not UTF-8 unless it is told otherwise.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
# From this build on, x264's streams decode alike whether or not the decoder knows the build.
_FIRST_PLAIN_X264 = 151
_PROBED_PACKETS = 16

# Each with its timestamp.
Packets = Iterator[tuple[int, "av.Packet[av.VideoStream]"]]
Decoded = Iterator[tuple[int, av.VideoFrame]]


def video_of(container: InputContainer) -> av.VideoStream:
    """The film, and not a cover picture or a preview that stands before it."""
    stream = container.streams.best("video")
    assert isinstance(stream, av.VideoStream)
    return stream


def _join_fields(
    packets: Iterator["av.Packet[av.VideoStream]"], field_ticks: int
) -> Iterator["av.Packet[av.VideoStream]"]:
    """One packet for each frame. Whole frames may stand between the pairs of fields."""
    for first in packets:
        is_field = (first.duration or 0) < 1.5 * field_ticks
        if not is_field or (second := next(packets, None)) is None:
            yield first
            continue
        both: Any = av.Packet(first.size + second.size)
        both.update(bytes(first) + bytes(second))
        both.stream = first.stream
        both.time_base = first.time_base
        both.pts, both.dts = first.pts, first.dts
        both.is_keyframe = first.is_keyframe
        both.is_corrupt = first.is_corrupt or second.is_corrupt
        yield both


class VideoFile:
    """What its header and first frame say. Each reader opens it anew. Trouble that is met goes into `damage`."""

    def __init__(self, path: Path, damage: dict[str, str]) -> None:
        self.path, self.damage = path, damage
        with self.open(threads=1) as container:
            stream = video_of(container)
            check_size(path.name, stream.codec_context.width, stream.codec_context.height)
            self.format = container.format.name
            self.has_times = self.format not in _NO_TIMES
            self._is_in_decoding_order = self.format in ("avi", "asf") or not self.has_times
            self.time_base = stream.time_base or Fraction(1)
            aspect = stream.sample_aspect_ratio or 1
            self.pixel_aspect = Fraction(aspect.numerator, aspect.denominator)
            self.creation_time = container.metadata.get("creation_time", "")
            self.declared_s = self._declared_s(container)
            self.declared_frames = round((self.declared_s or 0) * (stream.average_rate or 0))
            self._field_ticks = 0
            first = next(self.decode(container, self.packets(container)), None)
            if first is None:
                raise RecordingError(f"No frame of {path.name} can be decoded. Copy or export the file again.")
            self.first_stamp, self.first = first
            # AVI and WMV store decoding times only, and a raw stream none, so with B-frames they are out of order.
            self.has_stamps_out_of_order = self._is_in_decoding_order and stream.codec_context.has_b_frames
            self.can_seek = self.has_times and not self.has_stamps_out_of_order
        if self.first.interlaced_frame and self.has_times:
            self._field_ticks = self._measure_field_ticks()

    def _measure_field_ticks(self) -> int:
        """How long a packet lasts that holds only one field of an interlaced frame, as camcorders write; else 0."""
        with self.open(threads=1) as container:
            packets = list(islice(self.packets(container), _PROBED_PACKETS))
            stamps = {stamp for stamp, _ in self.decode(container, iter(packets))}
            halves = [packet.duration or 0 for stamp, packet in packets if stamp > min(stamps) and stamp not in stamps]
        return min(halves) if len(halves) >= _PROBED_PACKETS // 4 else 0

    def _declared_s(self, container: InputContainer) -> float | None:
        stream = video_of(container)
        if self.format == "avi" and stream.frames:
            return float(stream.frames * self.time_base)
        if stream.duration:
            return float(stream.duration * self.time_base)
        if container.duration and len(container.streams) == 1:
            # Matroska counts its duration from zero, wherever the first frame lies.
            before = (container.start_time or 0) if "matroska" in self.format else 0
            return float((container.duration - before) / av.time_base)
        return None

    def open(self, threads: int = 0) -> InputContainer:
        """With 0 threads, FFmpeg chooses how many."""
        problem = f"{self.path.name} is not a video that can be read"
        remedy = "Check that it plays in a video player, and copy or export it again if it does not."
        try:
            # Before PyAV 17.1, plain `options` crash on a file whose streams are found late, as in MPEG.
            container: InputContainer = av.open(
                str(self.path.resolve()), "r", container_options={"protocol_whitelist": "file"}, **_ANY_TAGS
            )
        except FFmpegError as error:
            raise RecordingError(f"{problem} ({error.strerror}). {remedy}") from error
        stream = container.streams.best("video")
        if container.format.name in _NOT_VIDEO or stream is None or stream.codec_context is None:
            container.close()
            raise RecordingError(f"{problem}. {remedy}")
        stream.codec_context.thread_type = "AUTO"
        stream.codec_context.thread_count = threads
        return container

    def packets(self, container: InputContainer) -> Packets:
        stamp = -1
        try:
            filled = (p for p in container.demux(video_of(container)) if p.size)  # AVI marks a dropped frame as empty
            for packet in _join_fields(filled, self._field_ticks) if self._field_ticks else filled:
                given = packet.dts if self.format == "avi" or packet.pts is None else packet.pts
                stamp = given if given is not None and self.has_times else stamp + 1
                yield stamp, packet
        except FFmpegError as error:
            self.damage["unreadable"] = (
                f"{self.path.name} cannot be read to its end ({error.strerror}). Copy the file again if you can."
            )

    def prime(self, container: InputContainer) -> None:
        """Before a seek. Only the first packet has the palette, or tells FFmpeg of an old x264 build's quirks."""
        decoder = video_of(container).codec_context
        if self.first.format.has_palette or (decoder.name == "h264" and self._is_old_x264):
            for _ in self.decode(container, islice(self.packets(container), 1)):
                pass
            decoder.flush_buffers()

    @cached_property
    def _is_old_x264(self) -> bool:
        with self.open(threads=1) as container:
            build = re.search(rb"x264 - core (\d+)", bytes(next(self.packets(container))[1]))
        return build is not None and int(build[1]) < _FIRST_PLAIN_X264

    def decode(
        self, container: InputContainer, packets: Packets, is_wanted: Callable[[int], bool] = lambda stamp: True
    ) -> Decoded:
        """A packet that fails is skipped, and decoding goes on after it. Frames that are not wanted may be left out."""
        decoder = video_of(container).codec_context
        in_decoding_order = self._is_in_decoding_order
        # Only H.264 says reliably which frames no other depends on. Where stamps go by counting, none may be missing.
        may_skip = decoder.name == "h264" and not in_decoding_order
        waiting: list[int] = []

        def frames_of(packet: "av.Packet[av.VideoStream] | None") -> Decoded:
            try:
                frames = decoder.decode(packet)
            except FFmpegError:
                return
            for frame in frames:
                in_order = heapq.heappop(waiting) if waiting else 0
                yield (
                    in_order if (in_decoding_order and decoder.has_b_frames) or frame.pts is None else frame.pts,
                    frame,
                )

        for stamp, packet in packets:
            heapq.heappush(waiting, stamp)
            packet.pts = stamp
            if may_skip:
                decoder.skip_frame = "DEFAULT" if is_wanted(stamp) else "NONREF"
            yield from frames_of(packet)
        yield from frames_of(None)
