"""One run of `trend`, from the caller's readings to the result.

`trend` and a batch both take two steps. `observe_readings` makes the blocks and their model. Then
`analyse` fits them, looks for misfit, and answers the questions that the options ask. All that
differs between measurements, counts and the like is left to the `kind`, a class in `readings/`.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from trendtools.arrays import Booleans
from trendtools.methods.trend import description
from trendtools.methods.trend.design import FEWEST_FREEDOM
from trendtools.methods.trend.misfit import find_signs, has_slow_noise
from trendtools.methods.trend.mixture import Mixture
from trendtools.methods.trend.model import CHANGE, CONTRAST, FIRST_WEIGHT, RATE, UNOBSERVED
from trendtools.methods.trend.posterior import TrendPosterior
from trendtools.methods.trend.questions import Answers, as_change, estimate_end_level
from trendtools.methods.trend.ranks import run_kendall_test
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
from trendtools.methods.trend.times import Period, find_asked_times
from trendtools.methods.trend.warnings import SLOW_NOISE_NOTE, MisfitContext, describe_misfit
from trendtools.parallel import Progress
from trendtools.presentation import attach_context
from trendtools.series.intake import AcceptedInput, Times, Values, take_series

# The model's basis has singular values of 1. If dropping rows takes one below this, the remaining
# rows no longer tell the weight of some column.
LEAST_SINGULAR_VALUE = 1e-6


class Observation(NamedTuple):
    """The blocks and their model, with the result's notes and warnings so far.

    A note says what was done to the readings, and a warning what the user should look into.
    """

    observed: Observed
    notes: list[str]
    warnings: list[str]


class Analysis(NamedTuple):
    """The result of a run, and its posterior, which a batch needs for the pooled slope."""

    result: TrendResult
    posterior: TrendPosterior


@contextmanager
def observe_readings(
    values: Values,
    time: Times | None,
    columns: Mapping[str, Any],
    specification: TrendSpecification,
) -> Iterator[Observation]:
    """Take a caller's readings, and the `columns` that go with them, to the model's blocks.

    This is a context manager so that an error in the later fit also names the caller's row.
    """
    notes: list[str] = []
    warnings: list[str] = []
    accepts = AcceptedInput(uneven_times=True, future_times=True, non_detects=True)
    intake = take_series(values, time, warnings, accepts=accepts)
    sample = take_sample(intake, columns, specification, warnings)
    with intake.locating_errors():
        observed = observe(sample, specification, notes, warnings)
        yield Observation(observed, notes, warnings)


def analyse(observation: Observation, progress: Progress) -> Analysis:
    """Fit the blocks of one series, and gather all that its result holds."""
    observed = observation.observed
    notes = observation.notes
    warnings = observation.warnings
    kind = observed.kind
    design = observed.design
    model = observed.model
    specification = design.specification
    questions = specification.questions
    # A wrong time in an option is refused before the fit, which may be slow.
    asked = find_asked_times(design.timeline, design.blocks, questions, warnings)

    posterior = TrendPosterior(model, observed.blocks.values, progress)
    answers = Answers(design, posterior, asked, observed.measured, warnings)
    ends = answers.ends
    change = ends.at((CHANGE, 0))
    weights = list_weights(observed, ends)

    (signs,) = find_signs(posterior, ends.at(CHANGE), ends.at(CONTRAST), len(design.names))
    signs = kind.keep_applicable_signs(signs, observed)
    context = MisfitContext(
        log=specification.log,
        confounded_season=design.blocks.sampling.confounded_season,
        label=design.blocks.timeline.label,
        change=float(change.value),
        is_positive=bool((observed.blocks.values > 0).all()),
    )
    misfit = describe_misfit(signs, context)
    level_without, change_without = refit_without_outliers(
        signs.outliers, posterior, asked.baseline
    )

    kendall = None
    if questions.kendall:
        regressor_count = len(observed.survey.sample.regressors)
        regressor_weights = np.array([weight.value for weight in weights[:regressor_count]])
        kendall = run_kendall_test(observed, regressor_weights, warnings)
    distribution = kind.distribution(observed, answers, warnings)
    warnings += kind.hints(observed, answers.table.residual)
    notes += description.list_level_notes(observed)
    independent = estimate_if_independent(answers)
    if independent:
        notes.append(SLOW_NOISE_NOTE)

    comparison = answers.compare(*asked.compared) if asked.compared else None
    forecast = distribution.forecast() if questions.forecast else None
    exceed = None
    if questions.exceed is not None:
        exceed = distribution.chances("exceed", questions.exceed)
    below = None
    if questions.below is not None:
        below = distribution.chances("below", questions.below)
    classes = answers.classify() if questions.classify else None
    baseline = None
    if asked.baseline:
        baseline = Baseline(asked.baseline.label, answers.baseline_mean)
    passage = None
    if questions.reaches is not None:
        passage = answers.find_passage(questions.reaches)

    result = TrendResult(
        n=observed.survey.reading_count,
        blocks=len(model.times),
        per=design.blocks.per,
        log=specification.log,
        level=as_interval(answers.level),
        rate=as_interval(ends.at((RATE, 0))),
        change=as_change(float(model.times[0]), float(model.times[-1]), change),
        mean_rate=as_interval(change, divisor=float(np.ptp(model.times))),
        weights=weights,
        noise_sd=answers.noise_sd,
        noise_correlation=answers.noise_correlation,
        outliers=tuple(model.times[signs.outliers].tolist()),
        level_without_outliers=level_without,
        change_without_outliers=change_without,
        table=answers.table,
        compare=comparison,
        forecast=forecast,
        exceed=exceed,
        below=below,
        classify=classes,
        exact=bool(posterior.exact[0]),
        doubts=tuple(misfit),
        method=description.describe_method(observed, asked, kendall, distribution.sentences),
        notes=tuple(notes),
        warnings=(*warnings, *misfit.values()),
        slope=as_slope(ends.at((CONTRAST, 0))),
        kendall=kendall,
        baseline=baseline,
        reaches=passage,
        errors=model.errors.sd if model.errors else None,
        counts=specification.counts,
        sites=observed.survey.site_count,
        censored=observed.hidden,
        extremes=distribution.extremes(),
        return_levels=distribution.return_levels(),
        independent=independent,
    )
    naming = description.make_naming(observed, asked, answers.weights)
    return Analysis(attach_context(result, naming), posterior)


def as_interval(estimate: Mixture, divisor: float = 1.0) -> Interval:
    """Return the public form of one estimate. A change over a `divisor` of time is a rate."""
    return Interval(
        value=float(estimate.value) / divisor,
        sd=float(estimate.sd) / divisor,
        lower=float(estimate.lower) / divisor,
        upper=float(estimate.upper) / divisor,
    )


def as_slope(estimate: Mixture) -> Slope:
    return Slope(**vars(as_interval(estimate)), p_value=float(estimate.p_value))


def list_weights(observed: Observed, ends: Mixture) -> tuple[Weight, ...]:
    """Return the weights of the regressors in the caller's order, and then those of the shifts."""
    weights = []
    for index, name in enumerate(observed.design.names):
        estimate = ends.at((FIRST_WEIGHT + index, 0))
        interval = as_interval(estimate)
        weights.append(Weight(**vars(interval), name=name, p_value=float(estimate.p_value)))
    # A regressor that differs between sites was fitted to the readings, and is not in the design.
    for position, weight in observed.blocks.local_weights.items():
        weights.insert(position, weight)
    return tuple(weights)


