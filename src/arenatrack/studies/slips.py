"""Names in a study's sheet that look like slips of the pen. They are pointed out, and never mended by guessing."""

import re
from difflib import SequenceMatcher
from itertools import permutations

import pandas as pd

from arenatrack.tabular.sheets import is_missing, name_key, tidy_levels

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


def misread_levels(cells: pd.Series, column: str) -> list[str]:
    """Capitals may be all that tells two genotypes apart, and NA may be a drug or a cell that was left empty."""
    warnings = []
    for level, own in cells.astype(str).groupby(tidy_levels(cells)):
        counts = own.value_counts()
        # One line in other capitals is a slip.
        usual = counts.index[counts > 1].map(str.split).map(" ".join).unique()
        if len(usual) > 1 and usual.str.casefold().nunique() == 1:
            warnings.append(
                f'"{usual[0]}" and "{usual[1]}" are taken as one {column}. If they are two, let their names differ in '
                "more than capitals."
            )
        if is_missing(level) and level.casefold() not in ("none", "null") and "+" not in cells.to_numpy():
            warnings.append(
                f'"{level}" (line {own.index[0]} of the sheet) is taken as a {column} of its own. If it means that the '
                f"{column} is unknown, empty the cell."
            )
    return warnings


def _bare(name: str) -> str:
    """M-01 and m1 are alike, and so are 0,5 and 0.5. The signs of +/+ and +/-, and a dose's decimal mark, stay."""
    with_points = re.sub(r"(?<=\d),(?=\d)", ".", name_key(name))
    unpadded = re.sub(r"(?<![\d.])0+(?=\d)", "", with_points)
    return re.sub(r"(?<=[^\W\d])[ _.-]+(?=\w)|(?<=\d)[ _-]+(?=[^\W\d])|\.$", "", unpadded)


def _is_misspelt(odd: str, usual: str) -> bool:
    """Names that differ in a number or a sign are meant to differ, and so are male and female."""
    if re.sub(r"[^\W\d]", "", odd) != re.sub(r"[^\W\d]", "", usual) or abs(len(odd) - len(usual)) > 1:
        return False
    return SequenceMatcher(None, odd, usual).ratio() >= ALIKE_SPELLING or sorted(odd) == sorted(usual)
