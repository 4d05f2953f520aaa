"""The `kalman` function."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from trendtools import arguments, limits
from trendtools.arguments import Count
from trendtools.dated.intake import Times, Values, locate_pair, take, take_regressors
from trendtools.dated.series import stacked
from trendtools.errors import InputError
from trendtools.flexible_trend.answers import Questions, answer
from trendtools.flexible_trend.fitted import Fitted
from trendtools.flexible_trend.results import KalmanResult
from trendtools.flexible_trend.specification import specify
from trendtools.parallel import Progress, no_progress
from trendtools.presentation import presented


def kalman(
    values: Values,
    time: Times | None = None,
    *,
    trend: Literal["irw", "ll", "level", "none"] = "irw",
    arima: Sequence[int] | None = None,
    cycle: Count = 0,
    regressors: Values | None = None,
    regressor_names: Sequence[str] = (),
    q: float | Sequence[float | None] | None = None,
    estimate_arma: bool = True,
    start: Literal["diffuse", "legacy"] = "diffuse",
    tune_in: Count | None = None,
    log: bool = False,
    standardise: Literal["none", "regressors", "all"] = "none",
    smooth: bool = True,
    forecast: Count = 0,
    held_back: Count = 0,
    compare: Sequence[object] | None = None,
    exceed: float | None = None,
    classify: bool = False,
    progress: Progress = no_progress,
) -> KalmanResult:
    """Fit values = trend + cycle + weighted regressors + noise by maximum likelihood.

    values       Equally spaced readings, NaN where missing.
    time         Their times, 1, 2, ... by default. It may run on through the forecasts.
    trend        "irw", "ll", "level" or "none". `arima=(p, d, q)` replaces it by an ARIMA trend.
    cycle        The period in steps, or 0.
    regressors   One column each. Rows beyond the readings serve the forecasts. Messages use `regressor_names`.
    q            Variances over the noise's, for trend, cycle and weights. None estimates one, or all.
    start        "diffuse", or "legacy": the old program's prior, its tune-in (20 by default) and its cap of 1 on q.
    standardise  "none", "regressors" or "all".
    smooth       False gives each time's prediction from the step before.
    forecast     How many steps to forecast. The last `held_back` values are only compared with these.
    compare      Two times whose trends are to be compared.
    exceed       A level, in the values' units, whose chance of being exceeded is wanted.
    classify     Whether to class the change per unit of time up to the last reading.
    """
    forecast = arguments.whole("forecast", forecast)
    arguments.callback("progress", progress)
    warnings: list[str] = []
    intake = take(values, time, warnings, ahead=True)
    readings = intake.series
    count = len(readings.values) - arguments.whole("held_back", held_back)
    if count < 1:
        raise InputError("values must hold some readings, beside any that are held_back")
    limits.READINGS.check(count + forecast)
    columns = take_regressors(regressors, regressor_names, intake, count, forecast)
    specification = specify(
        trend=trend,
        arima=arima,
        cycle=cycle,
        regressors=len(columns),
        q=q,
        estimate_arma=estimate_arma,
        start=start,
        tune_in=tune_in,
        log=log,
        standardise=standardise,
        smooth=smooth,
        regressor_names=[column.name for column in columns],
    )
    limits.RESULT_CELLS.check((count + forecast) * (len(columns) + 4))
    timeline = intake.timeline(count + forecast)
    questions = Questions(
        compare=None if compare is None else locate_pair(compare, intake, timeline, warnings),
        exceed=None if exceed is None else arguments.number("exceed", exceed),
        classify=arguments.switch("classify", classify),
    )
    if specification.trend == "none" and (questions.compare or questions.classify):
        raise InputError("comparing and classifying need a trend")
    times = timeline.values[: count + forecast]
    design = stacked(columns) if columns else np.zeros((count, 0))
    with intake.blamed():
        fitted = Fitted(specification, readings.values, design, times, count, progress, warnings)
        result = answer(fitted, questions, warnings)
    return presented(result, [readings._replace(timeline=timeline), *columns])