def estimate_if_independent(answers: Answers) -> IndependentNoise | None:
    """Return the main figures under independent noise, if the level is then far more certain.

    A series that wanders gets a very wide interval, and these figures show the user why.
    """
    if answers.model.assumed.independent or answers.posterior.exact[0]:
        return None
    posterior = answers.posterior.with_independent_noise()
    level = estimate_end_level(posterior, answers.asked.baseline)
    if not has_slow_noise(answers.level, level):
        return None
    estimates = posterior.estimate_at_end([CHANGE, CONTRAST], tails=True)
    change = estimates.at((0, 0))
    slope = estimates.at((1, 0))
    first, last = posterior.model.times[[0, -1]].tolist()
    return IndependentNoise(as_interval(level), as_change(first, last, change), as_slope(slope))


def refit_without_outliers(
    outliers: Booleans, posterior: TrendPosterior, baseline: Period | None
) -> tuple[Interval | None, Interval | None]:
    """Return the level and the change without the outliers, if either moves by more than one sd.

    Both are None if the outliers matter less, or if the other blocks cannot be fitted alone.
    """
    model = posterior.model
    if not outliers.any() or model.freedom - outliers.sum() < FEWEST_FREEDOM:
        return None, None
    singular_values = np.linalg.svd(model.basis[~outliers], compute_uv=False)
    if singular_values[-1] < LEAST_SINGULAR_VALUE:
        return None, None

    old_level = estimate_end_level(posterior, baseline)
    old_change = posterior.estimate_at_end([CHANGE]).at((0, 0))
    cleaned_model = replace(model, extra=np.where(outliers, UNOBSERVED, model.extra))
    cleaned = TrendPosterior(cleaned_model, posterior.values)
    new_level = estimate_end_level(cleaned, baseline)
    new_change = cleaned.estimate_at_end([CHANGE]).at((0, 0))

    level_stays = abs(new_level.value - old_level.value) <= old_level.sd
    change_stays = abs(new_change.value - old_change.value) <= old_change.sd
    if level_stays and change_stays:
        return None, None
    return as_interval(new_level), as_interval(new_change)
