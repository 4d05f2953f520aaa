"""The flags of `breaks` and `batch breaks`."""

from collections.abc import Callable
from typing import NamedTuple

import click
import numpy as np

from trendtools.cli.flags import (
    gathered,
    seed_flag,
)
from trendtools.dated.series import Series
from trendtools.dated.timeline import Timeline
from trendtools.errors import InputError
from trendtools.piecewise.rules import CSLOPE, MAXCYCLE, Rules, checked_rules


class SearchFlags(NamedTuple):
    max_breaks: int
    nend: int
    nspace: int
    cslope: float
    mincycle: int
    multiple: int
    maxcycle: int
    seed: int

    def rules(self) -> Rules:
        return checked_rules(*self[:-1])


def unless_given(usual: object) -> Callable[[click.Context, click.Parameter, object], object]:
    """Lets the method tell a default, which it may suit to the series, from a choice."""

    def callback(context: click.Context, flag: click.Parameter, value: object) -> object:
        source = context.get_parameter_source(flag.name or "")
        return usual if source is click.core.ParameterSource.DEFAULT else value

    return callback


log_flag = click.option("--log", is_flag=True, help="Fit the natural log, for slopes in percent.")
search_flags = gathered(
    "search",
    SearchFlags,
    click.option("--max-breaks", default=5, show_default=True, help="The most breaks to try."),
    click.option(
        "--nend", default=5, show_default=True, help="Fewest steps in the first and last segment."
    ),
    click.option("--nspace", default=5, show_default=True, help="Fewest steps between breaks."),
    click.option(
        "--cslope",
        default=0.01,
        callback=unless_given(CSLOPE),
        show_default="0.01; 0 in the test, after --log, and for tables of over 200 values",
        help="Least change of slope, in data units per step.",
    ),
    click.option(
        "--mincycle", default=100, show_default=True, help="The smallest Monte-Carlo sample."
    ),
    click.option(
        "--multiple", default=10, show_default=True, help="The factor between Monte-Carlo samples."
    ),
    click.option(
        "--maxcycle",
        default=10_000,
        callback=unless_given(MAXCYCLE),
        show_default="10000; fewer for tables of over 300 values",
        help="The largest sample; 0 for no Monte Carlo and no test.",
    ),
    seed_flag,
)


class PartFlags(NamedTuple):
    itm: int | None
    nts: int | None
    first_year: int | None


part_flags = gathered(
    "part",
    PartFlags,
    click.option(
        "--itm", type=click.IntRange(1), metavar="N", help="Read only the first N values."
    ),
    click.option(
        "--nts", type=click.IntRange(1), metavar="N", help="Analyse only the last N of those."
    ),
    click.option(
        "--first-year",
        type=click.IntRange(-(10**9), 10**9),
        metavar="Y",
        help="The year of the first value.",
    ),
)


def choose_part(series: Series, part: PartFlags) -> Series:
    itm, nts, first_year = part
    count = len(series.values)
    if first_year is not None:
        if series.timeline.unit != "row":
            raise InputError("the series has its own times, so --first-year does not apply")
        series = series._replace(
            timeline=Timeline(first_year + np.arange(float(count)), "year", name="year")
        )
    if itm and itm > count:
        raise InputError(f"--itm is {itm}, but there are only {count} values")
    end = itm or count
    if nts and nts > end:
        raise InputError(f"--nts is {nts}, but only {end} values are read")
    return series.part(end - (nts or end), end)
