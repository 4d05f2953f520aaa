"""The command `trendtools mixheight`: it reads soundings, fits each, and reports them together.

A sounding that cannot be used keeps its row in the report, with the reason. The run is refused only
if no sounding can be used.
"""

import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import IO, Any, cast

import click

from trendtools.arguments import check_options
from trendtools.cli import delivery
from trendtools.cli.commands import Command, method_flags
from trendtools.cli.flags import PATH, OutputFlags, input_argument, output_flags, table_flags
from trendtools.cli.streams import progress
from trendtools.errors import InputError
from trendtools.formats.reports.mixheight import (
    SoundingRow,
    collect_numbers,
    make_record,
    make_report_of_rows,
)
from trendtools.formats.soundings.columns import parse_choices
from trendtools.formats.soundings.files import SoundingFile
from trendtools.formats.soundings.prior import read_prior
from trendtools.formats.soundings.sounding import Sounding, TimeWindow
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tidy import to_json
from trendtools.methods.mixheight.fit import mixheight
from trendtools.methods.mixheight.profile import above_ground_warnings
from trendtools.methods.mixheight.results import MixheightResult
from trendtools.series.dates import parse_period

# The JSON moves from memory to a temporary file when it grows beyond this size.
MAX_JSON_IN_MEMORY = 1 << 24
# The progress bar counts in whole numbers, so each file is divided into this many steps.
STEPS_PER_FILE = 1000


def parse_bound(
    context: click.Context, parameter: click.Parameter, text: str | None
) -> datetime | None:
    """Read --from or --to. A year, month or day stands for its first moment, or its last."""
    if not text:
        return None
    try:
        first, last = parse_period(text)
    except InputError as error:
        raise click.BadParameter(str(error)) from None
    bound = last if parameter.name == "end" else first
    return cast(datetime, bound.astype(datetime))


@click.command("mixheight", cls=Command)
@input_argument("files", nargs=-1, required=True, metavar="FILE...")
@method_flags(mixheight)
@click.option(
    "--prior",
    type=PATH,
    metavar="FILE",
    help="Read the prior from a table of height above ground and weight.",
)
@click.option(
    "--no-positive-jump",
    is_flag=True,
    help="Do not fit again when a hot surface puts the step at the ground.",
)
@click.option(
    "--from",
    "begin",
    metavar="DATE",
    callback=parse_bound,
    help="Skip soundings before this date (UTC).",
)
@click.option(
    "--to", "end", metavar="DATE", callback=parse_bound, help="Skip soundings after this date."
)
@click.option(
    "--column",
    multiple=True,
    metavar="ROLE=NAME[:UNIT]",
    help="Name a column that is not recognised, such as height=Zgeo:ft. Repeatable.",
)
@table_flags(series=False)
@output_flags()
def command(
    files: tuple[Path, ...],
    prior: Path | None,
    begin: datetime | None,
    end: datetime | None,
    no_positive_jump: bool,
    column: tuple[str, ...],
    reading: TableOptions,
    output: OutputFlags,
    options: dict[str, Any],
) -> None:
    """Estimate the mixing height of soundings, with its posterior (Christen and Salcido).

    It reads plain tables, the files of ground stations (Vaisala, iMet, Meteomodem, ASPEN, NCAR),
    archives (Wyoming, IGRA 2, SPC) and netCDF, also zipped or gzipped.

    \b
    Example:
      trendtools mixheight synthetic.csv --plot profile.png
    """
    if no_positive_jump and "positive_jump" in options:
        raise InputError("give --positive-jump or --no-positive-jump, not both")
    inputs = list(files)
    prior_table = None
    if prior:
        inputs.append(prior)
        prior_table = read_prior(prior, reading.decimal)
    keywords = options | {"prior": prior_table, "refit": not no_positive_jump}
    choices = vars(check_options(mixheight, keywords))
    period = TimeWindow(begin, end)
    open_file = partial(SoundingFile, period=period, options=reading, chosen=parse_choices(column))
    rows: list[SoundingRow] = []
    sole_result = None
    # Decades of profiles do not fit in memory, and nothing may be printed until the files are safe.
    with tempfile.SpooledTemporaryFile(MAX_JSON_IN_MEMORY, "w+", encoding="ascii") as spool:
        for row, result in fit_files(files, open_file, choices):
            if output.json:
                separator = ", " if rows else ""
                spool.write(separator + to_json(make_record(row, result)))
            rows.append(row)
            sole_result = result if len(rows) == 1 else None
        refuse_if_none_usable(rows, files, period)
        report = make_report_of_rows(rows, sole_result, choices)
        written = delivery.save(report, output, inputs)
        if output.json:
            print_json(spool, report.warnings)
        else:
            delivery.show(report, output, written)


def print_json(records: IO[str], warnings: Sequence[str]) -> None:
    """Print one JSON object, around the soundings' records that were written to a file."""
    records.seek(0)
    sys.stdout.write('{"soundings": [')
    shutil.copyfileobj(records, sys.stdout)
    ending = to_json({"warnings": list(dict.fromkeys(warnings))})
    print("], " + ending.removeprefix("{"))


def fit_files(
    files: tuple[Path, ...], open_file: Callable[[Path], SoundingFile], choices: Mapping[str, Any]
) -> Iterator[tuple[SoundingRow, MixheightResult | None]]:
    """Yield the row and the result of each sounding in turn, while showing the progress."""
    with progress("soundings", "--from and --to choose fewer") as advance:
        for index, path in enumerate(files):
            file = open_file(path)
            is_empty = True
            for sounding in file:
                is_empty = False
                yield fit_sounding(file.source, sounding, choices)
                steps_done = int(STEPS_PER_FILE * (index + file.share_read))
                advance(steps_done, STEPS_PER_FILE * len(files))
            # With --from or --to, it is no fault that a file gives no sounding.
            if is_empty and file.period == TimeWindow():
                error = "the file has no table of levels"
                yield SoundingRow(file.source, None, None, {}, error=error), None


def fit_sounding(
    source: str, sounding: Sounding, choices: Mapping[str, Any]
) -> tuple[SoundingRow, MixheightResult | None]:
    """Return a sounding's row and result. If it cannot be fitted, the row says why."""
    row = SoundingRow(source, sounding.station, sounding.time, {}, error=sounding.error)
    if sounding.error:
        return row, None
    keywords: dict[str, Any] = {"height": None, **sounding.levels, **choices}
    try:
        result = mixheight(**keywords)
    except InputError as error:
        message = str(error)
        if error.index is not None and sounding.lines:
            message = f"line {sounding.lines[error.index]}: {message}"
        return row._replace(error=message), None
    warnings = [*sounding.warnings, *result.warnings]
    if sounding.ground is not None:
        warnings += above_ground_warnings(result.surface_height, sounding.ground)
    row = row._replace(
        numbers=collect_numbers(result), flags=result.flags, warnings=tuple(dict.fromkeys(warnings))
    )
    return row, result


def refuse_if_none_usable(
    rows: list[SoundingRow], files: tuple[Path, ...], period: TimeWindow
) -> None:
    """Refuse the run if the period holds no sounding, or if none could be fitted."""
    if not rows:
        names = f"{files[0]} and the other files" if len(files) > 1 else str(files[0])
        raise InputError(
            f"{names}: no sounding is dated from {period.begin or 'the start'} "
            f"to {period.end or 'the end'}"
        )
    if all(row.error for row in rows):
        raise InputError(f"{rows[0].file}: no sounding can be used: {rows[0].error}")
