"""The fixed columns of `trend` beside its line: seasons, regressors and shifts."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers, triangular_factor
from trendtools.dated.grouping import SEASONS
from trendtools.errors import InputError
from trendtools.smooth_trend.blocks import Blocks
from trendtools.spelling import option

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
    """`period` is that of a cycle which the user has named."""
    if period:
        return waves("cycle", blocks.times, period, harmonics, 1e-6)
    if blocks.per in ("quarter", "month"):
        return effects(blocks, str(blocks.per))
    calendar = blocks.calendar
    if blocks.per is None and calendar and np.ptp(blocks.times) > 1 and not calendar.is_yearly:
        return waves("annual wave", blocks.times, 1.0, 1, LEAP_SPREAD)
    return NO_SEASON


def effects(blocks: Blocks, per: str) -> Season:
    """One for each season that is sampled, and they sum to zero."""
    assert blocks.keys is not None
    sampled = np.unique(blocks.keys % SEASONS[per])

    def columns(_: Floats, keys: Integers | None) -> Floats:
        assert keys is not None
        dummies = (keys[:, None] % SEASONS[per] == sampled).astype(float)
        return np.asarray(dummies[:, 1:] - dummies[:, :1])

    return Season(f"{per} effects", 1.0, columns) if len(sampled) > 1 else NO_SEASON


def waves(kind: str, times: Floats, period: float, harmonics: int, least: float) -> Season:
    """Centred sines and cosines, less any combination whose spread is below `least`."""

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
    """`names` are those of the columns of `others`, as a message would call them."""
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
