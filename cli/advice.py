"""Writing out the `trend` command that suits the input of another method.

`kalman` advises `trend` when its own fit is slow or in doubt. The advice is a whole command line
that the user can copy, and this module turns a run's settings back into its words.
"""

import math
from collections.abc import Sequence
from pathlib import Path

from trendtools.formats.fortran.grammar import compile_format
from trendtools.formats.legacy.trendspotter.options import TrendSpotterOptions
from trendtools.formats.system import format_command_line
from trendtools.formats.tables.options import TableOptions
from trendtools.series.timeline import Timeline, format_time_number


def table_words(path: Path, reading: TableOptions, regressors: Sequence[str]) -> list[str]:
    """Return the file's name and the flags that read it as this run did."""
    name = str(path)
    if name.startswith("-") and name != "-":
        # Such a name would be taken for a flag.
        name = f"./{name}"
    words = [name]
    settings = reading.flags() | {"regressor": tuple(regressors)}
    for field, setting in settings.items():
        flag = "--" + field.replace("_", "-")
        if setting is True:
            words.append(flag)
        elif isinstance(setting, tuple):
            for value in setting:
                words += [flag, str(value)]
        elif setting:
            words += [flag, str(setting)]
    return words


def legacy_words(path: Path, options: TrendSpotterOptions) -> list[str]:
    """Return the words that read TrendSpotter's data file as a table of fixed columns."""
    time, value, *regressors = map(str, options.columns)
    missing_codes: tuple[str, ...] = ()
    if options.uses_code:
        missing_codes = (format_time_number(options.missing_code),)
    row_format = expand_format(options)
    reading = TableOptions(time=time, value=(value,), missing=missing_codes, format=row_format)
    return table_words(path, reading, regressors)


def expand_format(options: TrendSpotterOptions) -> str:
    """Return a Fortran format that reads all the columns in one pass.

    Fortran starts a format again on the next line until all columns are read. The table reader
    makes only one pass for each row, so the repeats are written out.
    """
    passes = math.ceil(len(options.columns) / compile_format(options.format).fields)
    has_groups = options.format.count("(") > 1
    if passes == 1 or has_groups:
        return options.format
    _, _, after_bracket = options.format.partition("(")
    edits, _, _ = after_bracket.partition(")")
    return f"({'/'.join([edits] * passes)})"


def model_words(log: bool, cycle: int, timeline: Timeline) -> list[str]:
    """Return the flags of `trend` for this model. With dates, `trend` finds the season itself."""
    words = []
    if log:
        words.append("--log")
    if cycle and not timeline.in_years:
        words += ["--cycle", str(cycle)]
    return words


def format_advice(words: Sequence[str], leaves_out: bool) -> str:
    """Return the command to run, and say so if this run `leaves_out` readings that it would use."""
    command = f"run: trendtools {format_command_line(words)}"
    if leaves_out:
        return f"remove the readings that this run leaves out, then {command}"
    return command
