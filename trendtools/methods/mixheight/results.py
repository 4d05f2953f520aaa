"""The result of `mixheight`, which `fit.py` builds and the reports read."""

from dataclasses import dataclass

from trendtools.arrays import Floats
from trendtools.presentation import Presented


@dataclass(frozen=True)
class Marginal:
    """The posterior of one parameter.

    Attributes
    ----------
    mean, lower, upper : float
        Its mean and central 95% interval.
    """

    mean: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False, repr=False)
class MixheightResult(Presented):
    """The result of `mixheight`.

    Heights are in metres: on the input's scale, or above the lowest level if they end in `_agl`.
    `summary`, `to_dict`, `to_frame` and `plot` give the command's text, JSON, tables and figures.

    Attributes
    ----------
    surface_height : float
        The lowest level.
    index : int
        The most probable level, counted from 1.
    height, height_agl, probability : float
        Its height and its posterior probability.
    next_height_agl : float
        The level above it.
    mean_height : float
        The posterior mean.
    credible_set_heights : ndarray
        The most probable levels, which together hold 95%. The set may have gaps.
    pmf : ndarray
        pmf[i] is the probability of heights[i]. The two highest levels have no entry.
    T1, delta, gamma : Marginal
        theta_v in the layer (K), the jump at its top (K) and the gradient above (K/m).
    p_delta_nonpositive : float
        The probability that delta is not positive.
    correlation : float or None
        The posterior mean of the noise's lag-one correlation, under AR(1) noise.
    parcel_height_agl, richardson_height_agl : float or None
        Where a parcel from the lowest 50 m stops being buoyant, and where the bulk Richardson
        number reaches 0.25; None if that is not found.
    flags : tuple of str
        "stable", "not_mixed" or "edge" say not to use the height. "top_sensitive",
        "parcel_differs", "coarse" or "correlated" say to check it.
    heights, theta_v, fitted : ndarray
        The levels used, and the least-squares profile at `index`.
    warnings : tuple of str
        Reasons for doubt. Nothing is printed, so read them.
    refitted : bool
        Whether a hot surface called for a second fit, with a positive jump. This is that fit.
    """

    _method = "mixheight"

    surface_height: float
    index: int
    height: float
    height_agl: float
    next_height_agl: float
    mean_height: float
    probability: float
    credible_set_heights: Floats
    pmf: Floats
    T1: Marginal
    delta: Marginal
    gamma: Marginal
    p_delta_nonpositive: float
    correlation: float | None
    parcel_height_agl: float | None
    richardson_height_agl: float | None
    flags: tuple[str, ...]
    heights: Floats
    theta_v: Floats
    fitted: Floats
    warnings: tuple[str, ...]
    refitted: bool = False
