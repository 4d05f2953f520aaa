"""The result of `trend`, which `analysis.py` fills and the reports show.

After `log`, all values are natural logarithms. Limits are those of 95% credible intervals. Users
pickle these classes, so their module, names and fields must stay.
"""

from dataclasses import dataclass

from trendtools.arrays import Floats
from trendtools.presentation import Presented
from trendtools.stats.classification import Classification
from trendtools.stats.exceedance import Exceedance
from trendtools.stats.kendall import Kendall


@dataclass(frozen=True)
class Interval:
    """An estimate with its 95% limits.

    Attributes
    ----------
    value, sd : float
        The posterior mean and standard deviation.
    lower, upper : float
        The 2.5% and 97.5% points.
    """

    value: float
    sd: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Weight(Interval):
    """The fixed weight of a regressor, or the size of a shift.

    Attributes
    ----------
    value, sd, lower, upper : float
        The posterior mean and standard deviation, and the 95% limits.
    name : str
        The regressor's name, or "shift at" and its time.
    p_value : float
        Twice the smaller posterior tail at 0.
    """

    name: str
    p_value: float


@dataclass(frozen=True)
class Slope(Interval):
    """The least-squares slope of the trend over the blocks, per unit of time.

    Attributes
    ----------
    value, sd, lower, upper : float
        The posterior mean and standard deviation, and the 95% limits.
    p_value : float
        Twice the smaller posterior tail at 0.
    """

    p_value: float


@dataclass(frozen=True)
class Baseline:
    """The period to which all levels are relative.

    Attributes
    ----------
    period : str
        Its first and last block.
    value : float
        The trend's mean over it, which was taken from the levels.
    """

    period: str
    value: float


@dataclass(frozen=True)
class Passage:
    """When the trend first passes a level. Past the end it is continued, for one span at most.

    Attributes
    ----------
    level : float
        In the readings' own units.
    time : float or None
        When the trend passes it. None if it does not.
    lower, upper : float or None
        When the nearer and the farther 95% limit of the trend pass it.
    """

    level: float
    time: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class Change:
    """The trend at one time less that at another.

    Attributes
    ----------
    first, second : float
        The two times. For a period, the mean time of its blocks.
    difference, sd : float
        The posterior mean and standard deviation of trend(second) - trend(first).
    lower, upper : float
        The 95% limits.
    p_value : float
        Twice the smaller posterior tail at 0.
    """

    first: float
    second: float
    difference: float
    sd: float
    lower: float
    upper: float
    p_value: float


@dataclass(frozen=True)
class IndependentNoise:
    """The main figures if the noise is independent, so that every slow change counts as trend.

    Attributes
    ----------
    level : Interval
        The trend at the last block.
    change : Change
        From the first block to the last.
    slope : Slope
        The slope of a straight line through the trend.
    """

    level: Interval
    change: Change
    slope: Slope


@dataclass(frozen=True)
class Ratio:
    """How many times as likely an event is at the last block as at the first.

    Attributes
    ----------
    value, lower, upper : float
        The posterior median and the 95% limits.
    """

    value: float
    lower: float
    upper: float


@dataclass(frozen=True)
class ReturnLevel:
    """The level that a maximum exceeds, or a minimum stays below, once in a period on average.

    Attributes
    ----------
    period : float
        In years.
    value, lower, upper : float
        The posterior median and the 95% limits at the last block.
    start, start_lower, start_upper : float
        The same at the first block.
    ratio : Ratio
        How much more likely the level of the first block has become.
    """

    period: float
    value: float
    lower: float
    upper: float
    start: float
    start_lower: float
    start_upper: float
    ratio: Ratio


@dataclass(frozen=True, eq=False)
class Extremes:
    """The generalised extreme value distribution of the last block.

    Attributes
    ----------
    location, scale : float
        Posterior medians.
    shape, shape_lower, shape_upper : float
        The posterior median, which is positive for a heavy tail, and its 95% limits.
    minima : bool
        Whether the blocks are minima. The shape is then that of their lower tail.
    exceed_ratio, below_ratio : Ratio or None
        For the levels of `exceed` and `below`.
    periods, levels, lower, upper : ndarray
        The curve of return levels with its 95% limits, for periods that count blocks.
    """

    location: float
    scale: float
    shape: float
    shape_lower: float
    shape_upper: float
    minima: bool
    exceed_ratio: Ratio | None
    below_ratio: Ratio | None
    periods: Floats
    levels: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class TrendTable:
    """An entry for each block. The limits hold at each time, not for a whole curve at once.

    Attributes
    ----------
    time, measured : ndarray
        The mean time of the block's readings, and its value.
    trend, lower, upper : ndarray
        The trend, without seasons and shifts and with each regressor at its mean; its 95% limits.
    rate, rate_lower, rate_upper : ndarray
        The trend's slope per unit of time, and its limits.
    change, change_lower, change_upper : ndarray
        The last trend less this one, and its limits.
    season : ndarray
        The seasonal part, or 0.
    residual : ndarray
        What trend, season, regressors and shifts leave of the block. For counts it is the working
        residual, which takes a linear approximation of the count's logarithm.
    """

    time: Floats
    measured: Floats
    trend: Floats
    lower: Floats
    upper: Floats
    rate: Floats
    rate_lower: Floats
    rate_upper: Floats
    change: Floats
    change_lower: Floats
    change_upper: Floats
    season: Floats
    residual: Floats


