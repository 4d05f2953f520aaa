"""The parameters of Liu and Jacobi's program."""

from typing import NamedTuple

from trendtools import arguments, limits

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
    cslope_is_given: bool = True
    maxcycle_is_given: bool = True

    def suited_to(self, count: int, log: bool) -> "Rules":
        """Return the rules with the defaults for `count` readings, or for their logarithms."""
        rules = self
        if (count > SHORT_SERIES or log) and not self.cslope_is_given:
            rules = rules._replace(cslope=0.0)
        if count > LONG_SERIES and not self.maxcycle_is_given:
            # A search takes time as about the cube of the length.
            draws = float(f"{2000 * (LONG_SERIES / count) ** 3:.1g}")
            rules = rules._replace(maxcycle=max(FEWEST_DRAWS, int(draws)))
        return rules

    def for_the_test(self) -> "Rules":
        return self if self.cslope_is_given else self._replace(cslope=0.0)


def checked_rules(
    max_breaks: object,
    nend: object,
    nspace: object,
    cslope: object,
    mincycle: object,
    multiple: object,
    maxcycle: object,
) -> Rules:
    rules = Rules(
        arguments.whole("max_breaks", max_breaks),
        # The kernels count in machine integers, and no series is this long.
        min(arguments.whole("nend", nend, 1), 10**9),
        min(arguments.whole("nspace", nspace, 1), 10**9),
        arguments.number("cslope", cslope, 0),
        arguments.whole("mincycle", mincycle, 2),
        arguments.whole("multiple", multiple, 2),
        arguments.whole("maxcycle", maxcycle),
        not isinstance(cslope, UsualFloat),
        not isinstance(maxcycle, UsualInt),
    )
    if rules.maxcycle == 1:
        raise arguments.wrong("maxcycle", "0, or at least 2", maxcycle)
    limits.BREAKS.check(rules.max_breaks)
    limits.DRAWS.check(rules.maxcycle)
    return rules
