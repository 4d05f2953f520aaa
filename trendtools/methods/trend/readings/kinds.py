"""Choosing the kind of readings and their survey.

The analysis of a trend calls `observe` with the sample, and gets the blocks with their model. No
other place asks which kind the readings are: it calls the methods of the chosen kind.
"""

from dataclasses import replace

import numpy as np

from trendtools.methods.trend.readings.censoring import NonDetects
from trendtools.methods.trend.readings.counts import Counts
from trendtools.methods.trend.readings.errors import MeasurementsWithErrors
from trendtools.methods.trend.readings.extremes import BlockExtremes
from trendtools.methods.trend.readings.measurements import Measurements, Observed
from trendtools.methods.trend.readings.site_survey import (
    SiteSurvey,
    average_by_time,
    merge_spellings,
)
from trendtools.methods.trend.readings.survey import Survey
from trendtools.methods.trend.sample import Sample
from trendtools.methods.trend.specification import TrendSpecification

# The rule of three: a Poisson mean of 3 gives no count at all in 5% of cases.
HIGHEST_UNSEEN_MEAN = 3


def choose_kind(sample: Sample, specification: TrendSpecification) -> Measurements:
    """Return the kind of readings that the options and the sample call for."""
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
    """Turn the readings of a sample into blocks, with the model that will be fitted to them.

    A result lists its `notes`, which say what was done, apart from its `warnings`.
    """
    sample = sample.subtract(as_ratio=specification.log)
    if sample.site:
        present = ~np.isnan(sample.series.values)
        sample = replace(sample, site=merge_spellings(sample.site, present, notes))
    kind = choose_kind(sample, specification)
    sample = kind.prepare(sample, notes)
    if specification.counts and np.nanmax(sample.series.values, initial=-1) == 0:
        return observe_no_counts(sample, specification, notes, warnings)
    survey_class = SiteSurvey if sample.site else Survey
    survey = survey_class.from_sample(sample, specification, notes)
    return kind.observe(survey, notes, warnings)


def observe_no_counts(
    sample: Sample, specification: TrendSpecification, notes: list[str], warnings: list[str]
) -> Observed:
    """Observe counts that are all 0 as plain, constant measurements, since 0 has no logarithm.

    A note gives the upper end of the confidence interval of their mean.
    """
    present = ~np.isnan(sample.series.values)
    zeros, _ = average_by_time(sample.series, present)
    observed = observe(Sample(zeros), specification.without_counts(), notes, warnings)
    if sample.effort:
        total = sample.effort.values[present].sum()
        unit = "unit of effort"
    else:
        total = present.sum()
        unit = "reading"
    upper = HIGHEST_UNSEEN_MEAN / total
    notes.append(
        f"every count is 0, so the mean is under {upper:.2g} for each {unit}, with 95% confidence"
    )
    return observed
