"""The `trend` function."""

from collections.abc import Iterable
from typing import Literal

import numpy as np

from trendtools import arguments, limits
from trendtools.arguments import Count, Real
from trendtools.dated.averaging import PERS, Averaging, How, Months
from trendtools.dated.intake import Times, Values, as_text, take, take_regressors
from trendtools.parallel import Progress, no_progress
from trendtools.presentation import presented
from trendtools.smooth_trend import moments
from trendtools.smooth_trend.answers import Questions, answer
from trendtools.smooth_trend.naming import Naming
from trendtools.smooth_trend.results import TrendResult
from trendtools.smooth_trend.setting import Choices, Setting


def trend(
    values: Values,
    time: Times | None = None,
    *,
    log: bool = False,
    regressors: Values | None = None,
    regressor_names: Iterable[str] = (),
    shift_at: object = (),
    cycle: Real | None = None,
    per: Literal["auto", "none", "year", "quarter", "month", "day"] | None = "auto",
    how: How = "mean",
    months: Months | None = None,
    compare: Iterable[object] | None = None,
    forecast: Count = 0,
    exceed: Real | None = None,
    below: Real | None = None,
    classify: bool = False,
    progress: Progress | None = no_progress,
) -> TrendResult:
    """Estimate the long-term trend of any series, with limits that allow for correlated noise.

    Dated readings are first averaged into blocks, so that weather and seasons do not pass for
    trend. The trend is that of `kalman` [1]_, but nothing is optimised: the answer is averaged over
    its flexibility and over the autocorrelation of the noise.

    Parameters
    ----------
    values : array_like, Series, one-column DataFrame or DataArray
        The readings, NaN where missing. An index of dates or years is their time.
    time : array_like, optional
        Numbers or dates, even or not, which win over any index; 1, 2, ... if there is neither.
        Numbers from 1000 to 3000 are years.
    log : bool, default False
        Model the natural logarithm of the blocks, for growth in percent.
    regressors : array_like, DataFrame or DataArray, optional
        One column each, averaged as the readings are. The trend has each at its mean. Rows after
        the last reading serve the forecasts.
    regressor_names : sequence of str, optional
        By default the names of the columns.
    shift_at : time or list of times, optional
        Known steps, as of a moved station. The trend is that of the readings before them.
    cycle : float, optional
        A period in steps, whole or not, for a series with no dates. It turns "auto" off.
    per : {"auto", "none", "year", "quarter", "month", "day"}, default "auto"
        The blocks. "auto" takes the coarsest of which there are enough.
    how : {"mean", "sum", "min", "max"}, default "mean"
        What to take of each block.
    months : str, int or sequence of int, optional
        The months to keep, such as "6-8" or [12, 1, 2]. A winter counts with the year of its end.
    compare : pair of numbers, dates or str, optional
        Two times whose trends are compared. A period means its first block.
    forecast : int, default 0
        Blocks to forecast.
    exceed, below : float, optional
        A level in the readings' units, for the chance that a block lies above or below it.
    classify : bool, default False
        Class the factor of change from each block to the last, after [2]_.
    progress : callable, optional
        Called with the work done and the total. It may raise to stop.

    Returns
    -------
    TrendResult
        The level, change and rates with their limits, the curves, and any warnings.

    Raises
    ------
    InputError
        For a wrong argument, fewer than 8 blocks, the log of a block that is not positive,
        collinear regressors, a shift outside the series, or repeated times that keep a step.

    References
    ----------
    .. [1] H. Visser, TrendSpotter manual, RIVM Memorandum 007/2004 IMP.
    .. [2] Soldaat et al., "Smoothing and trend detection in waterbird monitoring data using
       structural time-series analysis and the Kalman filter".

    Examples
    --------
    Forty years of days, with a season and a rise of 0.03 a year:

    >>> import numpy as np
    >>> import trendtools
    >>> days = np.arange("1980", "2020", dtype="datetime64[D]")
    >>> years = np.arange(len(days)) / 365.25
    >>> noise = np.random.default_rng(1).normal(0, 3, len(days))
    >>> found = trendtools.trend(8 * np.sin(2 * np.pi * years) + 0.03 * years + noise, days)
    >>> print(found.per, found.blocks, f"{found.mean_rate.value:.2f}", found.change.p_value < 0.05)
    year 40 0.03 True
    """
    choices = checked_choices(log, shift_at, cycle, per, how, months)
    forecast = arguments.whole("forecast", forecast)
    limits.BLOCKS.check(forecast)
    pair = () if compare is None else arguments.several("compare", compare, "two times", 2)
    levels = [
        None if level is None else arguments.number(keyword, level)
        for keyword, level in (("exceed", exceed), ("below", below))
    ]
    classify, progress = (
        arguments.switch("classify", classify),
        arguments.callback("progress", progress),
    )
    warnings: list[str] = []
    intake = take(values, time, warnings, even=False, ahead=True)
    series = intake.series
    # Forecasts count blocks, and a regressor's future rows may be days.
    columns = take_regressors(
        regressors, regressor_names, intake, len(series.values), 366 * forecast
    )
    with intake.blamed():
        setting = Setting(series.timeline, ~np.isnan(series.values), columns, choices)
        ahead = moments.blocks_ahead(series.timeline, setting.blocks, forecast)
        texts = (as_text(when, "compare") for when in pair)
        ends = [moments.locate(text, series.timeline, setting.blocks, ahead) for text in texts]
        asked = Questions(ahead, [when for when, _ in ends], levels[0], levels[1], classify)
        result = answer(setting, series.values, asked, progress, warnings)
    return presented(result, Naming.of(series, setting, ahead, [label for _, label in ends]))


def checked_choices(
    log: object, shift_at: object, cycle: object, per: object, how: object, months: object
) -> Choices:
    is_several = isinstance(shift_at, Iterable) and not isinstance(shift_at, str)
    shifts = arguments.several("shift_at", shift_at, "times") if is_several else [shift_at]
    return Choices(
        Averaging.checked(per or "none", how, months, pers=("auto", "none", *PERS)),
        arguments.switch("log", log),
        tuple(as_text(when, "shift_at") for when in shifts if when is not None),
        None
        if cycle is None or arguments.as_float(cycle) == 0
        else arguments.number("cycle", cycle, 2),
    )
