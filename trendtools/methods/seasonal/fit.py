"""The `seasonal` function, with its options and warnings."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np

from trendtools import arguments
from trendtools.arguments import (
    Count,
    JobsOption,
    Option,
    Options,
    ProgressOption,
    SeedOption,
    option,
)
from trendtools.arrays import Floats
from trendtools.methods.seasonal import monthly, no_season, seasons, selection, simulation
from trendtools.methods.seasonal.hegy import hegy_test
from trendtools.methods.seasonal.results import (
    Decomposition,
    ModelFit,
    NoSeasonFit,
    SeasonalResult,
    Selection,
)
from trendtools.methods.seasonal.seasons import MONTHLY, given_steps, unit_roots_of
from trendtools.parallel import DEFAULT_SEED, Progress, no_progress
from trendtools.presentation import attach_context
from trendtools.series.averaging import Averaging, HowOption, MonthsOption, PerOption
from trendtools.series.intake import Times, Values, take_even_series
from trendtools.series.readings import adopt_choices
from trendtools.stats.diagnostics import InnovationTests, check_innovations

Likelihood = Literal["paper", "conditional"]


def seasonal(
    values: Values,
    time: Times | None = None,
    *,
    period: Annotated[
        Count | None,
        Option(
            seasons.checked_period,
            "The readings in a year, for rows without dates. The default is 4.",
            choices=("4", "12"),
            parse=int,
        ),
    ] = None,
    log: Annotated[bool, Option.switch("Fit the natural logarithm of the readings.")] = False,
    likelihood: Annotated[
        Likelihood,
        Option.choice(
            Likelihood,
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
    progress: ProgressOption = no_progress,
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
    options, warnings = arguments.checked(seasonal, locals()), list[str]()
    options = adopt_choices(values, options)
    intake = take_even_series(values, time, Averaging.of(options), warnings)
    period = seasons.period_of(intake, options.period, warnings)
    with intake.locating_errors():
        series = seasons.prepare(intake.series.values, options.log, period)
    return attach_context(fit(series, period, options, warnings), intake.series)


def fit(series: Floats, period: int, options: Options, warnings: list[str]) -> SeasonalResult:
    progress, seed, draws = options.progress, options.seed, options.calibrate
    gaps = bool(np.isnan(series).any())
    test = (
        hegy_test(series, options.hegy_lags, seed, period, progress)
        if options.hegy and not gaps
        else None
    )
    # With draws to come, only they are counted towards a total.
    report = (lambda done, _: progress(done, 0)) if draws else progress
    found = select(series, period, options.likelihood, options.compare_likelihoods, report)
    plain = no_season.fit_no_season(series, period)
    rivals = next(one for one in found if one.likelihood == "conditional").models
    has_season = no_season.has_season(plain, rivals)
    chosen, *others = found if has_season else [replace(one, decision=0) for one in found]
    best = chosen.model(chosen.decision) if has_season else plain
    decomposition, tests = decompose(series, best, period)
    drawn = None
    if draws:
        drawn = simulation.calibrate(
            series, period, chosen, plain, draws, seed, options.jobs, progress
        )
    result = SeasonalResult(
        **vars(chosen),
        n=int(np.count_nonzero(~np.isnan(series))),
        values=series,
        log=options.log,
        other=others[0] if others and options.compare_likelihoods else None,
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
    return replace(result, warnings=(*warnings, *fit_warnings(result, options.hegy)))


def select(
    series: Floats, period: int, likelihood: str, compare: bool, progress: Progress
) -> list[Selection]:
    """Select under each likelihood, the chosen one first and always the conditional one."""
    if period == MONTHLY:
        return [monthly.Search(series, progress).select()]
    names = dict.fromkeys([likelihood, *(selection.LIKELIHOODS if compare else ["conditional"])])
    gaps = bool(np.isnan(series).any())
    return [selection.Selector(name, gaps, progress).select(series) for name in names]


def decompose(
    series: Floats, fit: ModelFit | NoSeasonFit, period: int
) -> tuple[Decomposition, InnovationTests | None]:
    """Return the parts of the series under one model, and the tests of its innovations."""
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


def fit_warnings(result: SeasonalResult, wants_hegy: bool) -> Iterator[str]:
    for fit in result.models:
        if not fit.converged:
            yield f"the optimiser did not converge for model {fit.model}"
    if not result.no_season.converged:
        yield "the optimiser did not converge for the model with no season"
    missing = np.isnan(result.values)
    if wants_hegy and result.hegy is None:
        reason = "the series has gaps" if missing.any() else "its regression is singular"
        yield f"HEGY is left out, since {reason}"
    if result.period == MONTHLY:
        given = np.count_nonzero(~missing[: given_steps(result.values, MONTHLY)])
        if given > 2 * MONTHLY:
            yield (
                f"the models are compared on the last {result.n - given} of {result.n} values, "
                "from when each of the twelve months has had one"
            )
    elif missing[:5].any() and result.likelihood == "conditional":
        yield (
            "with a gap among the first five values "
            "the four conditional likelihoods are not quite comparable"
        )
    if result.has_season:
        yield from pattern_warnings(result, result.model(result.decision))


def pattern_warnings(result: SeasonalResult, fit: ModelFit) -> Iterator[str]:
    if fit.var_seasonal < math.exp(-12) * max(fit.var_irregular, fit.var_trend) and fit.unit_roots:
        yield (
            "the seasonal pattern is all but fixed, which these models also count as unit roots; "
            "seasonal dummies may serve better than differencing"
        )
    if result.period != MONTHLY:
        return
    growing = [str(harmonic) for harmonic, modulus in enumerate(fit.moduli, 1) if modulus > 1]
    if growing:
        can_log = not result.log and np.nanmin(result.values) > 0
        yield (
            f"the pattern grows at harmonic{'s' if len(growing) > 1 else ''} {', '.join(growing)}: "
            "a modulus above 1 is no unit root, so the filter leaves it in, "
            "yet it is not stationary"
            + (f"; if it grows with the level, give {option('log', True)}" if can_log else "")
        )
