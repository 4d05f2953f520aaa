"""The command `trendtools seasonal`: it reads series, fits each, and delivers one report of all.

`cli/main.py` loads it by name. The flags of the method come from the signature of `seasonal`.
"""

from pathlib import Path
from typing import Any

import click

from trendtools.cli import delivery
from trendtools.cli.commands import Command, method_flags
from trendtools.cli.flags import OutputFlags, input_argument, jobs_flag, output_flags, table_flags
from trendtools.cli.pace import warn_if_slow
from trendtools.cli.streams import progress
from trendtools.formats.reports.seasonal import make_joint_report
from trendtools.formats.reports.seasonal_wording import ResultWithSeries
from trendtools.formats.tables.extraction import extract_all_series
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table
from trendtools.methods.seasonal.fit import seasonal
from trendtools.methods.seasonal.intake import NoNoiseError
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
    series_to_fit: list[Series] = []
    for file in files:
        file_series = read_series(file, reading, averaging, warnings)
        if len(files) > 1:
            file_series = name_after_file(file_series, file)
        series_to_fit += file_series
    warn_if_slow("seasonal", options, len(series_to_fit[0].values), len(series_to_fit))

    has_several_per_file = len(series_to_fit) > len(files)
    fitted: list[ResultWithSeries] = []
    for series in series_to_fit:
        source = series.source
        if has_several_per_file:
            # The file alone would not tell which series an error is about.
            source += f" ({series.name})"
        with series._replace(source=source).locating_errors(), progress(series.name) as advance:
            try:
                result = seasonal(series, jobs=jobs, progress=advance, **options)
            except NoNoiseError as error:
                # A column of flags or times should not cost the other columns their answer. So
                # this is an error only if no series at all could be fitted.
                if series is series_to_fit[-1] and not fitted:
                    raise
                warnings.append(f"{series.name} is left out, as {error}")
                continue
        fitted.append(ResultWithSeries(result, series))
    delivery.deliver(make_joint_report(fitted).after(warnings), output, files)


def read_series(
    file: Path, reading: TableOptions, averaging: Averaging, warnings: list[str]
) -> list[Series]:
    """Read each value column of a file as a series, averaged into blocks if that was asked for."""
    extract = extract_all_series(read_table(file, reading)).in_blocks(averaging)
    warnings += extract.warnings
    return extract.series


def name_after_file(file_series: list[Series], file: Path) -> list[Series]:
    """Put the name of a file in the names of its series, since files often share their headings."""
    if len(file_series) == 1:
        return [file_series[0]._replace(name=file.stem)]
    return [series._replace(name=f"{file.stem} {series.name}") for series in file_series]
