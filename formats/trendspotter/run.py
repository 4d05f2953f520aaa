"""A finished `kalman` run, with all that its writers need beyond the result."""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.flexible_trend.results import Estimate, KalmanResult
from trendtools.formats.tables.series import Series
from trendtools.formats.tables.timeline import Timeline
from trendtools.formats.trendspotter.options import RunOptions

NO_VALUE = -1.0


class KalmanRun(NamedTuple):
    """`series` holds the readings, then the regressors.

    `timeline` runs on through the forecasts.
    """

    result: KalmanResult
    options: RunOptions
    series: list[Series]
    timeline: Timeline
    data_name: str
    options_name: str
    wide: bool = False

    @property
    def increment(self) -> Estimate | None:
        """The increments, if the options ask for them.

        The first has no earlier trend to start from.
        """
        found = self.result.estimates.increment
        if found is None or not self.options.increments:
            return None
        return Estimate(np.append(np.nan, found.value[1:]), np.append(np.nan, found.sd[1:]))

    def columns(self) -> dict[str, Floats]:
        """The columns of writeall.out, with NaN where there is no value."""
        result, parts = self.result, self.result.estimates
        columns = {
            "time": result.time,
            "measured": result.measured,
            "model": parts.model.value,
            "residual": result.residuals,
            "stinnov": result.standardised_innovations,
        }
        for name, sd_name, estimate in (
            ("trend", "sdtrend", parts.trend),
            ("mutNN", "SDmutNN", result.change),
            ("increment", "sdinc", self.increment),
            ("cycle", "sdcycle", parts.cycle),
        ):
            if estimate:
                columns |= {name: estimate.value, sd_name: estimate.sd}
        for number, (weight, values) in enumerate(zip(parts.weights, result.regressors.T), 1):
            columns |= {
                f"exp{number}": weight.value,
                f"sdexp{number}": weight.sd,
                f"expval{number}": values,
            }
        return columns

    def coded(self, measured: Floats) -> Floats:
        """Missing readings as the listings show them: the code if there is one, else -1."""
        code = self.options.missing_code if self.options.uses_code else NO_VALUE
        return np.where(np.isnan(measured), code, measured)
