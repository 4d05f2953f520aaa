"""The `arfit` function, with its options, and the steps of a run.

Python callers and `cli/arfit.py` both start at `arfit`. It checks the options and takes in the
trials. `fit_trials` then fits them in scaled units, and reports the model in the user's units.
"""

from collections.abc import Iterable, Sequence
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular
from scipy.special import fdtrc, stdtrit

from trendtools import arguments
from trendtools.arguments import Count, Option, Options, ProgressOption, Real, spell_option
from trendtools.arrays import Floats, triangular_factor
from trendtools.methods.arfit.calendar_cycles import cycle_warnings
from trendtools.methods.arfit.collinearity import refuse_singular
from trendtools.methods.arfit.design import DeterministicTerms, TermChoices
from trendtools.methods.arfit.dynamics import compute_spectrum, impulse_response
from trendtools.methods.arfit.forecast import make_forecast
from trendtools.methods.arfit.intake import take_trials
from trendtools.methods.arfit.least_squares import Factorisation, LeastSquaresFit, split_by_lag
from trendtools.methods.arfit.modes import Eigenmodes, add_seconds, eigenmodes, rank_oscillators
from trendtools.methods.arfit.orders import (
    choose_order,
    choose_order_with_spare_rows,
    find_orders_to_try,
)
from trendtools.methods.arfit.residual_test import check_residuals
from trendtools.methods.arfit.results import ArfitResult, GrangerTest, Process
from trendtools.methods.arfit.sample import ScaledTrials, prepare_sample
from trendtools.methods.arfit.trials import Trials, synchronise_trials
from trendtools.methods.arfit.warnings import (
    gap_warnings,
    order_warnings,
    rate_warnings,
    residual_warnings,
)
from trendtools.parallel import ignore_progress
from trendtools.presentation import attach_context
from trendtools.series.averaging import Averaging, HowOption, MonthsOption, PerOption
from trendtools.series.intake import Times, Values
from trendtools.series.readings import adopt_choices

OrderCriterion = Literal["sbc", "fpe"]

# A confidence level from 1 up to this percentage is more likely a mistake, such as 5 for 95%.
LEAST_PERCENTAGE = 50
# Between these rates, the frequencies, times and spectra neither overflow nor underflow.
LEAST_RATE = 1e-100
MAX_RATE = 1e100
# The figure of a forecast shows twice as many past rows as it has steps, and at least this many.
FEWEST_RECENT_ROWS = 10


