"""The Li-McLeod test of the residuals, and the warnings of `arfit`."""

from dataclasses import replace

import numpy as np
from scipy.special import fdtrc

from trendtools.arguments import option
from trendtools.arrays import Floats, Integers
from trendtools.methods.arfit.design import DeterministicTerms
from trendtools.methods.arfit.dynamics import impulse_response
from trendtools.methods.arfit.least_squares import LeastSquaresFit
from trendtools.methods.arfit.results import Process
from trendtools.methods.arfit.sample import ScaledTrials, Stretch
from trendtools.methods.arfit.trials import CalendarCycle, Clock
from trendtools.stats.diagnostics import Significance, li_mcleod
from trendtools.stats.distributions import chi_squared_tail

TEST_LAGS = 20

# A plain cycle holds this share of the variance around the moving mean, and is this unlikely.
PLAIN_SHARE, PLAIN_CHANCE = 0.1, 3e-4
# Neighbouring seasons are correlated, so a cycle counts as this many independent means at most.
INDEPENDENT_SEASONS = 6
FEWEST_CYCLES = 3
# A longer cycle is judged by the means of this many parts.
MOST_SEASONS = 12
# The share of a cycle by which whole steps may slip against the calendar.
SLIP = 0.05


def residual_test(
    residuals: list[Floats], estimate: LeastSquaresFit, design: DeterministicTerms
) -> Significance | None:
    order, variables = len(estimate.matrices), len(estimate.covariance)
    lags = max(order + 1, min(TEST_LAGS, min(map(len, residuals)) - 1))
    try:
        test = li_mcleod(residuals, order, lags)
    except np.linalg.LinAlgError:
        return None  # centring each trial left too few independent residuals
    present = [~np.isnan(trial[:, 0]) for trial in residuals]
    if not test or (design.width == design.choices.intercept and all(map(np.all, present))):
        return test
    count, steps = sum(int(rows.sum()) for rows in present), np.arange(1, lags + 1)
    pairs = np.array([sum((rows[lag:] & rows[:-lag]).sum() for rows in present) for lag in steps])
    shares, left = pairs / count, count - design.width
    # Fitted terms leave fewer free residuals, so all correlations spread more. They also pull some
    # below 0: a line at every lag, and the seasons' means at whole cycles.
    spread = np.mean(count * (count - design.width * (2 - shares[pairs > 0])) / left**2)
    pull = design.levels * (steps % (design.choices.cycle or 1) == 0) + design.choices.detrend
    bias = variables * count * np.sum(shares * (pull / left) ** 2)
    freedom = variables**2 * np.count_nonzero(pairs) - absorbed(estimate, shares, count)
    if not (spread > 0 and 1 <= freedom < np.inf):
        return None
    statistic = max(float((test.statistic - bias) / spread), 0.0)
    return replace(test, p_value=chi_squared_tail(statistic, round(freedom)))


def absorbed(estimate: LeastSquaresFit, shares: Floats, count: int) -> float:
    """Return the degrees of freedom that fitting the lags takes from the statistic.

    That is m^2 p if the lags hold only earlier noise, and less where regressors move them too or
    gaps leave only `shares` of the pairs at each lag. Where the fit has fewer rows than the `count`
    of residuals, its errors give some back.
    """
    order, variables = len(estimate.matrices), len(estimate.covariance)
    if not order:
        return 0.0
    process = Process(np.zeros(variables), estimate.matrices, estimate.covariance)
    responses = impulse_response(process, len(shares) - 1).orthogonal
    padded = np.concatenate([np.zeros((order - 1, variables, variables)), responses])
    root, rows = estimate.root[estimate.offset :], estimate.freedom + len(estimate.root)
    total = 0.0
    for lag, share in enumerate(shares):
        # The covariance of [v(t - 1), ..., v(t - p)] with the whitened noise at t - 1 - lag.
        with_noise = padded[lag : lag + order][::-1].reshape(-1, variables)
        total += share * estimate.freedom * np.sum((root.T @ with_noise) ** 2)
    return float(variables * min(total, variables * order) * (2 - count / rows))


def of_fit(
    order: int, orders: range, estimate: LeastSquaresFit, test: Significance | None
) -> list[str]:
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


def of_gaps(sample: ScaledTrials, orders: range, order: int) -> list[str]:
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


def of_seasons(sample: ScaledTrials, clock: Clock, given: int) -> list[str]:
    """Warn of a seasonal cycle that the model lacks, or that the `given` one does not match."""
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


def seasonal_names(sample: ScaledTrials, cycle: CalendarCycle) -> list[str]:
    """Return the names of the variables that have a clear seasonal cycle."""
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
    """Return the variance of the seasons' true means, and the p-value of its being 0."""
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
    """Return a variable less what the regressors explain, since they may carry the season."""
    values, regressors = trial.values[:, index], trial.regressors[: len(trial.values)]
    rows = trial.usable(0)
    if not regressors.size or not len(rows):
        return values
    centred = regressors - regressors[rows].mean(axis=0)
    centred /= np.maximum(np.abs(centred[rows]).max(axis=0), 1e-300)
    return np.asarray(values - centred @ np.linalg.lstsq(centred[rows], values[rows], None)[0])


def local(values: Floats, window: int) -> Floats:
    """Return the values less their mean over the nearest whole window."""
    known = ~np.isnan(values)
    sums, counts = (np.append(0, np.cumsum(part)) for part in (np.nan_to_num(values), known))
    begin = np.clip(np.arange(len(values)) - window // 2, 0, len(values) - window)
    end = begin + window
    return np.asarray(
        values - (sums[end] - sums[begin]) / np.maximum(counts[end] - counts[begin], 1)
    )
