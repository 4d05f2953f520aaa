"""trendtools mixheight"""

import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import click

from trendtools.arguments import checked
from trendtools.cli import delivery
from trendtools.cli.flags import (
    PATH,
    Command,
    OutputFlags,
    input_argument,
    method_flags,
    output_flags,
    table_flags,
)
from trendtools.cli.streams import progress
from trendtools.errors import InputError
from trendtools.formats.reports.mixheight import (
    SoundingRow,
    figures,
    report_of_several,
    sounding_record,
)
from trendtools.formats.soundings.columns import parse_choices
from trendtools.formats.soundings.files import SoundingFile
from trendtools.formats.soundings.prior import read_prior
from trendtools.formats.soundings.sounding import Sounding, TimeWindow
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tidy import to_json
from trendtools.methods.mixheight.fit import mixheight
from trendtools.methods.mixheight.profile import above_ground_warning
from trendtools.methods.mixheight.results import MixheightResult
from trendtools.series.dates import period_of


def as_bound(
    context: click.Context, parameter: click.Parameter, text: str | None
) -> datetime | None:
    try:
        return period_of(text)[parameter.name == "end"].astype(datetime) if text else None
    except InputError as error:
        raise click.BadParameter(str(error)) from None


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
    callback=as_bound,
    help="Skip soundings before this date (UTC).",
)
@click.option(
    "--to", "end", metavar="DATE", callback=as_bound, help="Skip soundings after this date."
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
    weights = read_prior(prior, reading.decimal) if prior else None
    choices = vars(checked(mixheight, options | {"prior": weights, "refit": not no_positive_jump}))
    period = TimeWindow(begin, end)
    opened = partial(SoundingFile, period=period, options=reading, chosen=parse_choices(column))
    rows: list[SoundingRow] = []
    only = None
    # Decades of profiles do not fit in memory, and nothing may be printed until the files are safe.
    with tempfile.SpooledTemporaryFile(1 << 24, "w+", encoding="ascii") as spool:
        for row, result in fit_files(files, opened, choices):
            if output.json:
                separator = ", " if rows else ""
                spool.write(separator + to_json(sounding_record(row, result)))
            only = None if rows else result
            rows.append(row)
        refuse_if_none_usable(rows, files, period)
        report = report_of_several(rows, only, choices)
        written = delivery.save(report, output, [*files, *filter(None, [prior])])
        if output.json:
            spool.seek(0)
            sys.stdout.write('{"soundings": [')
            shutil.copyfileobj(spool, sys.stdout)
            print("], " + to_json({"warnings": list(dict.fromkeys(report.warnings))})[1:])
        else:
            delivery.show(report, output, written)


def fit_files(
    files: tuple[Path, ...], opened: Callable[[Path], SoundingFile], choices: Mapping[str, Any]
) -> Iterator[tuple[SoundingRow, MixheightResult | None]]:
    with progress("soundings", "--from and --to choose fewer") as advance:
        for index, path in enumerate(files):
            file, count = opened(path), 0
            for count, sounding in enumerate(file, 1):  # noqa: B007
                yield fit_one(file.source, sounding, choices)
                advance(int(1000 * (index + file.share_read)), 1000 * len(files))
            if not count and file.period == TimeWindow():
                yield (
                    SoundingRow(
                        file.source, None, None, {}, error="the file has no table of levels"
                    ),
                    None,
                )


def fit_one(
    source: str, sounding: Sounding, choices: Mapping[str, Any]
) -> tuple[SoundingRow, MixheightResult | None]:
    row = SoundingRow(source, sounding.station, sounding.time, {}, error=sounding.error)
    if sounding.error:
        return row, None
    keywords: dict[str, Any] = {"height": None, **sounding.levels, **choices}
    try:
        result = mixheight(**keywords)
    except InputError as error:
        where = (
            f"line {sounding.lines[error.index]}: "
            if error.index is not None and sounding.lines
            else ""
        )
        return row._replace(error=f"{where}{error}"), None
    ground = result.surface_height if sounding.ground is None else sounding.ground
    raised = above_ground_warning(result.surface_height, ground)
    warnings = tuple(dict.fromkeys([*sounding.warnings, *result.warnings, *raised]))
    return row._replace(figures=figures(result), flags=result.flags, warnings=warnings), result


def refuse_if_none_usable(
    rows: list[SoundingRow], files: tuple[Path, ...], period: TimeWindow
) -> None:
    if not rows:
        names = f"{files[0]} and the other files" if len(files) > 1 else str(files[0])
        raise InputError(
            f"{names}: no sounding is dated from {period.begin or 'the start'} "
            f"to {period.end or 'the end'}"
        )
    if all(row.error for row in rows):
        raise InputError(f"{rows[0].file}: no sounding can be used: {rows[0].error}")
