"""The warnings of `breaks`: a sudden step, or noise too persistent for the test."""

import math

import numpy as np

from trendtools.arguments import option, uses_flags
from trendtools.arrays import Floats
from trendtools.methods.breaks.noise import whiten
from trendtools.methods.breaks.results import BreaksResult, BreaksTest, Step
from trendtools.methods.breaks.significance import Tester
from trendtools.series.timeline import Timeline

# Strong evidence, on the scale of BIC.
MARGIN = 6.0
STEP_REMEDY = "; for the trend beside it, "
PERSISTENT, VERY_PERSISTENT = 0.8, 0.85
DECISIVE_BIC = 10


def best_step(values: Floats, least_length: int) -> tuple[int, float, Floats] | None:
    """Fit one step by least squares. Return the index after it, its size and the residuals."""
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


def is_inconclusive(result: BreaksResult, test: BreaksTest) -> bool:
    """Return whether the test has taken for noise what the BIC takes for breaks."""
    if test.breaks or test.phi <= VERY_PERSISTENT:
        return False
    # An exact fit has no BIC, and beats any other.
    line, *broken = (
        min(-math.inf if fit.exact else noise.bic for noise in filter(None, fit.noise))
        for fit in filter(None, result.fits)
    )
    return line - min(broken, default=line) > DECISIVE_BIC


def test_warnings(result: BreaksResult, timeline: Timeline) -> list[str]:
    found = []
    if step := result.step:
        label = timeline.label_at(step.time)
        remedy = (
            f"run: trendtools trend FILE --shift-at {label}"
            if uses_flags()
            else f"call trendtools.trend with shift_at={label!r}"
        )
        found.append(
            f"a sudden step of {step.size:+.3g} at {label} fits better than any breaks of slope"
            f"{STEP_REMEDY}{remedy}"
        )
    if test := result.test:
        if test.breaks == len(result.fits) - 1 > 0:
            found.append(
                "the test supports all the breaks that were tried; "
                f"a higher {option('max_breaks')} tries more"
            )
        if test.inconclusive:
            found.append(
                f"the test cannot tell breaks from very persistent noise (phi = {test.phi:.2f}), "
                "while the BIC is far lower with breaks; do not report a straight line"
            )
        elif test.phi > PERSISTENT:
            found.append(
                f"the noise is very persistent (phi = {test.phi:.2f}), so the test can miss breaks "
                "and its limits may be too narrow"
            )
    return found


def with_remedy(warnings: tuple[str, ...], remedy: str) -> tuple[str, ...]:
    """Replace the advice about a step by the whole command, which the caller knows."""
    parts = (warning.partition(STEP_REMEDY) for warning in warnings)
    return tuple(start + link + remedy if link else start for start, link, _ in parts)
