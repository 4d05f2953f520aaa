"""The `seasonal` function, with its options, and the steps of a run.

Python callers, `cli/seasonal.py` and the batch all start at `seasonal`. It checks the options and
the series. `fit_series` then chooses a model, and decomposes the series by it.

HEGY is the test for seasonal unit roots of Hylleberg, Engle, Granger and Yoo.
"""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np

from trendtools import arguments
from trendtools.arguments import Count, JobsOption, Option, Options, ProgressOption, SeedOption
from trendtools.arrays import Floats
from trendtools.methods.seasonal import calibration, monthly, no_season, selection
from trendtools.methods.seasonal.hegy import hegy_test
from trendtools.methods.seasonal.intake import check_period, find_period, prepare_series
from trendtools.methods.seasonal.results import (
    Decomposition,
    ModelFit,
    NoSeasonFit,
    SeasonalResult,
    Selection,
)
from trendtools.methods.seasonal.seasons import MONTHLY, decode_model
from trendtools.methods.seasonal.warnings import (
    convergence_warnings,
    early_gap_warnings,
    fixed_pattern_warnings,
    growing_pattern_warnings,
    missing_hegy_warnings,
)
from trendtools.parallel import DEFAULT_SEED, Progress, ignore_progress
from trendtools.presentation import attach_context
from trendtools.series.averaging import Averaging, HowOption, MonthsOption, PerOption
from trendtools.series.intake import Times, Values, take_even_series
from trendtools.series.readings import adopt_choices
from trendtools.stats.diagnostics import InnovationTests, check_innovations

LikelihoodName = Literal["paper", "conditional"]


