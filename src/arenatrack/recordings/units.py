"""The unit names that ImageJ and OME use."""

_CM = {"m": 100.0, "meter": 100.0, "cm": 1.0, "mm": 0.1, "um": 1e-4, "micron": 1e-4, "microns": 1e-4}
_CM |= dict.fromkeys(["\u00b5m", "\u03bcm", "\\u00b5m"], 1e-4)
_SECONDS = {"ms": 1e-3, "msec": 1e-3, "s": 1.0, "sec": 1.0, "second": 1.0, "seconds": 1.0}
_SECONDS |= {"min": 60.0, "minute": 60.0, "minutes": 60.0, "h": 3600.0, "hr": 3600.0, "hour": 3600.0}


def px_per_cm_from(pixel_size: float, unit: str, *, inches_count: bool = False) -> float | None:
    """None for pixels. In a file, inches are nearly always a printer's resolution and no scale."""
    cm = 2.54 if inches_count and unit.lower().startswith("in") else _CM.get(unit.strip().lower())
    return 1 / (pixel_size * cm) if cm and pixel_size > 0 else None


def are_unequal(one_side: float, other_side: float) -> bool:
    """Whether a pixel's two sides differ by more than the rounding of a stored scale."""
    return abs(one_side / other_side - 1) > 0.005


def seconds_from(value: float, unit: str) -> float | None:
    seconds = _SECONDS.get(unit.strip().lower())
    return float(value) * seconds if seconds and value > 0 else None
