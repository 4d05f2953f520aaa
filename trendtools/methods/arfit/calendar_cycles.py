"""The search for a yearly, weekly or daily cycle that the model does not describe.

An autoregression takes such a cycle for one of its own oscillations, which misleads its modes and
tests. `fit.fit_trials` therefore calls `cycle_warnings`. It changes nothing in the fit.
"""

import numpy as np
from scipy.special import fdtrc

from trendtools.arguments import spell_option
from trendtools.arrays import Floats, Integers
from trendtools.methods.arfit.clock import CalendarCycle, Clock
from trendtools.methods.arfit.sample import ScaledTrials, TrimmedTrial

# A cycle deserves a warning only if it is both large and certain: it holds over this share of the
# variance around the moving mean, and its p-value is below this level.
LEAST_VARIANCE_SHARE = 0.1
CYCLE_TEST_LEVEL = 3e-4
# Neighbouring seasons are correlated, so a cycle counts as this many independent means at most.
MAX_INDEPENDENT_SEASONS = 6
# A pattern that has come fewer times than this cannot be told from a slow wave.
FEWEST_CYCLES = 3
# The analysis of variance needs two seasons with two means each.
FEWEST_MEANS = 4
# A cycle of more steps is judged by the means of this many parts, as a year is by its months.
MAX_SEASONS = 12
# Whole steps may slip against the calendar by this share of a cycle before their means blur.
MAX_SLIP = 0.05
# A yearly cycle of more steps costs so many parameters that monthly means are suggested too.
LONG_CYCLE = 100
# A warning names only this many variables, to stay readable.
MAX_NAMED = 4
# These floors prevent a division by 0, for an exact cycle and for a constant regressor.
LEAST_SQUARES_WITHIN = 1e-12
LEAST_REGRESSOR_SIZE = 1e-300


def cycle_warnings(sample: ScaledTrials, clock: Clock, fitted_cycle: int) -> list[str]:
    """Warn of the longest calendar cycle that the model lacks, or that its own cycle slips against.

    `fitted_cycle` is the number of seasons in the model, or 0. It is a whole number of steps, so
    a cycle of 52 weeks, for example, moves through the year in a long series.
    """
    span = max(trial.first_step + len(trial.values) for trial in sample.trials)
    for cycle in clock.list_cycles():
        steps = round(cycle.length)
        # Each of the span / length cycles slips by |length - steps| / length of a cycle.
        slip = abs(cycle.length - steps) * span / cycle.length**2
        block = "day" if cycle.name == "daily" else "month"
        if fitted_cycle == steps and slip > MAX_SLIP:
            return [
                f"the {cycle.name} cycle has {cycle.length:.2f} steps, so one of {steps} slips "
                f"by {slip:.0%} of it over the series; means by the {block} do not"
            ]
        if fitted_cycle:
            continue
        names = find_seasonal_variables(sample, cycle)
        if names:
            listed = ", ".join(names[:MAX_NAMED])
            if len(names) > MAX_NAMED:
                listed += f" and {len(names) - MAX_NAMED} more"
            return [
                f"there is a plain {cycle.name} seasonal cycle of {steps} steps in {listed}, "
                "which the modes and tests will take for dynamics; "
                f"give {suggest_options(steps, slip, block)}"
            ]
    return []


def suggest_options(steps: int, slip: float, block: str) -> str:
    """Name the options that deal with a cycle: seasonal means, or averages by the `block`."""
    seasonal_means = spell_option("cycle", steps)
    averages = spell_option("per", block)
    if block == "month":
        averages += f" with {spell_option('cycle', 12)}"
    if slip > MAX_SLIP:
        return averages
    if steps > LONG_CYCLE and block == "month":
        return f"{seasonal_means}, or {averages}"
    return seasonal_means


