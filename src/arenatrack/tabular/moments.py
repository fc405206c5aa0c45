"""Dates and times as people and spreadsheets spell them. One that could be two dates is refused."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

from dateutil import parser

_ADVICE = "write it as 2026-03-01 08:00"


def parse_moment(text: str) -> datetime:
    return parse_moments([text])[0]


def parse_moments(texts: Sequence[str]) -> list[datetime]:
    """A whole column at once, since one 13/03 in it settles whether 01/03 is in March. Raises ValueError."""
    with suppress(ValueError):
        return [datetime.fromisoformat(text.strip()) for text in texts]
    for text in texts:
        if not re.search(r"\d{4}|\d+[./-]\d+[./-]\d\d|\d+[ -][A-Za-z]{3,9}[ -]\d\d", text) or (
            re.fullmatch(r"[\d.,]+", text) and text.count(".") < 2
        ):
            raise ValueError(f"{text!r} is no date: {_ADVICE}")
    pairs = [match for text in texts if (match := re.match(r"\s*(\d{1,2})([./-])(\d{1,2})\2\d", text))]
    day_first = any(int(m[1]) > 12 or m[2] == "." for m in pairs)
    if not day_first and not any(int(m[3]) > 12 for m in pairs) and any(int(m[1]) != int(m[3]) for m in pairs):
        raise ValueError(f"{pairs[0].string!r} could have the day or the month first: {_ADVICE}")
    moments = []
    for text in texts:
        try:
            moments.append(parser.parse(text, dayfirst=day_first and not re.match(r"\s*\d{4}", text)))
        except (ValueError, OverflowError) as error:
            raise ValueError(f"{text!r} is no date: {_ADVICE}") from error
    return moments
