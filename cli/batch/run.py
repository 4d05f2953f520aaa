"""Running a batch from the command line. `run_batch`, at the end, leads through the steps.

It opens the input, fits the chunks that no earlier run has finished, and saves each as a
checkpoint. The files are then written from the checkpoints, so that all rows are never in memory.
"""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import click
import numpy as np

from trendtools.batching.chunks import Item
from trendtools.batching.columns import ResultUnits
from trendtools.batching.driver import Driver, Mapper
from trendtools.batching.methods import load_batch_method
from trendtools.batching.rows import Rows
from trendtools.cli.batch.executors import open_mapper
from trendtools.cli.batch.inputs import open_source
from trendtools.cli.batch.plan import BatchFlags, BatchPlan
from trendtools.cli.pace import warn_if_slow
from trendtools.cli.streams import is_quiet, progress, say, warn
from trendtools.formats.batches import maps
from trendtools.formats.batches.checkpoints import Checkpoints, fingerprint, open_checkpoints
from trendtools.formats.batches.csv_lines import (
    format_csv,
    format_curve_lines,
    format_summary_lines,
    select_unmasked,
)
from trendtools.formats.batches.results import Results, Tally
from trendtools.formats.batches.source import BatchInput
from trendtools.formats.output import Content, check_targets, is_same_file, write_files
from trendtools.formats.reports.batch import format_summary, make_record
from trendtools.formats.system import format_command_line, remove
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tidy import to_json
from trendtools.series.averaging import Averaging

# Not every batch writes these. One that an earlier batch left would pass for a result of this one.
OPTIONAL_FILES = ("maps.nc", "curves.csv", "curves.nc")
# These flags change no result, so the recorded command omits them. Each has its number of values.
INCIDENTAL_FLAGS = {
    "--out": 1,
    "--jobs": 1,
    "--scheduler": 1,
    "--plot": 1,
    "--report": 1,
    "--json": 0,
    "--quiet": 0,
}


def list_result_files(batch: BatchFlags, source: BatchInput) -> list[Path]:
    """Return the files that this batch writes to its folder. A grid also gets netCDF files."""
    names = ["summary.csv"]
    if source.field:
        names.append("maps.nc")
    if batch.curves:
        names.append("curves.nc" if source.field else "curves.csv")
    return [batch.out / name for name in names]


def check_outputs(batch: BatchFlags, source: BatchInput) -> None:
    """Refuse an output that cannot be written, before any time is spent on fitting."""
    pictures = filter(None, [batch.plot, batch.report])
    check_targets([*list_result_files(batch, source), *pictures], batch.files)


def make_recorded_command() -> list[str]:
    """Return the typed words without the incidental flags, so that equal runs give equal files."""
    typed = iter(click.get_current_context().obj or [])
    words = []
    for word in typed:
        flag, equals_sign, _ = word.partition("=")
        if flag not in INCIDENTAL_FLAGS:
            words.append(word)
        elif INCIDENTAL_FLAGS[flag] and not equals_sign:
            # The next word is this flag's value, and is dropped too.
            next(typed, None)
    return words


def write_results(results: Results, batch: BatchFlags, run: Mapper) -> list[Path]:
    """Write all files, and return their paths.

    Turning numbers into text is slow, so `run` shares that work among the workers.
    """
    command = format_command_line(make_recorded_command())

    def stream_csv(names: Sequence[str], format_chunk: Callable[..., bytes]) -> Iterator[bytes]:
        yield format_csv([[name] for name in names])
        yield from run(format_chunk, results.read_chunks())

    contents: dict[str, Content] = {
        "summary.csv": stream_csv(results.names, partial(format_summary_lines, results.names)),
        "maps.nc": partial(maps.write_maps, results, command),
        "curves.csv": stream_csv(maps.CURVE_COLUMNS, format_curve_lines),
        "curves.nc": partial(maps.write_curves, results, command),
    }
    files = [(path, contents[path.name]) for path in list_result_files(batch, results.source)]
    if batch.plot or batch.report:
        files += make_pictures(results, batch)
    write_files(files, batch.files)
    written = [path for path, _ in files]
    remove_stale_files(batch, written)
    return written


def remove_stale_files(batch: BatchFlags, written: list[Path]) -> None:
    """Remove what an earlier batch wrote to the folder, and this one has not written or read."""
    for name in OPTIONAL_FILES:
        candidate = batch.out / name
        is_in_use = any(is_same_file(candidate, path) for path in (*written, *batch.files))
        if not is_in_use and maps.is_batch_output(candidate):
            remove(candidate)


