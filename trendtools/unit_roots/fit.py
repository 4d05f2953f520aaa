"""The `seasonal` function."""

from dataclasses import replace
from typing import Literal

import numpy as np

from trendtools import arguments
from trendtools.arguments import Count, Seed
from trendtools.arrays import Floats
from trendtools.dated.averaging import Averaging, How, Months, Per
from trendtools.dated.intake import Times, Values, take_even
from trendtools.diagnostics import InnovationTests, check_innovations
from trendtools.parallel import DEFAULT_SEED, Progress, no_progress
from trendtools.presentation import presented
from trendtools.unit_roots import calibration, monthly, no_season, preparation, selection
from trendtools.unit_roots.cautions import cautions
from trendtools.unit_roots.harmonics import MONTHLY, unit_roots_of
from trendtools.unit_roots.hegy import hegy_test
from trendtools.unit_roots.results import (
    Decomposition,
    ModelFit,
    NoSeasonFit,
    SeasonalResult,
    Selection,
)


def seasonal(
    values: Values,
    time: Times | None = None,
    *,
    period: Count | None = None,
    log: bool = False,
    likelihood: Literal["paper", "conditional"] = "paper",
    compare_likelihoods: bool = True,
    hegy: bool = True,
    hegy_lags: Count | None = None,
    calibrate: Count = 0,
    seed: Seed = DEFAULT_SEED,
    jobs: Count | None = None,
    per: Per | None = None,
    how: How = "mean",
    months: Months | None = None,
    progress: Progress | None = no_progress,
) -> SeasonalResult:
    """Decide which seasonal unit roots a quarterly or monthly series has, if it has a season.

    For quarters, four structural models are compared by AIC and BIC. Model 0 has no seasonal unit
    root, 1 has the root -1, 2 has +i and -i, and 3 has all three. For months, which extend the
    paper, the roots of six harmonics are freed one at a time while that lowers BIC. Either way
    there is no season if trend plus noise alone has the lowest BIC.

    Parameters
    ----------
    values : array_like, Series, one-column DataFrame or DataArray
        Quarterly or monthly readings, NaN where missing. Missing ones at the ends are trimmed. An
        index of dates or years is their time.
    time : array_like, optional
        Dates or numbers, which win over any index. Rows are sorted, and absent quarters or months
        count as missing.
    period : {4, 12}, optional
        The readings in a year. By default the times tell, and readings without any are quarters.
    log : bool, default False
        Model the natural logarithm of the readings.
    likelihood : {"paper", "conditional"}, default "paper"
        "paper" reproduces the published figures. "conditional" is exact: prefer its variances.
        Months always take "conditional".
    compare_likelihoods : bool, default True
        Decide under the other likelihood too.
    hegy : bool, default True
        Add the HEGY test, if the series has no gaps.
    hegy_lags : int, optional
        Its lags; by default BIC chooses up to 8.
    calibrate : int, default 0
        Series to draw from each fitted model, to see how often each decision results.
    seed : int, numpy.random.Generator or None, default 2004
        For the draws. None gives fresh ones.
    jobs : int, optional
        Threads for the draws; None or -1 is all cores. The result does not depend on it.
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
    SeasonalResult
        The fits, the decision, and the series decomposed by the chosen model.

    Raises
    ------
    InputError
        For a wrong argument, times that are neither quarterly nor monthly, fewer than 20
        quarterly or 60 monthly values or 2 in any season, a series that is constant or without
        noise, or the log of a reading that is not positive.

    References
    ----------
    .. [1] Kawasaki and Franses, "Detecting seasonal unit roots in a structural time series model",
       working paper.

    Examples
    --------
    Each quarter follows its own random walk, which takes all three roots:

    >>> import numpy as np
    >>> import trendtools
    >>> values = np.random.default_rng(1).normal(size=(40, 4)).cumsum(axis=0).ravel()
    >>> trendtools.seasonal(values).decision
    3
    >>> noise = np.random.default_rng(1).normal(size=120)
    >>> trendtools.seasonal(noise, period=12).has_season
    False
    """
    period = preparation.checked_period(period)
    likelihood = arguments.choice("likelihood", likelihood, ("paper", "conditional"))
    log, hegy = arguments.switch("log", log), arguments.switch("hegy", hegy)
    compare_likelihoods = arguments.switch("compare_likelihoods", compare_likelihoods)
    hegy_lags = None if hegy_lags is None else arguments.whole("hegy_lags", hegy_lags)
    calibrate = arguments.whole("calibrate", calibrate)
    seed, threads = arguments.seed(seed), arguments.jobs(jobs)
    progress = arguments.callback("progress", progress)
    warnings: list[str] = []
    intake = take_even(values, time, Averaging.checked(per, how, months, log), warnings)
    period = preparation.period_of(intake, period, warnings)
    with intake.blamed():
        series = preparation.prepare(intake.series.values, log, period)
    gaps = bool(np.isnan(series).any())
    test = hegy_test(series, hegy_lags, seed, period, progress) if hegy and not gaps else None
    # With draws to come, only they are counted towards a total.
    report = (lambda done, _: progress(done, 0)) if calibrate else progress
    found = select(series, period, likelihood, compare_likelihoods, report)
    plain = no_season.fit_no_season(series, period)
    rivals = next(one for one in found if one.likelihood == "conditional").models
    has_season = no_season.has_season(plain, rivals)
    chosen, *others = found if has_season else [replace(one, decision=0) for one in found]
    fit = chosen.model(chosen.decision) if has_season else plain
    decomposition, tests = decompose(series, fit, period)
    drawn = None
    if calibrate:
        drawn = calibration.calibrate(
            series, period, chosen, plain, calibrate, seed, threads, progress
        )
    result = SeasonalResult(
        **vars(chosen),
        n=int(np.count_nonzero(~np.isnan(series))),
        values=series,
        log=log,
        other=others[0] if others and compare_likelihoods else None,
        hegy=test,
        decomposition=decomposition,
        tests=tests,
        calibration=drawn,
        warnings=(),
        period=period,
        has_season=has_season,
        unit_roots=unit_roots_of(chosen.decision, period),
        no_season=plain,
        season_evidence=plain.bic - min(rival.bic for rival in rivals),
    )
    result = replace(result, warnings=(*warnings, *cautions(result, hegy)))
    return presented(result, intake.series)


