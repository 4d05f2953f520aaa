"""The public `trend` function, with its options.

Each option is declared once, in the signature, from which the command and the batch take their
flags. The function only checks the options. `analysis.py` does the work.
"""

from collections.abc import Iterable
from typing import Annotated, Literal

from trendtools import arguments
from trendtools.arguments import Count, Option, ProgressOption, Real, SeedOption
from trendtools.methods.trend.analysis import analyse, observe_readings
from trendtools.methods.trend.results import TrendResult
from trendtools.methods.trend.specification import resolve_options
from trendtools.methods.trend.times import format_period, format_times
from trendtools.parallel import DEFAULT_SEED, ignore_progress
from trendtools.series.averaging import HowOption, MonthsOption, Per
from trendtools.series.cycles import parse_cycles
from trendtools.series.intake import Times, Values
from trendtools.series.readings import adopt_choices
from trendtools.stats.classification import ClassifyOption
from trendtools.stats.exceedance import BelowOption, ExceedOption

# Every yearly maximum exceeds the level of a period of 1, so a return period must be longer.
SHORTEST_RETURN_PERIOD = 1.01


def check_return_periods(keyword: str, given: object) -> tuple[float, ...]:
    """Return the one or several return periods that a caller gave, as checked numbers."""
    periods = given if isinstance(given, Iterable) else [given]
    return tuple(
        arguments.check_number(keyword, period, SHORTEST_RETURN_PERIOD) for period in periods
    )


def trend(
    values: Values,
    time: Times | None = None,
    *,
    log: Annotated[
        bool, Option.switch("Fit the natural logarithm, for growth in percent.")
    ] = False,
    regressors: Values | None = None,
    regressor_names: Iterable[str] = (),
    shift_at: Annotated[
        object,
        Option(format_times, "Add a known step from time T on. Repeatable.", "T", repeatable=True),
    ] = (),
    cycle: Annotated[
        Real | str | Iterable[Real | str] | None,
        Option(
            parse_cycles,
            "Add a cycle of S steps, or S:K for K harmonics. Dated seasons need no flag. "
            "Repeatable.",
            "S",
            repeatable=True,
        ),
    ] = None,
    per: Annotated[Literal["auto", "none", Per] | None, Option()] = "auto",
    how: HowOption = "mean",
    months: MonthsOption = None,
    compare: Annotated[
        Iterable[object] | None,
        Option.pair(
            "Test the change between two times, or two periods such as 1961:1990.", "T1 T2"
        ),
    ] = None,
    forecast: Annotated[Count, Option.whole("Forecast L blocks.", "L")] = 0,
    exceed: ExceedOption = None,
    below: BelowOption = None,
    classify: ClassifyOption = False,
    straight: Annotated[bool, Option.switch("Assume that the trend is a straight line.")] = False,
    independent: Annotated[bool, Option.switch("Assume that the noise is independent.")] = False,
    kendall: Annotated[
        bool, Option.switch("Add the Mann-Kendall test and Sen's slope, by season if need be.")
    ] = False,
    baseline: Annotated[
        object,
        Option(format_period, "Give levels relative to the trend's mean over a period.", "FROM:TO"),
    ] = None,
    reaches: Annotated[
        Real | None, Option.number("Give the time at which the trend passes LEVEL.", "LEVEL")
    ] = None,
    minus: Annotated[
        Values | None,
        Option.column("Fit the difference from this column, or with --log the ratio."),
    ] = None,
    errors: Annotated[
        Values | None, Option.column("The column with each reading's standard error.")
    ] = None,
    counts: Annotated[
        bool, Option.switch("The readings are counts. The trend is then given in percent.")
    ] = False,
    effort: Annotated[
        Values | None, Option.column("The column with the time, area or visits behind each count.")
    ] = None,
    site: Annotated[
        Values | None, Option.column("The column that names the site, for one trend of all sites.")
    ] = None,
    censored: Annotated[Values | None, Option.column("")] = None,
    extremes: Annotated[
        bool,
        Option.switch("The readings are block maxima, such as the highest flood of each year."),
    ] = False,
    return_period: Annotated[
        Real | Iterable[Real],
        Option(
            check_return_periods,
            "Give the level that maxima exceed once in YEARS. Repeatable.",
            "YEARS",
            float,
            repeatable=True,
        ),
    ] = (),
    seed: SeedOption = DEFAULT_SEED,
    progress: ProgressOption = ignore_progress,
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
        Model the natural logarithm of the blocks, for growth in percent. With regressors, the
        blocks are geometric means.
    regressors : array_like, DataFrame or DataArray, optional
        One column each, averaged as the readings are. The trend has each at its mean. Rows after
        the last reading serve the forecasts.
    regressor_names : sequence of str, optional
        By default the names of the columns.
    shift_at : time or list of times, optional
        Known steps, as of a moved station. The trend is that of the readings before them.
    cycle : float, str or list of them, optional
        A period in steps, whole or not, or text such as "365.25:2" for two harmonics. It turns
        "auto" off. A dated series keeps its season beside a cycle that is not the year.
    per : {"auto", "none", "year", "quarter", "month", "day"}, default "auto"
        The blocks. "auto" takes the coarsest of which there are enough.
    how : {"mean", "sum", "min", "max"}, default "mean"
        What to take of each block.
    months : str, int or sequence of int, optional
        The months to keep, such as "6-8" or [12, 1, 2]. A winter counts with the year of its end.
    compare : pair of numbers, dates or str, optional
        Two times whose trends are compared. Either may be a period, as "1961:1990" or (1961, 1990),
        for the trend's mean over its blocks. A lone year or month means its first block.
    forecast : int, default 0
        Blocks to forecast.
    exceed, below : float, optional
        A level in the readings' units, for the chance that a block lies above or below it.
    classify : bool, default False
        Class the factor of change from each block to the last, after [2]_.
    straight, independent : bool, default False
        Assume a straight line, or independent noise. Both together give least squares.
    kendall : bool, default False
        Add the Mann-Kendall test and Sen's slope. With several readings a year they are seasonal.
    baseline : str or pair of times, optional
        A period. All levels, also those asked for, are then relative to the trend's mean over it.
    reaches : float, optional
        A level in the readings' units, for the time at which the trend first passes it.
    minus : array_like, optional
        A second series. The difference from it is fitted, or with `log` the ratio.
    errors : array_like, optional
        The standard error of each reading. They are a floor under the noise.
    counts : bool, default False
        The readings are counts. This implies `log` and `classify`.
    effort : array_like, optional
        The time, area or number of visits behind each count.
    site : array_like, optional
        The name of each reading's site. Times may then repeat, and the trend is that of all sites.
    censored : array_like, optional
        True or "<" where the true value lies below the one that is given, and ">" where above.
    extremes : bool, default False
        The readings are block maxima. `how="max"` implies this, and `how="min"` its mirror image.
    return_period : float or sequence of float, optional
        The periods of the return levels, in years; 10 and 100 by default. This implies `extremes`.
    seed : int, Generator or None, default 2004
        For the draws of censored values and of extremes.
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
        collinear regressors, a shift or period outside the series, or repeated times that keep a
        step.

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
    options = adopt_choices(values, arguments.check_options(trend, locals()))
    specification = resolve_options(options)
    columns = vars(options) | {"regressors": regressors, "regressor_names": regressor_names}
    with observe_readings(values, time, columns, specification) as observation:
        return analyse(observation, options.progress).result