def make_pictures(results: Results, batch: BatchFlags) -> list[tuple[Path, Content]]:
    """Return the paths and contents for --plot and --report. Only these load matplotlib."""
    from trendtools.formats.reports.batch_plot import make_batch_sheets
    from trendtools.formats.reports.figures import picture_files
    from trendtools.formats.reports.page import MAX_PAGE_ROWS, make_page

    sheets = make_batch_sheets(results, batch.title)
    first_sheet = next(iter(sheets.values()))
    for warning in first_sheet.warnings:
        warn(warning)
    files: list[tuple[Path, Content]] = []
    if batch.plot:
        files += picture_files(sheets, batch.plot)
    if batch.report:
        rows_by_chunk = (
            zip(*select_unmasked(results.names, chunk)) for chunk in results.read_chunks()
        )
        rows = list(islice(chain.from_iterable(rows_by_chunk), MAX_PAGE_ROWS))
        table = {name: [row[index] for row in rows] for index, name in enumerate(results.names)}
        caption = "summary" if len(rows) < MAX_PAGE_ROWS else "the start of summary.csv"
        title = batch.title or results.source.name or "Many series"
        warnings = results.source.warnings
        command = make_recorded_command()
        page = make_page(
            title, format_summary(results), warnings, sheets, {caption: table}, command
        )
        files.append((batch.report, page))
    return files


def show_results(results: Results, batch: BatchFlags, written: list[Path]) -> None:
    """Print the summary or the JSON, and exit with the status 1 if any series failed."""
    names = list(map(str, written))
    if batch.json:
        print(to_json(make_record(results) | {"files": names}))
    else:
        say("\n".join([*format_summary(results), f"Wrote {', '.join(names)}"]))
    failures = results.tally.failures
    if failures:
        failed = results.tally.counts["failed"]
        warn(f"{failed:,} series failed; the first is {failures[min(failures)]}")
        raise click.exceptions.Exit(1)


def announce_if_slow(plan: BatchPlan, first: Item, count: int) -> None:
    """Warn if `count` series like the first will take long to fit."""
    keywords = {**plan.keywords, **first.keywords}
    length = len(first.series.values)
    warn_if_slow(plan.method, keywords, length, count, plan.remedy(first.series))


def fit_wanted_chunks(
    driver: Driver, source: BatchInput, wanted: list[int], scratch: Path, run: Mapper
) -> Generator[Rows, None, None]:
    """Yield the rows of the `wanted` chunks, and show the progress.

    Before that, a grid is copied into the `scratch` folder, and the method learns its pool.
    """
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
        if len(wanted) == 1 and run is map:
            run = run_with_clock
        for done, rows in enumerate(driver.fit_chunks(wanted, run), 1):
            yield rows
            advance(done, len(wanted))


def make_checkpoint_key(batch: BatchFlags, reading: TableOptions, plan: BatchPlan) -> str:
    """Return a key of all that shapes the rows. Checkpoints with another key are not reused."""
    settings = (
        plan.method,
        plan.keywords,
        plan.flags,
        plan.columns,
        batch.files,
        batch.by,
        batch.curves,
        reading,
    )
    return fingerprint(batch.files, settings)


def resume(store: Checkpoints, chunk_count: int, tally: Tally) -> list[int]:
    """Add the chunks of an earlier run to the tally, and return the numbers of the others."""
    wanted = []
    for index in range(chunk_count):
        rows = store.load(index)
        if rows is None:
            wanted.append(index)
        else:
            tally.add(index, rows)
    finished = chunk_count - len(wanted)
    if finished and not is_quiet():
        say(f"resuming: {finished} of {chunk_count} chunks are finished", to_errors=True)
    return wanted


def run_batch(batch: BatchFlags, reading: TableOptions, plan: BatchPlan) -> None:
    """Fit every series of the input, write the files, and print the summary."""
    method = load_batch_method(plan.method)(plan.keywords)
    averaging = Averaging()
    if not method.takes_raw_readings:
        averaging = reading.averaging(method.log)
    with ExitStack() as stack:
        source = open_source(batch, reading, plan, method, stack)
        check_outputs(batch, source)
        key = make_checkpoint_key(batch, reading, plan)
        for warning in source.warnings:
            warn(warning)

        store = stack.enter_context(open_checkpoints(batch.out, key))
        tally = Tally()
        wanted = resume(store, source.chunk_count, tally)
        run = stack.enter_context(
            open_mapper(len(wanted), batch.jobs, batch.scheduler, plan.method)
        )
        announce = partial(announce_if_slow, plan)
        driver = Driver(method, source.series, averaging, plan.prepare, batch.curves, announce)
        with closing(fit_wanted_chunks(driver, source, wanted, store.folder, run)) as fitted:
            for rows, index in zip(fitted, wanted):
                store.save(index, rows)
                tally.add(index, rows)

        if source.field and tally.is_all_masked:
            warn(f"every value of {source.name} is missing{source.field.explain_empty()}")
        scale = ResultUnits(method, batch.units or source.units, tally.time_unit)
        results = Results.from_tally(source, store, tally, scale)
        # The rows are here already, so they are not sent back to a cluster to become text.
        written = write_results(results, batch, map if batch.scheduler else run)
    show_results(results, batch, written)
