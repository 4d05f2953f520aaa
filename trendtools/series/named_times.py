"""Finding on a timeline the times that a Python caller names, such as those of `compare`.

A caller may give numbers, text, or the dates of any library. Each is turned into the text that
would follow a flag, so that `Timeline.locate` serves Python and the command line alike.
"""

from datetime import datetime, timezone
from typing import Any

import numpy as np

from trendtools import arguments
from trendtools.arrays import Integers
from trendtools.errors import InputError
from trendtools.series import indexes
from trendtools.series.intake import Intake
from trendtools.series.timeline import Timeline

# This is a third of a second, in years. It keeps a time that was rounded down within its period.
PERIOD_SLACK = 1e-8


def as_text(when: object, keyword: str) -> str:
    """Return a time as it would be typed after a flag."""
    if isinstance(when, str):
        return when.strip()
    if isinstance(when, np.datetime64):
        return str(when.astype("datetime64[s]")).removesuffix("T00:00:00")
    if hasattr(when, "isoformat"):
        # The first 19 characters leave out the fraction of a second and the zone.
        return str(when.isoformat())[:19].removesuffix("T00:00:00")
    if hasattr(when, "asfreq"):
        return str(when)
    return repr(arguments.check_number(keyword, when)).removesuffix(".0")


def locate_pair(
    pair: list[Any] | None, intake: Intake, timeline: Timeline, warnings: list[str]
) -> list[float]:
    """Return the two times of `compare`, on a timeline that may run on through the forecasts."""
    if not pair:
        return []
    places = read_as_row_numbers(pair, intake, timeline)
    if places is None:
        return [locate_time(when, timeline, intake.model_date) for when in pair]
    labels = tuple(map(timeline.label, places))
    warnings.append(f"compare is read as row numbers; to name times, give compare={labels}")
    return [float(time) for time in timeline.values[places]]


def read_as_row_numbers(pair: list[Any], intake: Intake, timeline: Timeline) -> Integers | None:
    """Return the places of the rows that a pair numbers from 1, or None if it names times.

    A caller whose times came from an index may well count rows. That is assumed only where neither
    number can be one of the times.
    """
    placement = intake.placement
    if not intake.by_index or placement is None or timeline.unit == "row":
        return None
    numbers = np.array([arguments.as_float(when) for when in pair])
    times = timeline.values
    places_of_readings = placement.places[np.argsort(placement.rows)]
    places_of_forecasts = np.arange(len(intake.series.values), len(times))
    places = np.append(places_of_readings, places_of_forecasts)
    is_outside = (numbers < np.floor(times[0])) | (numbers > times[-1])
    is_row = np.isin(numbers, np.arange(1, len(places) + 1))
    if not (is_outside.all() and is_row.all()):
        return None
    return np.asarray(places[numbers.astype(int) - 1])


def locate_time(when: Any, timeline: Timeline, model_date: Any) -> float:
    """Return the time that a caller means. `model_date` gives a climate model's calendar."""
    if isinstance(when, datetime) and when.tzinfo:
        # Readings within the day were put on universal time, and daily ones may have been.
        universal = when.astimezone(timezone.utc).replace(tzinfo=None)
        is_reading = timeline.dates is not None and np.datetime64(universal) in timeline.dates
        if is_reading or timeline.unit == "second":
            when = universal
    text = as_text(when, "compare")
    period = None if model_date is None else indexes.find_model_period(text, model_date)
    if period is None:
        return timeline.locate(text)
    begin, end = np.array(period) - PERIOD_SLACK
    inside = timeline.values[(timeline.values >= begin) & (timeline.values < end)]
    if not len(inside):
        span = f"from {timeline.label(0)} to {timeline.label(-1)}"
        raise InputError(f"{text} is not one of the times, which run {span}")
    return float(inside[0])
