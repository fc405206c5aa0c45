"""The sheet's days: numbers, dates or words, and the order in which they come."""

import re
from contextlib import suppress

import pandas as pd

from arenatrack.model.plurals import counted
from arenatrack.report.wording import listed
from arenatrack.studies.statistics import has_repeated_days, in_order
from arenatrack.tabular.moments import parse_moments

_DATE = r"(\d+([./-])\d+\2\d+|\d+[ -][^\W\d]{3,9}[ -]\d+|[^\W\d]{3,9} \d+, \d{4})([ T]\d+:[\d:]+)?"
_ISO_DATE = r"\d{4}-\d\d-\d\d"


def with_dates_alike(days: pd.Series) -> pd.Series:
    """As 2026-03-01, which sorts in the order of time. They stay as written if day and month cannot be told apart."""
    dates = [day for day in days.unique() if re.fullmatch(_DATE, day)]
    with suppress(ValueError):
        moments = parse_moments(dates)
        return days.replace({day: moment.date().isoformat() for day, moment in zip(dates, moments, strict=True)})
    return days


def days_of_the_course(keys: pd.DataFrame, warnings: list[str]) -> pd.Series:
    """Cohorts that begin on different dates go through the same days. `keys` has a group, an animal and a day."""
    days = keys["day"]
    if not (has_repeated_days(keys) and days.str.fullmatch(_ISO_DATE).all()):
        return days
    if days.groupby(keys["animal"]).nunique().max() == days.nunique():
        return days
    warnings.append(
        "No animal has all the dates, so the days are numbered from each animal's first. If an animal has missed its "
        "first day, write the days' numbers in place of the dates."
    )
    starts = days.groupby(keys["animal"]).transform("min")
    return pd.to_datetime(days).groupby(starts).rank("dense").astype(int).astype(str)


def doubts_about_days(keys: pd.DataFrame) -> list[str]:
    if has_repeated_days(keys):
        days = in_order(keys["day"])
        said = f"The days are taken in the order {listed(days)}. For another, begin each with its number."
        return [] if _have_a_plain_order(days) else [said]
    if not (count := (keys.groupby(["group", "animal"])["day"].nunique() > 1).sum()):
        return []
    return [
        f"Most animals have one day, so the day is not in the model. The days of {counted(count, 'animal')} with more "
        "are averaged, which biases the comparison if animals change with experience. Leave those days out."
    ]


def _have_a_plain_order(days: list[str]) -> bool:
    """Dates, names that differ in one number, or names that begin with 1, 2, 3."""
    differ_in_a_number = len({re.sub(r"-?\d+([.,]\d+)?", "", day, count=1) for day in days}) == 1
    are_numbered = all(re.match(rf"{number}\b", day) for number, day in enumerate(days, 1))
    return differ_in_a_number or are_numbered or all(re.fullmatch(_ISO_DATE, day) for day in days)
