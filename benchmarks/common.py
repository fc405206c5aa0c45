"""What the benchmarks share."""

import subprocess
import sys
from pathlib import Path

import av
import pandas as pd

SHARED = Path(__file__).parent.parent.parent / "shared"


def show(table: pd.DataFrame) -> None:
    print(table.round(3).to_string(), end="\n\n", flush=True)


def measure_process(*command: object) -> tuple[float, float, float]:
    """Seconds, processor seconds and peak megabytes. A small process starts it, as a child inherits the peak."""
    runner = [sys.executable, Path(__file__).with_name("run_measured.py")]
    said = subprocess.run([*runner, *map(str, command)], check=True, capture_output=True, text=True)
    seconds, cpu_s, peak_mb = map(float, said.stdout.split())
    return seconds, cpu_s, peak_mb


def repeat_video(source: Path, target: Path, times: int) -> Path:
    """The same packets over and over, which makes a long video without encoding one."""
    with av.open(str(target), "w") as out:
        for lap in range(times):
            with av.open(str(source)) as container:
                stream = container.streams.video[0]
                copy = out.streams.video[0] if lap else out.add_stream_from_template(stream)
                for packet in container.demux(stream):
                    if packet.size:
                        packet.pts, packet.dts = (stamp + lap * stream.duration for stamp in (packet.pts, packet.dts))
                        packet.stream = copy
                        out.mux(packet)
    return target
