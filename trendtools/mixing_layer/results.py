"""What `mixheight` returns. Heights are in metres, on the input's scale unless they end in `_agl`."""

from dataclasses import dataclass

from trendtools.arrays import Floats
from trendtools.presentation import Presented


@dataclass(frozen=True)
class Marginal:
    """A posterior mean with its central 95% interval."""

    mean: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False, repr=False)
class MixheightResult(Presented):
    """`index` is the most probable m, from 1, and pmf[m - 1] the probability that the height is heights[m - 1].

    `heights` and `theta_v` are the levels used, and `fitted` is the least-squares profile at `index`.
    `correlation` is the posterior mean of the noise's lag-one correlation, under AR(1) noise.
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
