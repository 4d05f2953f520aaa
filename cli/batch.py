"""trendtools batch"""

from functools import lru_cache
from typing import Any

import click

from trendtools.batching.items import Item
from trendtools.batching.trend_rows import choices_of
from trendtools.cli import trend as trend_flags
from trendtools.cli.batch_output import BatchFlags
from trendtools.cli.batch_run import Plan, is_grid, run_batch
from trendtools.cli.breaks_flags import (
    PartFlags,
    SearchFlags,
    choose_part,
    log_flag,
    part_flags,
    search_flags,
)
from trendtools.cli.flags import (
    PATH,
    Decorator,
    gathered,
    jobs_flag,
    json_flag,
    plot_flag,
    report_flag,
    table_flags,
)
from trendtools.cli.help import Group
from trendtools.cli.kalman_flags import Questions, model_flags, question_flags
from trendtools.cli.kalman_inputs import call_keywords, readings_to_fit
from trendtools.cli.seasonal import SelectionFlags, selection_flags
from trendtools.cli.streams import quiet_flag, warn
from trendtools.cli.trend_advice import advice, model_words, table_words
from trendtools.flexible_trend.specification import specify
from trendtools.formats.batches.source import Entry
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.trendspotter.choices import ModelFlags, apply_flags


def batch_flags(*, curves: bool = False) -> Decorator:
    options = [
        click.argument("files", nargs=-1, required=True, type=PATH, metavar="FILE..."),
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


@click.group("batch", cls=Group)
@quiet_flag
def command() -> None:
    """One method on many series, with a row for each in DIR/summary.csv.

    The input is a wide table with a series per column, a long one (--by), or netCDF files, which
    also give DIR/maps.nc. After a kill, the same command goes on from the finished chunks.

    \b
    Example:
      trendtools batch trend stations.csv --out trends --plot trends.png
    """


@command.command("trend")
@batch_flags(curves=True)
@trend_flags.model_flags
@trend_flags.question_flags
@table_flags(own_blocks=True)
def trend(
    batch: BatchFlags, regressor: tuple[str, ...], reading: TableOptions, **choices: Any
) -> None:
    """Trends whose limits hold, and which of them are significant among many.

    \b
    Example:
      trendtools batch trend stations.csv --out trends --plot trends.png
    """
    # A flag that is not given is left out, so that series can share their work.
    keywords = {name: one for name, one in choices.items() if one or isinstance(one, float)}
    keywords |= reading.block_keywords()
    choices_of(keywords)

    def prepare(entry: Entry) -> Item:
        assert entry.series
        return Item(entry.series, {"regressors": list(entry.regressors)} if regressor else {})

    run_batch(batch, reading.for_trend(), Plan("trend", keywords, prepare, None, regressor))


@command.command("kalman")
@batch_flags(curves=True)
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
    is_alone = len(batch.files) == 1 and not is_grid(batch)

    @lru_cache(maxsize=16)
    def remedy(name: str, choices: tuple[str, ...]) -> str:
        """A series of a long table or a grid has no command of its own."""
        own = reading._replace(value=(name,)) if name else reading
        words = [*table_words(batch.files[0], own, questions.regressor), *choices]
        if not name:
            by = [word for column in batch.by for word in ("--by", column)]
            words[1:1] = map(str, batch.files[1:])
            return advice(["batch", "trend", *words, *by, "--out", "trends"], questions.leaves_out)
        return advice(["trend", *words], questions.leaves_out)

    def prepare(entry: Entry) -> Item:
        assert entry.series
        choices = model_words(keywords["log"], keywords["cycle"], entry.series.timeline)
        is_column = is_alone and not entry.is_group
        command = remedy(entry.name if is_column else "", tuple(choices))
        if questions == Questions():
            return Item(entry.series, {}, command)
        count = readings_to_fit(entry.series, questions)
        series, own = call_keywords(
            [entry.series, *entry.regressors], count, questions.forecast or 0, questions, []
        )
        return Item(series[0], own, command)

    run_batch(batch, reading, Plan("kalman", keywords, prepare, questions, questions.regressor))


@command.command("breaks")
@batch_flags()
@log_flag
@part_flags
@search_flags
@table_flags()
def breaks(
    batch: BatchFlags, log: bool, part: PartFlags, search: SearchFlags, reading: TableOptions
) -> None:
    """Piecewise linear trends. The Monte Carlo takes most of the time; --maxcycle 0 skips it.

    \b
    Example:
      trendtools batch breaks stations.csv --maxcycle 0 --out breaks
    """
    keywords: dict[str, Any] = search._asdict() | {"log": log}
    rules = search.rules()

    def prepare(entry: Entry) -> Item:
        assert entry.series
        return Item(choose_part(entry.series, part), {})

    run_batch(batch, reading, Plan("breaks", keywords, prepare, (part, rules)))


@command.command("seasonal")
@batch_flags()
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
        return Item(entry.series, {"period": period})

    keywords = {name: value for name, value in selection._asdict().items() if name != "period"}
    run_batch(batch, reading, Plan("seasonal", keywords, prepare, selection.period))
