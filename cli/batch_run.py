"""Running a batch: read, fit and keep the chunks, and write the results once all are there."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple

from trendtools.batching.chunks import run_chunk
from trendtools.batching.columns import Scale
from trendtools.batching.items import Chunk, Item
from trendtools.cli import batch_output
from trendtools.cli.batch_output import BatchFlags
from trendtools.cli.executors import mapper
from trendtools.cli.streams import is_quiet, say, warn
from trendtools.cli.terminal import progress
from trendtools.dated.averaging import Averaging
from trendtools.errors import InputError
from trendtools.formats.batches.checkpoints import Checkpoints, checkpoints, fingerprint
from trendtools.formats.batches.results import Results, Tally
from trendtools.formats.batches.source import Entry, Source
from trendtools.formats.batches.tables import one_after_another, table_source
from trendtools.formats.netcdf.files import is_netcdf
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table
from trendtools.formats.tidy import Record


class Plan(NamedTuple):
    """`prepare` turns a series into work, or raises InputError.

    `flags` is whatever else shapes the results.
    """

    method: str
    keywords: Mapping[str, Any]
    prepare: Callable[[Entry], Item]
    flags: object = None
    regressors: Sequence[str] = ()


def is_grid(batch: BatchFlags) -> bool:
    return any(map(is_netcdf, batch.files))


def open_source(batch: BatchFlags, reading: TableOptions, plan: Plan, stack: ExitStack) -> Source:
    if reading.monthly:
        raise InputError(
            "--monthly makes one series of a table; give a batch a wide or a long table"
        )
    if is_grid(batch):
        from trendtools.formats.batches.grid import grid_source

        if batch.by or plan.regressors or reading.value:
            raise InputError("--by, --value and --regressor are for tables, not for netCDF")
        return grid_source(batch.files, reading, plan.method, stack)
    reading = reading._replace(grouped=bool(batch.by))
    sources = {
        path: table_source(read_table(path, reading), batch.by, plan.regressors, plan.method)
        for path in batch.files
    }
    return one_after_another(sources) if len(sources) > 1 else sources[batch.files[0]]


def run_batch(batch: BatchFlags, reading: TableOptions, plan: Plan) -> None:
    averaging = reading.averaging._replace(log=bool(plan.keywords.get("log")))
    with ExitStack() as stack:
        source = open_source(batch, reading, plan, stack)
        batch_output.check(batch, source)
        shaping = (
            plan.method,
            plan.keywords,
            plan.flags,
            plan.regressors,
            batch.files,
            batch.by,
            batch.curves,
            reading,
        )
        key = fingerprint(batch.files, shaping)
        for warning in source.warnings:
            warn(warning)
        store, tally = stack.enter_context(checkpoints(batch.out, key)), Tally()
        wanted = []
        for index in range(source.chunk_count):
            if (rows := store.load(index)) is None:
                wanted.append(index)
            else:
                tally.add(index, rows)
        if len(wanted) < source.chunk_count and not is_quiet():
            finished = source.chunk_count - len(wanted)
            say(f"resuming: {finished} of {source.chunk_count} chunks are finished", to_errors=True)
        fit_chunks(source, wanted, plan, averaging, batch, store, tally)
        if source.field and set(+tally.counts) == {"masked"}:
            warn(f"every value of {source.name} is missing{source.field.why_empty()}")
        scale = Scale(plan.method, source.units, tally.in_years, bool(plan.keywords.get("log")))
        results = Results.of(source, store, tally, scale)
        written = batch_output.write(results, batch)
    batch_output.show(results, batch, written)


def fit_chunks(
    source: Source,
    wanted: list[int],
    plan: Plan,
    averaging: Averaging,
    batch: BatchFlags,
    store: Checkpoints,
    tally: Tally,
) -> None:
    waiting: deque[list[Entry]] = deque()

    def chunks() -> Iterator[Chunk]:
        with progress("reading", uses_kernels=False) as reading:
            for entries in source.chunks(wanted, store.folder, reading):
                items = []
                for position, entry in enumerate(entries):
                    try:
                        if entry.series:
                            entries[position] = entry.in_blocks(averaging)
                            items.append(plan.prepare(entries[position]))
                    except InputError as error:
                        entries[position] = Entry(entry.name, error=str(error))
                waiting.append(entries)
                yield Chunk(plan.method, plan.keywords, items, batch.curves)

    with mapper(len(wanted), batch.jobs, batch.scheduler) as run, progress("series") as report:
        for done, (outcomes, index) in enumerate(zip(run(run_chunk, chunks()), wanted), 1):
            remaining = iter(outcomes)
            rows = [
                row_of(entry, next(remaining) if entry.series else None)
                for entry in waiting.popleft()
            ]
            store.save(index, rows)
            tally.add(index, rows)
            report(done, len(wanted))


def row_of(entry: Entry, outcome: Record | None) -> Record | None:
    if outcome and "warnings" in outcome:
        if entry.warnings:
            outcome["warnings"] = "; ".join(filter(None, [*entry.warnings, outcome["warnings"]]))
        return {"series": entry.name, **outcome}
    reason = outcome["status"] if outcome else entry.error
    return {"series": entry.name, "status": " ".join(reason.splitlines())} if reason else None
