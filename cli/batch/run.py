"""Running a batch in chunks, and writing its files and its tally at the end."""

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from trendtools.batching.chunks import Item
from trendtools.batching.columns import Scale
from trendtools.batching.driver import Driver, Mapper
from trendtools.batching.methods import BatchMethod, method_class
from trendtools.batching.rows import Rows
from trendtools.batching.supply import Entry
from trendtools.cli.batch.executors import mapper
from trendtools.cli.pace import warn_if_slow
from trendtools.cli.streams import is_quiet, progress, say, warn
from trendtools.errors import InputError
from trendtools.formats.batches import maps
from trendtools.formats.batches.checkpoints import checkpoints, fingerprint
from trendtools.formats.batches.results import (
    Results,
    Tally,
    as_csv,
    curves_text,
    shown_columns,
    summary_text,
)
from trendtools.formats.batches.source import BatchInput
from trendtools.formats.batches.tables import one_after_another, table_source
from trendtools.formats.netcdf.files import is_netcdf
from trendtools.formats.output import Content, check_targets, same_file, write_files
from trendtools.formats.reports.batch import record, summary
from trendtools.formats.system import command_line, remove
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table
from trendtools.formats.tidy import to_json
from trendtools.series.averaging import Averaging
from trendtools.series.series import Series

OWN_FILES = ("summary.csv", "maps.nc", "curves.csv", "curves.nc")
# Flags that change no result, with the count of their values. The recorded command has none.
INCIDENTAL = {"--out": 1, "--jobs": 1, "--scheduler": 1, "--plot": 1, "--report": 1}
INCIDENTAL |= {"--json": 0, "--quiet": 0}


class BatchFlags(NamedTuple):
    files: tuple[Path, ...]
    out: Path
    by: tuple[str, ...]
    jobs: int | None
    scheduler: str | None
    json: bool
    plot: Path | None
    report: Path | None
    title: str | None
    units: str | None
    curves: bool = False


class Plan(NamedTuple):
    """What a command wants of a batch.

    Attributes
    ----------
    prepare
        Turns a series into work, or raises InputError.
    flags
        Whatever else shapes the results.
    columns
        The flags that name a column to go with each series, with the names that they were given.
    remedy
        Says how to run `batch trend` instead on series like this one.
    """

    method: str
    keywords: Mapping[str, Any]
    prepare: Callable[[Entry], Item]
    flags: object = None
    columns: Sequence[tuple[str, str]] = ()
    remedy: Callable[[Series], str] = lambda _: ""


def own_files(batch: BatchFlags, source: BatchInput) -> list[Path]:
    names = ["summary.csv", "maps.nc"] if source.field else ["summary.csv"]
    if batch.curves:
        names.append("curves.nc" if source.field else "curves.csv")
    return [batch.out / name for name in names]


def check(batch: BatchFlags, source: BatchInput) -> None:
    pictures = filter(None, [batch.plot, batch.report])
    check_targets([*own_files(batch, source), *pictures], batch.files)


def recorded_command() -> list[str]:
    typed, words = iter(click.get_current_context().obj or []), []
    for word in typed:
        flag, has_value, _ = word.partition("=")
        if flag not in INCIDENTAL:
            words.append(word)
        elif INCIDENTAL[flag] and not has_value:
            next(typed, None)
    return words


def write(results: Results, batch: BatchFlags, run: Mapper) -> list[Path]:
    """Write all files. The numbers are turned into text by `run`, since that is slow."""
    command = command_line(recorded_command())

    def table(names: Sequence[str], text: Callable[..., bytes]) -> Iterator[bytes]:
        yield as_csv([[name] for name in names])
        yield from run(text, results.chunks())

    contents: dict[str, Content] = {
        "summary.csv": table(results.names, partial(summary_text, results.names)),
        "maps.nc": partial(maps.write_maps, results, command),
        "curves.csv": table(maps.CURVE_COLUMNS, curves_text),
        "curves.nc": partial(maps.write_curves, results, command),
    }
    files = [(path, contents[path.name]) for path in own_files(batch, results.source)]
    if batch.plot or batch.report:
        files += pictures(results, batch)
    write_files(files, batch.files)
    written = [path for path, _ in files]
    for stale in (batch.out / name for name in OWN_FILES[1:]):
        if not any(same_file(stale, path) for path in (*written, *batch.files)) and maps.is_ours(
            stale
        ):
            remove(stale)
    return written


def pictures(results: Results, batch: BatchFlags) -> list[tuple[Path, Content]]:
    from trendtools.formats.reports.batch_plot import batch_sheets
    from trendtools.formats.reports.figures import picture_files
    from trendtools.formats.reports.page import MOST_ROWS, report_page

    sheets = batch_sheets(results, batch.title)
    for warning in next(iter(sheets.values())).warnings:
        warn(warning)
    files: list[tuple[Path, Content]] = [*picture_files(sheets, batch.plot)] if batch.plot else []
    if batch.report:
        every = (zip(*shown_columns(results.names, rows)) for rows in results.chunks())
        rows = list(islice(chain.from_iterable(every), MOST_ROWS))
        table = {name: [row[at] for row in rows] for at, name in enumerate(results.names)}
        name = "summary" if len(rows) < MOST_ROWS else "the start of summary.csv"
        title = batch.title or results.source.name or "Many series"
        warnings = results.source.warnings
        page = report_page(
            title, summary(results), warnings, sheets, {name: table}, recorded_command()
        )
        files.append((batch.report, page))
    return files


