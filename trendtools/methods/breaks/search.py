"""The least-squares trend with a given number of breaks, and the rules that they obey."""

from typing import NamedTuple

import numpy as np

from trendtools import arguments, caps
from trendtools.arguments import Options
from trendtools.arrays import Floats, Integers
from trendtools.kernels.branching import BreakSearch
from trendtools.parallel import Progress, no_progress

# The most readings that get the paper's CSLOPE, and its number of draws.
SHORT_SERIES = 200
LONG_SERIES = 300
FEWEST_DRAWS = 10


class UsualFloat(float):
    """A default, which can be told from the same number given by the caller."""


class UsualInt(int):
    """As `UsualFloat`."""


CSLOPE = UsualFloat(0.01)
MAXCYCLE = UsualInt(10_000)


class Rules(NamedTuple):
    max_breaks: int
    nend: int
    nspace: int
    cslope: float
    mincycle: int
    multiple: int
    maxcycle: int

    @classmethod
    def of(cls, options: Options) -> "Rules":
        rules = cls(*(getattr(options, name) for name in cls._fields))
        if rules.maxcycle == 1:
            raise arguments.wrong("maxcycle", "0, or at least 2", 1)
        caps.MAX_BREAKS.check(rules.max_breaks)
        caps.MAX_DRAWS.check(rules.maxcycle)
        # The kernels count in machine integers, and no series is this long.
        return rules._replace(nend=min(rules.nend, 10**9), nspace=min(rules.nspace, 10**9))

    def suited_to(self, count: int, log: bool) -> "Rules":
        """Return the rules with the defaults for `count` readings, or for their logarithms."""
        rules = self
        if (count > SHORT_SERIES or log) and self.cslope is CSLOPE:
            rules = rules._replace(cslope=0.0)
        if count > LONG_SERIES and self.maxcycle is MAXCYCLE:
            # A search takes time as about the cube of the length.
            draws = float(f"{2000 * (LONG_SERIES / count) ** 3:.1g}")
            rules = rules._replace(maxcycle=max(FEWEST_DRAWS, int(draws)))
        return rules

    def for_the_test(self) -> "Rules":
        return self._replace(cslope=0.0) if self.cslope is CSLOPE else self


class FoundBreaks(NamedTuple):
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

    def solve(self, series: Floats, breaks: int) -> FoundBreaks:
        nodes, binds = np.zeros((len(series), breaks), np.intp), np.zeros(len(series), np.intp)
        coefficients = np.zeros((len(series), breaks + 2))
        self.kernel.solve(series, breaks, self.cslope, nodes, coefficients, binds)
        return FoundBreaks(self.steps[nodes], coefficients, binds)


def refit(values: Floats, break_steps: Integers) -> tuple[Floats, Floats]:
    """Return the coefficients and trend by orthogonal least squares.

    Running sums cannot match that near an exact fit.
    """
    steps = np.arange(1.0, len(values) + 1)
    present = ~np.isnan(values)
    knots = np.concatenate([[0], break_steps, [len(values)]])
    design = np.column_stack([np.interp(steps, knots, unit) for unit in np.eye(len(knots))])
    origin = values[present].mean()
    levels = np.linalg.lstsq(design[present], values[present] - origin, rcond=None)[0]
    return np.append(np.diff(levels) / np.diff(knots), origin + levels[0]), origin + design @ levels
