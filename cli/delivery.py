"""Handing over a result: its files first, all or none, then its warnings and its summary or JSON."""

from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from trendtools.cli.flags import OutputFlags
from trendtools.cli.terminal import say, warn
from trendtools.formats.output import Content, encode_lines, write_files
from trendtools.formats.tidy import Columns, Record, csv_lines, to_json

if TYPE_CHECKING:
    from trendtools.formats.figures.sheets import Sheets


class Outcome(NamedTuple):
    """Each view of a result is made only if it is asked for."""

    title: str
    warnings: Sequence[str]
    summary: Callable[[], list[str]]
    record: Callable[[], Record]
    tables: Callable[[], Mapping[str, Columns]]
    sheets: Callable[[], "Sheets"]


def requested_files(outcome: Outcome, output: OutputFlags) -> list[tuple[Path, Content]]:
    files: list[tuple[Path, Content]] = []
    if output.out:
        files += [
            (output.out / f"{name}.csv", encode_lines(csv_lines(table))) for name, table in outcome.tables().items()
        ]
    if output.plot:
        from trendtools.formats.figures.sheets import picture_files

        files += picture_files(outcome.sheets(), output.plot)
    if output.report:
        from trendtools.formats.report import report_page

        command = click.get_current_context().meta.get("command line", [])
        page = report_page(
            outcome.title, outcome.summary(), outcome.warnings, outcome.sheets(), outcome.tables(), command
        )
        files.append((output.report, page))
    return files


def save(
    outcome: Outcome, output: OutputFlags, inputs: Collection[Path], files: Sequence[tuple[Path, Content]] = ()
) -> list[Path]:
    every = [*files, *requested_files(outcome, output)]
    write_files(every, inputs)
    for warning in dict.fromkeys(outcome.warnings):
        warn(warning)
    return [path for path, _ in every]


def full_record(outcome: Outcome) -> Record:
    return outcome.record() | {"warnings": list(dict.fromkeys(outcome.warnings))}


def show(outcome: Outcome, output: OutputFlags, written: Sequence[Path]) -> None:
    if output.json:
        print(to_json(full_record(outcome)))
        return
    names = ", ".join(map(str, written[:6])) + (f" and {len(written) - 6} more" if len(written) > 6 else "")
    say("\n".join([*outcome.summary(), *(["", f"Wrote {names}"] if written else [])]))


def deliver(
    outcome: Outcome, output: OutputFlags, inputs: Collection[Path], files: Sequence[tuple[Path, Content]] = ()
) -> None:
    show(outcome, output, save(outcome, output, inputs, files))
