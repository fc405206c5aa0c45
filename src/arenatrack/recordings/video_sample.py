"""Taking frames from all over a video while decoding as little of it as possible."""

import threading
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Container
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby, pairwise
from typing import NamedTuple

import av
from av.container import InputContainer
from av.video.frame import PictureType

from arenatrack.model.arrays import Image
from arenatrack.model.cores import count_threads
from arenatrack.model.progress import report_progress
from arenatrack.recordings.base import Burst, spread
from arenatrack.recordings.video_file import Packets, VideoFile, video_of
from arenatrack.recordings.video_index import VideoIndex

_FEWEST_KEYFRAMES = 6
# Runs of fewer packets than this do not pay for a second decoder, which passes through the file again.
_LONG_RUN_PACKETS = 10
# Where stamps do not show which packets a frame needs, a run goes on for so many: encoders seldom put over three
# B-frames in a row, and there may be a row at each end.
_SPARE_PACKETS = 6


class _Sampled(NamedTuple):
    frame: int
    image: Image


class VideoSampler:
    """For one sample. A place is a packet's number in the file's own order, and a run begins at a keyframe."""

    def __init__(self, file: VideoFile, index: VideoIndex, to_image: Callable[[av.VideoFrame], Image]) -> None:
        self._file = file
        self._index = index
        self._to_image = to_image
        self._stopping = threading.Event()
        self._false_starts = set[int]()

    def bursts(self, count: int, gap: int) -> list[Burst]:
        """Some encoders renew the picture strip by strip, and mark keyframes that are none. Then all is decoded."""
        runs = self._cheap_runs(count)
        bursts = self._bursts_in(runs, count, gap)
        if len(self._false_starts) > len(runs) / 2:
            return self._bursts_in([range(len(self._index.in_file))], count, gap)
        return bursts

    def _bursts_in(self, runs: list[range], count: int, gap: int) -> list[Burst]:
        stamps = self._index.stamps
        in_file = self._index.in_file
        places = set[int]()
        may_be_first = set[int]()
        may_be_later = set[int]()
        spare = _SPARE_PACKETS if self._file.has_stamps_out_of_order else 0
        for run in runs:
            leading = self._leading_places(run.start)
            stop = run.stop + len(leading)
            # The packet after a decoded one is cheap too. With B-frames it is a few frames later.
            places.update(range(run.start, min(stop + gap + spare, len(in_file))))
            may_be_first.update([in_file[run.start], *in_file[leading.stop : stop]])
            may_be_later.update([in_file[run.start], *in_file[leading.stop : stop + gap]])

        decodable = sorted(may_be_later & set(stamps))
        has_later = set(decodable[:-1] if gap else decodable) & set(stamps[: max(len(stamps) - gap, 1)])
        firsts = sorted(may_be_first & has_later) or decodable[:1]
        laters = {}
        for first in (firsts[number] for number in spread(len(firsts), count)):
            frame = min(bisect_left(stamps, first) + gap, len(stamps) - 1)
            laters[first] = decodable[min(bisect_left(decodable, stamps[frame]), len(decodable) - 1)]
        found = self._decode_all(_runs_in(places), {*laters, *laters.values()})
        return [
            Burst(found[first].frame, found[first].image, found.get(later, found[first]).image)
            for first, later in laters.items()
            if first in found
        ]

    def _cheap_runs(self, count: int) -> list[range]:
        """As few packets as a fair spread needs: keyframes, else what closely follows each, else all."""
        starts = sorted(self._index.landmarks.values())
        packet_count = len(self._index.in_file)
        frame_count = len(self._index.stamps)
        if len(starts) >= count // 2 and frame_count > count:
            return [range(starts[number], starts[number] + 1) for number in spread(len(starts), count)]
        if len(starts) >= _FEWEST_KEYFRAMES and frame_count > 8 * count:
            share = (1 - 2 * len(starts) / count) / 3  # the more keyframes, the less is needed of what follows
            groups = pairwise([*starts, packet_count])
            return [range(start, start + int((stop - start) * share) + 1) for start, stop in groups]
        return [range(packet_count)]

    def _leading_places(self, keyframe: int) -> range:
        """Of frames that are stored after a keyframe but shown before it. They need the frames before them."""
        in_file = self._index.in_file
        stop = keyframe + 1
        while stop < len(in_file) and in_file[stop] < in_file[keyframe]:
            stop += 1
        return range(keyframe + 1, stop)

    def _decode_all(self, runs: list[range], wanted: set[int]) -> dict[int, _Sampled]:
        """A decoder's own threads gain little on long runs, so two decoders take half of those each."""
        threads = count_threads() // 2
        if not threads or len(runs) < 2 or sum(map(len, runs)) < _LONG_RUN_PACKETS * len(runs):
            return self._decode(runs, wanted, threads=0)
        middle = len(runs) // 2
        first_packet = runs[0][:1]  # it may say how all others are to be decoded
        with ThreadPoolExecutor(1) as helper:
            late = helper.submit(self._decode, [first_packet, *runs[middle:]], wanted, threads)
            try:
                early = self._decode(runs[:middle], wanted, threads)
                return late.result() | early
            except BaseException:
                self._stopping.set()
                raise

    def _decode(self, runs: list[range], wanted: set[int], threads: int) -> dict[int, _Sampled]:
        """By their stamps. The decoder forgets each run, or it would mix that into the next or drop frames of it."""
        run_of = {self._index.in_file[place]: run for run in runs for place in run}
        found: dict[int, _Sampled] = {}
        with self._file.open(threads) as container:
            for run, packets in groupby(self._chosen_packets(container, run_of), lambda entry: run_of[entry[0]]):
                found |= self._decode_run(container, run, packets, wanted)
                video_of(container).codec_context.flush_buffers()
        return found

    def _decode_run(
        self, container: InputContainer, run: range, packets: Packets, wanted: set[int]
    ) -> dict[int, _Sampled]:
        images = {}
        kinds = []
        for stamp, frame in self._file.decode(container, packets, lambda stamp: stamp in wanted):
            kinds.append(frame.pict_type)
            if stamp in wanted:
                images[stamp] = self._to_image(frame)
        if run.start and (not kinds or kinds[0] == PictureType.P):
            self._false_starts.add(run.start)
            return {}
        # Where stamps are out of order, leading frames show only in that the decoder leaves them out.
        lead = max(len(run) - len(kinds), 0) if self._file.has_stamps_out_of_order and run.start else 0
        stamps = self._index.stamps
        return {
            stamp: _Sampled(min(bisect_left(stamps, stamp) + lead, len(stamps) - 1), image)
            for stamp, image in images.items()
        }

    def _chosen_packets(self, container: InputContainer, chosen: Container[int]) -> Packets:
        stamps = self._index.stamps
        for stamp, packet in self._file.packets(container):
            if self._stopping.is_set():
                return
            if stamp in chosen:
                report_progress("Sampling", bisect_right(stamps, stamp) / len(stamps))
                yield stamp, packet


def _runs_in(places: set[int]) -> list[range]:
    starts = sorted(place for place in places if place - 1 not in places)
    stops = sorted(place + 1 for place in places if place + 1 not in places)
    return [range(start, stop) for start, stop in zip(starts, stops, strict=True)]
