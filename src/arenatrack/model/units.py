"""The units of length and time, and how files spell them. Every reader looks them up here, and guesses no other."""


def _spelt(sizes: dict[float, str]) -> dict[str, float]:
    return {spelling: size for size, spellings in sizes.items() for spelling in spellings.split()}


CM_PER = _spelt(
    {
        100.0: "m meter meters metre metres",
        2.54: "in inch inches",
        1.0: "cm centimeter centimeters centimetre centimetres",
        0.1: "mm millimeter millimeters millimetre millimetres",
        1e-4: "um \u00b5m \u03bcm \\u00b5m micron microns micrometer micrometers micrometre micrometres",
    }
)
SECONDS_PER = _spelt(
    {
        1e-6: "us usec \u00b5s \u03bcs microsecond microseconds",
        1e-3: "ms msec msecs millis millisecond milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "min mins minute minutes",
        3600.0: "h hr hrs hour hours",
    }
)
PIXELS = ("px", "pix", "pixel", "pixels")
FRAMES = ("frame", "frames")


def px_per_cm_from(pixel_size: float, unit: str, *, inches_count: bool = False) -> float | None:
    """None for pixels. In a file, inches are nearly always a printer's resolution and no scale."""
    cm = CM_PER.get(unit.strip().lower())
    is_scale = inches_count or cm != CM_PER["inch"]
    return 1 / (pixel_size * cm) if cm and is_scale and pixel_size > 0 else None


def are_unequal(one_side: float, other_side: float) -> bool:
    """Whether a pixel's two sides differ by more than the rounding of a stored scale."""
    return abs(one_side / other_side - 1) > 0.005


def seconds_from(value: float, unit: str) -> float | None:
    seconds = SECONDS_PER.get(unit.strip().lower())
    return float(value) * seconds if seconds and value > 0 else None
