"""Measurements of which some are only known to lie beyond a limit of detection.

The hidden values are drawn many times, each version is fitted, and the fits are pooled.
"""

from dataclasses import replace

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.methods.trend import seasons
from trendtools.methods.trend.readings import gibbs
from trendtools.methods.trend.readings.measurements import Measurements, Observed, medians_by
from trendtools.methods.trend.readings.survey import Survey, log_of_readings
from trendtools.methods.trend.warnings import Signs

COMPLETIONS = 30
# Thousands of sites average the draws out, so they need fewer versions. These bound the work.
FEWEST_COMPLETIONS = 6
MOST_DRAWS_AT_SITES = 100_000
# Above these shares of hidden values, the run is refused or gets a warning.
MOST_HIDDEN = 0.8
MANY_HIDDEN = 0.5
# No weight that the measured values show lies more prior standard deviations from 0 than this.
LARGEST_PRIOR_SCORE = 2
FEWEST_SPARE_VALUES = 10


def check_share(sides: Floats, warnings: list[str]) -> None:
    share = np.count_nonzero(sides) / len(sides)
    if share > MOST_HIDDEN:
        raise InputError(
            f"{share:.0%} of the values lie beyond a limit of detection, and a trend needs at "
            f"least {1 - MOST_HIDDEN:.0%} that were measured"
        )
    if share > MANY_HIDDEN:
        warnings.append(
            f"{share:.0%} of the values lie beyond a limit of detection, so the trend depends "
            "strongly on their assumed distribution"
        )


def sides_of(survey: Survey) -> Floats:
    """Return -1 for each reading that lies below its value, 1 for above, and else 0."""
    sides = survey.sample.series.sides
    return np.zeros(len(survey.rows)) if sides is None else np.nan_to_num(sides[survey.rows])


def regression_columns(survey: Survey, values: Floats) -> Floats:
    """Return a cubic in time, and all else that the trend's own model allows for.

    That is the season, the regressors, the shifts and the cycles. `values` choose the harmonics.
    """
    blocks = survey.blocks
    timeline = survey.series.timeline
    times = timeline.values[blocks.rows][survey.places]
    cubic = np.polynomial.legendre.legvander(2 * (times - times.min()) / np.ptp(times) - 1, 3)
    known = np.hstack([survey.regressors, survey.shifts])
    known = known[:, np.ptp(known, axis=0) > 0]
    others = [(known - known.mean(axis=0)) / known.std(axis=0)]
    for cycle in survey.specification.cycles:
        phases = seasons.phases_of(cycle, timeline, blocks)(times)
        others.append(seasons.sines_and_cosines(phases, range(1, seasons.harmonics_of(cycle) + 1)))
    annual = []
    calendar = blocks.calendar
    if calendar and not calendar.is_yearly and np.ptp(calendar.times) > 1:
        # The test of the harmonics needs each site's readings in the order of their times.
        order = np.lexsort((times, survey.sites if survey.sites is not None else times))
        own = survey.without_sites(values)[order, None]
        (count,) = seasons.annual_harmonics(times[order], own, np.hstack(others)[order])
        for harmonic in range(1, count + 1):
            angles = 2 * np.pi * harmonic * times
            annual += [np.sin(angles), np.cos(angles)]
    return np.column_stack([cubic, *annual, *others])


def prior_precisions(columns: Floats, measured: Floats) -> Floats:
    """Return the prior precision of each column's weight, in units of the noise's precision.

    The straight line has a flat prior. Each other weight has the variance of the noise, which keeps
    it in bounds where all values are hidden. But a weight that the measured values show to be far
    larger gets a prior of its own size, since shrinking it would bias the draws.
    """
    count = columns.shape[1]
    precisions = np.ones(count)
    if len(measured) > count + FEWEST_SPARE_VALUES:
        centred = measured - measured.mean()
        weights = np.linalg.solve(columns.T @ columns + 1e-3 * np.eye(count), columns.T @ centred)
        variance = np.sum((centred - columns @ weights) ** 2) / (len(measured) - count)
        allowed = LARGEST_PRIOR_SCORE**2 * variance
        is_large = weights**2 > allowed
        precisions[is_large] = np.maximum(allowed / weights[is_large] ** 2, 1e-6)
    precisions[:2] = 0.0
    return precisions


