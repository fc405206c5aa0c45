"""The sheet's days: numbers, dates or words, and the order in which they come."""

import re

import pandas as pd

from arenatrack.model.errors import UsageError
from arenatrack.model.plurals import counted
from arenatrack.report.wording import listed
from arenatrack.studies.statistics import has_repeated_days, in_order
from arenatrack.tabular.moments import parse_moments

_DATE = re.compile(r"(\d+([./-])\d+\2\d+|\d+[ -][^\W\d]{3,9}[ -]\d+|[^\W\d]{3,9} \d+, \d{4})([ T]\d+:[\d:]+)?")


def with_dates_alike(days: pd.Series, sheet: str) -> pd.Series:
    """As 2026-03-01, which sorts in the order of time."""
    dates = [day for day in days.unique() if _DATE.fullmatch(day)]
    try:
        moments = parse_moments(dates)
    except ValueError as error:
        raise UsageError(f"{sheet}, under day: {error}. Or number the days.") from error
    return days.replace({day: moment.date().isoformat() for day, moment in zip(dates, moments, strict=True)})


def days_of_the_course(keys: pd.DataFrame, warnings: list[str]) -> pd.Series:
    """Cohorts that begin on different dates go through the same days. `keys` has a group, an animal and a day."""
    days = keys["day"]
    if not has_repeated_days(keys):
        warnings += _averaged_days(keys)
        return days
    if not days.str.contains(r"\d").all():
        warnings.append(
            f"The days are taken in the order {listed(in_order(days))}. For another, begin each with its number."
        )
    has_one_course = days.groupby(keys["animal"]).nunique().max() == days.nunique()
    if has_one_course or not days.str.fullmatch(_DATE).all():
        return days
    warnings.append(
        "No animal has all the dates, so the days are numbered from each animal's first. If an animal has missed its "
        "first day, write the days' numbers in place of the dates."
    )
    starts = days.groupby(keys["animal"]).transform("min")
    return pd.to_datetime(days).groupby(starts).rank("dense").astype(int).astype(str)


def _averaged_days(keys: pd.DataFrame) -> list[str]:
    if not (count := (keys.groupby(["group", "animal"])["day"].nunique() > 1).sum()):
        return []
    return [
        f"Most animals have one day, so the day is not in the model. The days of {counted(count, 'animal')} with more "
        "are averaged, which biases the comparison if animals change with experience. Leave those days out."
    ]
