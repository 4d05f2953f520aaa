"""Finding on a timeline the times that a Python caller names, such as those of `compare`."""

from datetime import datetime, timezone
from typing import Any

import numpy as np

from trendtools import arguments
from trendtools.errors import InputError
from trendtools.series import indexes
from trendtools.series.intake import Intake
from trendtools.series.timeline import Timeline


def as_text(when: object, keyword: str) -> str:
    """Return a time as it would be typed after a flag."""
    if isinstance(when, str):
        return when.strip()
    if isinstance(when, np.datetime64):
        return str(when.astype("datetime64[s]")).removesuffix("T00:00:00")
    if hasattr(when, "isoformat"):
        return str(when.isoformat())[:19].removesuffix("T00:00:00")
    if hasattr(when, "asfreq"):
        return str(when)
    return repr(arguments.number(keyword, when)).removesuffix(".0")


def locate_pair(
    pair: list[Any] | None, intake: Intake, timeline: Timeline, warnings: list[str]
) -> list[float]:
    """Return the two times of `compare`, on a timeline that may run on through the forecasts."""
    if not pair:
        return []
    numbers = np.array([arguments.as_float(when) for when in pair])
    times, placement = timeline.values, intake.placement
    if intake.by_index and placement and timeline.unit != "row":
        extra = np.arange(len(intake.series.values), len(times))
        places = np.append(placement.places[np.argsort(placement.rows)], extra)
        is_outside = (numbers < np.floor(times[0])) | (numbers > times[-1])
        if is_outside.all() and np.isin(numbers, np.arange(1, len(places) + 1)).all():
            found = places[numbers.astype(int) - 1]
            labels = tuple(map(timeline.label, found))
            warnings.append(f"compare is read as row numbers; to name times, give compare={labels}")
            return [float(time) for time in times[found]]
    return [locate(when, timeline, intake.model_date) for when in pair]


def locate(when: Any, timeline: Timeline, model_date: Any) -> float:
    if isinstance(when, datetime) and when.tzinfo:
        # Readings within the day were put on universal time, and daily ones may have been.
        universal = when.astimezone(timezone.utc).replace(tzinfo=None)
        is_reading = timeline.dates is not None and np.datetime64(universal) in timeline.dates
        when = universal if is_reading or timeline.unit == "second" else when
    text = as_text(when, "compare")
    period = None if model_date is None else indexes.model_period(text, model_date)
    if period is None:
        return timeline.locate(text)
    begin, end = np.array(period) - 1e-8  # a third of a second, for rounding
    inside = timeline.values[(timeline.values >= begin) & (timeline.values < end)]
    if not len(inside):
        span = f"from {timeline.label(0)} to {timeline.label(-1)}"
        raise InputError(f"{text} is not one of the times, which run {span}")
    return float(inside[0])
