"""Running a batch: read, fit and keep the chunks, and write the summary once all are there."""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click

from trendtools.batching.chunks import Chunk, Failure, Item, run_chunk
from trendtools.cli.executors import mapper
from trendtools.cli.streams import is_quiet, say, warn
from trendtools.cli.terminal import progress
from trendtools.dated.averaging import Averaging
from trendtools.errors import InputError
from trendtools.formats.batches.checkpoints import Checkpoints, checkpoints, fingerprint
from trendtools.formats.batches.source import Entry, Source
from trendtools.formats.batches.tables import long_source, wide_source
from trendtools.formats.output import Content, check_targets, encode_lines, write_files
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table
from trendtools.formats.tidy import Record, csv_rows, to_json

SERIES_PER_CHUNK = {"kalman": 500, "breaks": 10, "seasonal": 10}
NETCDF_ENDINGS = (".nc", ".nc4", ".cdf")


class BatchFlags(NamedTuple):
    file: Path
    out: Path
    by: str | None
    variable: str | None
    jobs: int | None
    scheduler: str | None
    json: bool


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
    return bool(batch.variable) or batch.file.suffix.lower() in NETCDF_ENDINGS


def open_source(batch: BatchFlags, reading: TableOptions, plan: Plan) -> Source:
    per_chunk = SERIES_PER_CHUNK[plan.method]
    if reading.monthly:
        raise InputError(
            "--monthly makes one series of a table; give a batch a wide or a long table"
        )
    if is_grid(batch):
        from trendtools.formats.batches.grid import grid_source

        if batch.by or plan.regressors or reading.value or reading.where:
            raise InputError(
                "--by, --value, --where and --regressor are for tables, not for a grid"
            )
        return grid_source(batch.file, batch.variable, reading, per_chunk)
    table = read_table(batch.file, reading._replace(grouped=bool(batch.by)))
    if batch.by:
        return long_source(table, batch.by, plan.regressors, per_chunk)
    return wide_source(table, plan.regressors, per_chunk)


def run_batch(batch: BatchFlags, reading: TableOptions, plan: Plan) -> None:
    key = fingerprint(
        batch.file,
        (
            plan.method,
            plan.keywords,
            plan.flags,
            plan.regressors,
            batch.by,
            batch.variable,
            reading,
        ),
    )
    averaging = reading.averaging
    source = open_source(batch, reading, plan)
    targets = [batch.out / "summary.csv"]
    if source.write_maps:
        targets.append(batch.out / "maps.nc")
    check_targets(targets, [batch.file])
    for warning in source.warnings:
        warn(warning)
    with checkpoints(batch.out, key) as store:
        tally = Tally()
        wanted = [index for index in range(source.chunk_count) if not tally.add(store.load(index))]
        if len(wanted) < source.chunk_count and not is_quiet():
            finished = source.chunk_count - len(wanted)
            say(f"resuming: {finished} of {source.chunk_count} chunks are finished", to_errors=True)
        fit_chunks(source, wanted, plan, averaging, batch, store, tally)
        rows = (row for row in store.rows(source.chunk_count) if row)
        contents: list[Content] = [
            encode_lines(csv_rows(tally.names, (map(row.get, tally.names) for row in rows)))
        ]
        if write_maps := source.write_maps:
            contents.append(lambda path: write_maps(store.rows(source.chunk_count), path))
        write_files(list(zip(targets, contents)), [batch.file])
    if batch.json:
        print(to_json(tally.record() | {"files": list(map(str, targets))}))
    else:
        say(tally.summary(targets))
    if tally.counts["failed"]:
        warn(f"{tally.counts['failed']:,} series failed; the first is {tally.first_failure}")
        raise click.exceptions.Exit(1)


class Tally:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.names = ["series", "status"]
        self.first_failure = ""

    def add(self, rows: list[Record | None] | None) -> bool:
        for row in rows or ():
            self.counts[
                "masked" if row is None else "ok" if row["status"] == "ok" else "failed"
            ] += 1
            if row and row["status"] == "ok":
                self.counts["with_warnings"] += bool(row["warnings"])
                self.names = list(row) if len(row) > len(self.names) else self.names
            elif row:
                self.first_failure = self.first_failure or f"{row['series']}: {row['status']}"
        return rows is not None

    def record(self) -> Record:
        return {name: self.counts[name] for name in ("ok", "with_warnings", "failed", "masked")}

    def summary(self, written: Sequence[Path]) -> str:
        counts = (
            f"{count:,} {name.replace('_', ' ')}"
            for name, count in self.record().items()
            if count or name == "ok"
        )
        return f"Series: {', '.join(counts)}\nWrote {', '.join(map(str, written))}"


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
        for entries in source.chunks(wanted):
            items = []
            for position, entry in enumerate(entries):
                try:
                    if entry.series:
                        entries[position] = entry.in_blocks(averaging)
                        items.append(plan.prepare(entries[position]))
                except InputError as error:
                    entries[position] = Entry(entry.name, error=str(error))
            waiting.append(entries)
            yield Chunk(plan.method, plan.keywords, items)

    with mapper(len(wanted), batch.jobs, batch.scheduler) as run, progress("series") as report:
        report(0, len(wanted))
        for done, (outcomes, index) in enumerate(zip(run(run_chunk, chunks()), wanted), 1):
            remaining = iter(outcomes)
            rows = [
                row_of(entry, next(remaining) if entry.series else None)
                for entry in waiting.popleft()
            ]
            store.save(index, rows)
            tally.add(rows)
            report(done, len(wanted))


def row_of(entry: Entry, outcome: Record | Failure | None) -> Record | None:
    if isinstance(outcome, dict):
        warnings = "; ".join(filter(None, [*entry.warnings, outcome["warnings"]]))
        return {"series": entry.name, "status": "ok", **outcome, "warnings": warnings}
    reason = entry.error
    if outcome and entry.series:
        reason = (
            outcome.message
            if outcome.reading is None
            else f"{entry.series.place(outcome.reading)}: {outcome.message}"
        )
    return {"series": entry.name, "status": " ".join(reason.splitlines())} if reason else None
