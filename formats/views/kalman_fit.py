"""A result of `kalman` beside its input, as every writer needs it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.dated.series import Series
from trendtools.flexible_trend.results import Estimate, KalmanResult


class Display(NamedTuple):
    title: str
    increments: bool = True
    responses: bool = False


class KalmanFit:
    """`series` holds the readings, then the regressors. `timeline` includes the forecasts."""

    def __init__(self, result: KalmanResult, series: Sequence[Series], display: Display) -> None:
        self.result, self.series, self.display = result, series, display
        self.forecasts = len(result.forecast.time) if result.forecast else 0
        length = len(result.time) + self.forecasts
        self.timeline = series[0].timeline.extended(length).part(0, length)
        given = result.specification.regressor_names or [""] * result.specification.regressors
        self.regressor_names = [name or f"variable {n}" for n, name in enumerate(given, 1)]

    @property
    def increment(self) -> Estimate | None:
        """The increments, if they are asked for.

        The first has no earlier trend to start from.
        """
        found = self.result.estimates.increment
        if found is None or not self.display.increments:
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
