"""The result of `kalman`, and the classes of its fields.

`questions.build_result` fills them, and the reports in `formats.reports` read them. Users pickle
results, so the names of these classes and of their fields cannot change.
"""

from dataclasses import dataclass
from typing import Any

from trendtools.arrays import Floats
from trendtools.methods.kalman.specification import Specification
from trendtools.presentation import Presented
from trendtools.stats.classification import Classification
from trendtools.stats.diagnostics import InnovationTests
from trendtools.stats.exceedance import Exceedance


@dataclass(frozen=True, eq=False)
class Estimate:
    """A series over time. It can be sliced.

    Attributes
    ----------
    value, sd : ndarray
        The estimate at each time, and its standard deviation.
    """

    value: Floats
    sd: Floats

    def __getitem__(self, part: slice) -> "Estimate":
        return Estimate(self.value[part], self.sd[part])


@dataclass(frozen=True, eq=False)
class Components:
    """The parts of the model, with None for those that it lacks.

    Attributes
    ----------
    model : Estimate
        The expected reading: trend + cycle + weighted regressors.
    trend, cycle : Estimate or None
        Those parts of it.
    increment : Estimate or None
        trend(t) - trend(t - 1).
    previous_trend : Estimate or None
        trend(t - 1), for the integrated random walk.
    slope : Estimate or None
        The slope per step of the local linear trend.
    weights : tuple of Estimate
        One for each regressor.
    """

    model: Estimate
    trend: Estimate | None
    increment: Estimate | None
    previous_trend: Estimate | None
    slope: Estimate | None
    cycle: Estimate | None
    weights: tuple[Estimate, ...]


@dataclass(frozen=True, eq=False)
class Forecast:
    """The steps after the last one that was fitted.

    Attributes
    ----------
    time : ndarray
        Their times.
    value, sd : ndarray
        The future readings and their standard deviations, noise included.
    measured : ndarray
        The readings that were held back, else NaN.
    trend : Estimate or None
        The future trend.
    """

    time: Floats
    value: Floats
    sd: Floats
    measured: Floats
    trend: Estimate | None


@dataclass(frozen=True)
class Comparison:
    """The change of the trend, or of a weight, between two times.

    Attributes
    ----------
    first, second : float
        The times.
    difference, sd : float
        The value at `second` less that at `first`, and its standard deviation.
    lower, upper : float
        Its 95% limits.
    statistic, p_value : float
        The two-sided t test that it is 0.
    degrees_of_freedom : int
        The number of innovations.
    """

    first: float
    second: float
    difference: float
    sd: float
    lower: float
    upper: float
    statistic: float
    degrees_of_freedom: int
    p_value: float


@dataclass(frozen=True)
class Optimisation:
    """How the search for the maximum likelihood went.

    Attributes
    ----------
    evaluations, starts : int
        The likelihoods computed, and the descents made.
    converged : bool
        Whether the search converged.
    digits : float
        The last Newton correction, as significant digits of q.
    on_bound : tuple of (str, str)
        Each parameter on a bound, with "lower" or "upper".
    """

    evaluations: int
    starts: int
    converged: bool
    digits: float
    on_bound: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Goodness:
    """The measures of fit of the TrendSpotter manual.

    Attributes
    ----------
    rd_square : float
        The share of the prediction error saved over predicting each reading by the mean so far.
    mean_squared_innovation : float
        The mean square of the one-step prediction errors.
    variance_around_trend : float
        The variance of reading - trend.
    variance_left : tuple of (str, float)
        The variance of reading - trend - each named part.
    """

    rd_square: float
    mean_squared_innovation: float
    variance_around_trend: float
    variance_left: tuple[tuple[str, float], ...]

    def percent_explained(self, left: float) -> float:
        """Return the percentage of `variance_around_trend` that is gone when `left` remains."""
        if not self.variance_around_trend:
            return float("nan")
        return 100 * (1 - left / self.variance_around_trend)


