"""A result of `kalman` together with the names, dates and choices that are needed to show it.

`kalman.make_report` builds a `KalmanView` for the text, JSON, tables and figures. The listings of a
TrendSpotter run are written from one too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.methods.kalman.results import Estimate, KalmanResult
from trendtools.series.series import Series


class KalmanDisplay(NamedTuple):
    """The choices that change what is shown, but not the fit.

    `increments` adds the trend's change per step to the tables and figures. `responses` draws each
    weight times its regressor, in place of the weight alone.
    """

    title: str
    increments: bool = True
    responses: bool = False


class KalmanView:
    """A result with the series to which it was fitted: first the readings, then the regressors.

    `forecasts` counts the steps that are forecast, and `timeline` runs on through them.
    """

    def __init__(
        self, result: KalmanResult, series: Sequence[Series], display: KalmanDisplay
    ) -> None:
        self.result = result
        self.series = series
        self.readings = series[0]
        self.display = display
        self.forecasts = len(result.forecast.time) if result.forecast else 0
        length = len(result.time) + self.forecasts
        self.timeline = self.readings.timeline.extended(length).part(0, length)
        names = result.specification.regressor_names
        if not names:
            names = ("",) * result.specification.regressors
        self.regressor_names = [
            name or f"variable {number}" for number, name in enumerate(names, 1)
        ]

    @property
    def increment(self) -> Estimate | None:
        """A copy of the trend's increments, if the model has them and they are to be shown.

        The first is NaN, because there is no earlier trend for it to start from.
        """
        increment = self.result.estimates.increment
        if increment is None or not self.display.increments:
            return None
        return Estimate(np.append(np.nan, increment.value[1:]), np.append(np.nan, increment.sd[1:]))

    def collect_columns(self) -> dict[str, Floats]:
        """Return the main table, with NaN where there is no value.

        The names are those of TrendSpotter's writeall.out. "stinnov" is the standardised
        innovation, and "mutNN" is the last trend minus the trend at each time. "exp1" is the weight
        of the first explanatory variable (regressor), and "expval1" is that variable's value.
        """
        result = self.result
        components = result.estimates
        columns = {
            "time": result.time,
            "measured": result.measured,
            "model": components.model.value,
            "residual": result.residuals,
            "stinnov": result.standardised_innovations,
        }
        for name, sd_name, estimate in (
            ("trend", "sdtrend", components.trend),
            ("mutNN", "SDmutNN", result.change),
            ("increment", "sdinc", self.increment),
            ("cycle", "sdcycle", components.cycle),
        ):
            if estimate:
                columns[name] = estimate.value
                columns[sd_name] = estimate.sd
        for number, weight in enumerate(components.weights, 1):
            columns[f"exp{number}"] = weight.value
            columns[f"sdexp{number}"] = weight.sd
            columns[f"expval{number}"] = result.regressors[:, number - 1]
        return columns
