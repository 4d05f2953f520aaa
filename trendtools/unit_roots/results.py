"""What `seasonal` returns."""

from dataclasses import dataclass

from trendtools.arrays import Floats
from trendtools.diagnostics import InnovationTests, Significance
from trendtools.presentation import Presented


@dataclass(frozen=True)
class ModelFit:
    """One fitted model, whose seasonal s follows (1 + aL)(1 + bL^2) s = white noise.

    Attributes
    ----------
    model : int
        0 leaves a and b free, 1 fixes a at 1, 2 fixes b at 1, and 3 fixes both.
    log_likelihood, aic, bic : float
        At the estimates.
    a, b : float
        The coefficients, from 0 to 1.5.
    var_trend, var_seasonal, var_irregular : float
        The variances of each part's shocks.
    converged : bool
        Whether the search converged.
    """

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
    """The four models under one likelihood.

    Attributes
    ----------
    likelihood : str
        "paper" or "conditional".
    models : tuple of ModelFit
        Models 0 to 3.
    aic_choice, bic_choice : int
        The model with the lowest of each criterion.
    decision : int
        Their common choice, or else that of the paper's rule.
    """

    likelihood: str
    models: tuple[ModelFit, ...]
    aic_choice: int
    bic_choice: int
    decision: int


@dataclass(frozen=True)
class Hegy:
    """The HEGY test, with a constant, a trend and seasonal dummies.

    Attributes
    ----------
    lags : int
        The lags in its regression.
    t_pi1, t_pi2, F_pi3pi4 : Significance
        For the roots 1, -1, and +i and -i. A small p-value speaks against the root.
    decision : int
        The model whose roots survive at 5%.
    """

    lags: int
    t_pi1: Significance
    t_pi2: Significance
    F_pi3pi4: Significance
    decision: int


@dataclass(frozen=True, eq=False)
class Calibration:
    """How often the selection finds the model that a series was drawn from.

    Attributes
    ----------
    draws : int
        The series drawn from each fitted model.
    shares : ndarray
        [i, j] is how often the decision was j for series from model i.
    """

    draws: int
    shares: Floats


@dataclass(frozen=True, eq=False)
class Decomposition:
    """values = trend + seasonal + irregular.

    Attributes
    ----------
    trend, trend_sd, seasonal, seasonal_sd : ndarray
        The smoothed parts, and their standard deviations.
    irregular : ndarray
        The rest, NaN in gaps.
    """

    trend: Floats
    trend_sd: Floats
    seasonal: Floats
    seasonal_sd: Floats
    irregular: Floats


@dataclass(frozen=True, eq=False, repr=False)
class SeasonalResult(Presented, Selection):
    """The result of `seasonal`.

    Model 0 has no seasonal unit root, 1 has the root -1, 2 has +i and -i, and 3 has all three.
    `summary`, `to_dict`, `to_frame` and `plot` give the command's text, JSON, tables and figures.

    Attributes
    ----------
    likelihood : str
        "paper" or "conditional".
    models : tuple of ModelFit
        Models 0 to 3.
    aic_choice, bic_choice : int
        The model with the lowest of each criterion.
    decision : int
        Their common choice, or else that of the paper's rule.
    n : int
        The number of readings, gaps excluded.
    values : ndarray
        The series from its first reading to its last, after any log.
    log : bool
        Whether the log was taken.
    other : Selection or None
        Under the other likelihood, if asked for.
    hegy : Hegy or None
        None if not asked for, or if the series has gaps or the regression is singular.
    decomposition : Decomposition
        By the chosen model.
    tests : InnovationTests or None
        Of that model's innovations; None if they are too few.
    calibration : Calibration or None
        If asked for.
    warnings : tuple of str
        Reasons for doubt. Nothing is printed, so read them.
    """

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
