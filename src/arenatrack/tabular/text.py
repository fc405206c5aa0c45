"""Text files as Notepad and Excel save them."""

import codecs
import gzip
import locale
import logging
import re
from pathlib import Path

from arenatrack.model.errors import UsageError

_MARKS = [
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_BINARY = {
    b"\x89HDF": "an HDF5 file, not text. Export it as CSV, or give tracks the ending .h5.",
    b"PK\x03\x04": "a zip archive or a workbook, not text. Unpack it, or give a workbook the ending .xlsx.",
    b"\x1f\x8b": "compressed with gzip. Unpack it, or give it the ending .gz.",
    b"\x93NUMPY": "a NumPy array, not text. Export it as CSV.",
    b"\xd0\xcf\x11\xe0": "in Office's old format. Save it as .xlsx or CSV.",
}
# Text has under this share of control characters.
_CONTROL, _CONTROL_SHARE = re.compile(r"[\x00-\x08\x0e-\x19]"), 0.02


def read_bytes(path: Path) -> bytes:
    try:
        return gzip.decompress(path.read_bytes()) if path.suffix.lower() == ".gz" else path.read_bytes()
    except FileNotFoundError as error:
        raise UsageError(f"{path} does not exist. Check the name and the folder.") from error
    except (OSError, EOFError) as error:
        raise UsageError(f"{path} cannot be read ({error}). Give a file that you may read.") from error


def read_text(path: Path) -> str:
    """The text with plain line ends, from UTF-8, UTF-16 or a Windows code page."""
    data = read_bytes(path)
    if kind := _binary_kind(data):
        raise UsageError(f"{path.name} is {kind}")
    try:
        text = data.decode(encoding := _encoding(data))
    except UnicodeDecodeError as error:
        raise UsageError(f"{path.name} is not text in a known encoding. Save it as UTF-8.") from error
    if encoding.startswith("cp"):
        logging.getLogger("arenatrack").warning(
            "%s is not UTF-8 and was read as Windows code page %s. If names look wrong, save it as UTF-8.",
            path.name,
            encoding[2:],
        )
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def _binary_kind(data: bytes) -> str | None:
    """What it is and what to do, if it is no text."""
    if known := next((kind for start, kind in _BINARY.items() if data.startswith(start)), None):
        return known
    start = data[:4000].rstrip(b"\x1a\0")
    text = start.decode(_encoding(start), errors="replace")
    is_binary = len(_CONTROL.findall(text)) > _CONTROL_SHARE * len(text)
    return "not a text file. Export it as text or CSV from the program that wrote it." if is_binary else None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even = data[:400:2].count(0)
    odd = data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Excel and Notepad save in the code page of the user's own Windows.
        return own if (own := locale.getencoding()).startswith("cp") and own != "cp65001" else "cp1252"
    return "utf-8"
