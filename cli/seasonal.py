"""trendtools seasonal"""

from pathlib import Path
from typing import NamedTuple

import click

from trendtools.cli import delivery
from trendtools.cli.flags import (
    PATH,
    OutputFlags,
    gathered,
    jobs_flag,
    output_flags,
    seed_flag,
    table_flags,
)
from trendtools.cli.help import Command
from trendtools.cli.terminal import progress
from trendtools.dated.series import Series
from trendtools.formats.tables.extraction import take_series
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table
from trendtools.formats.views.seasonal import view_of_several
from trendtools.unit_roots.fit import seasonal
from trendtools.unit_roots.preparation import NoNoiseError
from trendtools.unit_roots.results import SeasonalResult


class SelectionFlags(NamedTuple):
    period: int | None
    log: bool
    likelihood: str
    hegy_lags: int | None
    seed: int


selection_flags = gathered(
    "selection",
    SelectionFlags,
    click.option(
        "--period",
        type=click.Choice(["4", "12"]),
        callback=lambda _, __, text: text and int(text),
        help="Readings in a year, for rows without dates; by default they are quarters.",
    ),
    click.option("--log", is_flag=True, help="Fit the natural log of the readings."),
    click.option(
        "--likelihood",
        type=click.Choice(["paper", "conditional"]),
        default="paper",
        show_default=True,
        help="The paper's, which reproduces its figures, or the exact conditional one. "
        "Months always take the latter.",
    ),
    click.option(
        "--hegy-lags",
        type=click.IntRange(0),
        metavar="K",
        help="HEGY's lags; by default BIC chooses.",
    ),
    seed_flag,
)


@click.command("seasonal", cls=Command)
@click.argument("files", nargs=-1, required=True, type=PATH, metavar="FILE...")
@selection_flags
@click.option(
    "--calibrate",
    type=click.IntRange(0),
    default=0,
    metavar="DRAWS",
    help="Simulate from each fitted model.",
)
@jobs_flag
@table_flags()
@output_flags()
def command(
    files: tuple[Path, ...],
    selection: SelectionFlags,
    calibrate: int,
    jobs: int | None,
    reading: TableOptions,
    output: OutputFlags,
) -> None:
    """Seasonal unit roots by model selection (Kawasaki and Franses).

    Says whether a quarterly or monthly series has a season, which seasonal unit roots it has and
    which filter follows. Several files or value columns give one table, with a column per series.

    \b
    Example:
      trendtools seasonal ukgas.csv --log --calibrate 20
    """
    warnings: list[str] = []
    reading = reading._replace(for_logs=selection.log)
    every = [series for file in files for series in load(file, len(files) > 1, reading, warnings)]
    results: list[tuple[SeasonalResult, Series]] = []
    for series in every:
        named = (
            series._replace(source=f"{series.source} ({series.name})")
            if len(every) > len(files)
            else series
        )
        with named.blamed(), progress(series.name) as report:
            try:
                result = seasonal(
                    series, calibrate=calibrate, jobs=jobs, progress=report, **selection._asdict()
                )
            except NoNoiseError as error:
                # A column of flags or times should not cost the others their answer.
                if series is every[-1] and not results:
                    raise
                warnings.append(f"{series.name} is left out, as {error}")
                continue
        results.append((result, series))
    delivery.deliver(view_of_several(results).after(warnings), output, files)


def load(
    file: Path, among_others: bool, reading: TableOptions, warnings: list[str]
) -> list[Series]:
    table = read_table(file, reading)
    found = take_series(table, every=True)
    warnings += table.warnings
    if not among_others:
        return found
    return [
        one._replace(name=file.stem if len(found) == 1 else f"{file.stem} {one.name}")
        for one in found
    ]
