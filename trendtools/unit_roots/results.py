"""What `seasonal` returns. Models are numbered as in the paper: 0 has no seasonal unit root, 3 has all."""

from dataclasses import dataclass

from trendtools.arrays import Floats
from trendtools.diagnostics import InnovationTests, Significance
from trendtools.presentation import Presented


@dataclass(frozen=True)
class ModelFit:
    """(1 + aL)(1 + bL^2) s = v, with the variances of the trend's, the seasonal's and the irregular shocks."""

    model: int
    log_likelihood: float
    aic: float
    bic: float
    a: float
    b: float
    var_trend: float
    var_seasonal: float
    var_irregular: float
    converged: bool


@dataclass(frozen=True)
class Selection:
    likelihood: str
    models: tuple[ModelFit, ...]
    aic_choice: int
    bic_choice: int
    decision: int


@dataclass(frozen=True)
class Hegy:
    """Small p-values speak against a unit root. `decision` is the model whose roots survive at 5%."""

    lags: int
    t_pi1: Significance
    t_pi2: Significance
    F_pi3pi4: Significance
    decision: int


@dataclass(frozen=True, eq=False)
class Calibration:
    """shares[i, j] is how often the decision was j for series drawn from fitted model i."""

    draws: int
    shares: Floats


@dataclass(frozen=True, eq=False)
class Decomposition:
    trend: Floats
    trend_sd: Floats
    seasonal: Floats
    seasonal_sd: Floats
    irregular: Floats


@dataclass(frozen=True, eq=False, repr=False)
class SeasonalResult(Presented, Selection):
    """`values` are trimmed, and logged if asked. `other` is the selection under the other likelihood."""

    _method = "seasonal"

    n: int
    values: Floats
    log: bool
    other: Selection | None
    hegy: Hegy | None
    decomposition: Decomposition
    tests: InnovationTests | None
    calibration: Calibration | None
    warnings: tuple[str, ...]
