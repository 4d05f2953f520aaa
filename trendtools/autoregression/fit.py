"""The `arfit` function."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc, stdtrit

from trendtools import arguments, limits
from trendtools.arguments import Count, Real
from trendtools.arrays import Floats
from trendtools.autoregression import dynamics
from trendtools.autoregression.least_squares import Estimate, Factorisation
from trendtools.autoregression.modes import eigenmodes
from trendtools.autoregression.results import ArfitResult, GrangerTest, Process
from trendtools.autoregression.sample import Sample, prepare
from trendtools.autoregression.trials import take_trials
from trendtools.dated.averaging import Averaging, How, Months, Per
from trendtools.dated.intake import Times, Values
from trendtools.diagnostics import Significance, li_mcleod
from trendtools.errors import InputError
from trendtools.parallel import Progress, no_progress
from trendtools.presentation import presented
from trendtools.spelling import option

DEFAULT_PMAX = 10
TEST_LAGS = 20


def arfit(
    values: Values,
    time: Times | None = None,
    *,
    names: Iterable[str] | None = None,
    trial: ArrayLike | None = None,
    pmin: Count = 1,
    pmax: Count | None = None,
    selector: Literal["sbc", "fpe"] = "sbc",
    intercept: bool = True,
    level: Real = 0.95,
    forecast: Count = 0,
    spectrum: bool = False,
    impulse: Count = 0,
    granger: bool = False,
    per: Per | None = None,
    how: How = "mean",
    months: Months | None = None,
    progress: Progress | None = no_progress,
) -> ArfitResult:
    """Fit a multivariate autoregression, choose its order and find its eigenmodes.

    The model is v(t) = w + A1 v(t - 1) + ... + Ap v(t - p) + noise, fitted by least squares.

    Parameters
    ----------
    values : array_like, Series, DataFrame or DataArray
        A row per time and a column per variable. Incomplete rows at the ends are trimmed. An index
        of dates or years is their time.
    time : array_like, optional
        Numbers or dates, which win over any index. Each trial is sorted by them. Absent times are
        closed up and uneven ones count as equal steps, with a warning.
    names : sequence of str, optional
        Of the variables; by default those of the columns, or v1, v2, ...
    trial : array_like, optional
        A label per row, when the rows are several realisations. Lags never cross trials.
    pmin : int, default 1
        The lowest order to try.
    pmax : int, optional
        The highest; by default 10, or as many as the length allows.
    selector : {"sbc", "fpe"}, default "sbc"
        Choose by Schwarz's Bayesian criterion or Akaike's final prediction error.
    intercept : bool, default True
        False fixes w at 0.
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
        For a wrong argument, too few rows, a NaN inside a trial, or a variable that is constant,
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
    selector = arguments.choice("selector", selector, ("sbc", "fpe"))
    level = arguments.number("level", level)
    if not 0 < level < 1:
        raise arguments.wrong("level", "between 0 and 1", level)
    pmin = arguments.whole("pmin", pmin)
    pmax = None if pmax is None else arguments.whole("pmax", pmax)
    forecast, impulse = arguments.whole("forecast", forecast), arguments.whole("impulse", impulse)
    intercept = arguments.switch("intercept", intercept)
    spectrum, granger = arguments.switch("spectrum", spectrum), arguments.switch("granger", granger)
    progress = arguments.callback("progress", progress)
    warnings: list[str] = []
    given = take_trials(values, time, trial, names, Averaging.checked(per, how, months), warnings)
    sample = prepare(given, intercept)
    orders = choose_orders(sample, pmin, pmax, intercept)
    factorisation = Factorisation(sample, orders[-1], intercept, progress)
    sbc, fpe = factorisation.criteria(orders, sample.scale)
    order = orders[int(np.argmin(sbc if selector == "sbc" else fpe))]
    estimate = factorisation.estimate(order)

    quantile = float(stdtrit(estimate.freedom, 0.5 + level / 2))
    process, w_sd, a_sd = in_user_units(estimate, sample, intercept)
    lags, lag_root = estimate.coefficients[:, int(intercept) :], estimate.root[int(intercept) :]
    modes, doubts = eigenmodes(lags, estimate.covariance, lag_root, sample.scale, quantile)
    residuals = [scaled_residuals(rows, estimate, order, intercept) for rows in sample.trials]
    test = residual_test(residuals, order)
    warnings += doubts + cautions(order, orders, estimate, test)
    if sample.trimmed:
        warnings.append(f"rows at the ends that lack some variable are left out: {sample.trimmed}")
    past = sample.trials[-1][-order or None :] * sample.scale + sample.origin
    result = ArfitResult(
        **vars(process),
        names=sample.names,
        n=factorisation.rows,
        order=order,
        orders=tuple(orders),
        selector=selector,
        sbc=sbc,
        fpe=fpe,
        level=level,
        w_err=None if w_sd is None else quantile * w_sd,
        A_err=quantile * a_sd,
        stable=all(abs(mode.eigenvalue) < 1 for mode in modes),
        modes=modes,
        residuals=tuple(rows * sample.scale for rows in residuals),
        residual_test=test,
        forecast=dynamics.forecast(process, past, forecast, level) if forecast else None,
        spectrum=dynamics.spectrum(process) if spectrum else None,
        impulse=dynamics.impulse_response(process, impulse) if impulse else None,
        granger=granger_tests(lags, lag_root, estimate, sample.names) if granger else None,
        warnings=tuple(warnings),
    )
    return presented(result, given.step)