def find_seasonal_variables(sample: ScaledTrials, cycle: CalendarCycle) -> list[str]:
    """Return the names of the variables that clearly have this cycle.

    Each variable is freed of its regressors and its moving mean, and averaged over each visit to a
    season. An analysis of variance then tests whether those means differ between the seasons.
    """
    steps = round(cycle.length)
    trials = [trial for trial in sample.trials if len(trial.values) >= steps]
    if sum(len(trial.values) for trial in trials) < FEWEST_CYCLES * steps:
        return []
    season_count = min(steps, MAX_SEASONS)
    times = np.concatenate([trial.first_step + np.arange(len(trial.values)) for trial in trials])
    seasons_elapsed = ((times + 0.5) * season_count / cycle.length).astype(np.intp)
    # A visit is one season of one cycle of one trial. Each row gets the number of its visit.
    visits = np.cumsum(np.diff(seasons_elapsed, prepend=-1) != 0)

    seasonal_names = []
    for variable, name in enumerate(sample.names):
        departures = np.concatenate(
            [remove_moving_mean(remove_regressors(trial, variable), steps) for trial in trials]
        )
        known = np.flatnonzero(~np.isnan(departures))
        _, visit_starts, sizes = np.unique(visits[known], return_index=True, return_counts=True)
        if len(visit_starts) < FEWEST_MEANS:
            continue
        means = np.add.reduceat(departures[known], visit_starts) / sizes
        seasons = seasons_elapsed[known[visit_starts]] % season_count
        variance, p_value = compare_seasons(means, seasons)
        is_large = variance > LEAST_VARIANCE_SHARE * departures[known].var()
        # Bonferroni's correction allows for testing every variable.
        is_certain = p_value * len(sample.names) < CYCLE_TEST_LEVEL
        if is_large and is_certain:
            seasonal_names.append(name)
    return seasonal_names


def compare_seasons(values: Floats, seasons: Integers) -> tuple[float, float]:
    """Return the variance of the seasons' true means, and the p-value for its being 0.

    This is a one-way analysis of variance with random effects. The variance is the mean square
    between the seasons, less that within them, divided by the number of values in a season.
    """
    counts = np.bincount(seasons)
    groups = int(np.count_nonzero(counts))
    if groups < 2 or len(values) < 2 * groups:
        return 0.0, 1.0
    centred = values - values.mean()
    repeats = len(values) / groups
    squares_between = np.sum(np.bincount(seasons, centred) ** 2 / np.maximum(counts, 1))
    squares_within = max(centred @ centred - squares_between, LEAST_SQUARES_WITHIN)
    between = squares_between / (groups - 1)
    within = squares_within / (len(values) - groups)
    freedom = min(groups - 1, MAX_INDEPENDENT_SEASONS)
    p_value = fdtrc(freedom, freedom * (repeats - 1), between / within)
    return float((between - within) / repeats), float(p_value)


def remove_regressors(trial: TrimmedTrial, variable: int) -> Floats:
    """Return a variable less its regression on the regressors, which may carry the season."""
    values = trial.values[:, variable]
    regressors = trial.regressors[: len(trial.values)]
    rows = trial.find_usable_rows(0)
    if not regressors.size or not len(rows):
        return values
    standardised = regressors - regressors[rows].mean(axis=0)
    standardised /= np.maximum(np.abs(standardised[rows]).max(axis=0), LEAST_REGRESSOR_SIZE)
    weights, *_ = np.linalg.lstsq(standardised[rows], values[rows], rcond=None)
    return np.asarray(values - standardised @ weights)


def remove_moving_mean(values: Floats, window: int) -> Floats:
    """Return the values less their centred moving mean, which skips gaps.

    A window of one cycle removes slow changes and leaves the cycle. Near the ends of the series
    the window moves inwards, so that it stays whole.
    """
    sums_before = np.append(0, np.cumsum(np.nan_to_num(values)))
    counts_before = np.append(0, np.cumsum(~np.isnan(values)))
    begin = np.clip(np.arange(len(values)) - window // 2, 0, len(values) - window)
    end = begin + window
    sums = sums_before[end] - sums_before[begin]
    counts = counts_before[end] - counts_before[begin]
    return np.asarray(values - sums / np.maximum(counts, 1))
