"""The `breaks` function with its options, and the order of the steps in a run.

Python callers and batches enter at `breaks`. The command line reads its own series, and enters at
`fit_breaks`.
"""

from dataclasses import replace
from typing import Annotated

import numpy as np

from trendtools import arguments, caps
from trendtools.arguments import (
    Count,
    JobsOption,
    Option,
    Options,
    ProgressOption,
    Real,
    SeedOption,
)
from trendtools.arrays import take_logarithm
from trendtools.errors import InputError
from trendtools.methods.breaks.paper import DrawSettings, fit_paper_models
from trendtools.methods.breaks.results import BreaksResult
from trendtools.methods.breaks.search import CSLOPE, MAXCYCLE, BreakRules
from trendtools.methods.breaks.significance import BreakTester
from trendtools.methods.breaks.spans import Spans
from trendtools.methods.breaks.warnings import (
    find_sudden_step,
    is_inconclusive,
    significance_warnings,
    step_warnings,
)
from trendtools.parallel import DEFAULT_SEED, ignore_progress
from trendtools.presentation import attach_context
from trendtools.series.averaging import Averaging, HowOption, MonthsOption, PerOption
from trendtools.series.intake import Times, Values, take_even_series
from trendtools.series.readings import adopt_choices
from trendtools.series.series import Series

# Stephens' correction of the Anderson-Darling statistic holds from here on.
FEWEST_VALUES = 6


def breaks(
    values: Values,
    time: Times | None = None,
    *,
    log: Annotated[
        bool, Option.switch("Fit the natural logarithm, for slopes in percent.")
    ] = False,
    max_breaks: Annotated[Count, Option.whole("The most breaks to try.")] = 5,
    nend: Annotated[
        Count, Option.whole("The fewest steps in the first and the last segment.", least=1)
    ] = 5,
    nspace: Annotated[Count, Option.whole("The fewest steps between two breaks.", least=1)] = 5,
    cslope: Annotated[
        Real,
        Option.number(
            "The least change of slope at a break, in data units per step. Unless it is given, it "
            "is 0 in the test, after --log, and for tables of over 200 values.",
            least=0,
        ),
    ] = CSLOPE,
    mincycle: Annotated[Count, Option.whole("The smallest Monte-Carlo sample.", least=2)] = 100,
    multiple: Annotated[
        Count, Option.whole("The factor between Monte-Carlo samples.", least=2)
    ] = 10,
    maxcycle: Annotated[
        Count,
        Option.whole(
            "The largest Monte-Carlo sample; 0 turns it and the test off. Unless it is given, it "
            "is smaller for tables of over 300 values."
        ),
    ] = MAXCYCLE,
    simulate_all: Annotated[bool, Option.switch()] = False,
    seed: SeedOption = DEFAULT_SEED,
    jobs: JobsOption = None,
    per: PerOption = None,
    how: HowOption = "mean",
    months: MonthsOption = None,
    progress: ProgressOption = ignore_progress,
) -> BreaksResult:
    """Find where a continuous linear trend changes its slope, and how often.

    The best trend with each number of breaks is found exactly, and a bootstrap test that allows for
    AR(1) noise says how many the data support. Beside it stands the paper's choice, by BIC among
    the models with AR(0), AR(1) or AR(2) noise whose residuals are normal and white.

    Parameters
    ----------
    values : array_like, Series, one-column DataFrame or DataArray
        The readings, NaN where missing. Missing ones at the ends are trimmed. An index of dates or
        years is their time.
    time : array_like, optional
        Numbers or dates, which win over any index; 1, 2, ... if there is neither. Rows are sorted,
        absent times count as missing, and uneven ones as equal steps, with a warning.
    log : bool, default False
        Fit the natural logarithm, for slopes in percent.
    max_breaks : int, default 5
        The most breaks to try.
    nend, nspace : int, default 5
        The fewest steps in the first and last segment, and between breaks.
    cslope : float, default 0.01
        The least change of slope at a break, in the values' units per step; 0 lifts it. Unless
        it is given, it is 0 in the test, after `log`, and for more than 200 readings.
    mincycle, multiple : int, default 100 and 10
        Monte-Carlo results are also kept at `mincycle` draws times each power of `multiple`.
    maxcycle : int, default 10000
        Monte-Carlo draws for the spread of the paper's models; 0 for none, and no test. Unless it
        is given, more than 300 readings get fewer.
    simulate_all : bool, default False
        Simulate every model, not just the two that are chosen.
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
    BreaksResult
        The tested breaks, every model that was fitted, and the paper's two best.

    Raises
    ------
    InputError
        For a wrong argument, fewer than 6 values, more than 20,000 steps, no room for a break, or
        the log of a value that is not positive.

    References
    ----------
    .. [1] R. Q. Liu and Ch. Jacobi, "Piecewise linear trend detection in mesosphere/lower
       thermosphere wind time series".

    Examples
    --------
    A flat series starts to rise by 0.5 a year in 1990:

    >>> import numpy as np
    >>> import trendtools
    >>> year = np.arange(1961, 2021)
    >>> values = 0.5 * np.maximum(year - 1990, 0) + np.random.default_rng(1).normal(0, 0.3, 60)
    >>> found = trendtools.breaks(values, year, max_breaks=2, maxcycle=100)
    >>> print(found.test.times, f"{found.test.slopes[-1]:.1f}")
    [1990.] 0.5
    """
    options = arguments.check_options(breaks, locals())
    warnings: list[str] = []
    options = adopt_choices(values, options)
    intake = take_even_series(values, time, Averaging.from_options(options), warnings)
    with intake.locating_errors():
        result = fit_breaks(intake.series, options, warnings)
        return attach_context(result, intake.series)


