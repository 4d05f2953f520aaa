"""The headline figures of many series that have readings at the same times."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from trendtools.arrays import Floats
from trendtools.smooth_trend import wording
from trendtools.smooth_trend.checks import find_signs
from trendtools.smooth_trend.model import CHANGE, FIRST_WEIGHT, LEVEL, RATE
from trendtools.smooth_trend.posterior import Posterior
from trendtools.smooth_trend.setting import Setting

# Enough to repay the gains, and few enough that the filter's states stay in the nearest cache.
SIDE_BY_SIDE = 128


def headlines(setting: Setting, readings: Floats) -> Iterator[dict[str, Any]]:
    """A row for each column of `readings`, with the figures of its own run."""
    span = float(np.ptp(setting.blocks.times))
    notes = "; ".join([*setting.notes, *wording.level_notes(setting)])
    for begin in range(0, readings.shape[1], SIDE_BY_SIDE):
        measured = setting.measured(readings[:, begin : begin + SIDE_BY_SIDE])
        posterior = Posterior(setting.model, measured)
        ends, change = (
            posterior.at_end(slice(CHANGE)),
            posterior.at_end(slice(CHANGE, FIRST_WEIGHT), True).at(0),
        )
        columns: dict[str, list[float]] = {}
        for name, found, per in (
            ("level", ends.at(LEVEL), 1.0),
            ("rate", ends.at(RATE), 1.0),
            ("mean_rate", change, span),
            ("change", change, 1.0),
        ):
            parts = {name: found.value, f"{name}_lower": found.lower, f"{name}_upper": found.upper}
            columns |= {heading: (part / per).tolist() for heading, part in parts.items()}
        columns["change_p"] = change.p_value.tolist()
        positive = (measured.min(axis=0) > 0).tolist()
        every = find_signs(posterior, change)
        columns["outliers"] = np.count_nonzero([one.outliers for one in every], axis=1).tolist()
        names = ["per", *columns, "notes", "warnings"]
        for index, (signs, *figures) in enumerate(zip(every, *columns.values())):
            doubts = wording.doubts(setting, signs, columns["change"][index], positive[index])
            yield dict(
                zip(names, [setting.blocks.per, *figures, notes, "; ".join(doubts.values())])
            )
