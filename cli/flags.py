"""The flags that several commands share, and their help in groups."""

import os
from collections import Counter
from collections.abc import Callable, Collection
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple

import click

from trendtools.arguments import Option, checked, declared
from trendtools.cli.streams import quiet_flag, warn
from trendtools.formats import system
from trendtools.formats.tables.options import TableOptions, checked_scale
from trendtools.parallel import DEFAULT_SEED
from trendtools.series.averaging import HOWS, PERS

# The sections of a command's help. A flag that is not listed belongs to the method.
HELP_SECTIONS = {
    "Common": "--time --value --variable --by --where --plot --title --units --report --out --json",
    "Method": "",
    "Questions": "--compare --baseline --reaches --kendall --forecast --exceed --below --classify "
    "--spectrum --impulse --granger",
    "Kinds of readings": "--errors --counts --effort --site --censored --extremes --return-period",
    "Averaging": "--per --how --months",
    "Reading the file": "--column --monthly --dates --date-format --step --scale --missing "
    "--format --decimal --header --lines --encoding --sheet",
    "Old programs' files": "--check --recursive --local --options --force --save-options "
    "--newline --wide --itm --nts --first-year",
    "Running": "--jobs --scheduler --seed --quiet --version --help",
}
Callback = Callable[..., Any]
Decorator = Callable[[Callback], Callback]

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
        return tuple(path for pattern in given for path in system.matching_files(pattern))
    first, *others = system.matching_files(given)
    if others:
        raise click.BadParameter(f"{given} matches {len(others) + 1} files; name one")
    return first


def input_argument(name: str, **settings: Any) -> Decorator:
    """Add an argument that names input files. On Windows, only these may hold wildcards."""
    return click.argument(name, type=PATH, callback=expand_wildcards, **settings)


def long_name(flag: click.Parameter) -> str:
    return max(flag.opts, key=len)


def takes_one_value(flag: click.Parameter) -> bool:
    return isinstance(flag, click.Option) and not flag.multiple and not flag.is_flag


class Command(click.Command):
    """A command that warns of a repeated flag, and lists its flags in sections."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # The parser lists a flag once for each time that it was typed.
        _, _, typed = self.make_parser(ctx).parse_args(list(args))
        rest = super().parse_args(ctx, args)
        for flag, times in Counter(typed).items():
            if times > 1 and takes_one_value(flag) and not ctx.resilient_parsing:
                warn(f"{long_name(flag)} is given {times} times, and only the last is used")
        return rest

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        help_rows = {}
        for flag in self.get_params(ctx):
            row = flag.get_help_record(ctx)
            if isinstance(flag, click.Option) and row:
                help_rows[long_name(flag)] = row
        listed = " ".join(HELP_SECTIONS.values()).split()
        unlisted = [name for name in help_rows if name not in listed]
        for title, members in HELP_SECTIONS.items():
            names = members.split() or unlisted
            rows = [help_rows[name] for name in names if name in help_rows]
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=24)


class CommandGroup(click.Group):
    command_class = Command


def gathered(name: str, kind: Any, *options: Decorator) -> Decorator:
    """Add `options` to a command, and pass their values as one named tuple of type `kind`."""

    def decorate(command: Callback) -> Callback:
        @wraps(command)
        def with_group(**given: Any) -> Any:
            fields = {field: given.pop(field) for field in kind._fields if field in given}
            given[name] = kind(**fields)
            return command(**given)

        return stacked(*options)(with_group)

    return decorate


def stacked(*options: Decorator) -> Decorator:
    """Combine decorators into one, as if they stood above a function in this order."""

    def decorate(command: Callback) -> Callback:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def method_flags(
    method: Callback, *, defaults: bool = True, but: Collection[str] = ()
) -> Decorator:
    """Add the flags that a method declares, and pass those that are given as the dict `options`.

    Without `defaults` the help shows none, since an options file may hold others.
    """
    declarations = {}
    flags = []
    for keyword, (declaration, default) in declared(method).items():
        # A keyword with no help, such as the values themselves, has no flag.
        if declaration.help and keyword not in but:
            declarations[keyword] = declaration
            flags.append(make_flag(keyword, declaration, default if defaults else None))

    def decorate(command: Callback) -> Callback:
        @wraps(command)
        def with_options(**given: Any) -> Any:
            options = {}
            for keyword, declaration in declarations.items():
                value = given.pop(keyword)
                if not was_typed(keyword):
                    continue
                if declaration.parse:
                    value = declaration.parse(value)
                options[keyword] = value
            # A bad option is refused here, before any file is read.
            checked(method, options)
            return command(**given, options=options)

        return stacked(*flags)(with_options)

    return decorate


def was_typed(keyword: str) -> bool:
    """Return whether the user gave this flag, even if with its default value."""
    source = click.get_current_context().get_parameter_source(keyword)
    return source is not click.core.ParameterSource.DEFAULT


def make_flag(keyword: str, declaration: Option, default: Any) -> Decorator:
    """Return the click option for one keyword of a method."""
    name = keyword.replace("_", "-")
    if declaration.negatable:
        return click.option(f"--{name}/--no-{name}", default=default, help=declaration.help)
    if declaration.kind is bool:
        return click.option(f"--{name}", is_flag=True, help=declaration.help)
    typed_default = None
    if default not in (None, ()):
        typed_default = declaration.kind(default)
    return click.option(
        f"--{name}",
        type=click.Choice(declaration.choices) if declaration.choices else declaration.kind,
        nargs=declaration.nargs,
        multiple=declaration.repeatable,
        metavar=declaration.metavar,
        default=typed_default,
        show_default=bool(default),
        help=declaration.help,
    )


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
    return checked_scale(scale)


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
    return gathered("reading", TableOptions, *flags)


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
    return gathered("output", OutputFlags, *flags)