def fit_breaks(given: Series, options: Options, warnings: list[str]) -> BreaksResult:
    """Make the paper's choice of model, and test how many breaks the data support.

    Options that the caller left out are adapted to the length of the series.
    """
    rules = BreakRules.from_options(options)
    series = prepare_series(given, options.log)
    rules = rules.suited_to(count_readings(given), options.log)
    settings = DrawSettings.from_options(options)
    result = fit_paper_models(series, rules, settings, warnings)
    result = replace(result, log=options.log)

    # An exact fit leaves no noise to test against.
    primary_fit, _ = result.model(result.primary)
    if not primary_fit.exact:
        result = add_test_and_step(result, series, rules, settings)
        # The tested answer leads the summary, so its warnings come first too.
        warnings[:0] = step_warnings(result, series.timeline) + significance_warnings(result)
    return replace(result, warnings=tuple(warnings))


def fit_legacy_breaks(given: Series, options: Options, warnings: list[str]) -> BreaksResult:
    """Fit a series as the old program did: with no test, and the same defaults at any length."""
    rules = BreakRules.from_options(options)
    series = prepare_series(given, options.log)
    result = fit_paper_models(series, rules, DrawSettings.from_options(options), warnings)
    return replace(result, log=options.log, warnings=tuple(warnings))


def count_readings(series: Series) -> int:
    return int(np.count_nonzero(~np.isnan(series.values)))


def prepare_series(series: Series, log: bool) -> Series:
    """Check the length of a series, take logarithms if asked, and trim its missing ends."""
    count = count_readings(series)
    if count < FEWEST_VALUES:
        raise InputError(
            f"the series is too short: it has {count} values and needs at least {FEWEST_VALUES}"
        )
    if log:
        series = series._replace(values=take_logarithm(series.values))
    series = series.trimmed()
    caps.MAX_BREAK_POINTS.check(len(series.values))
    return series


def add_test_and_step(
    result: BreaksResult, series: Series, rules: BreakRules, settings: DrawSettings
) -> BreaksResult:
    """Return the result with the bootstrap test, and with a sudden step if one fits better."""
    spans = Spans.from_values(result.values, series.timeline)
    tester = BreakTester(result.values, spans, rules.for_the_test(), settings.progress)
    test = None
    # A `maxcycle` of 0 turns off all random draws, and so the test too.
    if rules.maxcycle and tester.models:
        test = tester.run(result.time, settings.seed, settings.jobs)
        test = replace(test, inconclusive=is_inconclusive(result, test))
    step = find_sudden_step(result.values, result.time, tester)
    return replace(result, test=test, step=step)
