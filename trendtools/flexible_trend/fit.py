"""The `kalman` function."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from trendtools import arguments, limits
from trendtools.arguments import Count, Real
from trendtools.dated.averaging import Averaging, How, Months, Per
from trendtools.dated.intake import Times, Values, locate_pair, take, take_regressors
from trendtools.dated.series import stacked
from trendtools.errors import InputError
from trendtools.flexible_trend.answers import Questions, answer
from trendtools.flexible_trend.doubts import seasons_of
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
    arima: Iterable[Count] | None = None,
    cycle: Count = 0,
    regressors: Values | None = None,
    regressor_names: Iterable[str] = (),
    q: Real | Iterable[Real | None] | None = None,
    estimate_arma: bool = True,
    start: Literal["diffuse", "legacy"] = "diffuse",
    tune_in: Count | None = None,
    log: bool = False,
    standardise: Literal["none", "regressors", "all"] = "none",
    smooth: bool = True,
    forecast: Count = 0,
    held_back: Count = 0,
    trim: bool = True,
    compare: Iterable[object] | None = None,
    exceed: Real | None = None,
    below: Real | None = None,
    classify: bool = False,
    per: Per | None = None,
    how: How = "mean",
    months: Months | None = None,
    progress: Progress | None = no_progress,
) -> KalmanResult:
    """Fit a flexible trend, with limits for its level and for its changes.

    The model is values = trend + cycle + weighted regressors + noise. Each part moves by random
    steps, whose variance is estimated by maximum likelihood. The noise is taken as white; where
    that fails, the result's `doubt` says so and `trendtools.trend` gives limits that hold.

    Parameters
    ----------
    values : array_like, Series, one-column DataFrame or DataArray
        The readings, NaN where missing. An index of dates or years is their time.
    time : array_like, optional
        Numbers or dates, which win over any index; 1, 2, ... if there is neither. Rows are sorted,
        absent times count as missing, and uneven ones as equal steps, with a warning. It may run on
        through the forecasts.
    trend : {"irw", "ll", "level", "none"}, default "irw"
        Integrated random walk, local linear trend, local level, or no trend.
    arima : (int, int, int), optional
        The orders (p, d, q) of an ARIMA trend, which replaces `trend`. d is at most 3. With
        q >= p + d the trend cannot be told from the noise, and a warning says so.
    cycle : int, default 0
        The period of a cycle, in steps; 0 for none.
    regressors : array_like, DataFrame or DataArray, optional
        One column each. Rows go by their times if both they and `values` have an index of times,
        else by position. Rows beyond the readings serve the forecasts.
    regressor_names : sequence of str, optional
        By default the names of the columns.
    q : float or sequence of (float or None), optional
        Variances of the steps over that of the noise: the trend's (two for "ll"), the cycle's, then
        each weight's. None estimates one, or all. From the diffuse start, the estimate is 0 for a
        regressor that is not 0 only once.
    estimate_arma : bool, default True
        False fixes the AR and MA coefficients of an ARIMA trend at 0.
    start : {"diffuse", "legacy"}, default "diffuse"
        "legacy" gives TrendSpotter's prior, its tune-in and its cap of 1 on `q`.
    tune_in : int, optional
        The first steps, left out of the likelihood: 20 for the legacy start, else 0.
    log : bool, default False
        Model the natural logarithm of the readings.
    standardise : {"none", "regressors", "all"}, default "none"
        What to bring to mean 0 and standard deviation 1. "all" includes the readings.
    smooth : bool, default True
        False makes the result's `estimates` predictions from the step before.
    forecast : int, default 0
        Steps to forecast, from the last one that is fitted.
    held_back : int, default 0
        The last steps, which are not fitted but shown beside their forecasts.
    trim : bool, default True
        Report trend, change and rate from the first reading to the last. False reports them across
        missing readings at the ends, as a legacy run does. The fit is the same.
    compare : pair of numbers, dates or str, optional
        Two times between which the trend, and each weight that moves, is compared. A year or month
        as text means its first time.
    exceed : float, optional
        A level, in the readings' units, whose chance of being exceeded is wanted.
    below : float, optional
        A level, in the readings' units, for the chance of staying below it.
    classify : bool, default False
        Class the factor of change from each time to the last, after [2]_.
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
    KalmanResult
        The components with their standard deviations, and the answers that were asked for.

    Raises
    ------
    InputError
        For a wrong argument, a series that is too short, constant or exactly straight, collinear
        regressors, or the log of a reading that is not positive.

    References
    ----------
    .. [1] H. Visser, TrendSpotter manual, RIVM Memorandum 007/2004 IMP.
    .. [2] Soldaat et al., "Smoothing and trend detection in waterbird monitoring data using
       structural time-series analysis and the Kalman filter".

    Examples
    --------
    A rise of 0.02 a year is 1.0 in fifty years:

    >>> import numpy as np
    >>> import trendtools
    >>> year = np.arange(1921, 2021)
    >>> values = 0.02 * (year - 1921) + np.random.default_rng(1).normal(0, 0.3, 100)
    >>> change = trendtools.kalman(values, year, compare=(1950, 2000)).comparison
    >>> print(f"{change.difference:.1f} ({change.lower:.1f} to {change.upper:.1f})")
    1.0 (0.9 to 1.1)
    """
    forecast = arguments.whole("forecast", forecast)
    limits.READINGS.check(forecast)
    progress = arguments.callback("progress", progress)
    warnings: list[str] = []
    held_back, averaging = (
        arguments.whole("held_back", held_back),
        Averaging.checked(per, how, months, log),
    )
    intake = take(values, time, warnings, even=not averaging.per, ahead=True)
    needed = len(intake.series.values) - (0 if averaging.per else held_back)
    columns = take_regressors(regressors, regressor_names, intake, needed, forecast)
    intake, columns = intake.in_blocks(columns, averaging, warnings)
    readings = intake.series
    count = len(readings.values) - held_back
    if count < 1:
        raise InputError("values must hold some readings, beside any that are held_back")
    limits.READINGS.check(count + forecast)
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
        compare=locate_pair(compare, intake, timeline, warnings),
        exceed=None if exceed is None else arguments.number("exceed", exceed),
        below=None if below is None else arguments.number("below", below),
        classify=arguments.switch("classify", classify),
        trim=arguments.switch("trim", trim),
    )
    needs_trend = questions.classify or (questions.compare and not columns)
    if specification.trend == "none" and needs_trend:
        raise InputError("comparing and classifying need a trend")
    times = timeline.values[: count + forecast]
    design = stacked(columns) if columns else np.zeros((count, 0))
    with intake.blamed():
        fitted = Fitted(specification, readings.values, design, times, count, progress, warnings)
        result = answer(fitted, questions, seasons_of(timeline), warnings)
    return presented(result, [readings._replace(timeline=timeline), *columns])
