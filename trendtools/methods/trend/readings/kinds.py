"""Choosing the kind of readings and their survey. No other place asks which kind they are."""

from dataclasses import replace

import numpy as np

from trendtools.methods.trend.readings.censoring import NonDetects
from trendtools.methods.trend.readings.counts import Counts
from trendtools.methods.trend.readings.errors import MeasurementsWithErrors
from trendtools.methods.trend.readings.extremes import BlockExtremes
from trendtools.methods.trend.readings.measurements import Measurements, Observed
from trendtools.methods.trend.readings.site_survey import SiteSurvey, mean_by_time, merge_spellings
from trendtools.methods.trend.readings.survey import Survey
from trendtools.methods.trend.sample import Sample
from trendtools.methods.trend.specification import TrendSpecification


def choose_kind(sample: Sample, specification: TrendSpecification) -> Measurements:
    if specification.counts:
        return Counts()
    if specification.extreme_sign:
        return BlockExtremes()
    if sample.errors:
        return MeasurementsWithErrors(specification.log)
    if sample.series.sides is not None:
        return NonDetects()
    return Measurements()


def observe(
    sample: Sample, specification: TrendSpecification, notes: list[str], warnings: list[str]
) -> Observed:
    """Take the readings to the blocks of the model."""
    sample = sample.subtract(as_ratio=specification.log)
    if sample.site:
        present = ~np.isnan(sample.series.values)
        sample = replace(sample, site=merge_spellings(sample.site, present, notes))
    kind = choose_kind(sample, specification)
    sample = kind.prepare(sample, notes)
    if specification.counts and np.nanmax(sample.series.values, initial=-1) == 0:
        return observe_no_counts(sample, specification, notes, warnings)
    survey_class = SiteSurvey if sample.site else Survey
    survey = survey_class.of(sample, specification, notes)
    return kind.observe(survey, notes, warnings)


def observe_no_counts(
    sample: Sample, specification: TrendSpecification, notes: list[str], warnings: list[str]
) -> Observed:
    """Take counts that are all 0 as the constant that they are, which has no logarithm."""
    present = ~np.isnan(sample.series.values)
    zeros = Sample(mean_by_time(sample.series, present)[0])
    observed = observe(zeros, specification.without_counts(), notes, warnings)
    total = sample.effort.values[present].sum() if sample.effort else present.sum()
    unit = "unit of effort" if sample.effort else "reading"
    # A Poisson mean of 3 gives no count at all in 5% of cases.
    notes.append(
        f"every count is 0, so the mean is under {3 / total:.2g} for each {unit}, "
        "with 95% confidence"
    )
    return observed
