"""The result of `seasonal`, and its parts.

`fit.fit_series` fills them, and `formats/reports/seasonal.py` shows them. Users pickle these
classes, so their names and fields must stay as they are.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.methods.seasonal.seasons import QUARTERLY, count_models, decode_model
from trendtools.presentation import Presented
from trendtools.stats.diagnostics import InnovationTests, Significance


@dataclass(frozen=True)
class ModelFit:
    """One fitted model, whose seasonal s follows (1 + aL)(1 + bL^2) s = white noise.

    For months, the polynomial has a factor for each of six harmonics, and these are two of them.

    Attributes
    ----------
    model : int
        0 leaves a and b free, 1 fixes a at 1, 2 fixes b at 1, and 3 fixes both. For months it runs
        to 63: unit roots at harmonics 1 to 6 add 32, 16, 8, 4, 2 and 1.
    log_likelihood, aic, bic : float
        At the estimates.
    a, b : float
        The coefficients, from 0 to 1.5.
    var_trend, var_seasonal, var_irregular : float
        The variances of each part's shocks.
    converged : bool
        Whether the search converged.
    unit_roots : tuple of int
        The harmonics whose modulus is fixed at 1, rising. Harmonic j repeats j times a year.
    moduli : tuple of float
        The modulus r of each harmonic from 1 up. Below 1 it dies out, and above 1 it grows.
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
    unit_roots: tuple[int, ...] = ()
    moduli: tuple[float, ...] = ()


@dataclass(frozen=True)
class NoSeasonFit:
    """Trend plus noise alone, under the conditional likelihood.

    Attributes
    ----------
    log_likelihood, aic, bic : float
        At the estimates, on the same terms as the seasonal models.
    var_trend, var_irregular : float
        The variances of each part's shocks.
    converged : bool
        Whether the search converged.
    """

    log_likelihood: float
    aic: float
    bic: float
    var_trend: float
    var_irregular: float
    converged: bool


@dataclass(frozen=True)
class Selection:
    """The seasonal models under one likelihood.

    Attributes
    ----------
    likelihood : str
        "paper" or "conditional".
    models : tuple of ModelFit
        Models 0 to 3; for months, those that the search tried, in its order.
    aic_choice, bic_choice : int
        The model with the lowest of each criterion.
    decision : int
        Their common choice, or else that of the paper's rule; for months, BIC's. It is 0 if
        there is no season.
    """

    likelihood: str
    models: tuple[ModelFit, ...]
    aic_choice: int
    bic_choice: int
    decision: int

    def model(self, number: int) -> ModelFit:
        """Return the fit of a model. For months, its number is not its place in `models`."""
        for fit in self.models:
            if fit.model == number:
                return fit
        raise InputError(f"model {number} is not among those fitted")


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
    harmonics : tuple of Significance
        For each harmonic from 0, the root 1, up: t for the first and the last, else F.
    unit_roots : tuple of int
        The seasonal harmonics whose roots survive at 5%.
    """

    lags: int
    t_pi1: Significance
    t_pi2: Significance
    F_pi3pi4: Significance
    decision: int
    harmonics: tuple[Significance, ...] = ()
    unit_roots: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Calibration:
    """How often the selection finds the model that a series was drawn from.

    Attributes
    ----------
    draws : int
        The series drawn from each fitted model.
    shares : ndarray
        [i, j] is how often the decision was j for series from models[i].
    models : tuple of int
        The models drawn from: 0 to 3, or for months the four with the lowest BIC.
    shares_without_season : ndarray
        [j] is how often the decision was j for series of trend plus noise alone.
    no_season : ndarray
        How often no season was found, for each of `models` and then for trend plus noise. These
        draws count as decision 0.
    """

    draws: int
    shares: Floats
    models: tuple[int, ...]
    shares_without_season: Floats
    no_season: Floats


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
    For months, read `unit_roots` rather than the model's number.
    `summary`, `to_dict`, `to_frame` and `plot` give the command's text, JSON, tables and figures.

    Attributes
    ----------
    likelihood : str
        "paper" or "conditional".
    models : tuple of ModelFit
        Models 0 to 3; for months, those that the search tried, in its order.
    aic_choice, bic_choice : int
        The model with the lowest of each criterion.
    decision : int
        Their common choice, or else that of the paper's rule; for months, BIC's. It is 0 if
        there is no season.
    n : int
        The number of readings, gaps excluded.
    values : ndarray
        The series from its first reading to its last, after any log.
    log : bool
        Whether the log was taken.
    other : Selection or None
        Under the other likelihood, if asked for. Months have only one.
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
    period : int
        4 for quarters, 12 for months.
    has_season : bool
        False if trend plus noise alone has a lower BIC than every seasonal model.
    unit_roots : tuple of int
        The harmonics with a unit root, rising. Harmonic j repeats j times a year.
    no_season : NoSeasonFit
        Trend plus noise alone.
    season_evidence : float
        Its BIC less the lowest of a seasonal model, both under the conditional likelihood.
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
    period: int
    has_season: bool
    unit_roots: tuple[int, ...]
    no_season: NoSeasonFit
    season_evidence: float

    def _fields_since_first_release(self) -> dict[str, Any]:
        """Return the fields that complete a result which release 1.0.0 pickled.

        That release took quarters alone, and did not test for a season. What it did not compute
        is NaN.
        """
        models = tuple(
            replace(fit, unit_roots=decode_model(fit.model, QUARTERLY)) for fit in self.models
        )
        hegy = self.hegy
        if hegy:
            hegy = replace(
                hegy,
                harmonics=(hegy.t_pi1, hegy.F_pi3pi4, hegy.t_pi2),
                unit_roots=decode_model(hegy.decision, QUARTERLY),
            )
        calibration = self.calibration
        if calibration:
            model_count = count_models(QUARTERLY)
            calibration = Calibration(
                draws=calibration.draws,
                shares=calibration.shares,
                models=tuple(range(model_count)),
                shares_without_season=np.full(model_count, math.nan),
                no_season=np.append(np.zeros(model_count), math.nan),
            )
        return {
            "period": QUARTERLY,
            "has_season": True,
            "unit_roots": decode_model(self.decision, QUARTERLY),
            "no_season": NoSeasonFit(math.nan, math.nan, math.nan, math.nan, math.nan, True),
            "season_evidence": math.nan,
            "models": models,
            "hegy": hegy,
            "calibration": calibration,
        }