def show(results: Results, batch: BatchFlags, written: list[Path]) -> None:
    names = list(map(str, written))
    if batch.json:
        print(to_json(record(results) | {"files": names}))
    else:
        say("\n".join([*summary(results), f"Wrote {', '.join(names)}"]))
    if failures := results.tally.failures:
        failed = results.tally.counts["failed"]
        warn(f"{failed:,} series failed; the first is {failures[min(failures)]}")
        raise click.exceptions.Exit(1)


def is_grid(batch: BatchFlags, sheet: str | None = None) -> bool:
    return any(is_netcdf(path, sheet) for path in batch.files)


def refuse_column_flags(batch: BatchFlags, reading: TableOptions, plan: Plan) -> None:
    flags = [flag for flag, _ in plan.columns]
    flags += ["--by"] * bool(batch.by) + ["--value"] * bool(reading.value)
    if reading.censored and reading.censored.lower() != "none":
        flags.append("--censored")
    if flags:
        named = " and ".join(dict.fromkeys(flags))
        raise InputError(f"flags that name a column are not for netCDF; leave out {named}")


def open_source(
    batch: BatchFlags, reading: TableOptions, plan: Plan, method: BatchMethod, stack: ExitStack
) -> BatchInput:
    if reading.monthly:
        raise InputError(
            "--monthly makes one series of a table; give a batch a wide or a long table"
        )
    if is_grid(batch, reading.sheet):
        from trendtools.formats.batches.grid import grid_source

        refuse_column_flags(batch, reading, plan)
        return grid_source(batch.files, reading, method, stack)
    reading = reading._replace(grouped=reading.grouped or bool(batch.by))
    columns = [name for _, name in plan.columns]
    sources = {
        path: table_source(read_table(path, reading), batch.by, columns, method)
        for path in batch.files
    }
    return one_after_another(sources) if len(sources) > 1 else sources[batch.files[0]]


def announce_if_slow(plan: Plan, first: Item, count: int) -> None:
    keywords = {**plan.keywords, **first.keywords}
    length = len(first.series.values)
    warn_if_slow(plan.method, keywords, length, count, plan.remedy(first.series))


def fitted_rows(
    driver: Driver, source: BatchInput, wanted: list[int], scratch: Path, run: Mapper
) -> Generator[Rows, None, None]:
    """Yield the rows of the `wanted` chunks, and show the progress."""
    if not wanted:
        return
    with ExitStack() as stack:
        informative = np.arange(source.series.count)
        if source.load:
            with progress("reading") as reading:
                informative = source.load(scratch, reading, stack)
        driver.find_pool(informative, run)
        advance = stack.enter_context(progress("series"))

        def run_with_clock(work: Callable[..., Any], pieces: Iterable[Any]) -> Iterator[Any]:
            return map(partial(work, progress=lambda *_: advance(0, 0)), pieces)

        # A single chunk has no share to show, but it can show the elapsed time.
        is_single = len(wanted) == 1 and run is map
        for done, rows in enumerate(driver.rows(wanted, run_with_clock if is_single else run), 1):
            yield rows
            advance(done, len(wanted))


def run_batch(batch: BatchFlags, reading: TableOptions, plan: Plan) -> None:
    method = method_class(plan.method)(plan.keywords)
    averaging = Averaging() if method.takes_raw_readings else reading.averaging(method.log)
    with ExitStack() as stack:
        source = open_source(batch, reading, plan, method, stack)
        check(batch, source)
        shaping = (
            plan.method,
            plan.keywords,
            plan.flags,
            plan.columns,
            batch.files,
            batch.by,
            batch.curves,
            reading,
        )
        key = fingerprint(batch.files, shaping)
        for warning in source.warnings:
            warn(warning)
        store = stack.enter_context(checkpoints(batch.out, key))
        tally = Tally()
        wanted = []
        for index in range(source.chunk_count):
            if (rows := store.load(index)) is None:
                wanted.append(index)
            else:
                tally.add(index, rows)
        if len(wanted) < source.chunk_count and not is_quiet():
            finished = source.chunk_count - len(wanted)
            say(f"resuming: {finished} of {source.chunk_count} chunks are finished", to_errors=True)
        run = stack.enter_context(mapper(len(wanted), batch.jobs, batch.scheduler, plan.method))
        announce = partial(announce_if_slow, plan)
        driver = Driver(method, source.series, averaging, plan.prepare, batch.curves, announce)
        with closing(fitted_rows(driver, source, wanted, store.folder, run)) as fitted:
            for rows, index in zip(fitted, wanted):
                store.save(index, rows)
                tally.add(index, rows)
        if source.field and set(+tally.counts) == {"masked"}:
            warn(f"every value of {source.name} is missing{source.field.why_empty()}")
        scale = Scale(method, batch.units or source.units, tally.time_unit)
        results = Results.of(source, store, tally, scale)
        written = write(results, batch, map if batch.scheduler else run)
    show(results, batch, written)
