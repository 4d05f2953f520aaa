"""The `kalman` function, with its options.

Python users, the command and batches all call it. It puts the readings and regressors on one
timeline, has `FittedSeries` estimate the model, and has `build_result` answer the questions.
"""

from collections.abc import Iterable
from typing import Annotated, Literal

import numpy as np

from trendtools import arguments, caps
from trendtools.arguments import Count, Option, ProgressOption, Real
from trendtools.errors import InputError
from trendtools.methods.kalman.doubts import find_season_lengths
from trendtools.methods.kalman.fitted import FittedSeries
from trendtools.methods.kalman.questions import build_result
from trendtools.methods.kalman.results import KalmanResult
from trendtools.methods.kalman.specification import (
    check_orders,
    parse_orders,
    parse_ratios,
    specify,
)
from trendtools.parallel import ignore_progress
from trendtools.presentation import attach_context
from trendtools.series.averaging import Averaging, HowOption, MonthsOption, PerOption
from trendtools.series.companions import take_regressors
from trendtools.series.intake import AcceptedInput, Times, Values, take_series
from trendtools.series.named_times import locate_pair
from trendtools.series.readings import Readings, adopt_choices
from trendtools.series.series import stack_values
from trendtools.stats.classification import ClassifyOption
from trendtools.stats.exceedance import BelowOption, ExceedOption

Trend = Literal["irw", "ll", "level", "none"]
Start = Literal["diffuse", "legacy"]
Standardise = Literal["none", "regressors", "all"]

# The cap on the size of a result counts this many series for the trend and the cycle, beside one
# for each regressor.
SERIES_BESIDE_WEIGHTS = 4


def kalman(
    values: Values,
    time: Times | None = None,
    *,
    trend: Annotated[
        Trend,
        Option.choice(
            Trend,
            "The kind of trend: integrated random walk (the default), local linear, level or none.",
        ),
    ] = "irw",
    arima: Annotated[
        Iterable[Count] | None,
        Option(check_orders, "Fit an ARIMA trend instead.", "P,D,Q", parse=parse_orders),
    ] = None,
    cycle: Annotated[Count, Option.whole("Add a cycle of S steps.", "S")] = 0,
    regressors: Values | None = None,
    regressor_names: Iterable[str] = (),
    q: Annotated[
        Real | Iterable[Real | None] | None,
        Option(
            None,
            "Fix the variance ratios of trend, cycle and weights, in that order. "
            "The word 'auto' estimates one.",
            "Q,...",
            parse=parse_ratios,
            repeatable=True,
        ),
    ] = None,
    estimate_arma: Annotated[bool, Option.switch()] = True,
    start: Annotated[
        Start,
        Option.choice(
            Start, "How the filter starts. The default is diffuse, but legacy for a parset."
        ),
    ] = "diffuse",
    tune_in: Annotated[
        Count | None, Option.whole("Leave the first N steps out of the likelihood.")
    ] = None,
    log: Annotated[
        bool, Option.switch("Fit the natural logarithm of the readings.", negatable=True)
    ] = False,
    standardise: Annotated[
        Standardise,
        Option.choice(Standardise, "Which series to scale to mean 0 and standard deviation 1."),
    ] = "none",
    smooth: Annotated[bool, Option.switch()] = True,
    forecast: Annotated[Count, Option.whole("Forecast L steps.", "L")] = 0,
    held_back: Annotated[Count, Option.whole()] = 0,
    trim: Annotated[bool, Option.switch()] = True,
    compare: Annotated[
        Iterable[object] | None,
        Option.pair("Test the change of trend and weights between two times.", "T1 T2"),
    ] = None,
    exceed: ExceedOption = None,
    below: BelowOption = None,
    classify: ClassifyOption = False,
    per: PerOption = None,
    how: HowOption = "mean",
    months: MonthsOption = None,
    progress: ProgressOption = ignore_progress,
) -> KalmanResult:
    """Fit a flexible trend, with limits for its level and for its changes.

    The model is values = trend + cycle + weighted regressors + noise. Each part moves by random
    steps, whose variance is estimated by maximum likelihood. The noise is taken as white; where
    that fails, the result's `doubt` may say so. `trendtools.trend` allows for correlated noise.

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
    options = arguments.check_options(kalman, locals())
    options = adopt_choices(values, options)
    warnings: list[str] = []
    averaging = Averaging.from_options(options)
    forecasts = options.forecast
    caps.MAX_READINGS.check(forecasts)

    accepts = AcceptedInput(uneven_times=bool(averaging.per), future_times=True)
    intake = take_series(values, time, warnings, accepts=accepts)
    needed_rows = len(intake.series.values)
    if not averaging.per:
        # With averaging, `held_back` counts blocks, which do not exist yet.
        needed_rows -= options.held_back
    columns = take_regressors(regressors, regressor_names, intake, needed_rows, forecasts, warnings)
    intake, columns = intake.in_blocks(columns, averaging, warnings)
    readings = intake.series
    if isinstance(values, Readings) and columns and forecasts and not options.held_back:
        # As in the command, rows after the last reading give the regressors' future values.
        _, end_of_readings = readings.span()
        if end_of_readings:
            options = options.replaced(held_back=len(readings.values) - end_of_readings)

    fitted_steps = len(readings.values) - options.held_back
    if fitted_steps < 1:
        raise InputError("values must hold some readings, beside any that are held_back")
    all_steps = fitted_steps + forecasts
    caps.MAX_READINGS.check(all_steps)
    model = specify(options, [column.name for column in columns])
    caps.MAX_RESULT_CELLS.check(all_steps * (len(columns) + SERIES_BESIDE_WEIGHTS))

    timeline = intake.timeline(all_steps)
    compared_times = locate_pair(options.compare, intake, timeline, warnings)
    # Without a trend, only the weights of regressors can be compared.
    needs_trend = options.classify or (compared_times and not columns)
    if needs_trend and model.trend == "none":
        raise InputError("comparing and classifying need a trend")

    times = timeline.values[:all_steps]
    design = stack_values(columns) if columns else np.zeros((fitted_steps, 0))
    with intake.locating_errors():
        fitted = FittedSeries(
            model, readings.values, design, times, fitted_steps, options.progress, warnings
        )
        season_lengths = find_season_lengths(timeline)
        result = build_result(fitted, options, compared_times, season_lengths, warnings)
    return attach_context(result, [readings._replace(timeline=timeline), *columns])
