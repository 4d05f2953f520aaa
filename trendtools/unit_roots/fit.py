"""The `seasonal` function."""

import math
from typing import Literal

import numpy as np

from trendtools import arguments
from trendtools.arguments import Count, Seed
from trendtools.arrays import Floats, logarithm
from trendtools.dated.averaging import Averaging, How, Months, Per
from trendtools.dated.intake import Times, Values, take_even
from trendtools.diagnostics import check_innovations
from trendtools.errors import InputError
from trendtools.parallel import DEFAULT_SEED, Progress, no_progress
from trendtools.presentation import presented
from trendtools.statespace.engine import Smoothed
from trendtools.unit_roots import selection
from trendtools.unit_roots.hegy import hegy_test
from trendtools.unit_roots.results import (
    Calibration,
    Decomposition,
    ModelFit,
    SeasonalResult,
    Selection,
)
from trendtools.unit_roots.simulation import Design, repeat_selection

FEWEST_VALUES = 20


def seasonal(
    values: Values,
    time: Times | None = None,
    *,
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
    """Decide which seasonal unit roots a quarterly series has.

    Four structural models are compared by AIC and BIC. Model 0 has no seasonal unit root, 1 has the
    root -1, 2 has +i and -i, and 3 has all three.

    Parameters
    ----------
    values : array_like, Series, one-column DataFrame or DataArray
        Quarterly readings, NaN where missing. Missing ones at the ends are trimmed. An index of
        dates or years is their time.
    time : array_like, optional
        Quarterly dates or numbers, which win over any index. Rows are sorted, and absent quarters
        count as missing.
    log : bool, default False
        Model the natural logarithm of the readings.
    likelihood : {"paper", "conditional"}, default "paper"
        "paper" reproduces the published figures. "conditional" is exact: prefer its variances.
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
        The four fits, the decision, and the series decomposed by the chosen model.

    Raises
    ------
    InputError
        For a wrong argument, times that are not quarterly, fewer than 20 values or 2 in any
        quarter, a series without noise, or the log of a reading that is not positive.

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
    """
    likelihood = arguments.choice("likelihood", likelihood, ("paper", "conditional"))
    log, hegy = arguments.switch("log", log), arguments.switch("hegy", hegy)
    compare_likelihoods = arguments.switch("compare_likelihoods", compare_likelihoods)
    hegy_lags = None if hegy_lags is None else arguments.whole("hegy_lags", hegy_lags)
    calibrate = arguments.whole("calibrate", calibrate)
    seed, threads = arguments.seed(seed), arguments.jobs(jobs)
    progress = arguments.callback("progress", progress)
    warnings: list[str] = []
    intake = take_even(values, time, Averaging.checked(per, how, months), warnings)
    timeline = intake.series.timeline
    if intake.by_index and timeline.unit == "year" and timeline.dates is None:
        warnings.append("the index looks like years, but its rows are taken as quarters")
    else:
        timeline.require_quarterly()
    with intake.blamed():
        series = prepare(intake.series.values, log)
    gaps = bool(np.isnan(series).any())
    test = hegy_test(series, hegy_lags, seed) if hegy and not gaps else None
    chosen = selection.Selector(likelihood, gaps, progress).select(series)
    others = [name for name in selection.LIKELIHOODS if name != likelihood and compare_likelihoods]
    other = selection.Selector(others[0], gaps, progress).select(series) if others else None

    fit = chosen.models[chosen.decision]
    smoothed = selection.smooth(series - series[0], fit)
    innovations = smoothed.innovations / np.sqrt(smoothed.innovation_variances * fit.var_irregular)
    calibration = None
    if calibrate:
        designs = [fitted_design(series, model) for model in chosen.models]
        blank = series * 0
        shares = repeat_selection(designs, blank, calibrate, likelihood, seed, threads, progress)
        calibration = Calibration(calibrate, shares[:, 2])
    result = SeasonalResult(
        **vars(chosen),
        n=int(np.count_nonzero(~np.isnan(series))),
        values=series,
        log=log,
        other=other,
        hegy=test,
        decomposition=decompose(series, smoothed, fit),
        tests=check_innovations(innovations, len(selection.FREE[fit.model]), 4),
        calibration=calibration,
        warnings=(*warnings, *cautions(series, chosen, hegy and test is None)),
    )
    return presented(result, intake.series)


def prepare(values: Floats, log: bool) -> Floats:
    series = logarithm(values) if log else values
    present = np.flatnonzero(~np.isnan(series))
    if len(present) < FEWEST_VALUES:
        raise InputError(
            f"the series is too short: it has {len(present)} values "
            f"and needs at least {FEWEST_VALUES}"
        )
    if np.bincount(present % 4, minlength=4).min() < 2:
        raise InputError(
            "one of the four quarters has fewer than two values, so the seasonal pattern is unknown"
        )
    design = np.column_stack(
        [present % 4 == quarter for quarter in range(4)] + [present / len(series)]
    )
    centred = series[present] - series[present[0]]
    left = centred - design @ np.linalg.lstsq(design, centred, rcond=None)[0]
    if np.abs(left).max() <= 1e-11 * np.ptp(centred) + 1e-15 * abs(series[present[0]]):
        raise InputError(
            "the series repeats exactly, perhaps around a straight line, "
            "so there is no noise to model"
        )
    return series[present[0] : present[-1] + 1]


def decompose(series: Floats, smoothed: Smoothed, fit: ModelFit) -> Decomposition:
    _, trend, pattern = smoothed.means
    _, trend_sd, pattern_sd = np.sqrt(np.abs(smoothed.variances) * fit.var_irregular)
    return Decomposition(
        trend + series[0], trend_sd, pattern, pattern_sd, series - series[0] - trend - pattern
    )


def fitted_design(series: Floats, fit: ModelFit) -> Design:
    """The fitted model, started from its own smoothed state in the first year."""
    _, trend, pattern = selection.smooth(series - series[0], fit).means
    state = (trend[2], trend[1], pattern[2], pattern[1], pattern[0])
    return Design(
        fit.a, fit.b, fit.var_trend, fit.var_seasonal, fit.var_irregular, tuple(map(float, state))
    )


def cautions(series: Floats, chosen: Selection, without_hegy: bool) -> list[str]:
    found = [
        f"the optimiser did not converge for model {fit.model}"
        for fit in chosen.models
        if not fit.converged
    ]
    if without_hegy:
        reason = "the series has gaps" if np.isnan(series).any() else "its regression is singular"
        found.append(f"HEGY is left out, since {reason}")
    if np.isnan(series[:5]).any() and chosen.likelihood == "conditional":
        found.append(
            "with a gap among the first five values "
            "the four conditional likelihoods are not quite comparable"
        )
    fit = chosen.models[chosen.decision]
    if fit.var_seasonal < math.exp(-12) * max(fit.var_irregular, fit.var_trend) and chosen.decision:
        found.append(
            "the seasonal pattern is all but fixed, which these models also count as unit roots; "
            "seasonal dummies may serve better than differencing"
        )
    return found
