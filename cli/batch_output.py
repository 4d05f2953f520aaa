"""Handing over a finished batch: its files, all or none, and then its tally."""

import shlex
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import click

from trendtools.cli.streams import say, warn
from trendtools.formats.batches import maps
from trendtools.formats.batches.results import Results
from trendtools.formats.batches.source import Source
from trendtools.formats.output import Content, check_targets, encode_lines, same_file, write_files
from trendtools.formats.summaries.batch import record, summary
from trendtools.formats.tidy import csv_rows, to_json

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
    curves: bool = False


def own_files(batch: BatchFlags, source: Source) -> list[Path]:
    names = ["summary.csv", "maps.nc"] if source.field else ["summary.csv"]
    if batch.curves:
        names.append("curves.nc" if source.field else "curves.csv")
    return [batch.out / name for name in names]


def check(batch: BatchFlags, source: Source) -> None:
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


def write(results: Results, batch: BatchFlags) -> list[Path]:
    names, command = results.names, shlex.join(recorded_command())
    rows = (map(row.get, names) for row in results.rows() if row)
    contents: dict[str, Content] = {
        "summary.csv": encode_lines(csv_rows(names, rows)),
        "maps.nc": partial(maps.write_maps, results, command),
        "curves.csv": encode_lines(csv_rows(maps.CURVE_COLUMNS, results.curve_rows())),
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
            stale.unlink()
    return written


def pictures(results: Results, batch: BatchFlags) -> list[tuple[Path, Content]]:
    from trendtools.formats.figures.batch import batch_sheets
    from trendtools.formats.figures.sheets import picture_files
    from trendtools.formats.report import MOST_ROWS, report_page

    sheets = batch_sheets(results)
    files: list[tuple[Path, Content]] = [*picture_files(sheets, batch.plot)] if batch.plot else []
    if batch.report:
        rows = list(islice(filter(None, results.rows()), MOST_ROWS))
        table = {name: [row.get(name) for row in rows] for name in results.names}
        name = "summary" if len(rows) < MOST_ROWS else "the start of summary.csv"
        title, warnings = results.source.name or "Many series", results.source.warnings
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
