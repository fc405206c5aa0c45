"""The yardstick: every labelled real recording and its altered copies, with only the options that a user would give.

`python -m benchmarks corpus original halved mice` runs only those kinds, on the recordings with `mice` in their name.
"""

import logging
import time
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

from benchmarks.alterations import ALTERATIONS, altered_copy
from benchmarks.common import SHARED
from benchmarks.labelled import (
    RIGHT_IDENTITIES,
    RIGHT_OVERLAP,
    RIGHT_SHARE,
    RIGHT_ZONE_POINTS,
    WRONG_SHARE,
    Labelled,
    all_labelled,
    arena_overlap,
    identity_share,
    labelled_faults,
    score,
    zone_error,
)
from benchmarks.sheet import draw_row, write_sheets

OUT = Path(__file__).parent.parent / "build" / "corpus"
KINDS = ["original", *ALTERATIONS]
# Only when it is asked for: the original, with one point on each unmarked animal.
TAUGHT = "taught"


def _run(labelled: Labelled, kind: str) -> tuple[dict, np.ndarray]:
    logging.getLogger("arenatrack").setLevel(logging.ERROR)
    if kind == TAUGHT:
        labelled = labelled.taught()
    elif kind != "original":
        labelled = altered_copy(labelled, kind, OUT / "copies")
    began = time.perf_counter()
    share, result = score(labelled)
    row = {"recording": labelled.name, "kind": kind, "share": share, "seconds": time.perf_counter() - began}
    row |= {"verdict": "refused", "doubts": "", "overlap": np.nan, "is_guess": False}
    row |= {"zone_points": np.nan, "identities": np.nan}
    if isinstance(result, str):
        row["remark"] = f"refused: {result[:40]}"
    else:
        states = result.track["state"].value_counts(normalize=True)
        row["remark"] = ", ".join(f"{state} {part:.0%}" for state, part in states.items() if part >= 0.005)
        row |= {"verdict": result.verdict, "doubts": ", ".join(sorted({doubt.kind for doubt in result.doubts}))}
        if not labelled.truth.empty:
            row |= {"zone_points": zone_error(labelled, result), "identities": identity_share(labelled, result)}
        if labelled.arena_px is not None:
            row |= {"overlap": arena_overlap(labelled, result), "is_guess": result.observation.arena_is_guess}
        if labelled.compartments not in (None, len(result.arenas)):
            row["remark"] += f"; {len(result.arenas)} of {labelled.compartments} compartments"
    return row, draw_row(labelled, result, f"{labelled.name} {kind} {share:.0%}")


def _show(table: pd.DataFrame, kinds: list[str]) -> None:
    for row in table[table["kind"] == "original"].itertuples():
        is_right = "right" if row.share >= RIGHT_SHARE else "WRONG"
        print(f"{row.recording:32} {row.share:6.1%} {is_right} {row.verdict:8} {row.seconds:5.1f} s  {row.remark}")
    shares = table.pivot(index="recording", columns="kind", values="share").reindex(columns=kinds)
    if kinds != ["original"]:
        print(f"\nPercent of labels hit\n{(100 * shares).to_string(float_format='{:.0f}'.format, na_rep='-')}")
    folders = [next(SHARED.glob(f"*/{name}")).parent.name for name in shares.index]
    right, scored = (shares >= RIGHT_SHARE).groupby(folders).sum(), shares.notna().groupby(folders).sum()
    print("\nRight, counting the refusal of an empty arena")
    print((right.astype(str) + "/" + scored.astype(str)).to_string())


def _show_verdicts(table: pd.DataFrame) -> None:
    """A result is right if its positions, its zone times and its identities all are."""
    results = table[table["verdict"] != "refused"]
    is_off = (results["zone_points"] > RIGHT_ZONE_POINTS) | (results["identities"] < RIGHT_IDENTITIES)
    right = results[(results["share"] >= RIGHT_SHARE) & ~is_off]
    wrong = results[(results["share"] < WRONG_SHARE) | is_off]
    for title, rows in (("Right", right), ("Right originals", right[right["kind"] == "original"]), ("Wrong", wrong)):
        print(f"\n{title}: {(rows['verdict'] == 'sound').sum()} of {len(rows)} are sound", end="")
    print("\n\nRight, and not sound")
    for name, rows in right[right["verdict"] != "sound"].groupby("recording"):
        print(f"{name:32} {len(rows):2}  {', '.join(sorted(set(', '.join(rows['doubts']).split(', '))))}")
    columns = ["recording", "kind", "share", "zone_points", "identities", "verdict", "doubts"]
    print(f"\nWrong\n{wrong[columns].to_string(index=False, float_format='{:.2f}'.format, na_rep='-')}")


def _show_arenas(table: pd.DataFrame) -> None:
    arenas = table.dropna(subset="overlap")
    if arenas.empty:
        return
    overlaps = arenas.pivot(index="recording", columns="kind", values="overlap")
    print(f"\nOverlap with the labelled arena\n{overlaps.to_string(float_format='{:.2f}'.format)}")
    points = arenas.pivot(index="recording", columns="kind", values="zone_points")
    print(f"\nError of the zone times in points\n{points.to_string(float_format='{:.0f}'.format, na_rep='-')}")
    is_right = arenas["overlap"] >= RIGHT_OVERLAP
    print(
        f"Right: {is_right.sum()} of {len(arenas)}, of which {arenas['is_guess'][is_right].sum()} are called a guess."
    )
    print(f"Others: {(~is_right).sum()}, of which {arenas['is_guess'][~is_right].sum()} are called a guess.")


def _suits(labelled: Labelled, kind: str) -> bool:
    if kind == TAUGHT:
        return labelled.command in ("track", "water-maze", "compartments") and not labelled.truth.empty
    return kind == "original" or labelled.command not in ALTERATIONS[kind].unfit


def main(*words: str) -> None:
    kinds = [kind for kind in (*KINDS, TAUGHT) if kind in words] or KINDS
    names = [word for word in words if word not in kinds] or [""]
    runs = [
        (labelled, kind)
        for labelled in all_labelled()
        for kind in kinds
        if any(name in labelled.name for name in names) and _suits(labelled, kind)
    ]
    if "original" in kinds:
        runs += [(fault, "original") for fault in labelled_faults() if any(name in fault.name for name in names)]
    done = joblib.Parallel(-1)(joblib.delayed(_run)(*run) for run in runs)
    table = pd.DataFrame([row for row, _ in done])
    _show(table, kinds)
    _show_verdicts(table)
    _show_arenas(table)
    write_sheets([picture for row, picture in done if row["kind"] == "original"], OUT, "original")
    write_sheets([picture for row, picture in done if row["share"] < RIGHT_SHARE], OUT, "wrong")
    print(f"\nPictures of the originals, and of every wrong result, are in {OUT}")
