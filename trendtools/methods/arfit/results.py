"""The result of `arfit`, and its parts.

`fit.fit_trials` fills them, and `formats/reports/arfit.py` shows them. Users pickle these classes,
so their names and fields must stay as they are.
"""

from dataclasses import dataclass

from trendtools.arrays import Complexes, Floats
from trendtools.presentation import Presented
from trendtools.stats.diagnostics import Significance


@dataclass(frozen=True, eq=False)
class Process:
    """v(t) = w + sum over l of A[l - 1] v(t - l) + noise of covariance C."""

    w: Floats
    A: Floats
    C: Floats


@dataclass(frozen=True, eq=False)
class Mode:
    """A damped oscillator or relaxator. Each `_err` is the half-width of a confidence interval.

    Attributes
    ----------
    eigenvalue : complex
        Of the companion matrix.
    period, period_err : float
        In steps; infinite for a relaxator.
    damping_time, damping_time_err : float
        The steps in which the amplitude falls by a factor e.
    excitation : float or None
        The mode's share of the variance of all amplitudes; None if the model is unstable or
        eigenvalues are repeated.
    vector, vector_err : ndarray of complex
        The pattern over the variables, with margins for its real and imaginary parts.
    frequency, frequency_err : float or None
        In Hz; 0 for a relaxator. These and the next are None unless a `rate` is given.
    period_seconds, period_seconds_err, damping_seconds, damping_seconds_err : float or None
        The period and the damping time in seconds.
    """

    eigenvalue: complex
    period: float
    period_err: float
    damping_time: float
    damping_time_err: float
    excitation: float | None
    vector: Complexes
    vector_err: Complexes
    frequency: float | None = None
    frequency_err: float | None = None
    period_seconds: float | None = None
    period_seconds_err: float | None = None
    damping_seconds: float | None = None
    damping_seconds_err: float | None = None


@dataclass(frozen=True, eq=False)
class Terms:
    """What is added to each equation beside w and the lags. The last axis is the equation.

    The step t is 1 at the first row. What was not asked for is None, and each `_err` is the
    half-width of a confidence interval.

    Attributes
    ----------
    trend, trend_err : ndarray or None
        The factor of t. It is not the slope of the series, which the lags amplify.
    seasons : tuple of str
        The names of the steps of the cycle, from t = 1.
    cycle, cycle_err : ndarray or None
        A row for each of `seasons`. With an intercept they sum to 0. NaN if no row was fitted.
    regressor_names : tuple of str
        The outside variables.
    weights, weights_err : ndarray or None
        A row for each of those, which act in the same step.
    """

    trend: Floats | None = None
    trend_err: Floats | None = None
    seasons: tuple[str, ...] = ()
    cycle: Floats | None = None
    cycle_err: Floats | None = None
    regressor_names: tuple[str, ...] = ()
    weights: Floats | None = None
    weights_err: Floats | None = None


@dataclass(frozen=True, eq=False)
class Forecast:
    """A row per step ahead and a column per variable.

    Attributes
    ----------
    value, sd : ndarray
        The forecasts and their standard deviations.
    lower, upper : ndarray
        Limits that allow for the noise, not for the error in the coefficients.
    time : ndarray or None
        That of each step, with dates as decimal years; None if the rows have no times.
    label : tuple of str, or None
        The same as text, such as "2010-01".
    """

    value: Floats
    sd: Floats
    lower: Floats
    upper: Floats
    time: Floats | None = None
    label: tuple[str, ...] | None = None


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The spectra of the fitted model.

    Attributes
    ----------
    frequency : ndarray
        In cycles per step, or in Hz if a `rate` is given.
    power : ndarray
        [f, i] is one-sided, so it integrates to the variance of variable i.
    coherence, phase : ndarray
        [f, i, j] is the squared coherence, and the phase, which is positive where i leads j.
    """

    frequency: Floats
    power: Floats
    coherence: Floats
    phase: Floats


@dataclass(frozen=True, eq=False)
class ImpulseResponse:
    """[h, i, j] is the response of variable i, h steps after a shock to j.

    Attributes
    ----------
    response : ndarray
        To a unit shock.
    orthogonal : ndarray
        To one standard deviation, when the shocks are made orthogonal in column order.
    """

    response: Floats
    orthogonal: Floats


@dataclass(frozen=True)
class GrangerTest:
    """The test that the past of one variable adds nothing to the prediction of another.

    Attributes
    ----------
    cause, effect : str
        Their names.
    statistic, p_value : float
        Of the F test.
    """

    cause: str
    effect: str
    statistic: float
    p_value: float


@dataclass(frozen=True, eq=False, repr=False)
class ArfitResult(Presented, Process):
    """The result of `arfit`, in the units of the values.

    `summary`, `to_dict`, `to_frame` and `plot` give the command's text, JSON, tables and figures.

    Attributes
    ----------
    w, A, C : ndarray
        v(t) = w + sum over l of A[l - 1] @ v(t - l) + `terms` + noise of covariance C.
    names : tuple of str
        The variables.
    n : int
        The number of rows that every order is fitted to.
    order : int
        The chosen order.
    orders : tuple of int
        Those that were tried.
    selector : str
        The criterion that chose.
    sbc, fpe : ndarray
        The criteria of each of `orders`, on a log scale.
    level : float
        The confidence level.
    w_err : ndarray or None
        Half-widths of the confidence intervals of `w`; None without an intercept.
    A_err : ndarray
        Those of `A`.
    stable : bool
        Whether every eigenvalue lies inside the unit circle.
    modes : tuple of Mode
        By falling excitation, with both of a conjugate pair.
    residuals : tuple of ndarray
        For each trial, from the row after its first `order`; NaN where a gap prevents one.
    residual_test : Significance or None
        The Li-McLeod test that they are uncorrelated; None if they are too few.
    forecast : Forecast or None
        If asked for.
    spectrum : Spectrum or None
        If asked for.
    impulse : ImpulseResponse or None
        If asked for.
    granger : tuple of GrangerTest, or None
        If asked for.
    warnings : tuple of str
        Reasons for doubt. Nothing is printed, so read them.
    terms : Terms or None
        The line, cycle and regressors, if there are any.
    lost_to_gaps : int
        The rows that `n` lacks because they or their lags are missing.
    least_damped : tuple of int
        The places in `modes` of the oscillators, one for each pair, the least damped first.
    rate : float or None
        The steps in a second, if given.
    """

    _method = "arfit"

    names: tuple[str, ...]
    n: int
    order: int
    orders: tuple[int, ...]
    selector: str
    sbc: Floats
    fpe: Floats
    level: float
    w_err: Floats | None
    A_err: Floats
    stable: bool
    modes: tuple[Mode, ...]
    residuals: tuple[Floats, ...]
    residual_test: Significance | None
    forecast: Forecast | None
    spectrum: Spectrum | None
    impulse: ImpulseResponse | None
    granger: tuple[GrangerTest, ...] | None
    warnings: tuple[str, ...]
    terms: Terms | None = None
    lost_to_gaps: int = 0
    least_damped: tuple[int, ...] = ()
    rate: float | None = None
