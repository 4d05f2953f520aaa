"""Placing the times that a user types among the blocks: comparisons, a baseline and shifts.

The options first become text, so that Python and the command line mean the same by a time. Once
the blocks are made, `analysis.py` calls `find_asked_times`, and `design.py` asks for the shifts.
A `keyword` is the name of the option at hand, for messages. Dates are decimal years throughout.
"""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trendtools import arguments
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.trend.blocks import Blocks
from trendtools.methods.trend.future_blocks import FutureBlocks, make_future_blocks
from trendtools.series.dates import match_date, parse_period
from trendtools.series.named_times import as_text
from trendtools.series.timeline import Timeline, decimal_years

if TYPE_CHECKING:
    from trendtools.methods.trend.specification import Questions

# The lengths of a date in digits alone, as in 1990, 199007 and 19900721.
COMPACT_DATE_LENGTHS = (4, 6, 8)
# Two times differ only by rounding within the larger of these shares of a step and of their size.
ROUNDING_OF_STEP = 1e-9
ROUNDING_OF_TIME = 1e-15
# A reading that precedes a shift by less than this share of its time differs only by rounding.
ROUNDING_OF_SHIFT = 1e-11
# A typed time within this share of a step from a block means that block.
ON_BLOCK = 1e-6
# A period that reaches more than so many steps beyond the series lacks a block, and gets a warning.
MOST_STEPS_OUTSIDE = 0.75
# Yearly blocks that stand less than this far into the year of their name are taken for winters.
WINTER_OFFSET = 0.25


class Period(NamedTuple):
    """The times of some blocks, or a single time, over which the trend is averaged."""

    times: Floats
    label: str

    def weights(self, times: Floats) -> Floats:
        """Return the weight of each of these `times` in the mean over the period."""
        return np.isin(times, self.times) / len(self.times)


class TimeRange(NamedTuple):
    """Where a typed time, such as a whole year, begins and ends."""

    begin: float
    end: float


class AskedTimes(NamedTuple):
    """The blocks to forecast, the two periods to compare, and the baseline."""

    ahead: FutureBlocks
    compared: list[Period]
    baseline: Period | None


def find_asked_times(
    timeline: Timeline, blocks: Blocks, questions: "Questions", warnings: list[str]
) -> AskedTimes:
    """Place all times of the questions among the blocks. `timeline` is that of the readings."""
    ahead = make_future_blocks(timeline, blocks, questions.forecast)
    finder = PeriodFinder(timeline, blocks, ahead)
    compared = [finder.find(text, "compare", warnings) for text in questions.compare]
    baseline = None
    if questions.baseline:
        baseline = finder.find(questions.baseline, "baseline", warnings)
    return AskedTimes(ahead, compared, baseline)


def format_period(keyword: str, given: object) -> str:
    """Return a time, or a pair of times, as it would be typed after a flag."""
    texts = format_times(keyword, given)
    if len(texts) not in (1, 2):
        raise arguments.make_option_error(keyword, "a time or a period, such as 1961:1990", given)
    has_clock_time = any(":" in text for text in texts)
    separator = "/" if has_clock_time else ":"
    return separator.join(texts)


def format_times(keyword: str, given: object) -> tuple[str, ...]:
    """Return one time or several as they would be typed after a flag."""
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    times = arguments.check_list(keyword, given, "times") if is_several else [given]
    return tuple(as_text(time, keyword) for time in times if time is not None)


def parse_time(text: str, timeline: Timeline, is_dated: bool, keyword: str) -> TimeRange:
    """Return where a typed time begins and ends.

    A year, a month or a day runs to the start of the next. Any other number is a single moment.
    """
    is_compact = timeline.is_calendar and text.isdecimal() and len(text) in COMPACT_DATE_LENGTHS
    if is_dated and (is_compact or match_date(text)):
        first, last = parse_period(text)
        if timeline.unit in ("month", "quarter"):
            # These readings have no day, so a date stands for its whole month.
            edges = np.array([first, last]).astype("datetime64[M]") + np.array([0, 1])
        else:
            edges = np.array([first, last + np.timedelta64(1, "s")])
        return TimeRange(*decimal_years(edges).tolist())
    try:
        number = float(text)
    except ValueError:
        number = np.nan
    if not np.isfinite(number):
        raise arguments.make_option_error(keyword, f"a time like {timeline.label(0)}", text)
    if is_dated and number.is_integer():
        return TimeRange(number, number + 1)
    return TimeRange(number, number)


def find_named_year(text: str, blocks: Blocks) -> int | None:
    """Return the position of the yearly block that has this name, if there is one.

    A winter begins before the year that names it, so it cannot be found by its dates.
    """
    if blocks.per != "year" or not text.isdecimal():
        return None
    matches = np.flatnonzero(blocks.timeline.values == int(text))
    return int(matches[0]) if len(matches) else None


def split_period(text: str) -> list[str] | None:
    """Return the two ends of FROM/TO or FROM:TO, or None if the text is a single time."""
    if match_date(text):
        # One date may hold a slash or a colon itself.
        return None
    for separator in "/:":
        ends = [end.strip() for end in text.split(separator)]
        if len(ends) == 2 and all(ends):
            return ends
    return None


