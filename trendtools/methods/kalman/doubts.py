"""The check of whether the intervals and p-values of a `kalman` fit can be trusted.

The model takes the noise as white. If the readings have a season or correlated noise, the trend
often becomes so flexible that it follows them. The innovations may then pass every test, although
the trend is no longer a slow change. So the trend itself is examined here, as well as the tests.

`questions` and `rows` call `find_doubt` after a fit. With a doubt, no change is called significant.

A ratio q is the variance of a component's random steps over the variance of the noise. The weight
of a regressor is its coefficient, which may drift too.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from trendtools.arrays import Floats
from trendtools.kernels.transitions import ArmaLikelihood
from trendtools.methods.kalman.readout import TREND_ROW
from trendtools.methods.kalman.solver import Solution, Solver
from trendtools.methods.kalman.specification import TREND_RATIOS
from trendtools.series.timeline import Timeline
from trendtools.stats.diagnostics import InnovationTests
from trendtools.stats.distributions import SIGNIFICANCE_LEVEL

DOUBT_REASONS = {
    "season": "the trend follows the season or shorter swings",
    "readings": "the trend follows the readings themselves",
    "dependent": "the innovations are dependent",
}

SECONDS_PER_DAY = 86400
# A timeline of quarters counts its step in months.
UNITS_PER_YEAR = {
    "year": 1,
    "quarter": 12,
    "month": 12,
    "day": 365.25,
    "second": 365.25 * SECONDS_PER_DAY,
}
# A wave must span more readings than this to be followed. Four quarters are just enough.
FEWEST_READINGS_PER_WAVE = 3.5
# A cycle stands for a season if their lengths differ by less than this share, as 365 and 365.25 do.
SEASON_MATCH = 0.01
# Where a cycle takes the season, the trend can still follow the weather. It is then tried on waves
# that are this many times shorter.
WEATHER_WAVES_PER_SEASON = 4
# A trend that takes up more than this share of a seasonal wave is able to follow the season.
SEASON_GAIN = 0.25
# A trend that takes up more than half of a wave of only eight readings follows the readings.
SHORT_WAVE_READINGS = 8
SHORT_WAVE_GAIN = 0.5
# A season crosses its mean twice in a period, and a slow curve far less often.
CROSSINGS_PER_SEASON = 1.5
FEWEST_CROSSINGS = 2
# A running mean loses one period at the ends, so a shorter series has too little of it left.
PERIODS_FOR_RUNNING_MEAN = 3


def find_season_lengths(timeline: Timeline) -> tuple[float, ...]:
    """Return the steps in a year, and in a day, where there are enough to show such a season."""
    if timeline.unit not in UNITS_PER_YEAR or not timeline.even:
        return ()
    lengths = [UNITS_PER_YEAR[timeline.unit] / timeline.step]
    if timeline.unit == "second":
        lengths.append(SECONDS_PER_DAY / timeline.step)
    return tuple(length for length in lengths if length > FEWEST_READINGS_PER_WAVE)


def find_doubt(
    solver: Solver,
    solution: Solution,
    tests: InnovationTests | None,
    season_lengths: Sequence[float],
) -> str | None:
    """Return the first key of DOUBT_REASONS that applies to the solver's latest solution."""
    if solver.specification.trend != "none":
        first, last = solution.span
        steps_per_reading = (last + 1 - first) / solution.present
        for season_length in season_lengths:
            if follows_season(solver, solution, season_length, steps_per_reading):
                return "season"
        short_wave = SHORT_WAVE_READINGS * steps_per_reading
        if gain(solver, short_wave, steps_per_reading) > SHORT_WAVE_GAIN:
            return "readings"
    if tests and tests.independence.p_value < SIGNIFICANCE_LEVEL:
        return "dependent"
    return None


def follows_season(
    solver: Solver, solution: Solution, season_length: float, steps_per_reading: float
) -> bool:
    """Return whether the trend is flexible enough to follow a season, and does swing as fast."""
    period = season_length
    if abs(solver.specification.cycle - season_length) < SEASON_MATCH * season_length:
        period = season_length / WEATHER_WAVES_PER_SEASON
    has_enough_readings = period > FEWEST_READINGS_PER_WAVE * steps_per_reading
    is_flexible = has_enough_readings and gain(solver, period, steps_per_reading) > SEASON_GAIN
    if not is_flexible:
        return False
    first, last = solution.span
    return has_swings(solution.smoothed.means[TREND_ROW, first : last + 1], period)


def gain(solver: Solver, period: float, steps_per_reading: float) -> float:
    """Return the share of a wave of `period` steps that the smoothed trend takes up.

    Far from the ends of the series this is the gain of the Wiener-Kolmogorov filter: the spectrum
    of the trend, over that of trend plus noise, at the frequency w = 2 pi / period.
    """
    model = solver.specification
    likelihood = solver.engine.likelihood
    ratios = solver.engine.parameters.tolist()[: len(model.q)]
    trend_ratios = ratios[: len(TREND_RATIOS[model.trend])]
    other_ratios = ratios[len(trend_ratios) :]
    # The steps of the cycle and the weights count as noise. Missing readings raise the noise,
    # because fewer readings remain to average it out.
    noise = steps_per_reading * (1 + sum(other_ratios))
    # Each summation of a disturbance multiplies its spectrum by 1 / |1 - exp(iw)|^2.
    summation = 1 / (2 * math.sin(math.pi / period)) ** 2

    if isinstance(likelihood, ArmaLikelihood):
        (ratio,) = trend_ratios
        _, differences, _ = model.arima
        ar, ma = likelihood.polynomials()
        shift = cmath.exp(2j * math.pi / period)
        ar_polynomial = 1 - sum(value * shift**lag for lag, value in enumerate(ar, 1))
        ma_polynomial = 1 + sum(value * shift**lag for lag, value in enumerate(ma, 1))
        signal = ratio * abs(ma_polynomial / ar_polynomial) ** 2 * summation**differences
    elif model.trend == "ll":
        level_ratio, slope_ratio = trend_ratios
        signal = level_ratio * summation + slope_ratio * summation**2
    elif model.trend == "irw":
        (ratio,) = trend_ratios
        signal = ratio * summation**2
    else:
        (ratio,) = trend_ratios
        signal = ratio * summation
    return float(signal / (signal + noise))


def has_swings(trend: Floats, period: float) -> bool:
    """Return whether the trend crosses its slow part about as often as a wave of `period` would.

    The slow part is the running mean over one period, or a straight line in a short series. A
    series of less than one period shows nothing.
    """
    window = round(period)
    count = len(trend)
    if count < math.floor(period):
        return False
    if count < PERIODS_FOR_RUNNING_MEAN * window:
        steps = np.arange(count)
        line = np.polyval(np.polyfit(steps, trend, 1), steps)
        swings = trend - line
    else:
        swings = subtract_running_mean(trend, window)
    crossings = np.count_nonzero(np.diff(swings > 0))
    seasonal_crossings = int(CROSSINGS_PER_SEASON * len(swings) / period)
    return bool(crossings >= max(FEWEST_CROSSINGS, seasonal_crossings))


def subtract_running_mean(values: Floats, window: int) -> Floats:
    """Return the value at the centre of each whole window, minus the mean of that window."""
    sums = np.cumsum(np.append(0.0, values))
    means = (sums[window:] - sums[:-window]) / window
    # The centre of an even window lies between two steps. For an odd one these two are the same.
    before_centre = values[(window - 1) // 2 :][: len(means)]
    after_centre = values[window // 2 :][: len(means)]
    swings: Floats = (before_centre + after_centre) / 2 - means
    return swings
