"""Measurements with non-detects, which are only known to lie beyond a detection limit.

`kinds.observe` chooses this kind for values such as "<0.5". The method is multiple imputation:
`gibbs` draws the non-detects many times from a censored regression, the trend is fitted to each
completed version of the series, and the fits are pooled. This module sets that regression up, and
tells the Kendall test how to rank non-detects.

A reading's side is -1 if it lies below its given value, 1 if it lies above, and 0 if measured.
"""

from dataclasses import replace

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.methods.trend import seasons
from trendtools.methods.trend.misfit import Signs
from trendtools.methods.trend.readings import gibbs
from trendtools.methods.trend.readings.measurements import Measurements, Observed, take_cell_medians
from trendtools.methods.trend.readings.survey import Survey, take_logs_of_readings

# The number of completed versions of the series that are fitted and pooled.
COMPLETIONS = 30
# Many sites average the draws out, so fewer versions suffice. These two bound the work for them.
FEWEST_COMPLETIONS = 6
MAX_DRAWS_AT_SITES = 100_000
# With more non-detects, the trend rests more on their assumed distribution than on measurements.
# A run is refused above the first share, and gets a warning above the second.
MAX_NON_DETECT_SHARE = 0.8
HIGH_NON_DETECT_SHARE = 0.5
# In the regression, the trend is a polynomial of this degree in time.
TREND_DEGREE = 3
# A prior is widened until the measured weight lies within this many of its standard deviations.
LARGEST_PRIOR_SCORE = 2
# That needs an estimate of the noise, from more than this many degrees of freedom.
FEWEST_SPARE_VALUES = 10
# These keep the equations solvable: the ridge of the rough fit, and the weakest widened prior.
RIDGE = 1e-3
LEAST_PRECISION = 1e-6


def check_non_detect_share(sides: Floats, warnings: list[str]) -> None:
    """Refuse a series with too many non-detects, and warn of one with many."""
    share = np.count_nonzero(sides) / len(sides)
    if share > MAX_NON_DETECT_SHARE:
        raise InputError(
            f"{share:.0%} of the values lie beyond a limit of detection, and a trend needs at "
            f"least {1 - MAX_NON_DETECT_SHARE:.0%} that were measured"
        )
    if share > HIGH_NON_DETECT_SHARE:
        warnings.append(
            f"{share:.0%} of the values lie beyond a limit of detection, so the trend depends "
            "strongly on their assumed distribution"
        )


def get_sides(survey: Survey) -> Floats:
    """Return the side of each reading of the survey."""
    sides = survey.sample.series.sides
    if sides is None:
        return np.zeros(len(survey.rows))
    return np.nan_to_num(sides[survey.rows])


def build_regression_columns(survey: Survey, values: Floats) -> Floats:
    """Return the columns of the regression from which the non-detects are drawn.

    They are a cubic in time, the annual cycle, the regressors, the shifts and the other cycles.
    The draws must follow all that the trend model allows for, or they would dilute those effects.
    The `values` serve only to choose the number of annual harmonics.
    """
    blocks = survey.blocks
    timeline = survey.series.timeline
    times = timeline.values[blocks.rows][survey.places]
    scaled_times = 2 * (times - times.min()) / np.ptp(times) - 1
    cubic = np.polynomial.legendre.legvander(scaled_times, TREND_DEGREE)

    regressors = np.hstack([survey.regressors, survey.shifts])
    regressors = regressors[:, np.ptp(regressors, axis=0) > 0]
    others = [(regressors - regressors.mean(axis=0)) / regressors.std(axis=0)]
    for cycle in survey.specification.cycles:
        phases = seasons.make_phase_counter(cycle, timeline, blocks)(times)
        harmonics = range(1, seasons.count_harmonics(cycle) + 1)
        others.append(seasons.make_sines_and_cosines(phases, harmonics))

    annual = build_annual_columns(survey, times, values, others)
    return np.column_stack([cubic, *annual, *others])


def build_annual_columns(
    survey: Survey, times: Floats, values: Floats, others: list[Floats]
) -> list[Floats]:
    """Return a sine and a cosine for each annual harmonic that the values need beside `others`.

    There are none unless the readings are finer than yearly, and span more than a year.
    """
    calendar = survey.blocks.calendar
    if not (calendar and not calendar.is_yearly and np.ptp(calendar.times) > 1):
        return []
    # The test of the harmonics needs each site's readings in the order of their times.
    first_key = times if survey.sites is None else survey.sites
    order = np.lexsort((times, first_key))
    adjusted = survey.remove_site_effects(values)[order, None]
    (harmonic_count,) = seasons.choose_annual_harmonics(
        times[order], adjusted, np.hstack(others)[order]
    )
    columns = []
    for harmonic in range(1, harmonic_count + 1):
        angles = 2 * np.pi * harmonic * times
        columns += [np.sin(angles), np.cos(angles)]
    return columns


def choose_prior_precisions(columns: Floats, measured: Floats) -> Floats:
    """Return the prior precision of each column's weight, in units of the noise's precision.

    The straight line has a flat prior. Each other weight has the variance of the noise, which keeps
    it in bounds where all values are non-detects. But a weight that the measured values show to be
    far larger gets a prior of its own size, since shrinking it would bias the draws.
    """
    count = columns.shape[1]
    precisions = np.ones(count)
    if len(measured) > count + FEWEST_SPARE_VALUES:
        centred = measured - measured.mean()
        normal_matrix = columns.T @ columns + RIDGE * np.eye(count)
        weights = np.linalg.solve(normal_matrix, columns.T @ centred)
        variance = np.sum((centred - columns @ weights) ** 2) / (len(measured) - count)
        largest_square = LARGEST_PRIOR_SCORE**2 * variance
        is_large = weights**2 > largest_square
        precisions[is_large] = np.maximum(largest_square / weights[is_large] ** 2, LEAST_PRECISION)
    # The first two columns are the constant and the slope.
    precisions[:2] = 0.0
    return precisions


