"""Column names and values as a reader wants them."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

_UNITS = {
    "cm_times_s": "cm·s",
    "px_times_s": "px·s",
    "bodies_per_s": "body lengths/s",
    "cm_s2": "cm/s²",
    "px_s2": "px/s²",
    "cm_s": "cm/s",
    "px_s": "px/s",
    "cm2": "cm²",
    "px2": "px²",
}
_UNITS |= {
    "cm": "cm",
    "px": "px",
    "mm": "mm",
    "mm_s": "mm/s",
    "s": "s",
    "h": "h",
    "deg": "°",
    "percent": "%",
    "bodies": "body lengths",
}
_WORDS = {"ne": "NE", "nw": "NW", "se": "SE", "sw": "SW", "abs": "absolute", "rms": "RMS", "url": "URL"}
_WORDS |= {
    "sem": "SEM",
    "sd": "SD",
    "p": "P",
    "u": "U",
    "whitney": "Whitney",
    "wilk": "Wilk",
    "smirnov": "Smirnov",
    "holm": "(Holm)",
    "scargle": "Scargle",
    "ci": "95% CI",
    "df": "df",
}
_PEOPLE = ("Gallagher", "Whishaw", "Lomb")
_NAMES = {
    "px_per_cm": "Scale (px/cm)",
    "latency_or_limit_s": "Escape latency (s)",
    "first_crossing_or_limit_s": "Latency to the first crossing (s)",
    "primary_latency_or_limit_s": "Latency to the target hole (s)",
    "success_fraction": "Success rate",
}


def readable_name(column: str) -> str:
    """`mean_speed_cm_s` reads `Mean speed (cm/s)`, and `freezing_tone_percent` reads `Freezing during tone (%)`."""
    if column in _NAMES:
        return _NAMES[column]
    if column.startswith("probe_") and column[6:] in _NAMES:
        return f"Probe {readable_name(column[6:]).lower()}"
    column = re.sub(r"^freezing_(?!in_)(?=.+_percent$)", "freezing_during_", column)
    match = re.fullmatch(rf"(.+?)_({'|'.join(_UNITS)})", column)
    words = " ".join(_WORDS.get(word, word) for word in (match[1] if match else column).split("_"))
    return words[:1].upper() + words[1:] + (f" ({_UNITS[match[2]]})" if match else "")


def name_and_unit(column: str) -> tuple[str, str]:
    """For a sentence: `mean speed` and ` cm/s`."""
    name, _, unit = readable_name(column).partition(" (")
    keeps_capital = not name[1:2].islower() or name.startswith(_PEOPLE)
    return name if keeps_capital else name[:1].lower() + name[1:], f" {unit[:-1]}" if unit else ""


def readable_p(p: float) -> str:
    if p < 0.001:
        return "P < 0.001"
    if p > 0.99:
        return "P > 0.99"
    return f"P = {p:.3f}" if p < 0.1 else f"P = {p:.2f}"


def listed(items: Sequence[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def readable_value(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(str(v.get("name", v) if isinstance(v, dict) else v) for v in value) or "\u2013"
    if isinstance(value, dict) and "looks" in value:
        return "taught"
    if isinstance(value, dict):
        return str(value.get("source") or ", ".join(f"{key}={item}" for key, item in value.items()) or "\u2013")
    if pd.isna(value) or value == "":
        return "\u2013"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.1f}" if abs(value) >= 100 else f"{value:.2f}" if abs(value) >= 0.1 else f"{value:.2g}"
    return str(value)


def readable_time(time_s: float) -> str:
    """From the recording's start: 7.5 s, 2:05 min or 26:30 h."""
    if time_s < 60:
        return f"{time_s:.1f} s"
    unit, count = ("min", round(time_s)) if time_s < 3600 else ("h", round(time_s / 60))
    return f"{count // 60}:{count % 60:02} {unit}"
