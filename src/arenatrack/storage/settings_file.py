"""Settings in a TOML file."""

import re
import tomllib
from pathlib import Path
from typing import Any

from arenatrack.model.errors import UsageError
from arenatrack.tabular.text import read_text

# A quoted Windows path, whose backslashes TOML would take for escapes: "C:\new\test" holds a line break.
_WINDOWS_PATH = re.compile(r'"((?:[A-Za-z]:|\\|\.{1,2}|[\w -]+)\\(?!["\\]|[uU][0-9a-fA-F]{4})[^"\n]*)"')


def read_toml(path: Path) -> dict[str, Any]:
    text = _WINDOWS_PATH.sub(lambda match: '"' + match[1].replace("\\", "\\\\") + '"', read_text(path))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise UsageError(
            f"{path.name} is not valid TOML: {error}. Write one setting a line, as in pool_diameter_cm = 120.5, "
            'with a decimal point, and with text in straight quotes ("...").'
        ) from error
