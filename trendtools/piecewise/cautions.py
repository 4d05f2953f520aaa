"""When the tested breaks are not to be trusted."""

import math

from trendtools.dated.timeline import Timeline
from trendtools.piecewise.results import BreaksResult, BreaksTest
from trendtools.spelling import option, uses_flags

STEP_REMEDY = "; for the trend beside it, "
PERSISTENT, VERY_PERSISTENT = 0.8, 0.85
DECISIVE_BIC = 10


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


def cautions(result: BreaksResult, timeline: Timeline) -> list[str]:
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
    """For a caller who knows the whole command that deals with a step."""
    parts = (warning.partition(STEP_REMEDY) for warning in warnings)
    return tuple(start + link + remedy if link else start for start, link, _ in parts)