def seasonal(
    values: Values,
    time: Times | None = None,
    *,
    period: Annotated[
        Count | None,
        Option(
            check_period,
            "The readings in a year, for rows without dates. The default is 4.",
            choices=("4", "12"),
            parse=int,
        ),
    ] = None,
    log: Annotated[bool, Option.switch("Fit the natural logarithm of the readings.")] = False,
    likelihood: Annotated[
        LikelihoodName,
        Option.choice(
            LikelihoodName,
            "The paper's likelihood, which reproduces its figures, or the exact conditional one. "
            "Months always take the conditional one.",
        ),
    ] = "paper",
    compare_likelihoods: Annotated[bool, Option.switch()] = True,
    hegy: Annotated[bool, Option.switch()] = True,
    hegy_lags: Annotated[
        Count | None, Option.whole("The lags of the HEGY test. By default BIC chooses them.", "K")
    ] = None,
    calibrate: Annotated[
        Count,
        Option.whole(
            "Measure how often the decision is right, by drawing from each model.", "DRAWS"
        ),
    ] = 0,
    seed: SeedOption = DEFAULT_SEED,
    jobs: JobsOption = None,
    per: PerOption = None,
    how: HowOption = "mean",
    months: MonthsOption = None,
    progress: ProgressOption = ignore_progress,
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
    options = arguments.check_options(seasonal, locals())
    options = adopt_choices(values, options)
    warnings: list[str] = []
    intake = take_even_series(values, time, Averaging.from_options(options), warnings)
    period = find_period(intake, options.period, warnings)
    with intake.locating_errors():
        series = prepare_series(intake.series.values, options.log, period)
    return attach_context(fit_series(series, period, options, warnings), intake.series)


def fit_series(
    series: Floats, period: int, options: Options, warnings: list[str]
) -> SeasonalResult:
    """Decide on the season and its unit roots, and add all that the checked `options` ask for."""
    progress = options.progress
    hegy = None
    if options.hegy and not np.isnan(series).any():
        hegy = hegy_test(series, options.hegy_lags, options.seed, period, progress)

    # If draws are to come, they are most of the work, so only they are counted towards a total.
    search_progress = hide_total(progress) if options.calibrate else progress
    selections = select_models(series, period, options, search_progress)
    conditional = next(entry for entry in selections if entry.likelihood == "conditional")
    no_season_fit = no_season.fit_no_season(series, period)
    has_season = no_season.has_season(no_season_fit, conditional.models)
    if not has_season:
        selections = [replace(entry, decision=0) for entry in selections]
    chosen, *others = selections

    best_fit = chosen.model(chosen.decision) if has_season else no_season_fit
    decomposition, tests = decompose(series, best_fit, period)
    calibrated = None
    if options.calibrate:
        calibrated = calibration.calibrate(
            series,
            period,
            chosen,
            no_season_fit,
            options.calibrate,
            options.seed,
            options.jobs,
            progress,
        )
    result = SeasonalResult(
        **vars(chosen),
        n=int(np.count_nonzero(~np.isnan(series))),
        values=series,
        log=options.log,
        other=others[0] if others and options.compare_likelihoods else None,
        hegy=hegy,
        decomposition=decomposition,
        tests=tests,
        calibration=calibrated,
        warnings=(),
        period=period,
        has_season=has_season,
        unit_roots=decode_model(chosen.decision, period),
        no_season=no_season_fit,
        season_evidence=no_season_fit.bic - min(fit.bic for fit in conditional.models),
    )

    warnings += convergence_warnings(result)
    if options.hegy:
        warnings += missing_hegy_warnings(result)
    warnings += early_gap_warnings(result)
    if has_season:
        warnings += fixed_pattern_warnings(result)
        warnings += growing_pattern_warnings(result)
    return replace(result, warnings=tuple(warnings))


def hide_total(progress: Progress) -> Progress:
    """Return a callback that passes on the work done, but gives its total as unknown."""
    return lambda done, _total: progress(done, 0)


def select_models(
    series: Floats, period: int, options: Options, progress: Progress
) -> list[Selection]:
    """Choose a seasonal model under each likelihood that is needed, the user's own first.

    The conditional likelihood is always among them, since the test for a season needs it.
    """
    if period == MONTHLY:
        return [monthly.MonthlySearch(series, progress).select()]
    needed = selection.LIKELIHOODS if options.compare_likelihoods else ("conditional",)
    likelihoods = [options.likelihood]
    likelihoods += [name for name in needed if name != options.likelihood]
    has_gaps = bool(np.isnan(series).any())
    return [
        selection.QuarterlySelector(name, has_gaps, progress).select(series) for name in likelihoods
    ]


def decompose(
    series: Floats, fit: ModelFit | NoSeasonFit, period: int
) -> tuple[Decomposition, InnovationTests | None]:
    """Split the series into trend, pattern and noise by a Kalman smoother, and test the model.

    The tests are of the standardised innovations: the one-step errors over their sd.
    """
    # Subtracting the first reading keeps a high level from costing precision.
    readings = series - series[0]
    # The tests lose a degree of freedom for each variance ratio and each modulus that was fitted.
    if isinstance(fit, NoSeasonFit):
        smoothed = no_season.smooth(readings, fit)
        fitted_parameters = 1
    else:
        smooth = monthly.smooth if period == MONTHLY else selection.smooth
        smoothed = smooth(readings, fit)
        fitted_parameters = 2 + len(fit.moduli) - len(fit.unit_roots)

    # The smoother's first row is the sum of the parts, and its variances are relative to the noise.
    _, trend, pattern = smoothed.means
    _, trend_sd, pattern_sd = np.sqrt(np.abs(smoothed.variances) * fit.var_irregular)
    if period == MONTHLY:
        # Damped roots, run backwards into an early gap, give values of any size. So the pattern is
        # left unknown in a gap where its sd exceeds the whole range of the series.
        is_unknown = np.isnan(series) & (pattern_sd > np.nanmax(series) - np.nanmin(series))
        pattern = np.where(is_unknown, np.nan, pattern)
        pattern_sd = np.where(is_unknown, np.nan, pattern_sd)
    decomposition = Decomposition(
        trend=trend + series[0],
        trend_sd=trend_sd,
        seasonal=pattern,
        seasonal_sd=pattern_sd,
        irregular=readings - trend - pattern,
    )
    innovations = smoothed.innovations / np.sqrt(smoothed.innovation_variances * fit.var_irregular)
    return decomposition, check_innovations(innovations, fitted_parameters, period)
