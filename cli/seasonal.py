"""trendtools seasonal"""

from pathlib import Path
from typing import Any

import click

from trendtools.cli import delivery
from trendtools.cli.flags import (
    Command,
    OutputFlags,
    input_argument,
    jobs_flag,
    method_flags,
    output_flags,
    table_flags,
)
from trendtools.cli.pace import warn_if_slow
from trendtools.cli.streams import progress
from trendtools.formats.reports.seasonal import report_of_several
from trendtools.formats.tables.extraction import all_series
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table
from trendtools.methods.seasonal.fit import seasonal
from trendtools.methods.seasonal.results import SeasonalResult
from trendtools.methods.seasonal.seasons import NoNoiseError
from trendtools.series.averaging import Averaging
from trendtools.series.series import Series


@click.command("seasonal", cls=Command)
@input_argument("files", nargs=-1, required=True, metavar="FILE...")
@method_flags(seasonal)
@jobs_flag
@table_flags()
@output_flags()
def command(
    files: tuple[Path, ...],
    options: dict[str, Any],
    jobs: int | None,
    reading: TableOptions,
    output: OutputFlags,
) -> None:
    """Find seasonal unit roots by model selection (Kawasaki and Franses).

    It says whether a quarterly or monthly series has a season, which unit roots it has and
    which filter follows. Several files or value columns give one table, with a column per series.

    \b
    Example:
      trendtools seasonal ukgas.csv --log --calibrate 20
    """
    warnings: list[str] = []
    averaging = reading.averaging(log="log" in options)
    every = [
        series
        for file in files
        for series in load(file, len(files) > 1, reading, averaging, warnings)
    ]
    warn_if_slow("seasonal", options, len(every[0].values), len(every))
    results: list[tuple[SeasonalResult, Series]] = []
    for series in every:
        named = (
            series._replace(source=f"{series.source} ({series.name})")
            if len(every) > len(files)
            else series
        )
        with named.locating_errors(), progress(series.name) as advance:
            try:
                result = seasonal(series, jobs=jobs, progress=advance, **options)
            except NoNoiseError as error:
                # A column of flags or times should not cost the others their answer.
                if series is every[-1] and not results:
                    raise
                warnings.append(f"{series.name} is left out, as {error}")
                continue
        results.append((result, series))
    delivery.deliver(report_of_several(results).after(warnings), output, files)


def load(
    file: Path, among_others: bool, reading: TableOptions, averaging: Averaging, warnings: list[str]
) -> list[Series]:
    extract = all_series(read_table(file, reading)).in_blocks(averaging)
    found = extract.series
    warnings += extract.warnings
    if not among_others:
        return found
    return [
        one._replace(name=file.stem if len(found) == 1 else f"{file.stem} {one.name}")
        for one in found
    ]
