"""The design of a fit of `trend`: its fixed columns for regressors, shifts and seasons.

Once the blocks are made, `readings/` (for one series) and `groups.py` (for a batch) call
`make_design`, which checks the columns and builds the model. `questions.py` later asks for the same
columns at the times of the forecasts. A `timeline` here is always that of the readings.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trendtools import caps
from trendtools.arguments import spell_option
from trendtools.arrays import Floats, Integers, triangular_factor
from trendtools.errors import InputError
from trendtools.methods.trend import seasons
from trendtools.methods.trend.blocks import Blocks
from trendtools.methods.trend.future_blocks import FutureBlocks
from trendtools.methods.trend.model import TrendModel
from trendtools.methods.trend.seasons import Season
from trendtools.methods.trend.specification import TrendSpecification
from trendtools.methods.trend.times import make_shift_column
from trendtools.series.calendar import month_slack
from trendtools.series.timeline import Timeline

# Every model has a straight line: an intercept and a slope.
LINE_COLUMNS = 2
# With fewer blocks, or fewer degrees of freedom beside the columns, the noise cannot be judged.
FEWEST_BLOCKS = 8
FEWEST_FREEDOM = 4
# A column that varies by less than this share of its size is constant but for rounding.
CONSTANT_SHARE = 1e-13
# A column is collinear if the earlier ones leave less than this share of it.
COLLINEAR_SHARE = 1e-6
# The error names each earlier column that has at least this weight in the collinear one.
LEAST_PARTNER_WEIGHT = 1e-4
# A future block of a regressor needs this share of the usual rows. Months differ in length, so all
# of them would be too much to ask.
LEAST_FUTURE_COVERAGE = 0.9


class BlockRegressors(NamedTuple):
    """The regressors whose weights are fitted to the blocks, with a column each.

    `values` has them at the blocks. `readings` has them at each row of the timeline and beyond it,
    for the forecasts.
    """

    names: Sequence[str]
    values: Floats
    readings: Floats

    @classmethod
    def none(cls, blocks: Blocks) -> "BlockRegressors":
        """Return the empty set of regressors for these blocks."""
        return cls((), np.zeros((len(blocks.times), 0)), np.zeros((0, 0)))


@dataclass(frozen=True, eq=False)
class TrendDesign:
    """The model of some blocks, with the meaning of its columns.

    Beside its straight line, the model has columns for the regressors less their means, then for
    the shifts, and then for the seasons. The three slices select them from `model.others`.
    """

    timeline: Timeline
    blocks: Blocks
    specification: TrendSpecification
    regressors: BlockRegressors
    seasons: Sequence[Season]
    model: TrendModel

    @property
    def names(self) -> list[str]:
        """The names of the regressors and the shifts."""
        return [*self.regressors.names, *name_shifts(self.specification)]

    @property
    def regressor_columns(self) -> slice:
        return slice(len(self.regressors.names))

    @property
    def shift_columns(self) -> slice:
        return slice(len(self.regressors.names), len(self.names))

    @property
    def season_columns(self) -> slice:
        return slice(len(self.names), None)

    def evaluate_seasons(self, weights: Floats) -> list[Floats]:
        """Return each fitted season at the blocks, from the weights of all of `model.others`."""
        fitted = []
        begin = len(self.names)
        for season in self.seasons:
            columns = season.columns(self.blocks.times, self.blocks.keys)
            end = begin + columns.shape[1]
            fitted.append(columns @ weights[begin:end])
            begin = end
        return fitted


def name_shifts(specification: TrendSpecification) -> list[str]:
    return [f"shift at {text}" for text in specification.shifts]


def make_shift_columns(
    timeline: Timeline, blocks: Blocks, specification: TrendSpecification
) -> Floats:
    """Return a table with a column for each shift, which may have no columns."""
    empty = np.zeros((len(blocks.times), 0))
    columns = [make_shift_column(text, timeline, blocks) for text in specification.shifts]
    return np.column_stack([empty, *columns])


def count_needed_harmonics(
    timeline: Timeline,
    blocks: Blocks,
    specification: TrendSpecification,
    regressors: BlockRegressors,
    values: Floats,
) -> Integers:
    """Return the number of annual harmonics for each series of `values` (blocks x series).

    This is the only part of a design that depends on the values, so it is found beforehand.
    Blocks with no annual wave get 1, which is then not used.
    """
    if not seasons.has_annual_wave(timeline, blocks, specification):
        return np.ones(values.shape[1], np.intp)
    # The warnings of this trial are dropped, since `make_design` gives them.
    trial = seasons.choose_seasons(timeline, blocks, specification, seasons.MAX_HARMONICS, [])
    # The first season is the annual wave itself.
    cycles = trial[1:]
    others = [
        regressors.values,
        make_shift_columns(timeline, blocks, specification),
        seasons.make_seasonal_columns(cycles, blocks.times, blocks.keys),
    ]
    return seasons.choose_annual_harmonics(blocks.times, values, np.hstack(others))


def make_design(
    timeline: Timeline,
    blocks: Blocks,
    specification: TrendSpecification,
    regressors: BlockRegressors,
    harmonics: int,
    warnings: list[str],
) -> TrendDesign:
    """Make the columns and the model. Refuse them if the blocks cannot tell their weights."""
    chosen_seasons = seasons.choose_seasons(timeline, blocks, specification, harmonics, warnings)
    seasonal = seasons.make_seasonal_columns(chosen_seasons, blocks.times, blocks.keys)
    shifts = make_shift_columns(timeline, blocks, specification)

    # The season is checked first, so that an error blames a column which the user can leave out.
    names = ["the season"] * seasonal.shape[1]
    names += [*regressors.names, *name_shifts(specification)]
    check_size(blocks, len(names))
    caps.MAX_STATES.check(len(names) + LINE_COLUMNS)
    refuse_collinear(blocks.times, np.hstack([seasonal, regressors.values, shifts]), names)

    # Centring makes the trend that of average conditions.
    centred = regressors.values - regressors.values.mean(axis=0)
    model = TrendModel(
        times=blocks.times,
        extra=blocks.extra,
        others=np.hstack([centred, shifts, seasonal]),
        step=blocks.step,
        blocks=len(blocks.times),
        assumed=specification.assumed,
    )
    return TrendDesign(timeline, blocks, specification, regressors, chosen_seasons, model)


def count_needed_blocks(other_columns: int) -> int:
    """Return how many blocks a model needs that has so many columns beside its line."""
    return max(FEWEST_BLOCKS, LINE_COLUMNS + other_columns + FEWEST_FREEDOM)


def check_size(blocks: Blocks, other_columns: int = 0) -> None:
    """Refuse too many blocks, or too few for a model with so many columns beside its line."""
    count = len(blocks.times)
    caps.MAX_BLOCKS.check(count)
    needed = count_needed_blocks(other_columns)
    if count >= needed:
        return
    terms = ""
    if needed > FEWEST_BLOCKS:
        terms = f" beside {other_columns} seasonal terms, regressors and shifts"
    if blocks.per:
        noun = f"{blocks.per}s"
        advice = f"take finer blocks, or {spell_option('per', 'auto')}"
    else:
        noun = "readings at different times"
        advice = "bring a longer one"
    raise InputError(
        f"the series is too short: a trend{terms} needs {needed} {noun}, "
        f"and there are {count}; {advice}"
    )


def refuse_collinear(times: Floats, others: Floats, names: Sequence[str]) -> None:
    """Refuse a column that is constant, or collinear with time or the columns before it.

    `names` are those of the columns of `others`, as a message would call them.
    """
    if not names:
        return
    design = np.column_stack([times, others])
    column_names = ["time", *names]
    centred = design - design.mean(axis=0)
    sizes = np.linalg.norm(centred, axis=0)
    is_constant = sizes <= CONSTANT_SHARE * np.linalg.norm(design, axis=0)
    # Each column gets the length 1, or 0 if it is constant. The diagonal of R in a QR factorisation
    # then has the share of each that the earlier ones do not explain.
    scaled = centred / np.where(is_constant, np.inf, sizes)
    new_shares = np.abs(triangular_factor(scaled).diagonal())
    if (new_shares > COLLINEAR_SHARE).all():
        return

    column = int((new_shares <= COLLINEAR_SHARE).argmax())
    weights, *_ = np.linalg.lstsq(scaled[:, :column], scaled[:, column], rcond=None)
    partners = []
    for name, weight in zip(column_names, weights):
        if abs(weight) > LEAST_PARTNER_WEIGHT and name not in partners:
            partners.append(name)
    fault = f"collinear with {' and '.join(partners)}" if partners else "constant"
    raise InputError(f"{names[column - 1]} is {fault}, so its weight is unknown; leave it out")


def make_future_columns(design: TrendDesign, ahead: FutureBlocks, warnings: list[str]) -> Floats:
    """Return the rows of `model.others` at the forecasts.

    The seasons go on, and every shift has happened. A regressor keeps its last known value.
    """
    future = np.tile(design.model.others[-1], (len(ahead.times), 1))
    if not len(future):
        return future
    seasonal = seasons.make_seasonal_columns(design.seasons, ahead.times, ahead.keys)
    future[:, design.season_columns] = seasonal
    future[:, design.shift_columns] = 1.0
    regressors = design.regressors
    for column, name in enumerate(regressors.names):
        values = average_future_regressor(design, ahead, regressors.readings[:, column])
        is_missing = np.isnan(values)
        mean = regressors.values[:, column].mean()
        for row in np.flatnonzero(~is_missing):
            # A value holds from its row on, until a later one replaces it.
            future[row:, column] = values[row] - mean
        if is_missing.any():
            warnings.append(f"{name} lacks future values, so the forecasts keep its last one")
    return future


def average_future_regressor(design: TrendDesign, ahead: FutureBlocks, readings: Floats) -> Floats:
    """Average a regressor over each future block as over the past ones. Too few rows give NaN."""
    averaging = design.specification.averaging
    timeline = design.timeline
    if timeline.even and len(readings):
        timeline = timeline.extended(len(readings))
    # Beyond an uneven timeline the rows have no times, and cannot be used.
    times = timeline.values[: len(readings)]
    readings = readings[: len(times)]

    months = np.floor(12 * times + month_slack(1 / 12)) % 12 + 1
    kept_months = averaging.months or range(1, 13)
    is_usable = ~np.isnan(readings) & np.isin(months, kept_months)
    times = times[is_usable]
    readings = readings[is_usable]

    begins = np.searchsorted(times, ahead.times - ahead.step / 2)
    ends = np.searchsorted(times, ahead.times + ahead.step / 2)
    usual_rows = math.floor(len(design.blocks.rows) / len(design.blocks.times))
    # Each choice of `how` is the name of a numpy function.
    combine = getattr(np, averaging.how)
    values = np.full(len(ahead.times), np.nan)
    for block in np.flatnonzero(ends - begins >= LEAST_FUTURE_COVERAGE * usual_rows):
        values[block] = combine(readings[begins[block] : ends[block]])
    return values
