"""The checks of `breaks` on its own answer, and their warnings.

Breaks of slope can be the wrong description in two ways: the series may have a sudden step, or its
noise may be too persistent for the test. `fit` runs these checks after the test.
"""

import math
from typing import NamedTuple

import numpy as np

from trendtools.arguments import spell_option, uses_flags
from trendtools.arrays import Floats
from trendtools.methods.breaks.noise import count_trend_parameters, fit_ar1_noise
from trendtools.methods.breaks.results import BreaksResult, BreaksTest, Fit, Step
from trendtools.methods.breaks.significance import BreakTester
from trendtools.series.timeline import Timeline

# A step is reported if its BIC is lower by this much, which is strong evidence on that scale.
STRONG_BIC = 6.0
# A BIC that is lower by this much is very strong evidence.
DECISIVE_BIC = 10
# A line with a step has an intercept, a slope, and the time and size of the step.
STEP_PARAMETERS = 4
# With one reading on its side, a step would only be an outlier.
FEWEST_BESIDE_STEP = 2
# Above this AR(1) coefficient, noise looks like breaks and the test can miss real ones.
PERSISTENT = 0.8
# Above this one, finding no break is no evidence for a straight line.
VERY_PERSISTENT = 0.85
# These words lead to the advice in the warning about a step, where `replace_remedy` finds it.
STEP_REMEDY = "; for the trend beside it, "


class StepFit(NamedTuple):
    """A line with one step: the index of the reading after it, its size, and the residuals."""

    first_after: int
    size: float
    residuals: Floats


def fit_best_step(values: Floats, least_length: int) -> StepFit | None:
    """Fit a straight line with one sudden step by least squares, or return None if none has room.

    Each side must be `least_length` steps long. Let z be 0 before a step and 1 after it, and remove
    the line from both z and the values y. The step then has size z'y / z'z, and lowers the sum of
    squares by (z'y)^2 / z'z. Running sums give both products for all places at once.
    """
    rows = np.flatnonzero(~np.isnan(values))
    time = rows - rows.mean()
    time /= np.linalg.norm(time)

    def remove_line(series: Floats) -> Floats:
        centred = series - series.mean()
        return np.asarray(centred - time * (time @ centred))

    detrended = remove_line(values[rows])
    count_before = np.arange(1, len(rows))
    step_squares = count_before * (1 - count_before / len(rows)) - np.cumsum(time)[:-1] ** 2
    step_products = -np.cumsum(detrended)[:-1]

    has_room = rows[:-1] + 1 >= least_length
    has_room &= len(values) - rows[1:] >= least_length
    has_room &= count_before >= FEWEST_BESIDE_STEP
    has_room &= len(rows) - count_before >= FEWEST_BESIDE_STEP
    if not has_room.any():
        return None

    gains = np.where(has_room, step_products**2 / step_squares, -1)
    last_before = int(gains.argmax())
    size = float(step_products[last_before] / step_squares[last_before])
    is_after = rows > rows[last_before]
    residuals = values.copy()
    residuals[rows] = detrended - size * remove_line(is_after.astype(float))
    return StepFit(int(rows[last_before + 1]), size, residuals)


def find_sudden_step(values: Floats, times: Floats, tester: BreakTester) -> Step | None:
    """Return a sudden step if it fits clearly better than any number of breaks of slope.

    The models are compared by BIC, with AR(1) noise and on the same means as in the test.
    """
    step = fit_best_step(values, tester.rules.nend)
    if step is None or not tester.models:
        return None
    spans = tester.spans
    penalty = math.log(len(spans.steps))
    with np.errstate(divide="ignore", invalid="ignore"):
        noise = fit_ar1_noise(spans.average(step.residuals)[None], spans.steps)
    step_bic = noise.deviance[0] + STEP_PARAMETERS * penalty
    breaks_bic = min(
        model.deviance + count_trend_parameters(breaks) * penalty
        for breaks, model in enumerate(tester.models)
    )
    # An exact step can have a BIC of NaN. This comparison is then false, so the step is reported.
    if step_bic >= breaks_bic - STRONG_BIC:
        return None
    return Step(float(times[step.first_after]), step.size)


def lowest_bic(fit: Fit) -> float:
    """Return a trend's lowest BIC over its noise models. An exact fit beats any other."""
    if fit.exact:
        return -math.inf
    return min(noise.bic for noise in filter(None, fit.noise))


def is_inconclusive(result: BreaksResult, test: BreaksTest) -> bool:
    """Return whether the test has taken for persistent noise what the BIC takes for breaks."""
    if test.breaks or test.phi <= VERY_PERSISTENT:
        return False
    line_bic, *breaks_bics = map(lowest_bic, filter(None, result.fits))
    return line_bic - min(breaks_bics, default=line_bic) > DECISIVE_BIC


def step_warnings(result: BreaksResult, timeline: Timeline) -> list[str]:
    """Warn of a sudden step, and say how `trend` can allow for it."""
    step = result.step
    if step is None:
        return []
    label = timeline.label_at(step.time)
    if uses_flags():
        remedy = f"run: trendtools trend FILE --shift-at {label}"
    else:
        remedy = f"call trendtools.trend with shift_at={label!r}"
    return [
        f"a sudden step of {step.size:+.3g} at {label} fits better than any breaks of slope"
        f"{STEP_REMEDY}{remedy}"
    ]


def significance_warnings(result: BreaksResult) -> list[str]:
    """Warn if the test may have missed breaks: too few were tried, or the noise is persistent."""
    test = result.test
    if test is None:
        return []
    warnings = []
    max_breaks = len(result.fits) - 1
    if max_breaks > 0 and test.breaks == max_breaks:
        warnings.append(
            "the test supports all the breaks that were tried; "
            f"a higher {spell_option('max_breaks')} tries more"
        )
    if test.inconclusive:
        warnings.append(
            f"the test cannot tell breaks from very persistent noise (phi = {test.phi:.2f}), "
            "while the BIC is far lower with breaks; do not report a straight line"
        )
    elif test.phi > PERSISTENT:
        warnings.append(
            f"the noise is very persistent (phi = {test.phi:.2f}), so the test can miss breaks "
            "and its limits may be too narrow"
        )
    return warnings


def replace_remedy(warnings: tuple[str, ...], remedy: str) -> tuple[str, ...]:
    """Replace the advice in the warning about a step, and keep all other warnings.

    Only the command line knows the file and the flags that make a whole command of that advice.
    """
    replaced = []
    for warning in warnings:
        finding, link, _ = warning.partition(STEP_REMEDY)
        replaced.append(finding + link + remedy if link else warning)
    return tuple(replaced)
