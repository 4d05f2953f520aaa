"""The command `trendtools batch`, with a subcommand for each method.

Each subcommand turns its flags into a `BatchPlan`, and hands that to `run.run_batch`.
"""

from functools import lru_cache
from typing import Any

import click

import trendtools
from trendtools.arguments import check_options, select_column_options
from trendtools.batching.chunks import Item
from trendtools.batching.supply import Entry
from trendtools.cli.advice import format_advice, model_words, table_words
from trendtools.cli.batch.inputs import is_grid
from trendtools.cli.batch.plan import BatchFlags, BatchPlan
from trendtools.cli.batch.run import run_batch
from trendtools.cli.breaks import PartFlags, choose_part, part_flags
from trendtools.cli.commands import CommandGroup, Decorator, gather_flags, method_flags
from trendtools.cli.flags import (
    PATH,
    input_argument,
    jobs_flag,
    json_flag,
    plot_flag,
    regressor_flag,
    report_flag,
    table_flags,
)
from trendtools.cli.kalman.flags import FitFlags, fit_flags
from trendtools.cli.kalman.jobs import count_fitted_rows, prepare_series
from trendtools.cli.streams import quiet_flag, warn
from trendtools.cli.trend import NamedColumns
from trendtools.formats.legacy.trendspotter.choices import apply_flags
from trendtools.formats.tables.options import TableOptions
from trendtools.methods.breaks.search import BreakRules
from trendtools.methods.kalman.specification import specify
from trendtools.series.series import Series


def batch_flags(*, curves: bool = False) -> Decorator:
    """Return a decorator that adds the flags of every batch, and --curves if it has those."""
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
        # In the help, it follows the files, --out and --by.
        options.insert(3, click.option("--curves", is_flag=True, help=words))
    return gather_flags("batch", BatchFlags, *options)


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
    named = NamedColumns(regressor, select_column_options(trendtools.trend, options))

    def prepare(entry: Entry) -> Item:
        assert entry.series
        return Item(entry.series, named.keywords(entry.regressors, reading.scale))

    plan = BatchPlan("trend", keywords, prepare, columns=named.with_flags)
    run_batch(batch, reading.for_trend(options.get("site")), plan)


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
    given = options | {"optimise": fitting.optimise}
    _, keywords = apply_flags(None, given, len(fitting.regressor), warnings)
    # A wrong option is refused here once, and not again for every series.
    specify(check_options(trendtools.kalman, keywords), fitting.regressor)
    forecast = keywords.get("forecast", 0)
    for warning in warnings:
        warn(warning)
    is_one_table = len(batch.files) == 1 and not is_grid(batch, reading.sheet)

    @lru_cache(maxsize=16)
    def write_trend_command(column: str, model_flags: tuple[str, ...]) -> str:
        """Return the `trend` command for one column, or with no column that of `batch trend`."""
        first_file, *other_files = batch.files
        if column:
            one_column = reading._replace(value=(column,))
            words = table_words(first_file, one_column, fitting.regressor)
            return format_advice(["trend", *words, *model_flags], fitting.leaves_out)
        file_word, *reading_flags = table_words(first_file, reading, fitting.regressor)
        words = ["batch", "trend", file_word, *map(str, other_files), *reading_flags, *model_flags]
        for name in batch.by:
            words += ["--by", name]
        return format_advice([*words, "--out", "trends"], fitting.leaves_out)

    def advise_trend(series: Series, column: str = "") -> str:
        """Return the command that fits the like of this model with `trend` instead."""
        model_flags = model_words(keywords["log"], keywords["cycle"], series.timeline)
        return write_trend_command(column, tuple(model_flags))

    def prepare(entry: Entry) -> Item:
        assert entry.series
        is_column = is_one_table and not entry.is_group
        trend_command = advise_trend(entry.series, entry.name if is_column else "")
        if not (fitting.regressor or fitting.leaves_out):
            return Item(entry.series, {}, trend_command)
        count = count_fitted_rows(entry.series, fitting, forecast)
        with_regressors = [entry.series, *entry.regressors]
        fitted, series_keywords = prepare_series(with_regressors, count, forecast, fitting, [])
        return Item(fitted[0], series_keywords, trend_command)

    columns = [("--regressor", name) for name in fitting.regressor]
    plan = BatchPlan("kalman", keywords, prepare, fitting, columns, advise_trend)
    run_batch(batch, reading, plan)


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
    # A wrong option is refused here once, and not again for every series.
    BreakRules.from_options(check_options(trendtools.breaks, options))

    def prepare(entry: Entry) -> Item:
        assert entry.series
        return Item(choose_part(entry.series, part), {})

    run_batch(batch, reading, BatchPlan("breaks", options, prepare, part))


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
    given_period = options.pop("period", None)

    def prepare(entry: Entry) -> Item:
        assert entry.series
        period = entry.series.timeline.require_seasons(given_period)
        return Item(entry.series, {"period": period})

    run_batch(batch, reading, BatchPlan("seasonal", options, prepare, given_period))