def find_strictest_detection_limits(values: Floats, sides: Floats) -> tuple[float, float]:
    """Return the highest limit that a value lies below, and the lowest that one lies above."""
    low = np.max(values, where=sides < 0, initial=-np.inf)
    high = np.min(values, where=sides > 0, initial=np.inf)
    return float(low), float(high)


def tie_non_detects(values: Floats, sides: Floats) -> Floats:
    """Return the values, with -inf or inf for all that lie beyond the strictest detection limits.

    This includes measured values, since they cannot be ranked against the non-detects.
    """
    low, high = find_strictest_detection_limits(values, sides)
    is_above = (sides > 0) | (values > high)
    is_below = (sides < 0) | (values < low)
    tied = np.where(is_above, np.inf, values)
    return np.where(is_below, -np.inf, tied)


def count_completions(survey: Survey, non_detect_count: int) -> int:
    """Return how many completed versions of the series to draw."""
    if survey.sites is None:
        return COMPLETIONS
    affordable = MAX_DRAWS_AT_SITES // non_detect_count
    return int(np.clip(affordable, FEWEST_COMPLETIONS, COMPLETIONS))


class NonDetects(Measurements):
    """Measurements that may include non-detects. With none, they act as plain measurements."""

    def observe(self, survey: Survey, notes: list[str], warnings: list[str]) -> Observed:
        """Make the blocks and their model as usual, and record the number of non-detects."""
        non_detect_count = int(np.count_nonzero(get_sides(survey)))
        observed = super().observe(survey, notes, warnings)
        return replace(observed, hidden=non_detect_count)

    def make_versions(self, survey: Survey, notes: list[str], warnings: list[str]) -> Floats:
        """Return the readings (readings x versions), with other draws of the non-detects in each.

        The regression is on the logarithms if they exist, so that no draw is negative.
        """
        values = survey.values
        sides = get_sides(survey)
        non_detect_count = int(np.count_nonzero(sides))
        if not non_detect_count:
            return values[:, None]
        check_non_detect_share(sides, warnings)

        in_logs = survey.specification.log or bool((values > 0).all())
        if in_logs:
            scaled = take_logs_of_readings(values[:, None], survey.rows)[:, 0]
            scale_name = "logarithms"
        else:
            scaled = values
            scale_name = "own scale, since not all are positive"
        notes.append(
            f"{non_detect_count:,} of {len(values):,} values lie beyond a limit of detection, "
            f"and are drawn from a normal model of their {scale_name}"
        )

        columns = build_regression_columns(survey, scaled)
        is_measured = sides == 0
        measured = survey.remove_site_effects(scaled)[is_measured]
        prior = choose_prior_precisions(columns[is_measured], measured)
        chains = count_completions(survey, non_detect_count)
        seed = survey.specification.seed
        drawn = gibbs.draw_non_detects(scaled, sides, columns, prior, survey.sites, chains, seed)
        if in_logs:
            drawn = np.exp(drawn)
        return np.where(sides[:, None], drawn, values[:, None])

    def keep_applicable_signs(self, signs: Signs, observed: Observed) -> Signs:
        """Call no block an outlier if it rests on draws, which may be far out by chance."""
        is_measured = np.ptp(observed.blocks.values, axis=1) == 0
        return signs._replace(outliers=signs.outliers & is_measured)

    def adjust_readings(self, survey: Survey, weights: Floats) -> Floats:
        """Return the readings to rank, with all those beyond the strictest detection limit tied.

        Without the ties, a detection limit that falls over the years would pass for a trend.
        """
        sides = get_sides(survey)
        if not sides.any():
            return super().adjust_readings(survey, weights)
        values = survey.values
        if survey.specification.log:
            values = np.log(values)
        ranked = tie_non_detects(values, sides)
        if survey.sites is not None:
            # An infinite value would leave no effect for its site, so the ties stand at the limit.
            ranked = ranked.clip(*find_strictest_detection_limits(values, sides))
        return survey.remove_site_effects(ranked - survey.regressors @ weights)

    def choose_blocks_to_rank(self, observed: Observed, weights: Floats) -> Floats:
        """Rank each block's median in place of its mean, since the mean depends on the draws."""
        survey = observed.survey
        if not observed.hidden or survey.specification.averaging.how != "mean":
            return super().choose_blocks_to_rank(observed, weights)
        readings = self.adjust_readings(survey, weights)
        return take_cell_medians(survey.members[survey.is_kept], readings[survey.is_kept])

    def tied_share(self, survey: Survey) -> float:
        """Return the share of the readings that lie beyond the strictest detection limits."""
        tied = tie_non_detects(survey.values, get_sides(survey))
        return float(np.mean(np.isinf(tied)))

    def sentences(self, observed: Observed) -> list[str]:
        """Add how the non-detects were treated to the description of the method."""
        if not observed.hidden:
            return super().sentences(observed)
        drawn = f"The {observed.hidden:,} values beyond a limit of detection were drawn"
        if observed.hidden == 1:
            drawn = "The one value beyond a limit of detection was drawn"
        sentence = (
            f"{drawn} "
            f"{observed.model.completions} times from a censored regression, and the fits were "
            "pooled."
        )
        return [sentence, *super().sentences(observed)]
