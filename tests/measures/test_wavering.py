import numpy as np
import pandas as pd
import pytest

import arenatrack


@pytest.mark.parametrize(("shift_px", "wavers"), [(0, False), (12, True)])
def test_a_centre_that_shifts_within_the_body_is_warned_of(shift_px, wavers, tmp_path):
    frames = np.arange(900)
    table = pd.DataFrame({"time": frames / 30, "x": 50 + frames, "y": 100 + shift_px * (frames // 5 % 2)})
    table.to_csv(tmp_path / "t.csv", index=False)
    result = arenatrack.measure(tmp_path / "t.csv", body_length_px=60)
    assert ("The centre wavers" in result.summary["warnings"][0]) == wavers
    assert result.verdict == "sound"


@pytest.mark.parametrize("name", ["fear-grid-tethered", "brown-mouse-from-below", "vulintus-objects"])
def test_the_centres_of_real_mice_do_not_waver_though_their_outlines_change(name, corpus):
    assert "The centre wavers" not in corpus(name)[2].summary["warnings"][0]
