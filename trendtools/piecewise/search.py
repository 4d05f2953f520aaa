"""The least-squares trend with a given number of breaks, on the series' own time axis."""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.kernels.branching import BreakSearch
from trendtools.parallel import Progress, no_progress


class Found(NamedTuple):
    """A row per series: the breaks, then the slopes per step and the value at step 0.

    The breaks are time steps from 1.
    The coefficients are NaN where no set is admissible.
    """

    steps: Integers
    coefficients: Floats
    cslope_binds: Integers


class Searcher:
    """Searches any number of series observed at `steps`. Not to be shared between threads."""

    def __init__(
        self,
        steps: Integers,
        most: int,
        nend: int,
        nspace: int,
        cslope: float,
        progress: Progress = no_progress,
    ) -> None:
        self.steps = np.append(0, steps)
        self.cslope = cslope
        self.kernel = BreakSearch(steps.astype(float), most, nend, nspace, progress)

    def solve(self, series: Floats, breaks: int) -> Found:
        nodes, binds = np.zeros((len(series), breaks), np.intp), np.zeros(len(series), np.intp)
        coefficients = np.zeros((len(series), breaks + 2))
        self.kernel.solve(series, breaks, self.cslope, nodes, coefficients, binds)
        return Found(self.steps[nodes], coefficients, binds)


def refit(values: Floats, break_steps: Integers) -> tuple[Floats, Floats]:
    """The coefficients and trend by orthogonal least squares.

    Running sums cannot match that near an exact fit.
    """
    steps = np.arange(1.0, len(values) + 1)
    present = ~np.isnan(values)
    knots = np.concatenate([[0], break_steps, [len(values)]])
    design = np.column_stack([np.interp(steps, knots, unit) for unit in np.eye(len(knots))])
    origin = values[present].mean()
    levels = np.linalg.lstsq(design[present], values[present] - origin, rcond=None)[0]
    return np.append(np.diff(levels) / np.diff(knots), origin + levels[0]), origin + design @ levels
