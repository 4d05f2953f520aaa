"""The `trend` function, with its options."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np

from trendtools import arguments, limits
from trendtools.arguments import Count, Option, ProgressOption, Real
from trendtools.arrays import Booleans
from trendtools.methods.trend import description
from trendtools.methods.trend.description import Naming
from trendtools.methods.trend.design import FEWEST_FREEDOM, Design
from trendtools.methods.trend.model import (
    CHANGE,
    CONTRAST,
    FIRST_WEIGHT,
    LEVEL,
    RATE,
    UNOBSERVED,
    Mixture,
)
from trendtools.methods.trend.posterior import Posterior
from trendtools.methods.trend.questions import Answers, as_change
from trendtools.methods.trend.ranks import kendall_test
from trendtools.methods.trend.results import Baseline, Interval, Slope, TrendResult, Weight
from trendtools.methods.trend.times import AskedTimes, Period, period_text, time_texts
from trendtools.methods.trend.warnings import find_signs, named_warnings
from trendtools.parallel import no_progress
from trendtools.presentation import presented
from trendtools.series.averaging import HowOption, MonthsOption, Per
from trendtools.series.intake import Times, Values, take, take_column, take_regressors
from trendtools.series.series import Series, difference
from trendtools.stats.classification import ClassifyOption
from trendtools.stats.exceedance import BelowOption, ExceedOption


def cycle_length(keyword: str, steps: object) -> float | None:
    return None if arguments.as_float(steps) == 0 else arguments.number(keyword, steps, 2)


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
        Option(time_texts, "Add a known step from time T on. Repeatable.", "T", repeatable=True),
    ] = (),
    cycle: Annotated[
        Real | None,
        Option(cycle_length, "Add a cycle of S steps. Dated seasons need no flag.", "S", float),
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
        Option(period_text, "Give levels relative to the trend's mean over a period.", "FROM:TO"),
    ] = None,
    reaches: Annotated[
        Real | None, Option.number("Give the time at which the trend passes LEVEL.", "LEVEL")
    ] = None,
    minus: Annotated[
        Values | None,
        Option.column("Fit the difference from this column, or with --log the ratio."),
    ] = None,
    progress: ProgressOption = no_progress,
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
    options, warnings = arguments.checked(trend, locals()), list[str]()
    limits.BLOCKS.check(options.forecast)
    intake = take(values, time, warnings, even=False, ahead=True)
    series = intake.series
    # Forecasts count blocks, and a regressor's future rows may be days.
    future_rows = 366 * options.forecast
    columns = take_regressors(regressors, regressor_names, intake, len(series.values), future_rows)
    beside = {
        name: take_column(name, given, intake)
        for name, given in arguments.column_options(trend, vars(options)).items()
    }
    with intake.blamed():
        if "minus" in beside:
            series = difference(series, beside["minus"], options.log)
        design = Design(series.timeline, ~np.isnan(series.values), columns, options)
        return fit(design, series, warnings)


def as_interval(found: Mixture, per: float = 1.0) -> Interval:
    return Interval(*(float(part) / per for part in found[:4]))


def fit(design: Design, series: Series, warnings: list[str]) -> TrendResult:
    model, blocks, options = design.model, design.blocks, design.options
    asked = AskedTimes.of(design.timeline, blocks, options, warnings)
    measured = design.measured(series.values[:, None])
    posterior = Posterior(model, measured, options.progress)
    ends = posterior.at_end(slice(None), tails=True)
    level, rate, change, slope = (ends.at((kind, 0)) for kind in (LEVEL, RATE, CHANGE, CONTRAST))
    (signs,) = find_signs(posterior, ends.at(CHANGE), ends.at(CONTRAST), len(design.names))
    doubts = named_warnings(design, signs, float(change.value), bool((measured > 0).all()))
    answers = Answers(design, posterior, asked, warnings)
    noise_sd, correlation = noise_of(posterior)
    relative = end_level(posterior, asked.baseline) if asked.baseline else level
    origin = float(level.value - relative.value)
    level_without, change_without = without_outliers(signs.outliers, posterior, asked.baseline)
    weights = ends.value[FIRST_WEIGHT:, 0]
    ranks = (
        kendall_test(design, series.values, measured[:, 0], weights) if options.kendall else None
    )
    result = TrendResult(
        n=len(blocks.rows) - blocks.left_out,
        blocks=len(blocks.times),
        per=blocks.per,
        log=design.options.log,
        level=as_interval(relative),
        rate=as_interval(rate),
        change=as_change(float(model.times[0]), float(model.times[-1]), change),
        mean_rate=as_interval(change, float(np.ptp(model.times))),
        weights=weights_of(design.names, ends),
        noise_sd=noise_sd,
        noise_correlation=correlation,
        outliers=tuple(model.times[signs.outliers].tolist()),
        level_without_outliers=level_without,
        change_without_outliers=change_without,
        table=answers.table(measured[:, 0] - origin, weights),
        compare=answers.compare(*asked.compared) if asked.compared else None,
        forecast=answers.forecast(),
        exceed=answers.chances("exceed", options.exceed, noise_sd),
        below=answers.chances("below", options.below, noise_sd),
        classify=answers.classify() if options.classify else None,
        exact=bool(posterior.exact[0]),
        doubts=tuple(doubts),
        method=description.methods_sentences(design, series.name, asked, ranks),
        notes=(*design.notes, *description.level_notes(design)),
        warnings=(*warnings, *doubts.values()),
        slope=Slope(**vars(as_interval(slope)), p_value=float(slope.p_value)),
        kendall=ranks,
        baseline=Baseline(asked.baseline.label, origin) if asked.baseline else None,
        reaches=None if options.reaches is None else answers.reaches(options.reaches),
    )
    return presented(result, Naming.of(series, design, asked))


def weights_of(names: Sequence[str], ends: Mixture) -> tuple[Weight, ...]:
    found = (ends.at((FIRST_WEIGHT + index, 0)) for index in range(len(names)))
    return tuple(
        Weight(**vars(as_interval(one)), name=name, p_value=float(one.p_value))
        for name, one in zip(names, found)
    )


def noise_of(posterior: Posterior) -> tuple[float, float]:
    """Return its sd, and its correlation at one step."""
    nodes, weights = posterior.model.nodes, posterior.weights[0]
    correlations = (1 - nodes.white) * nodes.phi
    correlation = 0.0 if posterior.exact[0] else float(weights @ correlations)
    return float(weights @ posterior.noise_sd[0]), correlation


def end_level(posterior: Posterior, baseline: Period | None) -> Mixture:
    """Return the trend at the last block, less its mean over any baseline."""
    if baseline is None:
        return posterior.at_end([LEVEL]).at((0, 0))
    times = posterior.model.times
    model = posterior.model.extended(np.union1d(times, baseline.times))
    return posterior.contrast(model, (model.times == times[-1]) - baseline.weights(model.times)).at(
        0
    )


def without_outliers(
    outliers: Booleans, posterior: Posterior, baseline: Period | None
) -> tuple[Interval | None, Interval | None]:
    """Return level and change without the outliers, if either moves by more than one sd."""
    model = posterior.model
    if not outliers.any() or model.freedom - outliers.sum() < FEWEST_FREEDOM:
        return None, None
    if np.linalg.svd(model.basis[~outliers], compute_uv=False)[-1] < 1e-6:
        return None, None
    rest = replace(model, extra=np.where(outliers, UNOBSERVED, model.extra))
    new, old = (
        [end_level(one, baseline), one.at_end([CHANGE]).at((0, 0))]
        for one in (Posterior(rest, posterior.values), posterior)
    )
    if all(abs(after.value - before.value) <= before.sd for after, before in zip(new, old)):
        return None, None
    return as_interval(new[0]), as_interval(new[1])
