"""The options of a macro's run("Command...", "key=value key=[a b] flag"), read and written."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote

from arenatrack.model.errors import UsageError
from arenatrack.model.secrets import without_password

_KEY = re.compile(r"\s*([^\s=]+)(=?)")
_NEXT_OPTION = re.compile(r"\s*$|\s+\w+(=|\s|$)")


def parse_options(text: str) -> dict[str, str]:
    """A flag alone is `true`. `key=%[...]` is percent-encoded, for text that brackets cannot hold."""
    values, at = {}, 0
    while match := _KEY.match(text, at):
        key, at = match[1].lower(), match.end()
        if not match[2]:
            values[key] = "true"
        elif text.startswith(("[", "%["), at):
            is_encoded = text[at] == "%"
            start = at + 1 + is_encoded
            end = _closing_bracket(text, start, key)
            values[key] = unquote(text[start:end]) if is_encoded else text[start:end]
            at = end + 1
        else:
            values[key] = re.split(r"\s", text[at:])[0]
            at += len(values[key])
    if text[at:].strip():
        raise UsageError("An = among the options follows no name. Write name=value, with no space around the =.")
    return {key: value for key, value in values.items() if value}


def _closing_bracket(text: str, start: int, key: str) -> int:
    """The bracket that balances the opening one, as in [rat [2].mp4], or else the first that can end a value."""
    ends = [at for at in range(start, len(text)) if text[at] == "]" and _NEXT_OPTION.match(text, at + 1)]
    if not ends:
        raise UsageError(f"The value of {key} has no closing bracket. Write {key}=[...].")
    return next((at for at in ends if text.count("[", start, at) == text.count("]", start, at)), ends[0])


def format_options(values: Mapping[str, Any]) -> str:
    return " ".join(
        _format(key, str(value).lower() if isinstance(value, bool) else str(value)) for key, value in values.items()
    )


def _format(key: str, value: str) -> str:
    if value == "true":
        return key
    if re.fullmatch(r"[^\s\[\]%]+", value):
        return f"{key}={value}"
    is_safe = not re.search(r"[\[\]]", re.sub(r"\[[^\[\]]*\]", "", value))
    return f"{key}=[{value}]" if is_safe else f"{key}=%[{quote(value, ' /:')}]"


def macro_line(label: str, values: Mapping[str, Any]) -> str:
    """The call as the Recorder shows it. It is all ASCII, because ImageJ reads macro files as ISO-8859-1."""
    # Without any option at all, ImageJ would show the dialog again.
    text = (
        (
            format_options({key: without_password(v) if isinstance(v, str) else v for key, v in values.items()})
            or "input=[]"
        )
        .replace("\\", "\\\\")
        .replace('"', '\\"')
    )
    units = memoryview(text.encode("utf-16-le", "surrogatepass")).cast("H")
    escaped = "".join(chr(unit) if 32 <= unit < 127 else f"\\u{unit:04x}" for unit in units)
    return f'run("{label}", "{escaped}");'
