"""The `breaks` function."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trendtools import arguments, limits
from trendtools.arguments import Count, Seed
from trendtools.arrays import Floats, Integers
from trendtools.dated.intake import Times, Values, take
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
    cslope: float = 0.01,
    mincycle: Count = 100,
    multiple: Count = 10,
    maxcycle: Count = 10_000,
    simulate_all: bool = False,
    seed: Seed = DEFAULT_SEED,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> BreaksResult:
    """Fit continuous piecewise linear trends with 0..max_breaks breaks and AR(0..2) noise, and choose by BIC.

    values        Equally spaced readings, NaN where missing. Missing ones at the ends are trimmed.
    time          Their times, 1, 2, ... by default.
    nend, nspace  The fewest steps in the first and last segment, and between breaks.
    cslope        The least change of slope at a break, in the values' units per step.
    maxcycle      Monte-Carlo draws, or 0 for none. Results are also kept at mincycle times powers of multiple.
    simulate_all  Whether to simulate every model, not just the two that are chosen.
    jobs          Threads for the Monte Carlo; all cores by default. The result does not depend on it.
    """
    rules = checked_rules(max_breaks, nend, nspace, cslope, mincycle, multiple, maxcycle)
    arguments.callback("progress", progress)
    draws = (
        arguments.switch("simulate_all", simulate_all),
        arguments.seed(seed),
        arguments.jobs(jobs),
    )
    warnings: list[str] = []
    series = take(values, time, warnings).series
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
            f"the series is too short: it has {len(present)} values and needs at least {FEWEST_VALUES}"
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
            if stages[-1].skipped > 0.05 * stages[-1].kept and Choice(fit.breaks, noise.ar) in (
                primary,
                secondary,
            ):
                warnings.append(
                    f"{stages[-1].skipped} Monte-Carlo draws with m = {fit.breaks} had no admissible fit, "
                    "so its spreads describe only the others"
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
            f"the series is too short for any break: {len(series)} steps leave no room for a first and a last "
            f"segment of NEND steps; lower {option('nend')}, or give {option('max_breaks', 0)}"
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
                f"the residuals of {name} are negatively autocorrelated, which can mean too many breaks"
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
    """As in the paper, fresh white noise goes on the modelled series: the trend and the fitted AR part."""
    residuals = noise.residuals[steps - 1]
    return monte_carlo.Generator(
        fit.breaks, series[steps - 1] - residuals, float(residuals.std(ddof=1))
    )
