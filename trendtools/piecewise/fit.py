"""The `breaks` function."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trendtools import arguments, limits
from trendtools.arguments import Count, Real, Seed
from trendtools.arrays import Floats, Integers
from trendtools.dated.averaging import Averaging, How, Months, Per
from trendtools.dated.intake import Times, Values, take_even
from trendtools.dated.series import Series
from trendtools.errors import InputError
from trendtools.parallel import DEFAULT_SEED, Progress, no_progress
from trendtools.piecewise import monte_carlo
from trendtools.piecewise.noise import Score, noise_models, rank
from trendtools.piecewise.results import BreaksResult, Choice, Fit, NoiseModel
from trendtools.piecewise.rules import Rules, checked_rules
from trendtools.piecewise.search import Searcher, refit
from trendtools.presentation import presented
from trendtools.spelling import option

# Stephens' correction of the Anderson-Darling statistic holds from here on.
FEWEST_VALUES = 6


def breaks(
    values: Values,
    time: Times | None = None,
    *,
    max_breaks: Count = 5,
    nend: Count = 5,
    nspace: Count = 5,
    cslope: Real = 0.01,
    mincycle: Count = 100,
    multiple: Count = 10,
    maxcycle: Count = 10_000,
    simulate_all: bool = False,
    seed: Seed = DEFAULT_SEED,
    jobs: Count | None = None,
    per: Per | None = None,
    how: How = "mean",
    months: Months | None = None,
    progress: Progress | None = no_progress,
) -> BreaksResult:
    """Find where a continuous linear trend changes its slope, and how often.

    The best trend with each number of breaks is found exactly. Each gets AR(0), AR(1) and AR(2)
    noise, and BIC chooses among the models whose residuals are normal and white.

    Parameters
    ----------
    values : array_like, Series, one-column DataFrame or DataArray
        The readings, NaN where missing. Missing ones at the ends are trimmed. An index of dates or
        years is their time.
    time : array_like, optional
        Numbers or dates, which win over any index; 1, 2, ... if there is neither. Rows are sorted,
        absent times count as missing, and uneven ones as equal steps, with a warning.
    max_breaks : int, default 5
        The most breaks to try.
    nend, nspace : int, default 5
        The fewest steps in the first and last segment, and between breaks.
    cslope : float, default 0.01
        The least change of slope at a break, in the values' units per step; 0 lifts it.
    mincycle, multiple : int, default 100 and 10
        Monte-Carlo results are also kept at `mincycle` draws times each power of `multiple`.
    maxcycle : int, default 10000
        Monte-Carlo draws for the spread of breaks and slopes; 0 for none.
    simulate_all : bool, default False
        Simulate every model, not just the two that are chosen.
    seed : int, numpy.random.Generator or None, default 2004
        For the draws. None gives fresh ones.
    jobs : int, optional
        Threads for the draws; None or -1 is all cores. The result does not depend on it.
    per : {"year", "quarter", "month", "day"}, optional
        First average dated readings, even or not, into these blocks.
    how : {"mean", "sum", "min", "max"}, default "mean"
        What to take of each block.
    months : str, int or sequence of int, optional
        The months to keep, such as "6-8" or [12, 1, 2].
    progress : callable, optional
        Called with the work done and the total, which is 0 when unknown. It may raise to stop.

    Returns
    -------
    BreaksResult
        Every model that was fitted, and the two best.

    Raises
    ------
    InputError
        For a wrong argument, fewer than 6 values, more than 20,000 steps, or no room for a break.

    References
    ----------
    .. [1] R. Q. Liu and Ch. Jacobi, "Piecewise linear trend detection in mesosphere/lower
       thermosphere wind time series".

    Examples
    --------
    A flat series starts to rise by 0.5 a year in 1990:

    >>> import numpy as np
    >>> import trendtools
    >>> year = np.arange(1961, 2021)
    >>> values = 0.5 * np.maximum(year - 1990, 0) + np.random.default_rng(1).normal(0, 0.3, 60)
    >>> found = trendtools.breaks(values, year, max_breaks=2, maxcycle=100)
    >>> fit, noise = found.model(found.primary)
    >>> print(fit.times, f"{fit.slopes[-1]:.1f}")
    [1990.] 0.5
    """
    rules = checked_rules(max_breaks, nend, nspace, cslope, mincycle, multiple, maxcycle)
    progress = arguments.callback("progress", progress)
    draws = (
        arguments.switch("simulate_all", simulate_all),
        arguments.seed(seed),
        arguments.jobs(jobs),
    )
    warnings: list[str] = []
    series = take_even(values, time, Averaging.checked(per, how, months), warnings).series
    return presented(fit_breaks(series, rules, *draws, progress, warnings), series)


def fit_breaks(
    given: Series,
    rules: Rules,
    simulate_all: bool,
    seed: int,
    jobs: int | None,
    progress: Progress,
    warnings: list[str],
) -> BreaksResult:
    series, times = given.values, given.timeline.values
    present = np.flatnonzero(~np.isnan(series))
    if len(present) < FEWEST_VALUES:
        raise InputError(
            f"the series is too short: it has {len(present)} values "
            f"and needs at least {FEWEST_VALUES}"
        )
    series, times = series[present[0] : present[-1] + 1], times[present[0] : present[-1] + 1]
    limits.BREAK_POINTS.check(len(series))
    steps = present - present[0] + 1

    def new_searcher(report: Progress) -> Searcher:
        return Searcher(steps, rules.max_breaks, rules.nend, rules.nspace, rules.cslope, report)

    searcher = new_searcher(progress)
    fits = fit_trends(series, times, steps, rules.max_breaks, searcher, rules.cslope, warnings)
    primary, secondary = choose(fits, len(steps), warnings)
    sizes = monte_carlo.sample_sizes(rules.mincycle, rules.multiple, rules.maxcycle)
    wanted = [
        (fit, noise)
        for fit in filter(None, fits)
        for noise in filter(None, fit.noise)
        if sizes
        and noise.statistics
        and (simulate_all or Choice(fit.breaks, noise.ar) in (primary, secondary))
    ]
    if wanted:
        generators = [generator(series, steps, fit, noise) for fit, noise in wanted]
        outcomes = monte_carlo.simulate(
            generators, sizes, new_searcher, times, seed, jobs, progress
        )
        for (fit, noise), stages in zip(wanted, outcomes):
            current = fits[fit.breaks] or fit
            models = tuple(
                replace(noise, monte_carlo=stages) if other is noise else other
                for other in current.noise
            )
            fits[fit.breaks] = replace(current, noise=models)
            largest = stages[-1]
            is_chosen = Choice(fit.breaks, noise.ar) in (primary, secondary)
            if is_chosen and largest.skipped > 0.05 * largest.kept:
                warnings.append(
                    f"{largest.skipped} Monte-Carlo draws with m = {fit.breaks} "
                    "had no admissible fit, so its spreads describe only the others"
                )
    return BreaksResult(
        len(steps), times, series, tuple(fits), primary, secondary, sizes, tuple(warnings)
    )


def fit_trend(series: Floats, times: Floats, break_steps: Integers, cslope_binds: bool) -> Fit:
    coefficients, trend = refit(series, break_steps)
    noise = series - trend
    exact = bool(
        np.nanmax(np.abs(noise)) <= 1e-15 * np.nanmax(np.abs(series)) + 1e-12 * np.ptp(trend)
    )
    models: tuple[NoiseModel | None, ...]
    if exact:
        models = (NoiseModel(0, (), noise * 0, 0.0, math.nan, None, None, None), None, None)
    else:
        models = noise_models(noise, len(break_steps))
    slopes = coefficients[:-1] * (len(times) - 1) / (times[-1] - times[0])
    return Fit(
        len(break_steps),
        times[break_steps - 1],
        slopes,
        float(coefficients[-1]),
        trend,
        models,
        exact,
        cslope_binds,
    )


def fit_trends(
    series: Floats,
    times: Floats,
    steps: Integers,
    most: int,
    searcher: Searcher,
    cslope: float,
    warnings: list[str],
) -> list[Fit | None]:
    line = fit_trend(series, times, steps[:0], False)
    fits: list[Fit | None] = [line, *[None] * most]
    if line.exact:
        return fits
    cramped: list[int] = []
    emptied: list[int] = []
    bound: list[int] = []
    for count in range(1, most + 1):
        found = searcher.solve(series[None, steps - 1], count)
        binds = bool(found.cslope_binds[0])
        if np.isnan(found.coefficients[0, 0]):
            (emptied if binds else cramped).append(count)
        elif count + 2 >= len(steps):
            cramped.append(count)  # a trend through every reading is no fit
        else:
            fits[count] = fit_trend(series, times, found.steps[0], binds)
            if binds:
                bound.append(count)
    if cramped and cramped[0] == 1:
        raise InputError(
            f"the series is too short for any break: {len(series)} steps leave no room "
            "for a first and a last segment of NEND steps; "
            f"lower {option('nend')}, or give {option('max_breaks', 0)}"
        )
    units = (
        f"CSLOPE = {cslope:g} is in data units per step, so check that it suits the series "
        f"({option('cslope', 0)} lifts it)"
    )
    for counts, message in (
        (cramped, "no admissible set of breaks for m = {}: NEND and NSPACE leave no room"),
        (
            emptied,
            "no admissible set of breaks for m = {}: every set has too small a change of slope. "
            + units,
        ),
        (bound, "CSLOPE changed the breaks for m = {}. " + units),
    ):
        if counts:
            warnings.append(message.format(", ".join(map(str, counts))))
    return fits


def choose(
    fits: Sequence[Fit | None], count: int, warnings: list[str]
) -> tuple[Choice, Choice | None]:
    models = {
        Choice(fit.breaks, noise.ar): noise
        for fit in filter(None, fits)
        for noise in filter(None, fit.noise)
    }
    exact = [choice for choice, noise in models.items() if noise.statistics is None]
    scores = {
        c: Score(noise.bic, bool(noise.normal and noise.white))
        for c, noise in models.items()
        if c not in exact
    }
    chosen = [*exact[:1], *rank(scores)][:2]
    if exact:
        warnings.append(
            f"the fit with m = {exact[0].breaks} is exact, so it has no BIC, checks or uncertainty"
        )
    for place, choice in zip(("primary", "secondary"), chosen):
        name, found = (
            f"the {place} model (m = {choice.breaks}, AR({choice.ar}))",
            models[choice].statistics,
        )
        if found and not scores[choice].passes:
            warnings.append(
                f"too few models pass the residual checks, so {name} is chosen by BIC alone"
            )
        if found and min(found.rho1, found.rho2) < -2 / math.sqrt(count):
            warnings.append(
                f"the residuals of {name} are negatively autocorrelated, "
                "which can mean too many breaks"
            )
    if chosen[0].breaks == len(fits) - 1 > 0 and not exact:
        warnings.append(
            "the primary model has the most breaks that were tried; "
            f"{option('max_breaks')} tries more"
        )
    return chosen[0], chosen[1] if len(chosen) > 1 else None


def generator(
    series: Floats, steps: Integers, fit: Fit, noise: NoiseModel
) -> monte_carlo.Generator:
    """As in the paper, fresh white noise goes on the trend plus the fitted AR part."""
    residuals = noise.residuals[steps - 1]
    return monte_carlo.Generator(
        fit.breaks, series[steps - 1] - residuals, float(residuals.std(ddof=1))
    )
