"""Refusing a grid whose times are too few for the method, before any cell is read."""

from contextlib import suppress

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.tables.options import TableOptions
from trendtools.series.averaging import averaged
from trendtools.series.series import Series
from trendtools.series.timeline import Timeline

# What each method needs for its smallest model. A test holds these to the methods.
FEWEST = {"trend": 8, "kalman": 3, "breaks": 6, "seasonal": 10}
SEASONAL = {"month": 60, "quarter": 20}


def refuse_few(count: int, needed: int, method: str, subject: str, noun: str = "time") -> None:
    if count < needed:
        raise InputError(
            f"{subject} has {count} {noun}{'s' * (count != 1)}, and {method} needs at least "
            f"{needed}; give a longer record, or all the files that hold its parts"
        )


def fewest(method: str, timeline: Timeline) -> int:
    is_seasonal = method == "seasonal" and timeline.step == 1
    return SEASONAL.get(timeline.unit, FEWEST[method]) if is_seasonal else FEWEST[method]


def check_times(like: Series, count: int, options: TableOptions, method: str) -> None:
    """Check the `count` times of a grid, and the blocks that --per makes of them."""
    subject, timeline = f"{like.source}: {like.name}", like.timeline
    if not options.has_blocks:
        refuse_few(count, fewest(method, timeline), method, subject)
        return
    refuse_few(count, FEWEST[method], method, subject)
    blocks = None
    # Any other fault of the averaging is reported with each series.
    with suppress(InputError):
        complete = like._replace(values=np.ones(len(timeline.values)))
        blocks = averaged([complete], options.averaging(), [])[0].timeline
    if blocks is not None:
        refuse_few(len(blocks.values), fewest(method, blocks), method, subject, str(options.per))
