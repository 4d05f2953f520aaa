"""One run of `trend` from its readings to its result: observe, fit, look for misfit, and answer."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from trendtools.arrays import Booleans
from trendtools.methods.trend import description
from trendtools.methods.trend.design import FEWEST_FREEDOM
from trendtools.methods.trend.model import CHANGE, CONTRAST, FIRST_WEIGHT, RATE, UNOBSERVED, Mixture
from trendtools.methods.trend.posterior import TrendPosterior
from trendtools.methods.trend.questions import Answers, as_change, end_level
from trendtools.methods.trend.ranks import kendall_test
from trendtools.methods.trend.readings.kinds import observe
from trendtools.methods.trend.readings.measurements import Observed
from trendtools.methods.trend.results import (
    Baseline,
    IndependentNoise,
    Interval,
    Slope,
    TrendResult,
    Weight,
)
from trendtools.methods.trend.sample import take_sample
from trendtools.methods.trend.specification import TrendSpecification
from trendtools.methods.trend.times import AskedTimes, Period
from trendtools.methods.trend.warnings import (
    SLOW_NOISE_NOTE,
    Setting,
    find_signs,
    has_slow_noise,
    named_warnings,
)
from trendtools.parallel import Progress
from trendtools.presentation import attach_context
from trendtools.series.intake import Times, Values, take_series


class Observation(NamedTuple):
    """The observed readings, with what has been said of them so far."""

    observed: Observed
    notes: list[str]
    warnings: list[str]


class Analysis(NamedTuple):
    result: TrendResult
    posterior: TrendPosterior


@contextmanager
def observe_readings(
    values: Values,
    time: Times | None,
    columns: Mapping[str, Any],
    specification: TrendSpecification,
) -> Iterator[Observation]:
    """Take a caller's readings to the model's blocks. An error within names the caller's row."""
    notes: list[str] = []
    warnings: list[str] = []
    intake = take_series(values, time, warnings, even=False, ahead=True, limits=True)
    sample = take_sample(intake, columns, specification, warnings)
    with intake.locating_errors():
        observed = observe(sample, specification, notes, warnings)
        yield Observation(observed, notes, warnings)


def analyse(observation: Observation, progress: Progress) -> Analysis:
    observed, notes, warnings = observation
    kind = observed.kind
    design = observed.design
    model = observed.model
    specification = design.specification
    questions = specification.questions
    asked = AskedTimes.of(design.timeline, design.blocks, questions, warnings)

    posterior = TrendPosterior(model, observed.blocks.values, progress)
    answers = Answers(design, posterior, asked, observed.measured, warnings)
    ends = answers.ends
    change = ends.at((CHANGE, 0))
    weights = all_weights(observed, ends)

    (signs,) = find_signs(posterior, ends.at(CHANGE), ends.at(CONTRAST), len(design.names))
    signs = kind.applicable(signs, observed)
    confounded = design.blocks.sampling.confounded_season
    setting = Setting(specification.log, confounded, design.blocks.timeline.label)
    is_positive = bool((observed.blocks.values > 0).all())
    doubts = named_warnings(setting, signs, float(change.value), is_positive)
    level_without, change_without = without_outliers(signs.outliers, posterior, asked.baseline)

    ranks = None
    if questions.kendall:
        regressors = weights[: len(observed.survey.sample.regressors)]
        ranks = kendall_test(observed, np.array([one.value for one in regressors]), warnings)
    blocks = kind.distribution(observed, answers, warnings)
    warnings += kind.hints(observed, answers.table.residual)
    notes += description.level_notes(observed)
    independent = if_independent(answers)
    if independent:
        notes.append(SLOW_NOISE_NOTE)

    result = TrendResult(
        n=observed.survey.reading_count,
        blocks=len(model.times),
        per=design.blocks.per,
        log=specification.log,
        level=as_interval(answers.level),
        rate=as_interval(ends.at((RATE, 0))),
        change=as_change(float(model.times[0]), float(model.times[-1]), change),
        mean_rate=as_interval(change, float(np.ptp(model.times))),
        weights=weights,
        noise_sd=answers.noise_sd,
        noise_correlation=answers.noise_correlation,
        outliers=tuple(model.times[signs.outliers].tolist()),
        level_without_outliers=level_without,
        change_without_outliers=change_without,
        table=answers.table,
        compare=answers.compare(*asked.compared) if asked.compared else None,
        forecast=blocks.forecast() if questions.forecast else None,
        exceed=None if questions.exceed is None else blocks.chances("exceed", questions.exceed),
        below=None if questions.below is None else blocks.chances("below", questions.below),
        classify=answers.classify() if questions.classify else None,
        exact=bool(posterior.exact[0]),
        doubts=tuple(doubts),
        method=description.methods_text(observed, asked, ranks, blocks.sentences),
        notes=tuple(notes),
        warnings=(*warnings, *doubts.values()),
        slope=as_slope(ends.at((CONTRAST, 0))),
        kendall=ranks,
        baseline=Baseline(asked.baseline.label, answers.origin) if asked.baseline else None,
        reaches=None if questions.reaches is None else answers.reaches(questions.reaches),
        errors=model.errors.sd if model.errors else None,
        counts=specification.counts,
        sites=observed.survey.site_count,
        censored=observed.hidden,
        extremes=blocks.extremes(),
        return_levels=blocks.return_levels(),
        independent=independent,
    )
    naming = description.name_parts(observed, asked, answers.weights)
    return Analysis(attach_context(result, naming), posterior)