def choose_orders(sample: Sample, pmin: int, pmax: int | None, intercept: bool) -> range:
    variables, lengths = len(sample.names), [len(rows) for rows in sample.trials]

    def needed(order: int) -> int:
        return order * len(lengths) + variables * order + intercept + variables

    if pmin < 0 or (pmax is not None and pmax < pmin):
        raise InputError(
            f"the orders must satisfy 0 <= pmin <= pmax, but pmin is {pmin} and pmax {pmax}"
        )
    if pmax is None:
        most = min(DEFAULT_PMAX, min(lengths) - 1, limits.AR_PREDICTORS.most // variables)
        pmax = max([pmin, *(order for order in range(most + 1) if needed(order) <= sum(lengths))])
    limits.AR_PREDICTORS.check(variables * pmax)
    total, shortest = sum(lengths), min(lengths)
    if needed(pmax) > total:
        raise InputError(
            f"the series is too short: order {pmax} with {variables} variables "
            f"needs {needed(pmax)} rows, and there are {total}"
        )
    if shortest <= pmax:
        raise InputError(
            f"a trial is too short: order {pmax} needs {pmax + 1} rows in each, "
            f"and one has {shortest}"
        )
    return range(pmin, pmax + 1)


def in_user_units(
    estimate: Estimate, sample: Sample, intercept: bool
) -> tuple[Process, Floats | None, Floats]:
    """The process, and the standard errors of w and A."""
    scale, variables = sample.scale, len(sample.scale)
    noise_sd = np.sqrt(np.diag(estimate.covariance))

    def as_matrices(entries: Floats) -> Floats:
        stacked = entries[:, int(intercept) :].reshape(variables, -1, variables).transpose(1, 0, 2)
        return np.asarray(stacked * (scale[:, None] / scale))

    matrices = as_matrices(estimate.coefficients)
    a_sd = as_matrices(np.outer(noise_sd, np.linalg.norm(estimate.root, axis=1)))
    covariance = estimate.covariance * np.outer(scale, scale)
    if not intercept:
        return Process(np.zeros(variables), matrices, covariance), None, a_sd
    # w is the prediction where every lag is 0 in the user's units.
    at_zero = np.append(1.0, np.tile(-sample.origin / scale, len(matrices)))
    w = sample.origin + scale * (estimate.coefficients @ at_zero)
    return (
        Process(w, matrices, covariance),
        scale * noise_sd * np.linalg.norm(at_zero @ estimate.root),
        a_sd,
    )


def scaled_residuals(rows: Floats, estimate: Estimate, order: int, intercept: bool) -> Floats:
    residuals = rows[order:] - (estimate.coefficients[:, 0] if intercept else 0.0)
    variables = rows.shape[1]
    for lag in range(1, order + 1):
        begin = intercept + (lag - 1) * variables
        residuals -= (
            rows[order - lag : -lag] @ estimate.coefficients[:, begin : begin + variables].T
        )
    return residuals


def residual_test(residuals: list[Floats], order: int) -> Significance | None:
    lags = max(order + 1, min(TEST_LAGS, min(map(len, residuals)) - 1))
    try:
        return li_mcleod(residuals, order, lags)
    except np.linalg.LinAlgError:
        return None  # centring each trial left too few independent residuals


def granger_tests(
    lags: Floats, root: Floats, estimate: Estimate, names: Sequence[str]
) -> tuple[GrangerTest, ...]:
    variables = len(names)
    order = lags.shape[1] // variables
    tests = []
    for cause in range(variables if order else 0):
        coefficients, block = lags[:, cause::variables], root[cause::variables]
        wald = (coefficients * np.linalg.solve(block @ block.T, coefficients.T).T).sum(axis=1)
        for effect, statistic in enumerate((wald / np.diag(estimate.covariance) / order).tolist()):
            if effect != cause:
                p_value = float(fdtrc(order, variables * estimate.freedom, statistic))
                tests.append(GrangerTest(names[cause], names[effect], statistic, p_value))
    return tuple(tests)


def cautions(order: int, orders: range, estimate: Estimate, test: Significance | None) -> list[str]:
    found = []
    if estimate.freedom < max(10, estimate.coefficients.shape[1]):
        found.append(
            f"order {order} leaves only {estimate.freedom} degrees of freedom "
            f"and is probably overfitted; lower {option('pmax')}"
        )
    elif order == orders[-1] > orders[0]:
        found.append(
            f"the chosen order, {order}, is the highest that was tried; "
            f"a larger {option('pmax')} may choose another"
        )
    if test and test.p_value < 0.05:
        found.append(
            "the residuals are autocorrelated, so the model misses some structure "
            "and the margins may mislead"
        )
    return found
