"""What `breaks` returns. Times and slopes are in the units of the times given."""

from dataclasses import dataclass

from trendtools.arrays import Floats
from trendtools.presentation import Presented


@dataclass(frozen=True)
class Statistics:
    """A series' moments, the AR(2) that they imply, and its normality: `level` is the highest one passed, or 0."""

    mean: float
    sd: float
    c0: float
    c1: float
    c2: float
    rho1: float
    rho2: float
    phi1: float
    phi2: float
    ad_a2_star: float
    level: float


@dataclass(frozen=True, eq=False)
class MonteCarlo:
    """Moments over the `kept` of `draws` draws. `skipped` passed the normality test but had no admissible fit.

    The coefficients are the slopes, then the intercept. `farthest` is the largest distance of a
    draw from the mean, for the times and then the coefficients.
    """

    draws: int
    kept: int
    skipped: int
    times_mean: Floats
    times_sd: Floats
    coefficients_mean: Floats
    coefficients_sd: Floats
    farthest: Floats | None = None


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """An AR model of the noise around a trend. `monte_carlo` has an entry per sample size, the largest last.

    An exact fit has no statistics, BIC or checks.
    """

    ar: int
    phi: tuple[float, ...]
    residuals: Floats
    ssr: float
    bic: float
    statistics: Statistics | None
    normal: bool | None
    white: bool | None
    monte_carlo: tuple[MonteCarlo, ...] = ()


@dataclass(frozen=True, eq=False)
class Fit:
    """The best trend with this many breaks. `intercept` is its value one step before the first reading.

    `noise` is indexed by AR order, with None where that model is not stationary. `cslope_binds` says that a
    better set of breaks was ruled out for too small a change of slope.
    """

    breaks: int
    times: Floats
    slopes: Floats
    intercept: float
    trend: Floats
    noise: tuple[NoiseModel | None, ...]
    exact: bool
    cslope_binds: bool


@dataclass(frozen=True)
class Choice:
    breaks: int
    ar: int


@dataclass(frozen=True, eq=False, repr=False)
class BreaksResult(Presented):
    """`fits` is indexed by the number of breaks, with None where no set is admissible. `n` excludes gaps."""

    _method = "breaks"

    n: int
    time: Floats
    values: Floats
    fits: tuple[Fit | None, ...]
    primary: Choice
    secondary: Choice | None
    sample_sizes: tuple[int, ...]
    warnings: tuple[str, ...]

    def model(self, choice: Choice) -> tuple[Fit, NoiseModel]:
        fit = self.fits[choice.breaks]
        noise = fit.noise[choice.ar] if fit else None
        if fit is None or noise is None:
            raise KeyError(choice)
        return fit, noise