@dataclass(frozen=True, eq=False)
class TrendForecast:
    """Future blocks.

    Attributes
    ----------
    time : ndarray
        Their times.
    value, sd, lower, upper : ndarray
        Each block, season and noise included: its mean, standard deviation and 95% limits.
    trend, trend_lower, trend_upper : ndarray
        The trend alone, with its limits.
    """

    time: Floats
    value: Floats
    sd: Floats
    lower: Floats
    upper: Floats
    trend: Floats
    trend_lower: Floats
    trend_upper: Floats


@dataclass(frozen=True, eq=False, repr=False)
class TrendResult(Presented):
    """The long-term trend of a series. Rates are per unit of time, which for dates is a year.

    Attributes
    ----------
    n, blocks : int
        The readings that were used, and the blocks that they make.
    per : {"year", "quarter", "month", "day", "span"} or None
        The kind of block. None if the readings stand as they are.
    log : bool
        Whether values are natural logarithms.
    level, rate : Interval
        The trend and its slope at the last block.
    change : Change
        From the first block to the last.
    mean_rate : Interval
        That change over the time between them.
    weights : tuple of Weight
        Those of the regressors, then of the shifts.
    noise_sd, noise_correlation : float
        The posterior means of the noise's standard deviation, and of its correlation at one step.
    outliers : tuple of float
        The times of outlying blocks. They stay in the fit.
    level_without_outliers, change_without_outliers : Interval or None
        Given where leaving them out moves level or change by more than one standard deviation.
    table : TrendTable
        The curves.
    compare : Change or None
        Between the two times that were asked for.
    forecast : TrendForecast or None
        The blocks that were asked for.
    exceed, below : Exceedance or None
        The chance that a block lies above, or below, a level: at each block and each forecast.
    classify : Classification or None
        The factor of change per unit of time from each block to the last.
    exact : bool
        Whether the blocks leave no noise at all, as a constant or a line does.
    doubts : tuple of str
        The signs that the model does not hold, such as "step" or "bends". Each has a warning.
    method : str
        What was done, in words for a paper.
    notes, warnings : tuple of str
        What was left out or averaged, and what should be looked into.
    slope : Slope
        The slope of a straight line through the trend. It is None in a result of release 1.1.
    kendall : Kendall or None
        The Mann-Kendall test and Sen's slope, if they were asked for.
    baseline : Baseline or None
        The period to which `level`, `table`, `forecast` and any asked level are relative.
    reaches : Passage or None
        When the trend passes the level that was asked for.
    errors : ndarray or None
        The standard error of each block, for known errors, counts and sites.
    counts : bool
        Whether the readings are counts. Levels are then logarithms of count per effort.
    sites : int or None
        The number of sites that were used.
    censored : int
        The number of readings that lie beyond a limit of detection.
    extremes : Extremes or None
        The distribution of block maxima or minima.
    return_levels : tuple of ReturnLevel
        One for each return period.
    independent : IndependentNoise or None
        Given where slow noise makes the limits of the level over three times as wide.
    overall_change : Change
        The same as `change`, under the name that it has in the result of `kalman`.
    """

    _method = "trend"

    n: int
    blocks: int
    per: str | None
    log: bool
    level: Interval
    rate: Interval
    change: Change
    mean_rate: Interval
    weights: tuple[Weight, ...]
    noise_sd: float
    noise_correlation: float
    outliers: tuple[float, ...]
    level_without_outliers: Interval | None
    change_without_outliers: Interval | None
    table: TrendTable
    compare: Change | None
    forecast: TrendForecast | None
    exceed: Exceedance | None
    below: Exceedance | None
    classify: Classification | None
    exact: bool
    doubts: tuple[str, ...]
    method: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    slope: Slope = None  # type: ignore[assignment]
    kendall: Kendall | None = None
    baseline: Baseline | None = None
    reaches: Passage | None = None
    errors: Floats | None = None
    counts: bool = False
    sites: int | None = None
    censored: int = 0
    extremes: Extremes | None = None
    return_levels: tuple[ReturnLevel, ...] = ()
    independent: IndependentNoise | None = None

    @property
    def overall_change(self) -> Change:
        return self.change
