"""Text files as Notepad and Excel save them."""

import codecs
import gzip
import locale
import logging
from pathlib import Path

from arenatrack.model.errors import UsageError

_MARKS = [
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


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


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Excel and Notepad save in the code page of the user's own Windows.
        return own if (own := locale.getencoding()).startswith("cp") and own != "cp65001" else "cp1252"
    return "utf-8"