def select(
    series: Floats, period: int, likelihood: str, compare: bool, progress: Progress
) -> list[Selection]:
    """Under the chosen likelihood first. The conditional one is always among them."""
    if period == MONTHLY:
        return [monthly.Search(series, progress).select()]
    names = dict.fromkeys([likelihood, *(selection.LIKELIHOODS if compare else ["conditional"])])
    gaps = bool(np.isnan(series).any())
    return [selection.Selector(name, gaps, progress).select(series) for name in names]


def decompose(
    series: Floats, fit: ModelFit | NoSeasonFit, period: int
) -> tuple[Decomposition, InnovationTests | None]:
    """The parts of the series under one model, and the tests of its innovations."""
    readings = series - series[0]
    if isinstance(fit, NoSeasonFit):
        smoothed, fitted = no_season.smooth(readings, fit), 1
    else:
        smoothed = (monthly.smooth if period == MONTHLY else selection.smooth)(readings, fit)
        fitted = 2 + len(fit.moduli) - len(fit.unit_roots)
    _, trend, pattern = smoothed.means
    _, trend_sd, pattern_sd = np.sqrt(np.abs(smoothed.variances) * fit.var_irregular)
    if period == MONTHLY:
        # Damped roots, run backwards into an early gap, give values of any size.
        unknown = np.isnan(series) & (pattern_sd > np.nanmax(series) - np.nanmin(series))
        pattern, pattern_sd = np.where(unknown, np.nan, [pattern, pattern_sd])
    parts = trend + series[0], trend_sd, pattern, pattern_sd, readings - trend - pattern
    innovations = smoothed.innovations / np.sqrt(smoothed.innovation_variances * fit.var_irregular)
    return Decomposition(*parts), check_innovations(innovations, fitted, period)
