"""The `arfit` function, with its options."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular
from scipy.special import fdtrc, stdtrit

from trendtools import arguments
from trendtools.arguments import Count, Option, Options, ProgressOption, Real, option
from trendtools.arrays import Floats, triangular_factor
from trendtools.methods.arfit import dynamics
from trendtools.methods.arfit.design import Choices, DeterministicTerms
from trendtools.methods.arfit.least_squares import (
    Factorisation,
    LeastSquaresFit,
    by_lag,
    choose_order,
    orders_to_try,
)
from trendtools.methods.arfit.modes import eigenmodes, in_seconds, least_damped
from trendtools.methods.arfit.results import ArfitResult, GrangerTest, Process
from trendtools.methods.arfit.sample import ScaledTrials, prepare, refusing_singular
from trendtools.methods.arfit.trials import Trials, rate_doubts, synchronised, take_trials
from trendtools.methods.arfit.warnings import of_fit, of_gaps, of_seasons, residual_test
from trendtools.parallel import no_progress
from trendtools.presentation import attach_context
from trendtools.series.averaging import Averaging, HowOption, MonthsOption, PerOption
from trendtools.series.intake import Times, Values
from trendtools.series.readings import adopt_choices

Selector = Literal["sbc", "fpe"]


def as_share(level: float) -> float:
    """Read a confidence level that is typed as a share or as a percentage."""
    if not (0 < level < 1 or 50 <= level < 100):
        raise arguments.wrong("level", "a share such as 0.9, or a percentage such as 90", level)
    return level if level < 1 else level / 100


def arfit(
    values: Values,
    time: Times | None = None,
    *,
    names: Iterable[str] | None = None,
    trial: ArrayLike | None = None,
    pmin: Annotated[Count, Option.whole("The lowest order to try.", "P")] = 1,
    pmax: Annotated[
        Count | None,
        Option.whole("The highest order. The default is 10, or less for a short series.", "P"),
    ] = None,
    selector: Annotated[
        Selector,
        Option.choice(
            Selector, "The criterion for the order: Schwarz's, or the final prediction error."
        ),
    ] = "sbc",
    intercept: Annotated[
        bool, Option.switch("Give the model a constant term, or none.", negatable=True)
    ] = True,
    detrend: Annotated[bool, Option.switch("Add a straight line to each equation.")] = False,
    cycle: Annotated[Count | None, Option.whole("Add a mean for each of S seasons.", "S")] = None,
    regressors: Values | None = None,
    regressor_names: Iterable[str] | None = None,
    rate: Annotated[
        Real | None,
        Option.number("The rows per second, to give frequencies and times in seconds.", "HZ"),
    ] = None,
    level: Annotated[
        Real,
        Option(
            arguments.number, "The confidence level of the margins.", "LEVEL", float, parse=as_share
        ),
    ] = 0.95,
    forecast: Annotated[Count, Option.whole("Forecast L steps.", "L")] = 0,
    spectrum: Annotated[bool, Option.switch("Add the spectra and their coherence.")] = False,
    impulse: Annotated[Count, Option.whole("Add the impulse responses for H steps.", "H")] = 0,
    granger: Annotated[
        bool, Option.switch("Test whether each variable helps to predict each other one.")
    ] = False,
    per: PerOption = None,
    how: HowOption = "mean",
    months: MonthsOption = None,
    progress: ProgressOption = no_progress,
) -> ArfitResult:
    """Fit a multivariate autoregression, choose its order and find its eigenmodes.

    The model is v(t) = w + A1 v(t - 1) + ... + Ap v(t - p) + noise, fitted by least squares.
    A line, a cycle and regressors may be added to each equation, and are fitted with the rest.

    Parameters
    ----------
    values : array_like, Series, DataFrame or DataArray
        A row per time and a column per variable. NaN marks a gap: the fit uses the rows whose
        `pmax` lags are all there. An index of dates or years is their time.
    time : array_like, optional
        Numbers or dates, which win over any index. Each trial is sorted by them. Absent times are
        gaps, but the weekends of business days are closed up. Uneven times count as equal steps,
        with a warning.
    names : sequence of str, optional
        Of the variables; by default those of the columns, or v1, v2, ...
    trial : array_like, optional
        A label per row, when the rows are several realisations. Lags never cross trials.
    pmin : int, default 1
        The lowest order to try.
    pmax : int, optional
        The highest; by default 10, or as many as the length and any gaps allow. No order above 1
        is then chosen that leaves under three rows for each parameter of an equation.
    selector : {"sbc", "fpe"}, default "sbc"
        Choose by Schwarz's Bayesian criterion or Akaike's final prediction error.
    intercept : bool, default True
        False fixes w at 0.
    detrend : bool, default False
        Add a straight line in time.
    cycle : int, optional
        Add a mean for each step of a cycle of this length, such as 12 for months.
    regressors : array_like, Series, DataFrame or DataArray, optional
        Outside variables, a column each. Rows go by their dates if both sides have an index of
        times, and else by position. For forecasts they must run on beyond the values.
    regressor_names : sequence of str, optional
        By default those of the columns, or x1, x2, ...
    rate : float, optional
        The steps in a second. Modes gain figures in Hz and seconds, and spectra are per Hz.
    level : float, default 0.95
        The confidence level of all margins.
    forecast : int, default 0
        Steps to forecast from the end of the last trial.
    spectrum : bool, default False
        Add the model's spectra, coherence and phase.
    impulse : int, default 0
        Steps of impulse responses.
    granger : bool, default False
        Add a test of Granger causality for each ordered pair of variables.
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
    ArfitResult
        The coefficients and modes, with their margins.

    Raises
    ------
    InputError
        For a wrong argument, too few rows, or a variable or regressor that is constant,
        collinear with others or exactly predictable.

    References
    ----------
    .. [1] A. Neumaier and T. Schneider, "Estimation of parameters and eigenmodes of multivariate
       autoregressive models", 2001.

    Examples
    --------
    A damped oscillator with a period of 10 steps:

    >>> import numpy as np
    >>> import trendtools
    >>> values = np.random.default_rng(1).normal(size=2000)
    >>> for t in range(2, 2000):
    ...     values[t] += 1.456 * values[t - 1] - 0.81 * values[t - 2]
    >>> model = trendtools.arfit(values)
    >>> model.order, round(model.modes[0].period)
    (2, 10)
    """
    options, warnings = arguments.checked(arfit, locals()), list[str]()
    if not 0 < options.level < 1:
        raise arguments.wrong("level", "between 0 and 1", level)
    if options.cycle == 1:
        raise arguments.wrong("cycle", "at least 2 steps", cycle)
    if options.rate is not None and not 1e-100 < options.rate < 1e100:
        raise arguments.wrong("rate", "a positive number of steps a second", rate)
    options = adopt_choices(values, options)
    ahead, averaging = options.forecast, Averaging.of(options)
    given = take_trials(
        values, time, trial, names, regressors, regressor_names, ahead, averaging, warnings
    )
    return fit(given, options, warnings)


def fit(given: Trials, options: Options, warnings: list[str]) -> ArfitResult:
    choices = Choices(options.intercept, options.detrend, options.cycle or 0)
    level, rate, forecast, cycle = options.level, options.rate, options.forecast, choices.cycle
    trials, clock = synchronised(given.each, warnings)
    with refusing_singular():
        sample = prepare(given._replace(each=trials), clock.starts, options.intercept, warnings)
        orders = orders_to_try(sample, options.pmin, options.pmax, choices)
        design = DeterministicTerms(sample, choices, orders[-1])
        factorisation = Factorisation(sample, design, orders[-1], options.progress)
        sbc, fpe = factorisation.criteria(orders, sample.scale)
        criterion = sbc if options.selector == "sbc" else fpe
        order = choose_order(orders, criterion, factorisation, options.pmax is None, warnings)
        estimate = factorisation.estimate(order)

        quantile = float(stdtrit(estimate.freedom, 0.5 + level / 2))
        matrices, a_sd = lags_in_user_units(estimate, sample.scale)
        term, term_sd = terms_in_user_units(estimate, sample, design)
        covariance = estimate.covariance * np.outer(sample.scale, sample.scale)
        process = Process(term[0], matrices, covariance)
        remedy = "" if choices.detrend else f"try {option('detrend', True)}, or "
        modes, doubts = eigenmodes(
            estimate.lags,
            estimate.covariance,
            estimate.root[design.width :],
            sample.scale,
            quantile,
            f"{remedy}difference the series",
        )
        ahead = None
        if forecast:
            ahead = dynamics.forecast(sample, design, estimate, clock, forecast, level)
        responses = dynamics.impulse_response(process, options.impulse) if options.impulse else None
        causes = granger_tests(estimate, sample.names) if options.granger else None
        warnings += of_gaps(sample, orders, order)
        warnings += of_seasons(sample, clock, cycle)
    residuals = [estimate.residuals(stretch, design) for stretch in sample.trials]
    test = residual_test(residuals, estimate, design)
    warnings += rate_doubts(clock, rate) + doubts + of_fit(order, orders, estimate, test)
    result = ArfitResult(
        **vars(process),
        names=sample.names,
        n=factorisation.rows,
        order=order,
        orders=tuple(orders),
        selector=options.selector,
        sbc=sbc,
        fpe=fpe,
        level=level,
        w_err=quantile * term_sd[0] if options.intercept else None,
        A_err=quantile * a_sd,
        stable=all(abs(mode.eigenvalue) < 1 for mode in modes),
        modes=tuple(in_seconds(mode, rate) for mode in modes) if rate else modes,
        residuals=tuple(rows * sample.scale for rows in residuals),
        residual_test=test,
        forecast=ahead,
        spectrum=dynamics.spectrum(process, rate) if options.spectrum else None,
        impulse=responses,
        granger=causes,
        warnings=tuple(warnings),
        terms=design.terms(term[1:], quantile * term_sd[1:], clock.season_names(cycle)),
        lost_to_gaps=sample.lost(orders[-1]),
        least_damped=least_damped(modes),
        rate=rate,
    )
    recent = sample.trials[-1].values[-max(2 * forecast, 10) :] * sample.scale + sample.origin
    return attach_context(result, clock.step, recent if forecast else None)


def lags_in_user_units(estimate: LeastSquaresFit, scale: Floats) -> tuple[Floats, Floats]:
    """Return a and its standard errors."""
    noise_sd = np.sqrt(np.diag(estimate.covariance))
    sd = np.outer(noise_sd, np.linalg.norm(estimate.root[estimate.offset :], axis=1))
    units = scale[:, None] / scale
    return estimate.matrices * units, by_lag(sd) * units


def terms_in_user_units(
    estimate: LeastSquaresFit, sample: ScaledTrials, design: DeterministicTerms
) -> tuple[Floats, Floats]:
    """Return w and the terms, with a column for each equation, and their standard errors."""
    readings = np.pad(design.readings(), ((0, 0), (0, estimate.lags.shape[1])))
    # w is the prediction where every lag is 0 in the user's units.
    readings[0, design.width :] = np.tile(-sample.origin / sample.scale, len(estimate.matrices))
    value = readings @ estimate.coefficients.T * sample.scale
    value[0] += sample.origin
    noise_sd = np.sqrt(np.diag(estimate.covariance)) * sample.scale
    return value, np.outer(np.linalg.norm(readings @ estimate.root, axis=1), noise_sd)


def granger_tests(estimate: LeastSquaresFit, names: Sequence[str]) -> tuple[GrangerTest, ...]:
    variables, order = len(names), len(estimate.matrices)
    root = estimate.root[estimate.offset :]
    tests = []
    for cause in range(variables if order else 0):
        # The covariance of these coefficients is never formed: that would square its condition.
        triangle = triangular_factor(root[cause::variables].T)
        scores = solve_triangular(triangle, estimate.lags[:, cause::variables].T, trans="T")
        wald = (scores**2).sum(axis=0)
        for effect, statistic in enumerate((wald / np.diag(estimate.covariance) / order).tolist()):
            if effect != cause:
                p_value = float(fdtrc(order, variables * estimate.freedom, statistic))
                tests.append(GrangerTest(names[cause], names[effect], statistic, p_value))
    return tuple(tests)
