"""All of a fit that depends on the times and choices alone, so that series may share it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools import limits
from trendtools.arrays import Booleans, Floats, Integers
from trendtools.dated.averaging import PERS, Averaging
from trendtools.dated.series import Series, stacked
from trendtools.dated.timeline import Timeline
from trendtools.errors import InputError
from trendtools.smooth_trend import design, moments
from trendtools.smooth_trend.blocks import make_blocks
from trendtools.smooth_trend.checks import season_doubt
from trendtools.smooth_trend.model import Model
from trendtools.spelling import option


class Choices(NamedTuple):
    averaging: Averaging = Averaging("auto")
    log: bool = False
    shifts: tuple[str, ...] = ()
    cycle: float | None = None


class Setting:
    """For series on `timeline` with readings where `present`.

    The model's columns beside its line are the regressors and the shifts, which have `names`, and
    then the season. Regressors are less their `centres`.
    """

    def __init__(
        self,
        timeline: Timeline,
        present: Booleans,
        regressors: Sequence[Series],
        choices: Choices,
    ) -> None:
        self.timeline, self.choices, self.notes = timeline, choices, list[str]()
        averaging = choices.averaging
        if choices.cycle and averaging.per == "auto":
            averaging = averaging._replace(per="none")
        self.regressors = stacked(regressors) if regressors else np.zeros((len(present), 0))
        rows = self.usable_rows(present)
        self.blocks = blocks = make_blocks(timeline, rows, averaging, self.notes)
        count = len(blocks.times)
        design.check_size(blocks, 0)
        limits.BLOCKS.check(count)
        self.step = float(np.ptp(blocks.times)) / (count - 1)
        self.season = design.season_of(blocks, *self.cycle())
        given = np.zeros((count, 0))
        if regressors:
            given = blocks.average(self.regressors[blocks.rows], False)
        self.centres = given.mean(axis=0)
        shifts = [moments.shift_column(text, timeline, blocks) for text in choices.shifts]
        self.names = [one.name or f"regressor {n}" for n, one in enumerate(regressors, 1)]
        self.names += [f"shift at {text}" for text in choices.shifts]
        seasonal = self.season.columns(blocks.times, blocks.keys)
        design.check_size(blocks, len(self.names) + seasonal.shape[1])
        limits.STATES.check(len(self.names) + seasonal.shape[1] + 2)
        titles = ["the season"] * seasonal.shape[1] + self.names
        design.check_independent(blocks.times, np.column_stack([seasonal, given, *shifts]), titles)
        others = np.column_stack([given - self.centres, *shifts, seasonal])
        self.season_doubt = season_doubt(blocks.calendar)
        self.model = Model(blocks.times, blocks.extra, others, self.step, count)

    def usable_rows(self, present: Booleans) -> Integers:
        usable = present & ~np.isnan(self.regressors[: len(present)]).any(axis=1)
        if not usable.any():
            lack = "lacks a regressor" if present.any() else "is missing"
            raise InputError(f"every reading {lack}")
        if lost := int(np.count_nonzero(present & ~usable)):
            self.notes.append(f"readings that lack a regressor are left out: {lost}")
        return np.flatnonzero(usable)

    def cycle(self) -> tuple[float | None, int]:
        """Its period in units of time, and the harmonics that the step can show."""
        steps, blocks = self.choices.cycle, self.blocks
        if not steps:
            return None, 0
        if steps >= len(blocks.times) and (self.timeline.even or blocks.per):
            shorter = f"{option('cycle')} must be shorter than the series"
            raise InputError(f"{shorter}, which has {len(blocks.times)} steps")
        step = moments.blocks_ahead(self.timeline, blocks, 0).step
        if blocks.per not in PERS and self.timeline.even:
            step = float(np.ptp(self.timeline.values)) / (len(self.timeline.values) - 1)
        return steps * step, min(design.MOST_HARMONICS, int(steps // 2))

    def in_chosen_months(self, times: Floats) -> Booleans:
        chosen = self.choices.averaging.months or range(1, 13)
        return np.isin(np.floor(12 * times + 0.07) % 12 + 1, chosen)

    def measured(self, readings: Floats) -> Floats:
        """Series (times x series) as blocks, on the model's scale."""
        values = self.blocks.average(readings[self.blocks.rows], self.choices.log)
        if not self.choices.log:
            return values
        if (values <= 0).any():
            block, series = np.argwhere(values <= 0)[0]
            what = f"the {self.blocks.per}'s" if self.blocks.per else "the reading"
            raise InputError(
                f"cannot take the log of {what} {values[block, series]:.6g}; leave out "
                f"{option('log', True)}, or mark that value as missing if it is no real one",
                int(self.blocks.starts[block]),
            )
        return np.log(values)
