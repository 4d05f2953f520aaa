"""Liu and Jacobi's procedure: fit every model, choose two by BIC, and simulate them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from trendtools.arguments import option
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.breaks import monte_carlo
from trendtools.methods.breaks.noise import Score, noise_models, rank
from trendtools.methods.breaks.results import BreaksResult, Choice, Fit, NoiseModel
from trendtools.methods.breaks.search import Rules, Searcher, refit
from trendtools.parallel import Progress
from trendtools.series.series import Series


class Draws(NamedTuple):
    every_model: bool
    seed: int
    jobs: int | None
    progress: Progress


def by_the_paper(series: Series, rules: Rules, draws: Draws, warnings: list[str]) -> BreaksResult:
    """Fit all models and choose two, as the paper does.

    `series` begins and ends with a reading.
    """
    values, times = series.values, series.timeline.values
    steps = np.flatnonzero(~np.isnan(values)) + 1
    fits = fit_trends(values, times, steps, rules, draws.progress, warnings)
    primary, secondary = choose(fits, len(steps), warnings)
    sizes = monte_carlo.sample_sizes(rules.mincycle, rules.multiple, rules.maxcycle)
    result = BreaksResult(len(steps), times, values, tuple(fits), primary, secondary, sizes, ())
    if any(fit is None or fit.cslope_binds for fit in fits) and rules.cslope:
        free_fits = fit_trends(values, times, steps, rules._replace(cslope=0), draws.progress, [])
        free = free_fits[choose(free_fits, len(steps), [])[0].breaks]
        if free and not np.array_equal(free.times, result.model(primary)[0].times):
            result = replace(result, cslope_decided=True)
            labels = ", ".join(map(series.timeline.label_at, free.times))
            has = f"breaks at {labels}" if labels else "no break"
            warnings.append(
                "CSLOPE, and not the data, decided the primary model: "
                f"with {option('cslope', 0)} it has {has}"
            )
    return simulated(result, steps, rules, draws, warnings) if sizes else result


def new_searcher(steps: Integers, rules: Rules, progress: Progress) -> Searcher:
    return Searcher(steps, rules.max_breaks, rules.nend, rules.nspace, rules.cslope, progress)


def simulated(
    result: BreaksResult, steps: Integers, rules: Rules, draws: Draws, warnings: list[str]
) -> BreaksResult:
    chosen, fits = (result.primary, result.secondary), list(result.fits)
    wanted = [
        (fit, noise)
        for fit in filter(None, fits)
        for noise in filter(None, fit.noise)
        if noise.statistics and (draws.every_model or Choice(fit.breaks, noise.ar) in chosen)
    ]
    if not wanted:
        return result
    generators = [generator(result.values, steps, fit, noise) for fit, noise in wanted]
    searchers = partial(new_searcher, steps, rules)
    running = draws.seed, draws.jobs, draws.progress
    outcomes = monte_carlo.simulate(
        generators, result.sample_sizes, searchers, result.time, *running
    )
    for (fit, noise), stages in zip(wanted, outcomes):
        current = fits[fit.breaks] or fit
        models = tuple(
            replace(noise, monte_carlo=stages) if other is noise else other
            for other in current.noise
        )
        fits[fit.breaks] = replace(current, noise=models)
        largest = stages[-1]
        if Choice(fit.breaks, noise.ar) in chosen and largest.skipped > 0.05 * largest.kept:
            warnings.append(
                f"{largest.skipped} Monte-Carlo draws with m = {fit.breaks} "
                "had no admissible fit, so its spreads describe only the others"
            )
    return replace(result, fits=tuple(fits))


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
    rules: Rules,
    progress: Progress,
    warnings: list[str],
) -> list[Fit | None]:
    most, cslope, searcher = rules.max_breaks, rules.cslope, new_searcher(steps, rules, progress)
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
            f"a higher {option('max_breaks')} tries more"
        )
    return chosen[0], chosen[1] if len(chosen) > 1 else None


def generator(
    series: Floats, steps: Integers, fit: Fit, noise: NoiseModel
) -> monte_carlo.Generator:
    """Return what to draw from: the trend plus its fitted AR part, as in the paper."""
    residuals = noise.residuals[steps - 1]
    return monte_carlo.Generator(
        fit.breaks, series[steps - 1] - residuals, float(residuals.std(ddof=1))
    )
