"""The design of a fit: the fixed columns for regressors, shifts and seasons at its blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trendtools import caps
from trendtools.arguments import option
from trendtools.arrays import Floats, Integers, triangular_factor
from trendtools.errors import InputError
from trendtools.methods.trend import seasons
from trendtools.methods.trend.blocks import Blocks
from trendtools.methods.trend.model import TrendModel
from trendtools.methods.trend.seasons import Season
from trendtools.methods.trend.specification import TrendSpecification
from trendtools.methods.trend.times import shift_column
from trendtools.series.timeline import Timeline

# A column is collinear if the earlier ones leave less than this share of it.
COLLINEAR = 1e-6
FEWEST_BLOCKS = 8
FEWEST_FREEDOM = 4


class BlockRegressors(NamedTuple):
    """The regressors whose weights are fitted to the blocks, with a column each.

    `readings` has them at each row of the timeline and beyond it, for the forecasts.
    """

    names: Sequence[str]
    values: Floats
    readings: Floats

    @classmethod
    def none(cls, blocks: Blocks) -> "BlockRegressors":
        return cls((), np.zeros((len(blocks.times), 0)), np.zeros((0, 0)))


@dataclass(frozen=True, eq=False)
class TrendDesign:
    """The model of some blocks of the readings on `timeline`.

    Beside its straight line, the model has columns for the regressors less their means, then for
    the shifts, and then for the seasons.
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
        return [*self.regressors.names, *shift_names(self.specification)]

    @property
    def regressor_columns(self) -> slice:
        return slice(len(self.regressors.names))

    @property
    def shift_columns(self) -> slice:
        return slice(len(self.regressors.names), len(self.names))

    @property
    def season_columns(self) -> slice:
        return slice(len(self.names), None)

    def seasonal_parts(self, weights: Floats) -> list[Floats]:
        """Return each season at the blocks, from the weights of all the model's other columns."""
        parts = []
        first = len(self.names)
        for season in self.seasons:
            columns = season.columns(self.blocks.times, self.blocks.keys)
            parts.append(columns @ weights[first : first + columns.shape[1]])
            first += columns.shape[1]
        return parts


def shift_names(specification: TrendSpecification) -> list[str]:
    return [f"shift at {text}" for text in specification.shifts]


def shift_table(timeline: Timeline, blocks: Blocks, specification: TrendSpecification) -> Floats:
    columns = [shift_column(text, timeline, blocks) for text in specification.shifts]
    return np.column_stack([np.zeros((len(blocks.times), 0)), *columns])


def harmonics_needed(
    timeline: Timeline,
    blocks: Blocks,
    specification: TrendSpecification,
    regressors: BlockRegressors,
    values: Floats,
) -> Integers:
    """Return the number of annual harmonics for each series of `values` (blocks x series)."""
    if not seasons.has_annual_wave(timeline, blocks, specification):
        return np.ones(values.shape[1], np.intp)
    # The first season is the annual wave itself.
    cycles = seasons.choose_seasons(timeline, blocks, specification, seasons.MOST_HARMONICS, [])[1:]
    others = [
        regressors.values,
        shift_table(timeline, blocks, specification),
        seasons.seasonal_columns(cycles, blocks.times, blocks.keys),
    ]
    return seasons.annual_harmonics(blocks.times, values, np.hstack(others))


def make_design(
    timeline: Timeline,
    blocks: Blocks,
    specification: TrendSpecification,
    regressors: BlockRegressors,
    harmonics: int,
    warnings: list[str],
) -> TrendDesign:
    """Make the columns, and refuse them if the blocks cannot tell their weights."""
    chosen = seasons.choose_seasons(timeline, blocks, specification, harmonics, warnings)
    seasonal = seasons.seasonal_columns(chosen, blocks.times, blocks.keys)
    shifts = shift_table(timeline, blocks, specification)
    titles = ["the season"] * seasonal.shape[1]
    titles += [*regressors.names, *shift_names(specification)]
    check_size(blocks, len(titles))
    caps.MAX_STATES.check(len(titles) + 2)
    check_independent(blocks.times, np.hstack([seasonal, regressors.values, shifts]), titles)
    centred = regressors.values - regressors.values.mean(axis=0)
    others = np.hstack([centred, shifts, seasonal])
    count = len(blocks.times)
    model = TrendModel(
        blocks.times, blocks.extra, others, blocks.step, count, specification.assumed
    )
    return TrendDesign(timeline, blocks, specification, regressors, chosen, model)


def fewest_blocks(others: int) -> int:
    """Return how many blocks a model needs that has so many columns beside its line."""
    return max(FEWEST_BLOCKS, 2 + others + FEWEST_FREEDOM)


def check_size(blocks: Blocks, others: int = 0) -> None:
    count = len(blocks.times)
    caps.MAX_BLOCKS.check(count)
    needed = fewest_blocks(others)
    if count >= needed:
        return
    terms = ""
    if needed > FEWEST_BLOCKS:
        terms = f" beside {others} seasonal terms, regressors and shifts"
    things = "readings at different times"
    advice = "bring a longer one"
    if blocks.per:
        things = f"{blocks.per}s"
        advice = f"take finer blocks, or {option('per', 'auto')}"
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
    new_shares = np.abs(triangular_factor(scaled).diagonal())
    if (new_shares > COLLINEAR).all():
        return
    column = int((new_shares <= COLLINEAR).argmax())
    weights = np.linalg.lstsq(scaled[:, :column], scaled[:, column], rcond=None)[0]
    earlier = (name for name, weight in zip(["time", *names], weights) if abs(weight) > 1e-4)
    partners = " and ".join(dict.fromkeys(earlier))
    fault = f"collinear with {partners}" if partners else "constant"
    raise InputError(f"{names[column - 1]} is {fault}, so its weight is unknown; leave it out")
