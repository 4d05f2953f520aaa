"""Refusing a grid whose times are too few for the method, before any cell is read."""

from contextlib import suppress

import numpy as np

from trendtools.batching.methods import BatchMethod
from trendtools.errors import InputError
from trendtools.formats.tables.options import TableOptions
from trendtools.series.averaging import averaged
from trendtools.series.series import Series


def refuse_few(
    count: int, needed: int, method: BatchMethod, subject: str, noun: str = "time"
) -> None:
    if count < needed:
        raise InputError(
            f"{subject} has {count} {noun}{'s' * (count != 1)}, and {method.name} needs at least "
            f"{needed}; give a longer record, or all the files that hold its parts"
        )


def check_times(like: Series, count: int, options: TableOptions, method: BatchMethod) -> None:
    """Check the `count` times of a grid, and the blocks that --per makes of them."""
    subject, timeline = f"{like.source}: {like.name}", like.timeline
    if not options.has_blocks:
        refuse_few(count, method.fewest_times_on(timeline), method, subject)
        return
    refuse_few(count, method.fewest_times, method, subject)
    blocks = None
    # Any other fault of the averaging is reported with each series.
    with suppress(InputError):
        complete = like._replace(values=np.ones(len(timeline.values)))
        blocks = averaged([complete], options.averaging(), [])[0].timeline
    if blocks is not None:
        refuse_few(
            len(blocks.values), method.fewest_times_on(blocks), method, subject, str(options.per)
        )
