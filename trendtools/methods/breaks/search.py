"""The least-squares trend with a given number of breaks, and the rules that the breaks obey.

The trend is a continuous broken line. `Searcher` wraps the exact search of `kernels.branching`,
which `paper`, `monte_carlo` and `significance` run on the data and on simulated series. Time counts
in steps here, with the first reading at step 1.
"""

from typing import NamedTuple

import numpy as np

from trendtools import arguments, caps
from trendtools.arguments import Options
from trendtools.arrays import Floats, Integers
from trendtools.kernels.branching import BreakSearch
from trendtools.parallel import Progress, ignore_progress

# The paper's CSLOPE was meant for short yearly series. With more readings, its default is 0.
SHORT_SERIES = 200
# Searches of more readings than this are slow, so the default number of draws falls. It starts from
# LONG_SERIES_DRAWS at that length, and stops at FEWEST_DRAWS.
LONG_SERIES = 300
LONG_SERIES_DRAWS = 2000
FEWEST_DRAWS = 10
# The kernels count in machine integers. No series is this long, so more would mean the same.
MAX_DISTANCE = 10**9


class UsualFloat(float):
    """A default value, which `is` can tell from the same number given by the caller.

    Defaults are adapted to the series, but a number that the caller gives is always obeyed.
    """


class UsualInt(int):
    """A whole default value, for the same purpose as `UsualFloat`."""


# These are the values in the paper.
CSLOPE = UsualFloat(0.01)
MAXCYCLE = UsualInt(10_000)


class BreakRules(NamedTuple):
    """The options of the search and of the Monte Carlo, under the names of the old program.

    `nend` is the fewest steps in the first and the last segment, and `nspace` the fewest between
    two breaks. `cslope` is the least change of slope at a break, per step. A set of breaks that
    obeys all three is admissible. The Monte-Carlo samples grow from `mincycle` draws to `maxcycle`,
    by the factor `multiple`.
    """

    max_breaks: int
    nend: int
    nspace: int
    cslope: float
    mincycle: int
    multiple: int
    maxcycle: int

    @classmethod
    def from_options(cls, options: Options) -> "BreakRules":
        """Take the rules from the options of `breaks`, and check them against the size caps."""
        rules = cls(*(getattr(options, name) for name in cls._fields))
        if rules.maxcycle == 1:
            raise arguments.make_option_error("maxcycle", "0, or at least 2", 1)
        caps.MAX_BREAKS.check(rules.max_breaks)
        caps.MAX_DRAWS.check(rules.maxcycle)
        nend = min(rules.nend, MAX_DISTANCE)
        nspace = min(rules.nspace, MAX_DISTANCE)
        return rules._replace(nend=nend, nspace=nspace)

    def suited_to(self, count: int, log: bool) -> "BreakRules":
        """Return the rules with their defaults adapted to a series of `count` readings.

        CSLOPE is in the units of the data, so its default does not suit logarithms (`log`) either.
        """
        rules = self
        if (count > SHORT_SERIES or log) and self.cslope is CSLOPE:
            rules = rules._replace(cslope=0.0)
        if count > LONG_SERIES and self.maxcycle is MAXCYCLE:
            # The time of a search grows with about the cube of the length.
            draws = LONG_SERIES_DRAWS * (LONG_SERIES / count) ** 3
            draws_to_one_digit = int(float(f"{draws:.1g}"))
            rules = rules._replace(maxcycle=max(FEWEST_DRAWS, draws_to_one_digit))
        return rules

    def for_the_test(self) -> "BreakRules":
        """Return the rules of the bootstrap test, which uses CSLOPE only if the caller gave it."""
        if self.cslope is CSLOPE:
            return self._replace(cslope=0.0)
        return self


class FoundBreaks(NamedTuple):
    """The best trend of each series, with one row for each.

    `steps` has the breaks, as time steps from 1. `coefficients` has the slopes per step and then
    the value at step 0, and is NaN where no set of breaks is admissible. `cslope_binds` is 1 where
    the best set was ruled out for too small a change of slope.
    """

    steps: Integers
    coefficients: Floats
    cslope_binds: Integers

    @property
    def slopes(self) -> Floats:
        return self.coefficients[:, :-1]

    @property
    def intercepts(self) -> Floats:
        return self.coefficients[:, -1]


class Searcher:
    """The search for any number of series that are observed at the same `steps`.

    It keeps working arrays, so each thread needs its own.
    """

    def __init__(
        self,
        steps: Integers,
        max_breaks: int,
        nend: int,
        nspace: int,
        cslope: float,
        progress: Progress = ignore_progress,
    ) -> None:
        # The kernel numbers the readings from 1, and its node 0 is the origin.
        self.steps = np.append(0, steps)
        self.cslope = cslope
        self.kernel = BreakSearch(steps.astype(float), max_breaks, nend, nspace, progress)

    def solve(self, series: Floats, breaks: int) -> FoundBreaks:
        """Find the admissible trend with so many `breaks` that best fits each row of `series`."""
        nodes = np.zeros((len(series), breaks), np.intp)
        binds = np.zeros(len(series), np.intp)
        coefficients = np.zeros((len(series), breaks + 2))
        self.kernel.solve(series, breaks, self.cslope, nodes, coefficients, binds)
        return FoundBreaks(self.steps[nodes], coefficients, binds)


class RefittedTrend(NamedTuple):
    """A broken line: its slopes per step, its value at step 0, and its value at every step."""

    slopes: Floats
    intercept: float
    trend: Floats


def refit_trend(values: Floats, break_steps: Integers) -> RefittedTrend:
    """Fit the broken line with known breaks to `values`, which are NaN in gaps.

    The search works with running sums, which lose digits near an exact fit. So each reported trend
    is fitted again here, by orthogonal least squares.
    """
    steps = np.arange(1.0, len(values) + 1)
    present = ~np.isnan(values)
    knots = np.concatenate([[0], break_steps, [len(values)]])
    # Each column is 1 at one knot and 0 at the others, so its weight is the level at that knot.
    design = np.column_stack([np.interp(steps, knots, unit) for unit in np.eye(len(knots))])
    mean = values[present].mean()
    levels, *_ = np.linalg.lstsq(design[present], values[present] - mean, rcond=None)
    return RefittedTrend(
        slopes=np.diff(levels) / np.diff(knots),
        intercept=float(mean + levels[0]),
        trend=mean + design @ levels,
    )
