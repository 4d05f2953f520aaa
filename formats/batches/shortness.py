"""Refusing a grid whose times are too few for the method.

`grid` checks this before any cell is read. The user then gets one message, and not one failure for
each of thousands of cells.
"""

import numpy as np

from trendtools.batching.methods import BatchMethod
from trendtools.errors import InputError
from trendtools.formats.tables.options import TableOptions
from trendtools.series.averaging import average_into_blocks
from trendtools.series.series import Series


def refuse_few(
    count: int, needed: int, method: BatchMethod, subject: str, noun: str = "time"
) -> None:
    """Raise InputError if the `subject` has fewer times, or blocks, than are `needed`."""
    if count < needed:
        nouns = noun if count == 1 else f"{noun}s"
        raise InputError(
            f"{subject} has {count} {nouns}, and {method.name} needs at least "
            f"{needed}; give a longer record, or all the files that hold its parts"
        )


def check_times(template: Series, count: int, options: TableOptions, method: BatchMethod) -> None:
    """Check the `count` times of a grid, and the blocks that --per makes of them.

    `template` is a series with the grid's name and timeline.
    """
    subject = f"{template.source}: {template.name}"
    timeline = template.timeline
    if not options.has_blocks:
        refuse_few(count, method.fewest_times_on(timeline), method, subject)
        return
    refuse_few(count, method.fewest_times, method, subject)

    # A cell with no gaps has the most blocks that any cell can have.
    complete = template._replace(values=np.ones(len(timeline.values)))
    try:
        (blocks,) = average_into_blocks([complete], options.averaging(), [])
    except InputError:
        # Any other fault of the averaging is reported with each series.
        return
    needed = method.fewest_times_on(blocks.timeline)
    refuse_few(len(blocks.timeline.values), needed, method, subject, str(options.per))
