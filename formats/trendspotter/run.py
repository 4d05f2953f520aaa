"""A result of `kalman`, with what the legacy listings say beyond it."""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.trendspotter.choices import Model
from trendtools.formats.views.kalman_fit import KalmanFit

NO_VALUE = -1.0


class Listed(NamedTuple):
    """`missing_code` is None where the input has none."""

    model: Model
    missing_code: float | None
    data_name: str
    options_name: str


class KalmanRun(KalmanFit):
    def __init__(self, fit: KalmanFit, listed: Listed, wide: bool) -> None:
        super().__init__(fit.result, fit.series, fit.display)
        self.listed, self.wide = listed, wide

    def coded(self, measured: Floats) -> Floats:
        """Missing readings as the listings show them: the code if there is one, else -1."""
        code = self.listed.missing_code
        return np.where(np.isnan(measured), NO_VALUE if code is None else code, measured)
