"""The design of a fit: its blocks, and its columns for seasons, regressors and shifts."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from trendtools import limits
from trendtools.arguments import Options, option
from trendtools.arrays import Booleans, Floats, Integers, triangular_factor
from trendtools.errors import InputError
from trendtools.methods.trend.blocks import Blocks, make_blocks
from trendtools.methods.trend.model import Assumptions, Model
from trendtools.methods.trend.times import blocks_ahead, shift_column
from trendtools.series.averaging import PERS, Averaging
from trendtools.series.calendar import Calendar
from trendtools.series.grouping import SEASONS
from trendtools.series.series import Series, stacked
from trendtools.series.timeline import Timeline

MOST_HARMONICS = 4
# Leap years alone move a fixed date's sine and cosine by less than this.
LEAP_SPREAD = 0.012
COLLINEAR = 1e-6
FEWEST_BLOCKS, FEWEST_FREEDOM = 8, 4


class Season(NamedTuple):
    """`columns` takes times, and the keys of calendar blocks. `period` is in units of time."""

    kind: str | None
    period: float
    columns: Callable[[Floats, Integers | None], Floats]


NO_SEASON = Season(None, 0.0, lambda times, _: np.zeros((len(times), 0)))


def season_of(blocks: Blocks, period: float | None, harmonics: int) -> Season:
    """Choose the seasonal columns.

    `period` is that of a cycle which the user has named.
    """
    if period:
        return waves("cycle", blocks.times, period, harmonics, 1e-6)
    if blocks.per in ("quarter", "month"):
        return effects(blocks, str(blocks.per))
    calendar = blocks.calendar
    if blocks.per is None and calendar and np.ptp(blocks.times) > 1 and not calendar.is_yearly:
        return waves("annual wave", blocks.times, 1.0, 1, LEAP_SPREAD)
    return NO_SEASON


def effects(blocks: Blocks, per: str) -> Season:
    """Return one for each season that is sampled, and they sum to zero."""
    assert blocks.keys is not None
    sampled = np.unique(blocks.keys % SEASONS[per])

    def columns(_: Floats, keys: Integers | None) -> Floats:
        assert keys is not None
        dummies = (keys[:, None] % SEASONS[per] == sampled).astype(float)
        return np.asarray(dummies[:, 1:] - dummies[:, :1])

    return Season(f"{per} effects", 1.0, columns) if len(sampled) > 1 else NO_SEASON


def waves(kind: str, times: Floats, period: float, harmonics: int, least: float) -> Season:
    """Return centred sines and cosines, less any combination whose spread is below `least`."""

    def raw(at: Floats) -> Floats:
        angles = 2 * np.pi * np.outer((at - times[0]) / period % 1, np.arange(1, harmonics + 1))
        return np.hstack([np.cos(angles), np.sin(angles)])

    mean = raw(times).mean(axis=0)
    _, singular, directions = np.linalg.svd(raw(times) - mean, full_matrices=False)
    varying = directions[singular > least * np.sqrt(len(times))].T
    if not varying.size:
        return NO_SEASON
    return Season(kind, period, lambda at, _: np.asarray((raw(at) - mean) @ varying))


def check_size(blocks: Blocks, others: int) -> None:
    count, needed = len(blocks.times), max(FEWEST_BLOCKS, 2 + others + FEWEST_FREEDOM)
    if count >= needed:
        return
    things = f"{blocks.per}s" if blocks.per else "readings at different times"
    terms = (
        f" beside {others} seasonal terms, regressors and shifts" if needed > FEWEST_BLOCKS else ""
    )
    advice = (
        f"take finer blocks, or {option('per', 'auto')}" if blocks.per else "bring a longer one"
    )
    raise InputError(
        f"the series is too short: a trend{terms} needs {needed} {things}, "
        f"and there are {count}; {advice}"
    )


def check_independent(times: Floats, others: Floats, names: Sequence[str]) -> None:
    """Refuse a column that is constant, or collinear with time or the others.

    `names` are those of the columns of `others`, as a message would call them.
    """
    if not names:
        return
    design = np.column_stack([times, others])
    centred = design - design.mean(axis=0)
    sizes = np.linalg.norm(centred, axis=0)
    is_constant = sizes <= 1e-13 * np.linalg.norm(design, axis=0)
    scaled = centred / np.where(is_constant, np.inf, sizes)
    new = np.abs(triangular_factor(scaled).diagonal())
    if (new > COLLINEAR).all():
        return
    column = int((new <= COLLINEAR).argmax())
    weights = np.linalg.lstsq(scaled[:, :column], scaled[:, column], rcond=None)[0]
    earlier = (name for name, weight in zip(["time", *names], weights) if abs(weight) > 1e-4)
    partners = " and ".join(dict.fromkeys(earlier))
    fault = f"collinear with {partners}" if partners else "constant"
    raise InputError(f"{names[column - 1]} is {fault}, so its weight is unknown; leave it out")


def no_log(what: str) -> str:
    return (
        f"cannot take the log of {what}; leave out {option('log', True)}, or give "
        f"{option('counts', True)} for counts. If it is a non-detect, write its limit, as in <0.5, "
        f"or mark it with {option('censored')}"
    )


def averaging_of(options: Options) -> Averaging:
    per, pers = options.per or "none", ("auto", "none", *PERS)
    found = Averaging.checked(per, options.how, options.months, pers=pers)
    # Of several maxima in a block, the largest is its maximum.
    is_maximum = (options.extremes or options.return_period) and found.how == "mean"
    return found._replace(how="max") if is_maximum else found


class Design:
    """For series on `timeline` with readings where `present`.

    The model's columns beside its line are the regressors and the shifts, which have `names`, and
    then the season. Regressors are less their `centres`.
    """

    def __init__(
        self, timeline: Timeline, present: Booleans, regressors: Sequence[Series], options: Options
    ) -> None:
        self.timeline, self.options, self.notes = timeline, options, list[str]()
        self.averaging = averaging = averaging_of(options)
        if options.cycle and averaging.per == "auto":
            averaging = averaging._replace(per="none")
        self.regressors = stacked(regressors) if regressors else np.zeros((len(present), 0))
        rows = self.usable_rows(present)
        self.blocks = blocks = make_blocks(timeline, rows, averaging, self.notes)
        count = len(blocks.times)
        check_size(blocks, 0)
        limits.BLOCKS.check(count)
        self.step = float(np.ptp(blocks.times)) / (count - 1)
        self.season = season_of(blocks, *self.cycle())
        if self.sign and self.season.kind == "annual wave" and self.step > 0.7:
            # The date of a yearly maximum is an outcome, and no time of sampling.
            self.season = NO_SEASON
        given = np.zeros((count, 0))
        if regressors:
            given = blocks.average(self.regressors[blocks.rows], False)
        self.centres = given.mean(axis=0)
        shifts = [shift_column(text, timeline, blocks) for text in options.shift_at]
        self.names = [one.name or f"regressor {n}" for n, one in enumerate(regressors, 1)]
        self.names += [f"shift at {text}" for text in options.shift_at]
        seasonal = self.season.columns(blocks.times, blocks.keys)
        check_size(blocks, len(self.names) + seasonal.shape[1])
        limits.STATES.check(len(self.names) + seasonal.shape[1] + 2)
        titles = ["the season"] * seasonal.shape[1] + self.names
        check_independent(blocks.times, np.column_stack([seasonal, given, *shifts]), titles)
        others = np.column_stack([given - self.centres, *shifts, seasonal])
        self.confounded_season = why_season_is_confounded(blocks.calendar)
        assumed = Assumptions(options.straight, options.independent)
        self.model = Model(blocks.times, blocks.extra, others, self.step, count, assumed)

    @property
    def sign(self) -> int:
        """1 if the blocks are maxima, -1 if they are minima, and else 0."""
        return {"max": 1, "min": -1}.get(self.averaging.how, 0)

    def usable_rows(self, present: Booleans) -> Integers:
        usable = present & ~np.isnan(self.regressors[: len(present)]).any(axis=1)
        if not usable.any():
            lack = "lacks a regressor" if present.any() else "is missing"
            raise InputError(f"every reading {lack}")
        if lost := int(np.count_nonzero(present & ~usable)):
            self.notes.append(f"readings that lack a regressor are left out: {lost}")
        return np.flatnonzero(usable)

    def cycle(self) -> tuple[float | None, int]:
        """Return its period in units of time, and the harmonics that the step can show."""
        steps, blocks = self.options.cycle, self.blocks
        if not steps:
            return None, 0
        if steps >= len(blocks.times) and (self.timeline.even or blocks.per):
            shorter = f"{option('cycle')} must be shorter than the series"
            raise InputError(f"{shorter}, which has {len(blocks.times)} steps")
        step = blocks_ahead(self.timeline, blocks, 0).step
        if blocks.per not in PERS and self.timeline.even:
            step = float(np.ptp(self.timeline.values)) / (len(self.timeline.values) - 1)
        return steps * step, min(MOST_HARMONICS, int(steps // 2))

    def in_chosen_months(self, times: Floats) -> Booleans:
        chosen = self.averaging.months or range(1, 13)
        return np.isin(np.floor(12 * times + 0.07) % 12 + 1, chosen)

    def measured(self, readings: Floats) -> Floats:
        """Average series (times x series) into blocks, on the model's scale."""
        values = self.blocks.average(readings[self.blocks.rows], self.options.log)
        if not self.options.log:
            return values
        if (values <= 0).any():
            block, series = np.argwhere(values <= 0)[0]
            what = f"the {self.blocks.per}'s" if self.blocks.per else "the reading"
            raise InputError(
                no_log(f"{what} {values[block, series]:.6g}"), int(self.blocks.starts[block])
            )
        return np.log(values)


def why_season_is_confounded(calendar: Calendar | None) -> str | None:
    """Return the reason why the dates cannot tell the season from the trend, or None."""
    if calendar is None or calendar.is_yearly:
        return None
    if np.ptp(calendar.times) + calendar.step < 1.99:
        return "the dates span under two years"
    third = max(len(calendar.months) // 3, 1)
    first, last = (
        np.unique(part % 12) for part in (calendar.months[:third], calendar.months[-third:])
    )
    if not np.isin(first, last).any():
        return "the first and last thirds of the readings share no calendar month"
    return None
