"""Whether one line with a sudden step explains a series better than any broken line."""

import math

import numpy as np

from trendtools.arrays import Floats
from trendtools.piecewise.red_noise import whiten
from trendtools.piecewise.results import Step
from trendtools.piecewise.testing import Tester

# Strong evidence, on the scale of BIC.
MARGIN = 6.0


def best_step(values: Floats, least_length: int) -> tuple[int, float, Floats] | None:
    """The index of the first reading after the least-squares step, its size, and the residuals."""
    rows = np.flatnonzero(~np.isnan(values))
    time = rows - rows.mean()
    time /= np.linalg.norm(time)

    def without_line(series: Floats) -> Floats:
        centred = series - series.mean()
        return np.asarray(centred - time * (time @ centred))

    rest = without_line(values[rows])
    before = np.arange(1, len(rows))
    spread = before * (1 - before / len(rows)) - np.cumsum(time)[:-1] ** 2
    pull = -np.cumsum(rest)[:-1]
    has_room = (rows[:-1] + 1 >= least_length) & (len(values) - rows[1:] >= least_length)
    has_room &= (before >= 2) & (before <= len(rows) - 2)
    if not has_room.any():
        return None
    last = int(np.where(has_room, pull**2 / spread, -1).argmax())
    size = float(pull[last] / spread[last])
    residuals = values.copy()
    residuals[rows] = rest - size * without_line((rows > rows[last]).astype(float))
    return int(rows[last + 1]), size, residuals


def plain_step(values: Floats, times: Floats, tester: Tester) -> Step | None:
    found = best_step(values, tester.rules.nend)
    if found is None or not tester.models:
        return None
    index, size, residuals = found
    spans = tester.spans
    penalty = math.log(len(spans.steps))
    with np.errstate(divide="ignore", invalid="ignore"):
        deviance = whiten(spans.means(residuals)[None], spans.steps).deviance[0]
    kinks = min(model.deviance + (2 + 2 * m) * penalty for m, model in enumerate(tester.models))
    # An exact step has no deviance.
    return None if deviance + 4 * penalty >= kinks - MARGIN else Step(float(times[index]), size)
