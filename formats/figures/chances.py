"""The panel of the chances of exceeding a level, or of staying below it."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from numpy.typing import NDArray

from trendtools.chances import Exceedance
from trendtools.dated.timeline import Timeline
from trendtools.formats.figures import style


def chance_panel(found: Exceedance, timeline: Timeline, axes: Axes) -> None:
    """`timeline` has every time of `found`."""
    draw_chances(found, style.time_axis(axes, timeline), timeline.step_noun, axes)


def draw_chances(found: Exceedance, time: NDArray[Any], step: str, axes: Axes) -> None:
    axes.plot(time, found.chance, color=style.BLUE)
    style.band(axes, time, found.lower, found.upper, None)
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    axes.set_ylim(bottom=0)
    side = "staying below" if found.below else "exceeding"
    style.label(axes, f"Chance of {side} {found.level:g}", y=f"chance per {step}")
