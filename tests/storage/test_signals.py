import numpy as np
import pytest
from scipy.io import wavfile

from arenatrack.model.errors import UsageError
from arenatrack.storage.signals import read_signal


def cut_short(folder, kept_bytes):
    path = folder / "emg.wav"
    wavfile.write(path, 1000, np.arange(3000, dtype=np.int16))
    path.write_bytes(path.read_bytes()[:kept_bytes])
    return path


@pytest.mark.parametrize(("kept_bytes", "words"), [(3, "is damaged"), (30, "is damaged"), (44, "holds no signal")])
def test_a_wav_file_that_is_cut_short_gets_a_plain_message(kept_bytes, words, tmp_path):
    with pytest.raises(UsageError, match=words):
        read_signal(cut_short(tmp_path, kept_bytes), 1, 0)


def test_what_is_left_of_a_wav_file_is_read_with_a_warning(tmp_path, caplog):
    assert len(read_signal(cut_short(tmp_path, 2044), 1, 0).values) == 1000
    assert "breaks off after 1 s" in caplog.text