def as_interval(found: Mixture, per: float = 1.0) -> Interval:
    figures = (found.value, found.sd, found.lower, found.upper)
    return Interval(*(float(figure) / per for figure in figures))


def as_slope(found: Mixture) -> Slope:
    return Slope(**vars(as_interval(found)), p_value=float(found.p_value))


def all_weights(observed: Observed, ends: Mixture) -> tuple[Weight, ...]:
    """Return the weights of the regressors in the caller's order, and then those of the shifts."""
    weights = []
    for index, name in enumerate(observed.design.names):
        found = ends.at((FIRST_WEIGHT + index, 0))
        weights.append(Weight(**vars(as_interval(found)), name=name, p_value=float(found.p_value)))
    for position, weight in observed.blocks.local_weights.items():
        weights.insert(position, weight)
    return tuple(weights)


def if_independent(answers: Answers) -> IndependentNoise | None:
    """Return the main figures under independent noise, if slow noise widens the level's limits."""
    if answers.model.assumed.independent or answers.posterior.exact[0]:
        return None
    posterior = answers.posterior.with_independent_noise()
    level = end_level(posterior, answers.asked.baseline)
    if not has_slow_noise(answers.level, level):
        return None
    ends = posterior.at_end([CHANGE, CONTRAST], tails=True)
    first, last = posterior.model.times[[0, -1]].tolist()
    change = as_change(first, last, ends.at((0, 0)))
    return IndependentNoise(as_interval(level), change, as_slope(ends.at((1, 0))))


def without_outliers(
    outliers: Booleans, posterior: TrendPosterior, baseline: Period | None
) -> tuple[Interval | None, Interval | None]:
    """Return level and change without the outliers, if either moves by more than one sd."""
    model = posterior.model
    if not outliers.any() or model.freedom - outliers.sum() < FEWEST_FREEDOM:
        return None, None
    # The outliers may be all that tells the weight of some column.
    if np.linalg.svd(model.basis[~outliers], compute_uv=False)[-1] < 1e-6:
        return None, None

    def level_and_change(fit: TrendPosterior) -> list[Mixture]:
        return [end_level(fit, baseline), fit.at_end([CHANGE]).at((0, 0))]

    rest = replace(model, extra=np.where(outliers, UNOBSERVED, model.extra))
    old = level_and_change(posterior)
    new = level_and_change(TrendPosterior(rest, posterior.values))
    if all(abs(after.value - before.value) <= before.sd for after, before in zip(new, old)):
        return None, None
    return as_interval(new[0]), as_interval(new[1])
