"""From a setting and a series to the result of `trend`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Booleans, Floats
from trendtools.parallel import Progress
from trendtools.smooth_trend import wording
from trendtools.smooth_trend.checks import find_signs
from trendtools.smooth_trend.design import FEWEST_FREEDOM
from trendtools.smooth_trend.model import (
    CHANGE,
    FIRST_WEIGHT,
    LEVEL,
    RATE,
    UNOBSERVED,
    Mixture,
    Model,
)
from trendtools.smooth_trend.moments import Ahead
from trendtools.smooth_trend.nodes import CORRELATIONS
from trendtools.smooth_trend.posterior import Posterior
from trendtools.smooth_trend.questions import Reader, as_change
from trendtools.smooth_trend.results import Interval, TrendResult, Weight
from trendtools.smooth_trend.setting import Setting


class Questions(NamedTuple):
    ahead: Ahead
    compare: Sequence[float]
    exceed: float | None
    below: float | None
    classify: bool


def as_interval(found: Mixture, per: float = 1.0) -> Interval:
    return Interval(*(float(part) / per for part in found[:4]))


def answer(
    setting: Setting, values: Floats, asked: Questions, progress: Progress, warnings: list[str]
) -> TrendResult:
    model, blocks = setting.model, setting.blocks
    measured = setting.measured(values[:, None])
    posterior = Posterior(model, measured, progress)
    ends = posterior.at_end(slice(None), tails=True)
    level, rate, change = (ends.at((kind, 0)) for kind in (LEVEL, RATE, CHANGE))
    (signs,) = find_signs(posterior, ends.at(CHANGE), len(setting.names))
    doubts = wording.doubts(setting, signs, float(change.value), bool((measured > 0).all()))
    reader = Reader(setting, posterior, asked.ahead, asked.compare, warnings)
    noise_sd, correlation = noise_of(posterior)
    level_without, change_without = without(signs.outliers, model, measured, ends)
    return TrendResult(
        n=len(blocks.rows) - blocks.left_out,
        blocks=len(blocks.times),
        per=blocks.per,
        log=setting.choices.log,
        level=as_interval(level),
        rate=as_interval(rate),
        change=as_change(float(model.times[0]), float(model.times[-1]), change),
        mean_rate=as_interval(change, float(np.ptp(model.times))),
        weights=weights_of(setting.names, ends),
        noise_sd=noise_sd,
        noise_correlation=correlation,
        outliers=tuple(model.times[signs.outliers].tolist()),
        level_without_outliers=level_without,
        change_without_outliers=change_without,
        table=reader.table(measured[:, 0], ends.value[FIRST_WEIGHT:, 0]),
        compare=reader.compare(*asked.compare) if asked.compare else None,
        forecast=reader.forecast(),
        exceed=reader.chances("exceed", asked.exceed, noise_sd),
        below=reader.chances("below", asked.below, noise_sd),
        classify=reader.classify() if asked.classify else None,
        exact=bool(posterior.exact[0]),
        doubts=tuple(doubts),
        method=wording.method(setting),
        notes=(*setting.notes, *wording.level_notes(setting)),
        warnings=(*warnings, *doubts.values()),
    )


def weights_of(names: Sequence[str], ends: Mixture) -> tuple[Weight, ...]:
    found = (ends.at((FIRST_WEIGHT + index, 0)) for index in range(len(names)))
    return tuple(
        Weight(**vars(as_interval(one)), name=name, p_value=float(one.p_value))
        for name, one in zip(names, found)
    )


def noise_of(posterior: Posterior) -> tuple[float, float]:
    """Its sd, and its correlation at one step."""
    nodes, weights = posterior.model.nodes, posterior.weights[0]
    correlations = (1 - nodes.white) * CORRELATIONS[nodes.correlation]
    correlation = 0.0 if posterior.exact[0] else float(weights @ correlations)
    return float(weights @ posterior.noise_sd[0]), correlation


def without(
    outliers: Booleans, model: Model, measured: Floats, ends: Mixture
) -> tuple[Interval | None, Interval | None]:
    """Level and change at the same times without the outliers, if either moves by over one sd."""
    if not outliers.any() or model.freedom - outliers.sum() < FEWEST_FREEDOM:
        return None, None
    if np.linalg.svd(model.basis[~outliers], compute_uv=False)[-1] < 1e-6:
        return None, None
    extra = np.where(outliers, UNOBSERVED, model.extra)
    rest = Model(model.times, extra, model.others, model.step, len(model.times))
    again = Posterior(rest, measured).at_end(slice(FIRST_WEIGHT))
    pairs = [(again.at((kind, 0)), ends.at((kind, 0))) for kind in (LEVEL, CHANGE)]
    if all(abs(new.value - old.value) <= old.sd for new, old in pairs):
        return None, None
    return as_interval(pairs[0][0]), as_interval(pairs[1][0])