@dataclass(frozen=True, eq=False, repr=False)
class KalmanResult(Presented):
    """The result of `kalman`.

    Values are on the model's scale: after the log and standardising, if chosen. Arrays run over the
    fitted steps in order of time, absent ones included. `summary`, `to_dict`, `to_frame` and `plot`
    give the command's text, JSON, tables and figures.

    Attributes
    ----------
    specification : Specification
        The model as asked for.
    time : ndarray
        The times; decimal years for dates.
    span : (int, int)
        The positions in `time` between which trend, change and rate are reported: those of the
        first and last reading, unless ``trim=False``.
    measured, residuals : ndarray
        The readings, and what is left of them after ``estimates.model``.
    origin, scale : float
        A reading is origin + scale * measured, or the exponential of that after a log.
    regressors : ndarray
        One column each, standardised if asked.
    estimates : Components
        `smoothed`, or predictions from the step before under ``smooth=False``.
    smoothed : Components
        The estimates from all readings.
    change : Estimate or None
        The smoothed trend at the last step, empty or not, less that at each; None without a trend.
    standardised_innovations : ndarray
        One-step prediction errors over their standard deviations, NaN where there is none.
    innovations : int
        How many enter the likelihood; the degrees of freedom of all limits.
    sigma2 : float
        The variance of the noise.
    q : tuple of float
        The variance ratios, named by ``specification.q_names``.
    ar, ma : tuple of float
        The coefficients of an ARIMA trend.
    log_lc : float
        n ln sigma2 + sum ln f, which is minimised. sigma2 f is an innovation's variance.
    log_likelihood : float
        The log-likelihood at the estimates.
    final_covariance, transition : ndarray
        The last filtered covariance of the states over `sigma2`, and their transition matrix.
    optimisation : Optimisation
        Whether the search converged, and what lies on a bound.
    goodness : Goodness
        Measures of fit.
    tests : InnovationTests or None
        None if the innovations are too few to test.
    doubt : {"season", "readings", "dependent"} or None
        Why limits and p-values are not to be trusted: the trend follows the season, or the readings
        themselves, or the innovations are dependent. The summary then calls no change significant.
    forecast : Forecast or None
        The answer to `forecast`.
    overall_change : Comparison or None
        From the first time of `span` to its last; None without a trend.
    comparison : Comparison or None
        The answer to `compare` for the trend.
    weight_comparisons : tuple of (Comparison or None)
        The same for each weight, with None for one whose q is 0. Empty without `compare`.
    exceedance, below : Exceedance or None
        The answers to `exceed` and `below`.
    classification : Classification or None
        The answer to `classify`.
    warnings : tuple of str
        What should be looked into. Nothing is printed, so read them.
    compare, exceed, classify
        The same as `comparison`, `exceedance` and `classification`, as `trend` names them.
    doubts : tuple of str
        `doubt`, if there is one, as in the result of `trend`.
    log : bool
        Whether values are natural logarithms.
    noise_sd : float
        The square root of `sigma2`.
    """

    _method = "kalman"

    specification: Specification
    time: Floats
    span: tuple[int, int]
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
    doubt: str | None
    forecast: Forecast | None
    overall_change: Comparison | None
    comparison: Comparison | None
    weight_comparisons: tuple[Comparison | None, ...]
    exceedance: Exceedance | None
    below: Exceedance | None
    classification: Classification | None
    warnings: tuple[str, ...]

    def _fields_since_first_release(self) -> dict[str, Any]:
        """Return values for the fields that a pickle of the first release lacks."""
        span = (0, len(self.time) - 1)
        return {"span": span, "doubt": None, "below": None, "weight_comparisons": ()}

    @property
    def residuals(self) -> Floats:
        return self.measured - self.estimates.model.value

    @property
    def compare(self) -> Comparison | None:
        return self.comparison

    @property
    def exceed(self) -> Exceedance | None:
        return self.exceedance

    @property
    def classify(self) -> Classification | None:
        return self.classification

    @property
    def doubts(self) -> tuple[str, ...]:
        return (self.doubt,) if self.doubt else ()

    @property
    def log(self) -> bool:
        return self.specification.log

    @property
    def noise_sd(self) -> float:
        return float(self.sigma2**0.5)
