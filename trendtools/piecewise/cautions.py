"""When the tested breaks are not to be trusted."""

from trendtools.dated.timeline import Timeline
from trendtools.piecewise.results import BreaksResult
from trendtools.spelling import option, uses_flags

STEP_REMEDY = "; for the trend beside it, "
PERSISTENT = 0.8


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
        if test.phi > PERSISTENT:
            found.append(
                f"the noise is very persistent (phi = {test.phi:.2f}), so the test can miss breaks "
                "and its limits may be too narrow"
            )
    return found


def with_remedy(warnings: tuple[str, ...], remedy: str) -> tuple[str, ...]:
    """For a caller who knows the whole command that deals with a step."""
    parts = (warning.partition(STEP_REMEDY) for warning in warnings)
    return tuple(start + link + remedy if link else start for start, link, _ in parts)
