"""Reasons to doubt a fit."""

import numpy as np
from scipy.special import fdtrc

from trendtools.arrays import Floats, Integers
from trendtools.autoregression.clock import Clock, Cycle
from trendtools.autoregression.least_squares import Estimate
from trendtools.autoregression.sample import Sample, Stretch
from trendtools.diagnostics import Significance
from trendtools.spelling import option

# A plain cycle holds this share of the variance around the moving mean, and is this unlikely.
PLAIN_SHARE, PLAIN_CHANCE = 0.1, 3e-4
# Neighbouring seasons are correlated, so a cycle counts as this many independent means at most.
INDEPENDENT_SEASONS = 6
FEWEST_CYCLES = 3
# A longer cycle is judged by the means of this many parts.
MOST_SEASONS = 12
# The share of a cycle by which whole steps may slip against the calendar.
SLIP = 0.05


def of_fit(order: int, orders: range, estimate: Estimate, test: Significance | None) -> list[str]:
    found = []
    if estimate.freedom < max(10, estimate.coefficients.shape[1]):
        way = f"; lower {option('pmax')}" if orders[-1] > max(orders[0], 1) else ""
        found.append(
            f"order {order} leaves only {estimate.freedom} degrees of freedom "
            f"and is probably overfitted{way}"
        )
    elif order == orders[-1] > orders[0]:
        found.append(
            f"the chosen order, {order}, is the highest that was tried; "
            f"a larger {option('pmax')} may choose another"
        )
    if test and test.p_value < 0.05:
        found.append(
            "the residuals are autocorrelated, so the model misses some structure "
            "and the margins may mislead"
        )
    return found


def of_gaps(sample: Sample, orders: range, order: int) -> list[str]:
    pmax = orders[-1]
    used, lost = sample.count(pmax), sample.lost(pmax)
    if not lost:
        return []
    text = f"there are gaps, so the fit uses the {used} of {used + lost} rows "
    text += "whose lags are all there"
    lower = max(order + 1, orders[0])
    if lower < pmax and sample.count(lower) > 1.5 * used:
        text += f"; with orders up to {lower} ({option('pmax')}) it would use {sample.count(lower)}"
    return [text]


def of_seasons(sample: Sample, clock: Clock, given: int) -> list[str]:
    """A cycle of the calendar that the model lacks, or that the `given` one slips against."""
    span = max(trial.first + len(trial.values) for trial in sample.trials)
    for cycle in clock.cycles():
        steps = round(cycle.length)
        slip = abs(cycle.length - steps) * span / cycle.length**2
        per = "day" if cycle.name == "daily" else "month"
        blocks = option("per", per) + (f" with {option('cycle', 12)}" if per == "month" else "")
        if given == steps and slip > SLIP:
            return [
                f"the {cycle.name} cycle has {cycle.length:.2f} steps, so one of {steps} slips "
                f"by {slip:.0%} of it over the series; means by the {per} do not"
            ]
        if not given and (names := seasonal_names(sample, cycle)):
            ways = [option("cycle", steps)] if slip <= SLIP else []
            if slip > SLIP or (steps > 100 and per == "month"):
                ways.append(blocks)
            shown = ", ".join(names[:4]) + (f" and {len(names) - 4} more" if names[4:] else "")
            return [
                f"there is a plain {cycle.name} seasonal cycle of {steps} steps in {shown}, "
                f"which the modes and tests will take for dynamics; give {', or '.join(ways)}"
            ]
    return []


def seasonal_names(sample: Sample, cycle: Cycle) -> list[str]:
    """The variables whose departures from a moving mean differ plainly between the seasons."""
    steps = round(cycle.length)
    trials = [trial for trial in sample.trials if len(trial.values) >= steps]
    if sum(len(trial.values) for trial in trials) < FEWEST_CYCLES * steps:
        return []
    parts = min(steps, MOST_SEASONS)
    times = np.concatenate([trial.first + np.arange(len(trial.values)) for trial in trials])
    numbers = ((times + 0.5) * parts / cycle.length).astype(np.intp)
    # A block is one season of one cycle of one trial.
    blocks = np.cumsum(np.diff(numbers, prepend=-1) != 0)
    found = []
    for index, name in enumerate(sample.names):
        departures = np.concatenate([local(unexplained(one, index), steps) for one in trials])
        known = np.flatnonzero(~np.isnan(departures))
        _, firsts, sizes = np.unique(blocks[known], return_index=True, return_counts=True)
        if len(firsts) < 4:
            continue
        means = np.add.reduceat(departures[known], firsts) / sizes
        variance, chance = between_seasons(means, numbers[known[firsts]] % parts)
        is_large = variance > PLAIN_SHARE * departures[known].var()
        if is_large and chance * len(sample.names) < PLAIN_CHANCE:
            found.append(name)
    return found


def between_seasons(values: Floats, seasons: Integers) -> tuple[float, float]:
    """The variance of the seasons' true means, and the p-value of its being 0."""
    counts = np.bincount(seasons)
    groups = int(np.count_nonzero(counts))
    if groups < 2 or len(values) < 2 * groups:
        return 0.0, 1.0
    centred, repeats = values - values.mean(), len(values) / groups
    squares = np.sum(np.bincount(seasons, centred) ** 2 / np.maximum(counts, 1))
    between = squares / (groups - 1)
    within = max(centred @ centred - squares, 1e-12) / (len(values) - groups)
    freedom = min(groups - 1, INDEPENDENT_SEASONS)
    chance = fdtrc(freedom, freedom * (repeats - 1), between / within)
    return float((between - within) / repeats), float(chance)


def unexplained(trial: Stretch, index: int) -> Floats:
    """A variable less what the regressors explain, since they may carry the season."""
    values, regressors = trial.values[:, index], trial.regressors[: len(trial.values)]
    rows = trial.usable(0)
    if not regressors.size or not len(rows):
        return values
    centred = regressors - regressors[rows].mean(axis=0)
    centred /= np.maximum(np.abs(centred[rows]).max(axis=0), 1e-300)
    return np.asarray(values - centred @ np.linalg.lstsq(centred[rows], values[rows], None)[0])


def local(values: Floats, window: int) -> Floats:
    """The values less their mean over the nearest whole window."""
    known = ~np.isnan(values)
    sums, counts = (np.append(0, np.cumsum(part)) for part in (np.nan_to_num(values), known))
    begin = np.clip(np.arange(len(values)) - window // 2, 0, len(values) - window)
    end = begin + window
    return np.asarray(
        values - (sums[end] - sums[begin]) / np.maximum(counts[end] - counts[begin], 1)
    )
