import numpy as np
import pytest
from neo.rawio import spike2rawio as layout

from arenatrack.storage.signals import read_signal


def packed(fields, **values):
    record = np.zeros(1, fields)
    for name, value in values.items():
        record[name] = value
    return record.tobytes()


def write_smr(path, intervals_ms, starts_ms):
    """A channel for each interval, which rises by 1 a sample for a second from each start."""
    head = packed(layout.headerDescription, system_id=6, us_per_time=1000, dtime_base=1e-6, channels=len(intervals_ms))
    head, body, first_block = head.ljust(512, b"\0"), b"", 2048
    for number, interval in enumerate(intervals_ms):
        place, count = first_block + len(body), 1000 // interval
        facts = {
            "firstblock": place,
            "blocks": len(starts_ms),
            "l_chan_dvd": interval,
            "title": f"c{number}",
            "kind": 9,
        }
        head += packed(layout.channelHeaderDesciption1, **facts).ljust(140, b"\0")
        for start in starts_ms:
            place += 20 + 4 * count
            times = {"start_time": start, "end_time": start + 1000 - interval}
            body += packed(layout.blockHeaderDesciption, succ_block=place, items=count, **times)
            body += np.arange(count, dtype="f4").tobytes()
    path.write_bytes(head.ljust(first_block, b"\0") + body)


@pytest.mark.parametrize(("channel", "count"), [(1, 2000), (2, 200), (3, 2000)])
def test_channels_keep_their_order_and_go_on_after_a_pause(tmp_path, channel, count):
    write_smr(tmp_path / "emg.smr", [1, 10, 1], [0, 5000])
    signal = read_signal(tmp_path / "emg.smr", channel, 0)
    assert len(signal.values) == count and signal.time_s[count // 2] == pytest.approx(5)