def parse_level(level: float) -> float:
    """Return a confidence level as a share, whether it was typed as one or as a percentage."""
    if 0 < level < 1:
        return level
    if LEAST_PERCENTAGE <= level < 100:
        return level / 100
    raise arguments.make_option_error(
        "level", "a share such as 0.9, or a percentage such as 90", level
    )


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
        OrderCriterion,
        Option.choice(
            OrderCriterion, "The criterion for the order: Schwarz's, or the final prediction error."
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
            arguments.check_number,
            "The confidence level of the margins.",
            "LEVEL",
            float,
            parse=parse_level,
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
    progress: ProgressOption = ignore_progress,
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
    options = arguments.check_options(arfit, locals())
    if not 0 < options.level < 1:
        raise arguments.make_option_error("level", "between 0 and 1", level)
    if options.cycle == 1:
        raise arguments.make_option_error("cycle", "at least 2 steps", cycle)
    if options.rate is not None and not LEAST_RATE < options.rate < MAX_RATE:
        raise arguments.make_option_error("rate", "a positive number of steps a second", rate)
    options = adopt_choices(values, options)
    averaging = Averaging.from_options(options)
    warnings: list[str] = []
    trials = take_trials(
        values,
        time,
        trial,
        names,
        regressors,
        regressor_names,
        options.forecast,
        averaging,
        warnings,
    )
    return fit_trials(trials, options, warnings)


def fit_trials(given: Trials, options: Options, warnings: list[str]) -> ArfitResult:
    """Choose the order, fit the model, and add all that the checked `options` ask for."""
    choices = TermChoices(options.intercept, options.detrend, options.cycle or 0)
    trials, clock = synchronise_trials(given.each, warnings)
    given = given._replace(each=trials)
    with refuse_singular():
        sample = prepare_sample(given, clock.starts, options.intercept, warnings)
        orders = find_orders_to_try(sample, options.pmin, options.pmax, choices)
        pmax = orders[-1]
        design = DeterministicTerms(sample, choices, pmax)
        factorisation = Factorisation(sample, design, pmax, options.progress)

        sbc, fpe = factorisation.compute_criteria(orders, sample.scale)
        criterion = sbc if options.selector == "sbc" else fpe
        if options.pmax is None:
            order = choose_order_with_spare_rows(orders, criterion, factorisation, warnings)
        else:
            order = choose_order(orders, criterion)
        estimate = factorisation.estimate(order)

        # A margin is half of a Student's t confidence interval: this many standard errors.
        quantile = float(stdtrit(estimate.freedom, 0.5 + options.level / 2))
        matrices, matrix_sds = unscale_lags(estimate, sample.scale)
        terms, term_sds = unscale_terms(estimate, sample, design)
        covariance = estimate.covariance * np.outer(sample.scale, sample.scale)
        process = Process(w=terms[0], A=matrices, C=covariance)
        modes, mode_warnings = find_modes(estimate, sample.scale, quantile, choices)

        forecast = impulse = granger = None
        if options.forecast:
            forecast = make_forecast(
                sample, design, estimate, clock, options.forecast, options.level
            )
        if options.impulse:
            impulse = impulse_response(process, options.impulse)
        if options.granger:
            granger = run_granger_tests(estimate, sample.names)
        warnings += gap_warnings(sample, orders, order)
        warnings += cycle_warnings(sample, clock, choices.cycle)

    residuals = [estimate.compute_residuals(trial, design) for trial in sample.trials]
    residual_test = check_residuals(residuals, estimate, design)
    warnings += rate_warnings(clock, options.rate)
    warnings += mode_warnings
    warnings += order_warnings(order, orders, estimate)
    warnings += residual_warnings(residual_test)

    if options.rate:
        modes = tuple(add_seconds(mode, options.rate) for mode in modes)
    term_margins = quantile * term_sds
    season_names = clock.name_seasons(choices.cycle)
    result = ArfitResult(
        **vars(process),
        names=sample.names,
        n=factorisation.rows,
        order=order,
        orders=tuple(orders),
        selector=options.selector,
        sbc=sbc,
        fpe=fpe,
        level=options.level,
        w_err=term_margins[0] if options.intercept else None,
        A_err=quantile * matrix_sds,
        stable=all(abs(mode.eigenvalue) < 1 for mode in modes),
        modes=modes,
        residuals=tuple(scaled * sample.scale for scaled in residuals),
        residual_test=residual_test,
        forecast=forecast,
        spectrum=compute_spectrum(process, options.rate) if options.spectrum else None,
        impulse=impulse,
        granger=granger,
        warnings=tuple(warnings),
        terms=design.collect_terms(terms[1:], term_margins[1:], season_names),
        lost_to_gaps=sample.count_lost(pmax),
        least_damped=rank_oscillators(modes),
        rate=options.rate,
    )
    return attach_context(result, clock.step_name, take_recent_rows(sample, options.forecast))


def take_recent_rows(sample: ScaledTrials, horizon: int) -> Floats | None:
    """Return the last readings, which the figure shows before a forecast, if there is one."""
    if not horizon:
        return None
    count = max(2 * horizon, FEWEST_RECENT_ROWS)
    return sample.trials[-1].values[-count:] * sample.scale + sample.origin


def find_modes(
    estimate: LeastSquaresFit, scale: Floats, quantile: float, choices: TermChoices
) -> Eigenmodes:
    """Find the modes of a fit. If it is unstable, the advice leaves out what the user has tried."""
    remedy = "difference the series"
    if not choices.detrend:
        remedy = f"try {spell_option('detrend', True)}, or {remedy}"
    return eigenmodes(
        estimate.lag_coefficients,
        estimate.covariance,
        estimate.lag_inverse_factor,
        scale,
        quantile,
        remedy,
    )


def unscale_lags(estimate: LeastSquaresFit, scale: Floats) -> tuple[Floats, Floats]:
    """Return the lag matrices A and their standard errors, in the user's units.

    For predictors X, the variance of coefficient j in equation i is C[i, i] (X'X)^-1[j, j].
    """
    noise_sd = np.sqrt(np.diag(estimate.covariance))
    sds = np.outer(noise_sd, np.linalg.norm(estimate.lag_inverse_factor, axis=1))
    units = scale[:, None] / scale
    return estimate.lag_matrices * units, split_by_lag(sds) * units


def unscale_terms(
    estimate: LeastSquaresFit, sample: ScaledTrials, design: DeterministicTerms
) -> tuple[Floats, Floats]:
    """Return the terms and their standard errors, in the user's units.

    Both have a column for each equation. Their first row is the constant w, and the others are the
    seasons, the line and the regressors. Each is a linear combination c of the coefficients, so
    for predictors X its variance in equation i is C[i, i] c (X'X)^-1 c'.
    """
    lag_columns = estimate.lag_coefficients.shape[1]
    contrasts = np.pad(design.build_contrasts(), ((0, 0), (0, lag_columns)))
    # The constant w is the prediction where every lag is 0 in the user's units.
    scaled_zero = -sample.origin / sample.scale
    contrasts[0, design.width :] = np.tile(scaled_zero, len(estimate.lag_matrices))
    terms = contrasts @ estimate.coefficients.T * sample.scale
    terms[0] += sample.origin
    noise_sd = np.sqrt(np.diag(estimate.covariance)) * sample.scale
    sds = np.outer(np.linalg.norm(contrasts @ estimate.inverse_factor, axis=1), noise_sd)
    return terms, sds


def run_granger_tests(estimate: LeastSquaresFit, names: Sequence[str]) -> tuple[GrangerTest, ...]:
    """Test, for each ordered pair, that all lags of the cause are 0 in the equation of the effect.

    F is the Wald statistic b' V^-1 b of those p coefficients b, whose covariance is V, divided by
    p. Its second degrees of freedom are those of the residuals of all equations together.
    """
    variables = len(names)
    order = len(estimate.lag_matrices)
    if not order:
        return ()
    tests = []
    for cause in range(variables):
        lags_of_cause = slice(cause, None, variables)
        # Only a triangular root of V is formed, since V itself has the square of its condition.
        triangle = triangular_factor(estimate.lag_inverse_factor[lags_of_cause].T)
        coefficients = estimate.lag_coefficients[:, lags_of_cause]
        whitened = solve_triangular(triangle, coefficients.T, trans="T")
        wald = (whitened**2).sum(axis=0) / np.diag(estimate.covariance)
        for effect, statistic in enumerate((wald / order).tolist()):
            if effect != cause:
                p_value = float(fdtrc(order, variables * estimate.freedom, statistic))
                tests.append(GrangerTest(names[cause], names[effect], statistic, p_value))
    return tuple(tests)
