"""The result of `breaks`, and its parts.

`paper` fills the fitted models and `significance` the test. Users read and pickle these classes, so
their names and fields must stay.
"""

from dataclasses import dataclass

from trendtools.arrays import Floats
from trendtools.presentation import Presented


@dataclass(frozen=True)
class Statistics:
    """A description of residuals.

    Attributes
    ----------
    mean, sd : float
        Their mean and standard deviation.
    c0, c1, c2 : float
        Autocovariances at lags 0, 1 and 2.
    rho1, rho2 : float
        Autocorrelations at lags 1 and 2.
    phi1, phi2 : float
        The AR(2) coefficients that these imply.
    ad_a2_star, level : float
        The Anderson-Darling statistic, and the highest significance level that it passes, or 0.
    """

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
    """The spread of a model over series drawn from it.

    Attributes
    ----------
    draws, kept : int
        The series drawn, and those that the moments describe.
    skipped : int
        Those that passed the normality test but had no admissible fit.
    times_mean, times_sd : ndarray
        Moments of the times of the breaks.
    coefficients_mean, coefficients_sd : ndarray
        Moments of the slopes, then the intercept.
    farthest : ndarray or None
        The largest distance of a draw from the mean, for the times and then the coefficients.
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
    """An AR model of the noise around a trend.

    Attributes
    ----------
    ar : int
        The order.
    phi : tuple of float
        The coefficients.
    residuals : ndarray
        What the trend and the AR part leave.
    ssr, bic : float
        Their sum of squares, and the BIC, which is NaN for an exact fit.
    statistics : Statistics or None
        Of the residuals; None for an exact fit.
    normal, white : bool or None
        Whether they pass each check; None for an exact fit.
    monte_carlo : tuple of MonteCarlo
        One for each sample size, the largest last; empty if the model was not simulated.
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
    """The best trend with a given number of breaks.

    Attributes
    ----------
    breaks : int
        That number.
    times, slopes : ndarray
        The time of each break, and each segment's slope per unit of time.
    intercept : float
        The trend one step before the first reading.
    trend : ndarray
        The trend at each time.
    noise : tuple of (NoiseModel or None)
        By AR order, with None where that model is not stationary.
    exact : bool
        Whether the trend passes through every reading.
    cslope_binds : bool
        Whether a better set of breaks was ruled out for too small a change of slope.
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
    """Names a model, for `BreaksResult.model`.

    Attributes
    ----------
    breaks, ar : int
        The number of breaks, and the order of the noise.
    """

    breaks: int
    ar: int


@dataclass(frozen=True, eq=False)
class BreaksTest:
    """The breaks that a test at 5% supports, allowing for AR(1) noise.

    Attributes
    ----------
    breaks : int
        Their number.
    p_values : tuple of float
        For m breaks against more, from m = 0 until one is above 0.05.
    phi : float
        The correlation of the noise from one span to the next, corrected for bias.
    times, times_lower, times_upper : ndarray
        The time of each break, with 95% limits.
    slopes, slopes_lower, slopes_upper : ndarray
        Each segment's slope per unit of time, with 95% limits.
    span : int
        The steps that were averaged into each value of the test; 1 up to 300 readings.
    trend : ndarray
        The broken line at each time.
    inconclusive : bool
        Whether no break is found only because the noise seems very persistent, while the BIC is far
        lower with breaks. The data then cannot tell breaks from slow noise.
    """

    breaks: int
    p_values: tuple[float, ...]
    phi: float
    times: Floats
    times_lower: Floats
    times_upper: Floats
    slopes: Floats
    slopes_lower: Floats
    slopes_upper: Floats
    span: int
    trend: Floats
    inconclusive: bool = False


@dataclass(frozen=True)
class Step:
    """A sudden step that explains the series better than any breaks of slope.

    Attributes
    ----------
    time : float
        The first time after it.
    size : float
        The level after it less the level before, beside one straight line.
    """

    time: float
    size: float


@dataclass(frozen=True, eq=False, repr=False)
class BreaksResult(Presented):
    """The result of `breaks`.

    Times and slopes are in the units of the times given; dates count in years. `summary`,
    `to_dict`, `to_frame` and `plot` give the command's text, JSON, tables and figures.

    Attributes
    ----------
    n : int
        The number of readings, gaps excluded.
    time, values : ndarray
        The series from its first reading to its last, with NaN in gaps.
    fits : tuple of (Fit or None)
        By number of breaks, with None where no set is admissible.
    primary : Choice
        The best model by the paper's rule. `model` gives its trend and noise.
    secondary : Choice or None
        The second best, if there is another.
    sample_sizes : tuple of int
        The numbers of draws at which Monte-Carlo results are kept.
    warnings : tuple of str
        Reasons for doubt. Nothing is printed, so read them.
    test : BreaksTest or None
        The answer to report. None with ``maxcycle=0``, and for an exact fit.
    step : Step or None
        A step, if that is what the series has.
    cslope_decided : bool
        Whether `primary` would have other breaks with ``cslope=0``.
    log : bool
        Whether values, trends and slopes are those of natural logarithms.
    """

    _method = "breaks"

    n: int
    time: Floats
    values: Floats
    fits: tuple[Fit | None, ...]
    primary: Choice
    secondary: Choice | None
    sample_sizes: tuple[int, ...]
    warnings: tuple[str, ...]
    test: BreaksTest | None = None
    step: Step | None = None
    cslope_decided: bool = False
    log: bool = False

    def model(self, choice: Choice) -> tuple[Fit, NoiseModel]:
        """Return the trend and noise of a model such as `primary`.

        KeyError if it was not fitted.
        """
        fit = self.fits[choice.breaks]
        noise = fit.noise[choice.ar] if fit else None
        if fit is None or noise is None:
            raise KeyError(choice)
        return fit, noise
