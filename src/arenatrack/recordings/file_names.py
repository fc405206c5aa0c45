"""What a file's name says: its kind, its time, and its place among others."""

import re
from contextlib import suppress
from datetime import datetime

VIDEO_SUFFIXES = {".mp4", ".m4v", ".mov", ".avi", ".3gp", ".mkv", ".webm", ".wmv", ".asf", ".flv", ".ogv", ".dv"}
VIDEO_SUFFIXES |= {".mpg", ".mpeg", ".mts", ".m2ts", ".ts", ".vob", ".mod", ".h264", ".mjpeg", ".mjpg"}
TIFF_SUFFIXES = {".tif", ".tiff", ".btf"}
PICTURE_SUFFIXES = {".png", ".jpg", ".jpeg", ".bmp", ".pgm", ".ppm", ".webp"}
_TIME = re.compile(r"(20\d\d)\D?(\d\d)\D?(\d\d)\D?(\d\d)\D?(\d\d)\D?(\d\d)?")


def time_in_name(name: str) -> datetime | None:
    if match := _TIME.search(name):
        with suppress(ValueError):
            return datetime.strptime("".join(number or "00" for number in match.groups()), "%Y%m%d%H%M%S")
    return None


def natural_key(name: str) -> list[tuple[int, str]]:
    """Sorts `img2` before `img10`."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [(int(part), "") if number % 2 else (-1, part) for number, part in enumerate(parts)]
