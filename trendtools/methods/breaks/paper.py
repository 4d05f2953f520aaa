"""Liu and Jacobi's procedure: fit every model, choose two by BIC, and simulate them.

A model is the least-squares trend with m breaks, together with AR(0), AR(1) or AR(2) noise. `fit`
calls `fit_paper_models` first in every run. The paper's NEND, NSPACE and CSLOPE are explained in
`search.BreakRules`.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from trendtools.arguments import Options, spell_option
from trendtools.arrays import Integers
from trendtools.errors import InputError
from trendtools.methods.breaks.monte_carlo import SimulatedModel, list_sample_sizes, simulate
from trendtools.methods.breaks.noise import (
    ModelScore,
    fit_noise_models,
    rank_models,
    white_noise_bound,
)
from trendtools.methods.breaks.results import BreaksResult, Choice, Fit, NoiseModel
from trendtools.methods.breaks.search import BreakRules, Searcher, refit_trend
from trendtools.parallel import Progress
from trendtools.series.series import Series

# A fit is exact if its residuals are only rounding error. That error has two parts: this share of
# the largest value, from storing the values, and this share of the trend's range, from fitting it.
VALUE_ROUNDING = 1e-15
FIT_ROUNDING = 1e-12
# Draws with no admissible fit are left out of the spreads. More than this share gets a warning.
MAX_SKIPPED_SHARE = 0.05


class DrawSettings(NamedTuple):
    """How the random draws are run. With `every_model`, not only the chosen two are simulated."""

    every_model: bool
    seed: int
    jobs: int | None
    progress: Progress

    @classmethod
    def from_options(cls, options: Options) -> "DrawSettings":
        return cls(options.simulate_all, options.seed, options.jobs, options.progress)


def fit_paper_models(
    series: Series, rules: BreakRules, settings: DrawSettings, warnings: list[str]
) -> BreaksResult:
    """Fit all models, choose the primary and the secondary one, and simulate their spread.

    `series` begins and ends with a reading.
    """
    # Throughout, `steps` numbers the times that have a reading, from 1.
    steps = np.flatnonzero(~np.isnan(series.values)) + 1
    fits = fit_trends(series, steps, rules, settings.progress, warnings)
    primary, secondary = choose_models(fits)
    result = BreaksResult(
        n=len(steps),
        time=series.timeline.values,
        values=series.values,
        fits=tuple(fits),
        primary=primary,
        secondary=secondary,
        sample_sizes=list_sample_sizes(rules.mincycle, rules.multiple, rules.maxcycle),
        warnings=(),
    )
    warnings += choice_warnings(result)
    result = check_cslope(result, series, steps, rules, settings.progress, warnings)
    if result.sample_sizes:
        result = add_monte_carlo(result, steps, rules, settings, warnings)
    return result


def make_searcher(steps: Integers, rules: BreakRules, progress: Progress) -> Searcher:
    return Searcher(steps, rules.max_breaks, rules.nend, rules.nspace, rules.cslope, progress)


def fit_trends(
    series: Series, steps: Integers, rules: BreakRules, progress: Progress, warnings: list[str]
) -> list[Fit | None]:
    """Return the best trend with 0, 1, ... breaks, or None where the rules allow no such trend."""
    searcher = make_searcher(steps, rules, progress)
    fits: list[Fit | None] = [None] * (rules.max_breaks + 1)
    line = fit_trend(series, break_steps=steps[:0], cslope_binds=False)
    fits[0] = line
    if line.exact:
        return fits

    no_room: list[int] = []
    ruled_out_by_cslope: list[int] = []
    changed_by_cslope: list[int] = []
    for breaks in range(1, rules.max_breaks + 1):
        best = searcher.solve(series.values[None, steps - 1], breaks)
        cslope_binds = bool(best.cslope_binds[0])
        if np.isnan(best.intercepts[0]):
            if cslope_binds:
                ruled_out_by_cslope.append(breaks)
            else:
                no_room.append(breaks)
        elif breaks + 2 >= len(steps):
            # With as many coefficients as readings, the trend would pass through any data.
            no_room.append(breaks)
        else:
            fits[breaks] = fit_trend(series, best.steps[0], cslope_binds)
            if cslope_binds:
                changed_by_cslope.append(breaks)

    if 1 in no_room:
        raise InputError(
            f"the series is too short for any break: {len(series.values)} steps leave no room "
            "for a first and a last segment of NEND steps; "
            f"lower {spell_option('nend')}, or give {spell_option('max_breaks', 0)}"
        )
    warnings += rule_warnings(no_room, ruled_out_by_cslope, changed_by_cslope, rules.cslope)
    return fits


def rule_warnings(
    no_room: list[int], ruled_out: list[int], changed: list[int], cslope: float
) -> list[str]:
    """Name the numbers of breaks that have no room, or that CSLOPE has ruled out or changed."""

    def join(counts: list[int]) -> str:
        return ", ".join(map(str, counts))

    advice = (
        f"CSLOPE = {cslope:g} is in data units per step, so check that it suits the series "
        f"({spell_option('cslope', 0)} lifts it)"
    )
    warnings = []
    if no_room:
        warnings.append(
            f"no admissible set of breaks for m = {join(no_room)}: NEND and NSPACE leave no room"
        )
    if ruled_out:
        warnings.append(
            f"no admissible set of breaks for m = {join(ruled_out)}: "
            f"every set has too small a change of slope. {advice}"
        )
    if changed:
        warnings.append(f"CSLOPE changed the breaks for m = {join(changed)}. {advice}")
    return warnings


def fit_trend(series: Series, break_steps: Integers, cslope_binds: bool) -> Fit:
    """Fit the trend with breaks at these steps, and the three AR models of its noise.

    `cslope_binds` comes from the search, and is only passed on to the result.
    """
    values = series.values
    times = series.timeline.values
    line = refit_trend(values, break_steps)
    noise = values - line.trend
    rounding = VALUE_ROUNDING * np.nanmax(np.abs(values)) + FIT_ROUNDING * np.ptp(line.trend)
    exact = bool(np.nanmax(np.abs(noise)) <= rounding)
    models: tuple[NoiseModel | None, ...]
    if exact:
        # Multiplying by 0 keeps the NaN of the gaps.
        no_noise = NoiseModel(
            ar=0,
            phi=(),
            residuals=noise * 0,
            ssr=0.0,
            bic=math.nan,
            statistics=None,
            normal=None,
            white=None,
        )
        models = (no_noise, None, None)
    else:
        models = fit_noise_models(noise, len(break_steps))
    return Fit(
        breaks=len(break_steps),
        times=times[break_steps - 1],
        slopes=line.slopes * (len(times) - 1) / (times[-1] - times[0]),
        intercept=line.intercept,
        trend=line.trend,
        noise=models,
        exact=exact,
        cslope_binds=cslope_binds,
    )


def collect_noise_models(fits: Sequence[Fit | None]) -> dict[Choice, NoiseModel]:
    """Return the noise of every model that was fitted, in order of breaks and then of AR order."""
    models = {}
    for fit in filter(None, fits):
        for noise in filter(None, fit.noise):
            models[Choice(fit.breaks, noise.ar)] = noise
    return models


def choose_models(fits: Sequence[Fit | None]) -> tuple[Choice, Choice | None]:
    """Return the primary and the secondary model: the lowest BICs that pass the residual checks.

    An exact fit has no BIC. The one with the fewest breaks beats all other models.
    """
    exact = []
    scores = {}
    for choice, noise in collect_noise_models(fits).items():
        if noise.statistics is None:
            exact.append(choice)
        else:
            scores[choice] = ModelScore(noise.bic, passes=bool(noise.normal and noise.white))
    ranking = rank_models(scores)
    if exact:
        ranking.insert(0, exact[0])
    secondary = ranking[1] if len(ranking) > 1 else None
    return ranking[0], secondary


def choice_warnings(result: BreaksResult) -> list[str]:
    """Return the reasons to doubt the primary and the secondary model."""
    warnings = []
    primary_fit, _ = result.model(result.primary)
    if primary_fit.exact:
        warnings.append(
            f"the fit with m = {primary_fit.breaks} is exact, "
            "so it has no BIC, checks or uncertainty"
        )
    for role, choice in (("primary", result.primary), ("secondary", result.secondary)):
        if choice is None:
            continue
        _, noise = result.model(choice)
        if noise.statistics is None:
            continue
        name = f"the {role} model (m = {choice.breaks}, AR({choice.ar}))"
        if not (noise.normal and noise.white):
            warnings.append(
                f"too few models pass the residual checks, so {name} is chosen by BIC alone"
            )
        if min(noise.statistics.rho1, noise.statistics.rho2) < -white_noise_bound(result.n):
            warnings.append(
                f"the residuals of {name} are negatively autocorrelated, "
                "which can mean too many breaks"
            )
    max_breaks = len(result.fits) - 1
    if max_breaks > 0 and primary_fit.breaks == max_breaks and not primary_fit.exact:
        warnings.append(
            "the primary model has the most breaks that were tried; "
            f"a higher {spell_option('max_breaks')} tries more"
        )
    return warnings


def check_cslope(
    result: BreaksResult,
    series: Series,
    steps: Integers,
    rules: BreakRules,
    progress: Progress,
    warnings: list[str],
) -> BreaksResult:
    """Return the result, marked `cslope_decided` if it would have other breaks without CSLOPE.

    CSLOPE has units, so its default can silently decide the answer for small values.
    """
    may_matter = any(fit is None or fit.cslope_binds for fit in result.fits)
    if not (rules.cslope and may_matter):
        return result
    # These fits are not reported, so neither are their warnings.
    free_fits = fit_trends(series, steps, rules._replace(cslope=0), progress, [])
    free_primary, _ = choose_models(free_fits)
    free_fit = free_fits[free_primary.breaks]
    primary_fit, _ = result.model(result.primary)
    if free_fit is None or np.array_equal(free_fit.times, primary_fit.times):
        return result
    labels = ", ".join(map(series.timeline.label_at, free_fit.times))
    free_breaks = f"breaks at {labels}" if labels else "no break"
    warnings.append(
        "CSLOPE, and not the data, decided the primary model: "
        f"with {spell_option('cslope', 0)} it has {free_breaks}"
    )
    return replace(result, cslope_decided=True)


def add_monte_carlo(
    result: BreaksResult,
    steps: Integers,
    rules: BreakRules,
    settings: DrawSettings,
    warnings: list[str],
) -> BreaksResult:
    """Return the result with the Monte-Carlo spreads of the chosen models, or of every model."""
    chosen = (result.primary, result.secondary)
    wanted = []
    for choice, noise in collect_noise_models(result.fits).items():
        # An exact fit has no statistics, and no noise to draw.
        if noise.statistics and (settings.every_model or choice in chosen):
            wanted.append(choice)
    if not wanted:
        return result

    outcomes = simulate(
        [make_simulated_model(result, choice, steps) for choice in wanted],
        result.sample_sizes,
        partial(make_searcher, steps, rules),
        result.time,
        settings.seed,
        settings.jobs,
        settings.progress,
    )
    for choice, stages in zip(wanted, outcomes):
        fit, noise = result.model(choice)
        noise_models = list(fit.noise)
        noise_models[choice.ar] = replace(noise, monte_carlo=stages)
        fits = list(result.fits)
        fits[choice.breaks] = replace(fit, noise=tuple(noise_models))
        result = replace(result, fits=tuple(fits))

        largest = stages[-1]
        if choice in chosen and largest.skipped > MAX_SKIPPED_SHARE * largest.kept:
            warnings.append(
                f"{largest.skipped} Monte-Carlo draws with m = {choice.breaks} "
                "had no admissible fit, so its spreads describe only the others"
            )
    return result


def make_simulated_model(result: BreaksResult, choice: Choice, steps: Integers) -> SimulatedModel:
    """Return what to draw from: as in the paper, the trend plus its fitted AR part.

    White noise with the spread of the residuals is added to that.
    """
    _, noise = result.model(choice)
    residuals = noise.residuals[steps - 1]
    signal = result.values[steps - 1] - residuals
    return SimulatedModel(choice.breaks, signal, sd=float(residuals.std(ddof=1)))
