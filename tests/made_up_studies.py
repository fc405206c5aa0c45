"""Tables of trials for known designs, as a study has them once its sheet is joined to the results."""

from pathlib import Path

import numpy as np
import pandas as pd

from arenatrack.studies.comparison import compare
from arenatrack.studies.design import read_design
from arenatrack.studies.recorded import Recorded


def make_trials(random, sizes=(7, 9), days=1, cage_size=0, has_sexes=False, is_crossover=False, missing=0.0):
    """No factor has an effect. Animals differ as much as their days do, and so do cages."""
    rows = []
    for group, size in zip("abc", sizes, strict=False):
        for number in range(size):
            row = {"group": group, "animal": f"n{number}" if is_crossover else f"{group}{number}"}
            if cage_size:
                row["cage"] = f"{group}{number // cage_size}"
            if has_sexes:
                row["sex"] = "fm"[number % 2]
            rows += [row | {"day": str(day + 1)} for day in range(days)]
    trials = pd.DataFrame(rows)
    trials["value"] = random.normal(size=len(trials))
    for shared_by in trials.filter(["animal", "cage"]):
        codes, names = pd.factorize(trials[shared_by])
        trials["value"] += random.normal(size=len(names))[codes]
    trials = trials[random.random(len(trials)) >= missing].reset_index(drop=True)
    return trials if days > 1 else trials.drop(columns="day")


def design_of(trials):
    recorded = {"": Recorded(Path(), {}, pd.DataFrame())}
    return read_design(trials.assign(is_doubtful=False, recording=""), recorded, "group", "auto", "auto")


def compared(trials):
    return compare("value", trials["value"], design_of(trials))


def p_values(trials):
    effects = compared(trials).effects
    return dict(zip(effects["effect"].str.replace(" \u00d7 ", ":"), effects["p"], strict=True))


def censored(trials, limit_s=60):
    """The values as times to escape, of which about a third are over the limit."""
    time_s = 35 * np.exp(0.7 * trials["value"])
    return time_s.clip(upper=limit_s), time_s < limit_s
