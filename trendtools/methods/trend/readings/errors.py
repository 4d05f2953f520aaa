"""Measurements that each come with a standard error.

`kinds.observe` chooses this kind for the option `errors`. It checks and mends the errors. The
survey then carries them to the blocks, where they are a floor under the noise of the trend model.
"""

from dataclasses import replace

import numpy as np

from trendtools.arrays import Booleans, Floats
from trendtools.errors import InputError
from trendtools.methods.trend.readings import hints
from trendtools.methods.trend.readings.measurements import Measurements, Observed
from trendtools.methods.trend.readings.survey import Survey
from trendtools.methods.trend.sample import Sample


def check_errors(errors: Floats, present: Booleans) -> None:
    """Refuse the first reading whose standard error is missing or negative."""
    is_wrong = present & ~(errors >= 0)
    if not is_wrong.any():
        return
    row = int(is_wrong.argmax())
    shown = "missing" if np.isnan(errors[row]) else f"{errors[row]:.6g}"
    raise InputError(
        f"the standard error must be positive or 0 wherever there is a value, but it is {shown}",
        row,
    )


def fill_zeros(errors: Floats, sites: Floats) -> Floats:
    """Replace each error of 0 by the median of the others at its site, or else of all others."""
    filled = errors.copy()
    is_known = errors > 0
    overall_median = np.median(errors[is_known])
    for site in np.unique(sites[~is_known]):
        is_at_site = sites == site
        others = errors[is_at_site & is_known]
        filled[is_at_site & ~is_known] = np.median(others) if len(others) else overall_median
    return filled


class MeasurementsWithErrors(Measurements):
    """Measurements whose given standard errors are a floor under the noise.

    An index has the error 0 in its base year. That value is no better known than the others, so it
    gets their median error. On the log scale these are the relative errors.
    """

    def __init__(self, log: bool) -> None:
        self.log = log

    def prepare(self, sample: Sample, notes: list[str]) -> Sample:
        """Check the standard errors, and replace those that are 0."""
        assert sample.errors
        values = sample.series.values
        errors = sample.errors.values.copy()
        present = ~np.isnan(values)
        check_errors(errors, present)
        zero_count = int(np.count_nonzero(errors[present] == 0))
        if not zero_count:
            return sample
        if zero_count == np.count_nonzero(present):
            raise InputError("every standard error is 0, so they tell nothing; leave them out")

        # On the log scale the relative errors are filled in, so each is divided by its value.
        sizes = np.ones(len(values))
        if self.log:
            sizes = np.where(values > 0, values, 1.0)
        sites = np.zeros(len(values))
        if sample.site:
            sites = sample.site.values
        relative = errors[present] / sizes[present]
        errors[present] = fill_zeros(relative, sites[present]) * sizes[present]
        others = "other relative errors" if self.log else "other errors"
        notes.append(
            f"a standard error of 0, as in the base year of an index, is taken as the median of "
            f"the {others} of its series: {zero_count:,} replaced"
        )
        return replace(sample, errors=sample.errors._replace(values=errors))

    def get_errors(self, survey: Survey) -> Floats:
        assert survey.sample.errors
        return survey.sample.errors.values[survey.rows]

    def hints(self, observed: Observed, residuals: Floats) -> list[str]:
        """Also warn if the residuals are far smaller than the standard errors allow."""
        assert observed.model.errors
        scores = residuals / observed.model.errors.sd
        return super().hints(observed, residuals) + hints.small_scatter_warnings(scores)

    def level_notes(self, observed: Observed) -> list[str]:
        return [*super().level_notes(observed), "the standard errors are taken as independent"]

    def sentences(self, observed: Observed) -> list[str]:
        sentence = (
            "The given standard errors were taken as independent, and as a floor under the noise."
        )
        return [*super().sentences(observed), sentence]