def strictest_limits(values: Floats, sides: Floats) -> tuple[float, float]:
    """Return the highest limit that a value lies below, and the lowest that one lies above."""
    low = np.max(values, where=sides < 0, initial=-np.inf)
    high = np.min(values, where=sides > 0, initial=np.inf)
    return float(low), float(high)


def as_ranked(values: Floats, sides: Floats) -> Floats:
    """Return the values with -inf below the highest lower limit, and inf above the lowest upper."""
    low, high = strictest_limits(values, sides)
    ranked = np.where((sides > 0) | (values > high), np.inf, values)
    return np.where((sides < 0) | (values < low), -np.inf, ranked)


class NonDetects(Measurements):
    """With no value beyond a limit, these are plain measurements."""

    def observe(self, survey: Survey, notes: list[str], warnings: list[str]) -> Observed:
        hidden = int(np.count_nonzero(sides_of(survey)))
        return replace(super().observe(survey, notes, warnings), hidden=hidden)

    def versions(self, survey: Survey, notes: list[str], warnings: list[str]) -> Floats:
        values = survey.values
        sides = sides_of(survey)
        hidden = int(np.count_nonzero(sides))
        if not hidden:
            return values[:, None]
        check_share(sides, warnings)
        in_logs = survey.specification.log or bool((values > 0).all())
        scaled = log_of_readings(values[:, None], survey.rows)[:, 0] if in_logs else values
        scale = "logarithms" if in_logs else "own scale, since not all are positive"
        notes.append(
            f"{hidden:,} of {len(values):,} values lie beyond a limit of detection, "
            f"and are drawn from a normal model of their {scale}"
        )
        columns = regression_columns(survey, scaled)
        is_measured = sides == 0
        prior = prior_precisions(columns[is_measured], survey.without_sites(scaled)[is_measured])
        chains = COMPLETIONS
        if survey.sites is not None:
            chains = int(np.clip(MOST_DRAWS_AT_SITES // hidden, FEWEST_COMPLETIONS, COMPLETIONS))
        seed = survey.specification.seed
        drawn = gibbs.complete(scaled, sides, columns, prior, survey.sites, chains, seed)
        return np.where(sides[:, None], np.exp(drawn) if in_logs else drawn, values[:, None])

    def applicable(self, signs: Signs, observed: Observed) -> Signs:
        """A block that rests on drawn values may be far out in one version alone."""
        is_measured = np.ptp(observed.blocks.values, axis=1) == 0
        return signs._replace(outliers=signs.outliers & is_measured)

    def ranked_readings(self, survey: Survey, weights: Floats) -> Floats:
        """All readings beyond the strictest limit tie, so that a changing limit makes no trend."""
        sides = sides_of(survey)
        if not sides.any():
            return super().ranked_readings(survey, weights)
        values = np.log(survey.values) if survey.specification.log else survey.values
        ranked = as_ranked(values, sides)
        if survey.sites is not None:
            # An infinite value would leave no effect for its site, so the ties stand at the limit.
            ranked = ranked.clip(*strictest_limits(values, sides))
        return survey.without_sites(ranked - survey.regressors @ weights)

    def ranked_blocks(self, observed: Observed, weights: Floats) -> Floats:
        survey = observed.survey
        if not observed.hidden or survey.specification.averaging.how != "mean":
            return super().ranked_blocks(observed, weights)
        readings = self.ranked_readings(survey, weights)
        return medians_by(survey.members[survey.is_kept], readings[survey.is_kept])

    def tied_share(self, survey: Survey) -> float:
        return float(np.mean(np.isinf(as_ranked(survey.values, sides_of(survey)))))

    def sentences(self, observed: Observed) -> list[str]:
        if not observed.hidden:
            return super().sentences(observed)
        drawn = f"The {observed.hidden:,} values beyond a limit of detection were drawn"
        if observed.hidden == 1:
            drawn = "The one value beyond a limit of detection was drawn"
        own = (
            f"{drawn} "
            f"{observed.model.completions} times from a censored regression, and the fits were "
            "pooled."
        )
        return [own, *super().sentences(observed)]
