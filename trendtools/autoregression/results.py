"""What `arfit` returns, in the user's units. Each `_err` is the half-width of a confidence interval."""

from dataclasses import dataclass

from trendtools.arrays import Complexes, Floats
from trendtools.diagnostics import Significance
from trendtools.presentation import Presented


@dataclass(frozen=True, eq=False)
class Process:
    """v(t) = w + sum over l of A[l - 1] v(t - l) + noise of covariance C."""

    w: Floats
    A: Floats
    C: Floats


@dataclass(frozen=True, eq=False)
class Mode:
    """Times are in steps. The real and imaginary parts of `vector_err` belong to those of `vector`."""

    eigenvalue: complex
    period: float
    period_err: float
    damping_time: float
    damping_time_err: float
    excitation: float | None
    vector: Complexes
    vector_err: Complexes


@dataclass(frozen=True, eq=False)
class Forecast:
    """Rows are steps ahead. The limits allow for the noise, not for the error in the coefficients."""

    value: Floats
    sd: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Frequencies are cycles per step. `power` is one-sided, so it integrates to each variable's variance.

    coherence[f, i, j] is the squared coherence, and phase[f, i, j] is positive where i leads j.
    """

    frequency: Floats
    power: Floats
    coherence: Floats
    phase: Floats


@dataclass(frozen=True, eq=False)
class ImpulseResponse:
    """[h, i, j] is the response of variable i, h steps after a unit shock to j, or after one standard
    deviation of the j-th shock when the shocks are made orthogonal in column order.
    """

    response: Floats
    orthogonal: Floats


@dataclass(frozen=True)
class GrangerTest:
    """The F test that the past of `cause` adds nothing to the prediction of `effect`."""

    cause: str
    effect: str
    statistic: float
    p_value: float


@dataclass(frozen=True, eq=False, repr=False)
class ArfitResult(Presented, Process):
    """`sbc` and `fpe` belong to `orders`. `n` is the number of rows that every order is fitted to."""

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
