"""Names in a study's sheet that look like slips of the pen. They are pointed out, and never mended by guessing."""

import re
from difflib import SequenceMatcher
from itertools import permutations

import pandas as pd

from arenatrack.tabular.sheets import name_key

# Two words are this alike, as difflib counts, if one of five letters is wrong.
ALIKE_SPELLING = 0.8


def near_misses(cells: pd.Series, column: str) -> list[str]:
    """A name that is rare, and nearly another. `cells` is indexed by line."""
    counts = cells[cells != ""].value_counts(sort=False)
    bare = {name: _bare(name) for name in counts.index}
    warnings = {}
    for odd, usual in permutations(counts.index, 2):
        is_respelt = bare[odd] == bare[usual] and counts[odd] <= counts[usual]
        if is_respelt or (2 * counts[odd] <= counts[usual] and _is_misspelt(bare[odd], bare[usual])):
            warnings[frozenset((odd, usual))] = (
                f'Line {cells.index[cells == odd][0]} of the sheet has "{odd}" under {column}, which is taken to '
                f'differ from "{usual}". If they are the same, mend it.'
            )
    return list(warnings.values())


def _bare(name: str) -> str:
    """M-01 and m1 are alike. The signs of +/+ and +/-, and a dose's decimal point, are not left out."""
    unpadded = re.sub(r"(?<![\d.,])0+(?=\d)", "", name_key(name))
    return re.sub(r"(?<=[^\W\d])[ _.-]+(?=\w)|(?<=\d)[ _-]+(?=[^\W\d])|\.$", "", unpadded)


def _is_misspelt(odd: str, usual: str) -> bool:
    """Names that differ in a number or a sign are meant to differ, and so are male and female."""
    if re.sub(r"[^\W\d]", "", odd) != re.sub(r"[^\W\d]", "", usual) or abs(len(odd) - len(usual)) > 1:
        return False
    return SequenceMatcher(None, odd, usual).ratio() >= ALIKE_SPELLING or sorted(odd) == sorted(usual)
