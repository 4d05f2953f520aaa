"""What `kalman` returns. Values are on the model's scale: after the log and standardising, if chosen."""

from dataclasses import dataclass

from trendtools.arrays import Floats
from trendtools.diagnostics import InnovationTests
from trendtools.flexible_trend.specification import Specification
from trendtools.presentation import Presented


@dataclass(frozen=True, eq=False)
class Estimate:
    """A series over time, with its standard deviation."""

    value: Floats
    sd: Floats

    def __getitem__(self, part: slice) -> "Estimate":
        return Estimate(self.value[part], self.sd[part])


@dataclass(frozen=True, eq=False)
class Components:
    """The parts of the model; None for those that it lacks. `model` is their sum."""

    model: Estimate
    trend: Estimate | None
    increment: Estimate | None
    previous_trend: Estimate | None
    slope: Estimate | None
    cycle: Estimate | None
    weights: tuple[Estimate, ...]


@dataclass(frozen=True, eq=False)
class Forecast:
    """Future readings, noise included, and the future trend. `measured` holds any readings kept back."""

    time: Floats
    value: Floats
    sd: Floats
    measured: Floats
    trend: Estimate | None


@dataclass(frozen=True)
class Comparison:
    """trend(second) - trend(first), with 95% limits and the two-sided t test that it is 0."""

    first: float
    second: float
    difference: float
    sd: float
    lower: float
    upper: float
    statistic: float
    degrees_of_freedom: int
    p_value: float


@dataclass(frozen=True, eq=False)
class Exceedance:
    """The chance that a reading exceeds `level`, with 95% limits, and the return period in time steps."""

    level: float
    time: Floats
    chance: Floats
    lower: Floats
    upper: Floats
    return_period: Floats
    return_period_lower: Floats
    return_period_upper: Floats


@dataclass(frozen=True, eq=False)
class Classification:
    """The factor of change per unit of time from each earlier time to the last, with 95% limits and its class."""

    time: Floats
    rate: Floats
    lower: Floats
    upper: Floats
    classes: tuple[str | None, ...]


@dataclass(frozen=True)
class Optimisation:
    """`digits` is the last Newton correction as significant digits of q. `on_bound` names parameter and bound."""

    evaluations: int
    starts: int
    converged: bool
    digits: float
    on_bound: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Goodness:
    """The manual's measures of fit. `variance_left` is that of reading - trend - each named part."""

    rd_square: float
    mean_squared_innovation: float
    variance_around_trend: float
    variance_left: tuple[tuple[str, float], ...]

    def percent_explained(self, left: float) -> float:
        return (
            100 * (1 - left / self.variance_around_trend)
            if self.variance_around_trend
            else float("nan")
        )


@dataclass(frozen=True, eq=False, repr=False)
class KalmanResult(Presented):
    """`estimates` are smoothed, or predictions from the step before if filtering was asked for.

    `change` is the smoothed trend(last) - trend(t). A reading is exp(origin + scale * measured) after a log,
    else origin + scale * measured. `final_covariance` is the last filtered state covariance over sigma2.
    """

    _method = "kalman"

    specification: Specification
    time: Floats
    measured: Floats
    origin: float
    scale: float
    regressors: Floats
    estimates: Components
    smoothed: Components
    change: Estimate | None
    standardised_innovations: Floats
    innovations: int
    sigma2: float
    q: tuple[float, ...]
    ar: tuple[float, ...]
    ma: tuple[float, ...]
    log_lc: float
    log_likelihood: float
    final_covariance: Floats
    transition: Floats
    optimisation: Optimisation
    goodness: Goodness
    tests: InnovationTests | None
    forecast: Forecast | None
    overall_change: Comparison | None
    comparison: Comparison | None
    exceedance: Exceedance | None
    classification: Classification | None
    warnings: tuple[str, ...]

    @property
    def residuals(self) -> Floats:
        return self.measured - self.estimates.model.value
