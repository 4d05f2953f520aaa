"""trendtools batch"""

from functools import lru_cache
from typing import Any

import click

import trendtools
from trendtools.arguments import checked, column_options
from trendtools.batching.chunks import Item
from trendtools.batching.supply import Entry
from trendtools.cli.advice import advice, model_words, table_words
from trendtools.cli.batch.run import BatchFlags, Plan, is_grid, run_batch
from trendtools.cli.breaks import PartFlags, choose_part, part_flags
from trendtools.cli.flags import (
    PATH,
    CommandGroup,
    Decorator,
    gathered,
    input_argument,
    jobs_flag,
    json_flag,
    method_flags,
    plot_flag,
    regressor_flag,
    report_flag,
    table_flags,
)
from trendtools.cli.kalman.flags import FitFlags, fit_flags
from trendtools.cli.kalman.run import call_keywords, readings_to_fit
from trendtools.cli.streams import quiet_flag, warn
from trendtools.cli.trend import NamedColumns
from trendtools.formats.legacy.trendspotter.choices import apply_flags
from trendtools.formats.tables.options import TableOptions
from trendtools.methods.breaks.search import Rules
from trendtools.methods.kalman.specification import specify
from trendtools.series.series import Series


def batch_flags(*, curves: bool = False) -> Decorator:
    options = [
        input_argument("files", nargs=-1, required=True, metavar="FILE..."),
        click.option(
            "--out",
            type=PATH,
            required=True,
            metavar="DIR",
            help="The folder for summary.csv and maps.nc.",
        ),
        click.option(
            "--by",
            multiple=True,
            metavar="COL",
            help="A column that names the series of a long table. Repeatable.",
        ),
        plot_flag,
        report_flag,
        click.option("--title", metavar="TEXT", help="The title of the picture and the report."),
        click.option(
            "--units", metavar="TEXT", help="The units of the values, in place of the file's own."
        ),
        jobs_flag,
        click.option(
            "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."
        ),
        json_flag,
        quiet_flag,
    ]
    if curves:
        words = "Also write each trend through time, with its limits."
        options.insert(3, click.option("--curves", is_flag=True, help=words))
    return gathered("batch", BatchFlags, *options)


@click.group("batch", cls=CommandGroup)
@quiet_flag
def command() -> None:
    """Run one method on many series, and write a row for each to DIR/summary.csv.

    The input is a wide table with a series per column, a long one (--by), or netCDF files, which
    also give DIR/maps.nc. After a kill, the same command goes on from the finished chunks.

    \b
    Example:
      trendtools batch trend stations.csv --out trends --plot trends.png
    """


@command.command("trend")
@batch_flags(curves=True)
@method_flags(trendtools.trend)
@regressor_flag
@table_flags(own_blocks=True)
def trend(
    batch: BatchFlags, regressor: tuple[str, ...], reading: TableOptions, options: dict[str, Any]
) -> None:
    """Fit the trend of each series, and find those that are significant among many.

    \b
    Example:
      trendtools batch trend stations.csv --out trends --plot trends.png
    """
    keywords = options | reading.block_keywords()
    named = NamedColumns(regressor, column_options(trendtools.trend, options))

    def prepare(entry: Entry) -> Item:
        assert entry.series
        return Item(entry.series, named.keywords(entry.regressors, reading.scale))

    run_batch(
        batch,
        reading.for_trend(options.get("site")),
        Plan("trend", keywords, prepare, None, named.with_flags),
    )


@command.command("kalman")
@batch_flags(curves=True)
@fit_flags
@table_flags()
def kalman(
    batch: BatchFlags, options: dict[str, Any], fitting: FitFlags, reading: TableOptions
) -> None:
    """Fit a TrendSpotter trend to each series.

    \b
    Example:
      trendtools batch kalman stations.csv --trend level --out levels
    """
    warnings: list[str] = []
    keywords = apply_flags(
        None, options | {"optimise": fitting.optimise}, len(fitting.regressor), warnings
    )[1]
    specify(checked(trendtools.kalman, keywords), fitting.regressor)
    forecast = keywords.get("forecast", 0)
    for warning in warnings:
        warn(warning)
    is_alone = len(batch.files) == 1 and not is_grid(batch, reading.sheet)

    @lru_cache(maxsize=16)
    def remedy(name: str, choices: tuple[str, ...]) -> str:
        """Return the `trend` command for a column, and `batch trend` for other series."""
        own = reading._replace(value=(name,)) if name else reading
        words = [*table_words(batch.files[0], own, fitting.regressor), *choices]
        if not name:
            by = [word for column in batch.by for word in ("--by", column)]
            words[1:1] = map(str, batch.files[1:])
            return advice(["batch", "trend", *words, *by, "--out", "trends"], fitting.leaves_out)
        return advice(["trend", *words], fitting.leaves_out)

    def remedy_for(series: Series, name: str = "") -> str:
        return remedy(name, tuple(model_words(keywords["log"], keywords["cycle"], series.timeline)))

    def prepare(entry: Entry) -> Item:
        assert entry.series
        command = remedy_for(entry.series, entry.name if is_alone and not entry.is_group else "")
        if not (fitting.regressor or fitting.leaves_out):
            return Item(entry.series, {}, command)
        count = readings_to_fit(entry.series, fitting, forecast)
        series, own = call_keywords([entry.series, *entry.regressors], count, forecast, fitting, [])
        return Item(series[0], own, command)

    columns = [("--regressor", name) for name in fitting.regressor]
    run_batch(batch, reading, Plan("kalman", keywords, prepare, fitting, columns, remedy_for))


@command.command("breaks")
@batch_flags()
@method_flags(trendtools.breaks)
@part_flags
@table_flags()
def breaks(
    batch: BatchFlags, options: dict[str, Any], part: PartFlags, reading: TableOptions
) -> None:
    """Find the breaks in each series. The Monte Carlo is slow; --maxcycle 0 skips it.

    \b
    Example:
      trendtools batch breaks stations.csv --maxcycle 0 --out breaks
    """
    Rules.of(checked(trendtools.breaks, options))

    def prepare(entry: Entry) -> Item:
        assert entry.series
        return Item(choose_part(entry.series, part), {})

    run_batch(batch, reading, Plan("breaks", options, prepare, part))


@command.command("seasonal")
@batch_flags()
@method_flags(trendtools.seasonal, but=["calibrate"])
@table_flags()
def seasonal(batch: BatchFlags, options: dict[str, Any], reading: TableOptions) -> None:
    """Find the seasonal unit roots of each quarterly or monthly series.

    \b
    Example:
      trendtools batch seasonal ukgas.csv --log --out roots
    """
    asked = options.pop("period", None)

    def prepare(entry: Entry) -> Item:
        assert entry.series
        period = entry.series.timeline.require_seasons(asked)
        return Item(entry.series, {"period": period})

    run_batch(batch, reading, Plan("seasonal", options, prepare, asked))
