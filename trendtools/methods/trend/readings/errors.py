"""Measurements that each come with a standard error."""

from dataclasses import replace

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.methods.trend.readings import hints
from trendtools.methods.trend.readings.measurements import Measurements, Observed
from trendtools.methods.trend.readings.survey import Survey
from trendtools.methods.trend.sample import Sample


def fill_zeros(errors: Floats, sites: Floats) -> Floats:
    """Replace each error of 0 by the median of the others at its site, or else of all others."""
    filled = errors.copy()
    is_known = errors > 0
    overall = np.median(errors[is_known])
    for site in np.unique(sites[~is_known]):
        is_own = sites == site
        others = errors[is_own & is_known]
        filled[is_own & ~is_known] = np.median(others) if len(others) else overall
    return filled


class MeasurementsWithErrors(Measurements):
    """The errors are a floor under the noise.

    An index has the error 0 in its base year. That value is no better known than the others, so it
    gets their median error. On the log scale these are the relative errors.
    """

    def __init__(self, log: bool) -> None:
        self.log = log

    def prepare(self, sample: Sample, notes: list[str]) -> Sample:
        assert sample.errors
        values = sample.series.values
        errors = sample.errors.values.copy()
        present = ~np.isnan(values)
        if (is_wrong := present & ~(errors >= 0)).any():
            row = int(is_wrong.argmax())
            found = "missing" if np.isnan(errors[row]) else f"{errors[row]:.6g}"
            raise InputError(
                f"the standard error must be positive or 0 wherever there is a value, "
                f"but it is {found}",
                row,
            )
        zeros = int(np.count_nonzero(errors[present] == 0))
        if not zeros:
            return sample
        if zeros == np.count_nonzero(present):
            raise InputError("every standard error is 0, so they tell nothing; leave them out")
        sizes = np.where(values > 0, values, 1.0) if self.log else np.ones(len(values))
        sites = sample.site.values if sample.site else np.zeros(len(values))
        relative = errors[present] / sizes[present]
        errors[present] = fill_zeros(relative, sites[present]) * sizes[present]
        others = "other relative errors" if self.log else "other errors"
        notes.append(
            f"a standard error of 0, as in the base year of an index, is taken as the median of "
            f"the {others} of its series: {zeros:,} replaced"
        )
        return replace(sample, errors=sample.errors._replace(values=errors))

    def errors(self, survey: Survey) -> Floats:
        assert survey.sample.errors
        return survey.sample.errors.values[survey.rows]

    def hints(self, observed: Observed, residuals: Floats) -> list[str]:
        assert observed.model.errors
        scores = residuals / observed.model.errors.sd
        return super().hints(observed, residuals) + hints.error_hints(scores)

    def level_notes(self, observed: Observed) -> list[str]:
        return [*super().level_notes(observed), "the standard errors are taken as independent"]

    def sentences(self, observed: Observed) -> list[str]:
        own = "The given standard errors were taken as independent, and as a floor under the noise."
        return [*super().sentences(observed), own]
