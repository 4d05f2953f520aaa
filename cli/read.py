"""The `read` command, which reads a table as the methods do and shows it without fitting."""

from pathlib import Path

import click

from trendtools.cli.commands import Command
from trendtools.cli.flags import input_argument, json_flag, table_flags
from trendtools.cli.streams import quiet_flag, say, warn
from trendtools.formats.reports.read import format_summary, make_record
from trendtools.formats.tables.extraction import extract_one_series
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table
from trendtools.formats.tidy import to_json


@click.command("read", cls=Command)
@input_argument("file")
@table_flags()
@json_flag
@quiet_flag
def command(file: Path, reading: TableOptions, json: bool) -> None:
    """Show what is understood of a table.

    Every method but mixheight reads tables this way, with these flags. FILE may be - for standard
    input.

    \b
    Example:
      trendtools read debilt.csv --time year --value temperature
    """
    # Any table that some method takes is shown. Non-detects cannot be averaged into blocks.
    options = reading._replace(uneven=True, takes_non_detects=not reading.has_blocks)
    table = read_table(file, options)
    extract = extract_one_series(table).in_blocks(reading.averaging())
    for warning in extract.warnings:
        warn(warning)
    if json:
        print(to_json(make_record(extract) | {"warnings": extract.warnings}))
    else:
        say("\n".join(format_summary(extract)))
