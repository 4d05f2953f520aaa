"""The parameters of Liu and Jacobi's program."""

from typing import NamedTuple

from trendtools import arguments, limits


class Rules(NamedTuple):
    max_breaks: int
    nend: int
    nspace: int
    cslope: float
    mincycle: int
    multiple: int
    maxcycle: int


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
    )
    if rules.maxcycle == 1:
        raise arguments.wrong("maxcycle", "0, or at least 2", maxcycle)
    limits.BREAKS.check(rules.max_breaks)
    limits.DRAWS.check(rules.maxcycle)
    return rules
