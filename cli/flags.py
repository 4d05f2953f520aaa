"""The flags that several commands share: for input files, for reading a table, and for output."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import click

from trendtools.cli.commands import Decorator, gather_flags
from trendtools.cli.streams import quiet_flag
from trendtools.formats import system
from trendtools.formats.tables.options import TableOptions, parse_scale
from trendtools.parallel import DEFAULT_SEED
from trendtools.series.averaging import HOWS, PERS

PICTURES = (".png", ".svg", ".pdf")


class PathType(click.Path):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        # The shells of Windows leave ~ to the program.
        if system.WINDOWS:
            value = os.path.expanduser(value)  # noqa: PTH111 (never raises)
        return super().convert(value, param, ctx)


PATH = PathType(path_type=Path, readable=False)


def expand_wildcards(context: click.Context, argument: click.Parameter, given: Any) -> Any:
    """Replace each pattern by the files that it matches, since Windows' shells do not."""
    if argument.nargs != 1:
        return tuple(path for pattern in given for path in system.find_matching_files(pattern))
    first, *others = system.find_matching_files(given)
    if others:
        raise click.BadParameter(f"{given} matches {len(others) + 1} files; name one")
    return first


def input_argument(name: str, **settings: Any) -> Decorator:
    """Add an argument that names input files. On Windows, only these may hold wildcards."""
    return click.argument(name, type=PATH, callback=expand_wildcards, **settings)


def block_flags(own_blocks: bool) -> list[Decorator]:
    """Return the flags for averaging. A method with `own_blocks` averages also without them."""
    blocks: list[str] = list(PERS)
    per_help = "Average the readings into these blocks."
    if own_blocks:
        blocks = ["auto", "none", *PERS]
        per_help += " By default, take the longest of which there are enough."
    return [
        click.option("--per", type=click.Choice(blocks), help=per_help),
        click.option(
            "--how",
            type=click.Choice(HOWS),
            help="The statistic of each block. The default is the mean.",
        ),
        click.option("--months", metavar="LIST", help="Keep these months, such as 6-8 or 12,1,2."),
    ]


def check_scale(context: click.Context, flag: click.Parameter, scale: float | None) -> float | None:
    if scale is None:
        return None
    return parse_scale(scale)


# These choose a series and its time from a table.
SERIES_FLAGS = [
    click.option(
        "--time", metavar="COL", help="The column of times, or YEAR,MONTH, or 'row' to count rows."
    ),
    click.option(
        "--value",
        multiple=True,
        metavar="COL",
        help="The column of values: a name, or a position from 1.",
    ),
    click.option("--variable", metavar="NAME", help="The variable of a netCDF file."),
    click.option(
        "--where",
        multiple=True,
        metavar="COL=VALUE",
        help="Keep only these rows, or the nearest netCDF cell. Repeatable.",
    ),
    click.option(
        "--censored",
        metavar="COL",
        help="The column that marks values beyond a limit of detection, or 'none'.",
    ),
    click.option(
        "--monthly",
        is_flag=True,
        help="Read a table with a row for each year and twelve month columns.",
    ),
    click.option(
        "--dates",
        type=click.Choice(["dmy", "mdy", "ymd"]),
        help="The order of day, month and year.",
    ),
    click.option(
        "--date-format",
        metavar="PATTERN",
        help="How the times are written, as for strptime: %d.%m.%Y or %Y-%j.",
    ),
    click.option(
        "--scale",
        type=float,
        metavar="F",
        callback=check_scale,
        help="Multiply the values by F, as by 0.1 for tenths of a degree.",
    ),
    click.option(
        "--step", metavar="STEP", help="The time step: day, month, quarter, year or a number."
    ),
]
# These say how a file is written.
FILE_FLAGS = [
    click.option(
        "--missing",
        multiple=True,
        metavar="CODE",
        help="A code for missing values. Repeatable. With 'none', no code is looked for.",
    ),
    click.option(
        "--format", metavar="FORMAT", help="A Fortran format for fixed columns: '(3X,F5.0,F10.6)'."
    ),
    click.option(
        "--decimal",
        type=click.Choice(["point", "comma"]),
        help="The decimal mark, if the file does not show it.",
    ),
    click.option(
        "--header",
        type=click.IntRange(1),
        metavar="N",
        help="The line with the names of the columns. Labels under it are passed over.",
    ),
    click.option("--lines", metavar="FIRST:LAST", help="Read only these lines, header included."),
    click.option(
        "--encoding", metavar="NAME", help="The text encoding of the file, such as cp1251."
    ),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook, or the file in a zip."),
]


def table_flags(*, series: bool = True, own_blocks: bool = False) -> Decorator:
    """Add the flags that read a table, and pass their values as `reading`.

    A command that reads no time `series` gets only the flags that say how the file is written.
    """
    flags: list[Decorator] = []
    if series:
        flags += block_flags(own_blocks)
        flags += SERIES_FLAGS
    flags += FILE_FLAGS
    return gather_flags("reading", TableOptions, *flags)


class OutputFlags(NamedTuple):
    """The values of the flags that say what a run prints and writes."""

    json: bool = False
    out: Path | None = None
    plot: Path | None = None
    report: Path | None = None
    newline: str | None = None


def check_picture(
    context: click.Context, parameter: click.Parameter, path: Path | None
) -> Path | None:
    if path and path.suffix.lower() not in PICTURES:
        raise click.BadParameter(f"{path} must end in {', '.join(PICTURES)}")
    return path


json_flag = click.option(
    "--json", is_flag=True, help="Print one JSON object instead of the summary."
)
plot_flag = click.option(
    "--plot",
    type=PATH,
    metavar="FILE",
    callback=check_picture,
    help="Draw the figures to a .png, .svg or .pdf file.",
)
report_flag = click.option(
    "--report", type=PATH, metavar="FILE", help="Write one self-contained HTML page."
)
regressor_flag = click.option(
    "--regressor", multiple=True, metavar="COL", help="Add this column as a regressor. Repeatable."
)
seed_flag = click.option(
    "--seed",
    type=click.IntRange(0),
    default=DEFAULT_SEED,
    show_default=True,
    help="The seed of the random numbers.",
)
jobs_flag = click.option(
    "--jobs",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="The number of cores to use. The default is all.",
)


out_flag = click.option(
    "--out", type=PATH, metavar="DIR", help="Write the result files into this folder."
)
newline_flag = click.option(
    "--newline", type=click.Choice(["lf", "crlf"]), help="The line ends of the legacy files."
)


def output_flags(*, legacy: bool = False) -> Decorator:
    """Add the flags for output, and pass their values as `output`.

    A command that writes the `legacy` files of an old program also gets --newline.
    """
    flags: list[Decorator] = [json_flag, quiet_flag, out_flag, plot_flag, report_flag]
    if legacy:
        flags.append(newline_flag)
    return gather_flags("output", OutputFlags, *flags)
