"""trendtools batch"""

from typing import Any

import click

from trendtools.batching.chunks import Item
from trendtools.cli.batch_run import BatchFlags, Plan, is_grid, run_batch
from trendtools.cli.breaks import PartFlags, SearchFlags, choose_part, part_flags, search_flags
from trendtools.cli.flags import PATH, gathered, jobs_flag, json_flag, table_flags
from trendtools.cli.kalman_flags import Questions, model_flags, question_flags
from trendtools.cli.kalman_inputs import call_keywords, readings_to_fit
from trendtools.cli.seasonal import SelectionFlags, selection_flags
from trendtools.cli.streams import quiet_flag, warn
from trendtools.cli.trend_advice import advice, model_words, table_words
from trendtools.dated.timeline import Timeline
from trendtools.flexible_trend.doubts import seasons_of
from trendtools.flexible_trend.specification import specify
from trendtools.formats.batches.source import Entry
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.trendspotter.choices import ModelFlags, apply_flags

batch_flags = gathered(
    "batch",
    BatchFlags,
    click.argument("file", type=PATH),
    click.option(
        "--out",
        type=PATH,
        required=True,
        metavar="DIR",
        help="The folder for summary.csv and maps.nc.",
    ),
    click.option("--by", metavar="COL", help="The column that names the series of a long table."),
    click.option("--variable", metavar="NAME", help="The variable of a netCDF grid."),
    jobs_flag,
    click.option(
        "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."
    ),
    json_flag,
    quiet_flag,
)


@click.group("batch")
@quiet_flag
def command() -> None:
    """One method on many series, with a row for each in DIR/summary.csv.

    The input is a wide table with a series per column, a long one (--by) or a netCDF grid
    (--variable). After a kill, the same command goes on from the finished chunks.

    \b
    Example:
      trendtools batch kalman stations.csv --out trends
    """


@command.command("kalman")
@batch_flags
@model_flags
@question_flags
@table_flags()
def kalman(
    batch: BatchFlags, model: ModelFlags, questions: Questions, reading: TableOptions
) -> None:
    """Flexible trends.

    \b
    Example:
      trendtools batch kalman stations.csv --trend level --out levels
    """
    warnings: list[str] = []
    keywords = apply_flags(None, model, len(questions.regressor), warnings)[1]
    specify(regressors=len(questions.regressor), **keywords)
    for warning in warnings:
        warn(warning)
    plain = questions == Questions() and not model.arima

    def trend_words(name: str, timeline: Timeline) -> list[str]:
        """A series of a long table or a grid has no command of its own."""
        choices = model_words(keywords["log"], keywords["cycle"], timeline)
        if not (batch.by or is_grid(batch)):
            own = table_words(batch.file, reading._replace(value=(name,)), questions.regressor)
            return ["trend", *own, *choices]
        words = table_words(batch.file, reading, questions.regressor)
        for flag, value in (("--by", batch.by), ("--variable", batch.variable)):
            words += [flag, value] if value else []
        return ["batch", "trend", *words, *choices, "--out", "trend-results"]

    def prepare(entry: Entry) -> Item:
        assert entry.series
        timeline = entry.series.timeline
        remedy = advice(trend_words(entry.name, timeline), questions.leaves_out)
        if plain:
            return Item(entry.series.values, {}, seasons_of(timeline), remedy)
        count = readings_to_fit(entry.series, questions)
        series, own = call_keywords(
            [entry.series, *entry.regressors], count, questions.forecast or 0, questions, []
        )
        return Item(series[0], own, advice=remedy)

    run_batch(batch, reading, Plan("kalman", keywords, prepare, questions, questions.regressor))


@command.command("breaks")
@batch_flags
@part_flags
@search_flags
@table_flags()
def breaks(batch: BatchFlags, part: PartFlags, search: SearchFlags, reading: TableOptions) -> None:
    """Piecewise linear trends. The Monte Carlo takes most of the time; --maxcycle 0 skips it.

    \b
    Example:
      trendtools batch breaks stations.csv --maxcycle 0 --out breaks
    """
    keywords: dict[str, Any] = search._asdict()
    rules = search.rules()

    def prepare(entry: Entry) -> Item:
        assert entry.series
        return Item(choose_part(entry.series, part), {})

    run_batch(batch, reading, Plan("breaks", keywords, prepare, (part, rules)))


@command.command("seasonal")
@batch_flags
@selection_flags
@table_flags()
def seasonal(batch: BatchFlags, selection: SelectionFlags, reading: TableOptions) -> None:
    """Seasonal unit roots of quarterly or monthly series.

    \b
    Example:
      trendtools batch seasonal ukgas.csv --log --out roots
    """

    def prepare(entry: Entry) -> Item:
        assert entry.series
        period = entry.series.timeline.require_seasons(selection.period)
        return Item(entry.series.values, {"period": period})

    keywords = {name: value for name, value in selection._asdict().items() if name != "period"}
    run_batch(batch, reading, Plan("seasonal", keywords, prepare, selection.period))