class PeriodFinder:
    """Finds typed times and periods among the blocks and the forecasts.

    `times` has the times of both, and `tolerance` is the rounding error that they may have.
    """

    def __init__(self, timeline: Timeline, blocks: Blocks, ahead: FutureBlocks) -> None:
        self.timeline = timeline
        self.blocks = blocks
        self.ahead = ahead
        self.times = np.append(blocks.times, ahead.times)
        largest_time = float(np.abs(self.times).max())
        self.tolerance = max(ROUNDING_OF_STEP * ahead.step, ROUNDING_OF_TIME * largest_time)

    def label(self, index: int) -> str:
        """Return the name of a block or a forecast. A negative index counts from the end."""
        index %= len(self.times)
        block_count = len(self.blocks.times)
        if index < block_count:
            return self.blocks.timeline.label(index)
        return self.ahead.labels[index - block_count]

    @property
    def extent(self) -> str:
        """The words for the whole series, in an error."""
        return f"the series, which runs from {self.label(0)} to {self.label(-1)}"

    def find_range(self, text: str, keyword: str) -> TimeRange:
        """Return the range in which the blocks of a typed time lie. Both its ends are included."""
        blocks = self.blocks
        index = find_named_year(text, blocks)
        if index is not None:
            time = float(self.times[index])
            return TimeRange(time, time)
        begin, end = parse_time(text, self.timeline, blocks.calendar is not None, keyword)
        if blocks.per == "year" and text.isdecimal():
            # This year has no block. If the blocks are winters, its range must start early too, or
            # it would hold the winter that has the next year's name.
            usual_offset = float(np.median(blocks.times - blocks.timeline.values))
            shift = min(usual_offset, WINTER_OFFSET) - WINTER_OFFSET
            begin += shift
            end += shift
        # A block at the very start of the next year, month or day must stay outside.
        return TimeRange(begin, max(begin, end - 2 * self.tolerance))

    def find_between(self, begin: float, end: float) -> Integers:
        """Return the positions of the times from `begin` to `end`, allowing for rounding."""
        has_begun = self.times >= begin - self.tolerance
        return np.flatnonzero(has_begun & (self.times <= end + self.tolerance))

    def find(self, text: str, keyword: str, warnings: list[str]) -> Period:
        """Return the blocks that a typed period holds.

        A lone year or month means all its blocks in a baseline, but one time in a comparison.
        """
        if re.fullmatch(r"[12][0-9]{3}-[12][0-9]{3}", text):
            raise InputError(f"write the period {text} as {text.replace('-', ':')}")
        ends = split_period(text)
        if ends is None and keyword == "compare":
            return self.find_single_time(text)
        first_text, last_text = ends or (text, text)
        first = self.find_range(first_text, keyword)
        last = self.find_range(last_text, keyword)
        if first.begin > last.end:
            raise InputError(f"the period {text} runs backwards; give the earlier time first")
        inside = self.find_between(first.begin, last.end)
        if not len(inside):
            raise InputError(f"the period {text} holds nothing of {self.extent}")

        label = self.label(inside[0])
        last_label = self.label(inside[-1])
        if last_label != label:
            label += f" to {last_label}"
        margin = MOST_STEPS_OUTSIDE * self.ahead.step
        if first.end < self.times[0] - margin or last.begin > self.times[-1] + margin:
            warnings.append(f"the series covers only {label} of the period {text}")
        return Period(self.times[inside], label)

    def find_single_time(self, text: str) -> Period:
        """Return the first block in a typed time, or the middle of that time if it holds none."""
        times = self.times
        begin, end = self.find_range(text, "compare")
        inside = self.find_between(begin, end)
        if len(inside):
            return Period(times[inside[:1]], self.label(inside[0]))

        time = (begin + end) / 2
        # An averaged block reaches half a step to each side of the time at which it stands.
        margin = self.ahead.step / 2 if self.blocks.per else self.tolerance
        if not times[0] - margin <= time <= times[-1] + margin:
            raise InputError(f"{text} lies outside {self.extent}")
        nearest = float(times[np.abs(times - time).argmin()])
        is_on_block = abs(nearest - time) <= ON_BLOCK * self.ahead.step
        is_between_blocks = times[0] < time < times[-1]
        if is_on_block or not is_between_blocks:
            time = nearest
        return Period(np.array([time]), text)


def is_after_shift(text: str, timeline: Timeline, blocks: Blocks) -> Booleans:
    """Return whether each reading lies at the typed time of a shift or later."""
    index = find_named_year(text, blocks)
    if index is not None:
        return np.asarray(blocks.rows >= blocks.starts[index])
    begin = parse_time(text, timeline, blocks.calendar is not None, "shift_at").begin
    return blocks.reading_times >= begin - ROUNDING_OF_SHIFT * abs(begin)


def make_shift_column(text: str, timeline: Timeline, blocks: Blocks) -> Floats:
    """Return the regressor of a shift: the share of each block's readings from its time on."""
    by_reading = is_after_shift(text, timeline, blocks).astype(float)
    column = blocks.plain_mean(by_reading[:, None])[:, 0]
    if np.ptp(column) == 0:
        first = blocks.timeline.label(0)
        last = blocks.timeline.label(-1)
        raise InputError(
            f"the shift at {text} lies outside the series; "
            f"give a time after {first} and no later than {last}"
        )
    return column
