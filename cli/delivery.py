"""Handing over a result: its files first, all or none, then its warnings and summary or JSON."""

import errno
import os
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trendtools.cli.flags import OutputFlags
from trendtools.cli.streams import is_quiet, note, say, warn
from trendtools.errors import InputError
from trendtools.formats.output import Content, encode_lines, real, same_file, write_files
from trendtools.formats.reports.report import TABLE_NAMES, Report
from trendtools.formats.tidy import csv_lines, to_json

if TYPE_CHECKING:
    from trendtools.formats.legacy.comparison import RunCheck


MOST_NAMED = 6
READ_ONLY = (errno.EACCES, errno.EPERM, errno.EROFS)


def requested_files(report: Report, output: OutputFlags) -> list[tuple[Path, Content]]:
    files: list[tuple[Path, Content]] = []
    if output.out:
        files += [
            (output.out / f"{name}.csv", encode_lines(csv_lines(table)))
            for name, table in report.tables().items()
        ]
    if output.plot:
        from trendtools.formats.reports.figures import picture_files
        from trendtools.formats.reports.fonts import font_warnings

        sheets = report.sheets()
        for warning in font_warnings(" ".join(dict.fromkeys(one.title for one in sheets.values()))):
            warn(warning)
        files += picture_files(sheets, output.plot)
    if output.report:
        from trendtools.formats.reports.page import report_page

        command = click.get_current_context().obj or []
        page = report_page(
            report.title,
            report.summary(),
            report.warnings,
            report.sheets(),
            report.tables(),
            command,
        )
        files.append((output.report, page))
    return files


def write_guarded(
    legacy: Sequence[tuple[Path, Content]],
    inputs: Collection[Path],
    others: Sequence[tuple[Path, Content]] = (),
) -> None:
    """Write all the files. What an old program left in the place of a `legacy` one is kept."""
    guarded = [path for path, _ in legacy]
    try:
        backups = write_files([*legacy, *others], inputs, guarded)
    except OSError as error:
        folders = {real(path).parent for path in guarded}
        if error.errno in READ_ONLY and Path(error.filename or "").parent in folders:
            error.strerror = f"{error.strerror}; give --out DIR to write to another folder"
        raise
    if len(backups) > MOST_NAMED:
        first, backup = next(iter(backups.items()))
        note(f"the earlier {first} is kept as {backup.name}, and {len(backups) - 1} more likewise")
        return
    for path, backup in backups.items():
        note(f"the earlier {path} is kept as {backup.name}")


def write(
    report: Report,
    output: OutputFlags,
    inputs: Collection[Path],
    legacy: Sequence[tuple[Path, Content]] = (),
) -> list[Path]:
    requested = requested_files(report, output)
    write_guarded(legacy, inputs, requested)
    written = [path for path, _ in (*legacy, *requested)]
    if output.out:
        warn_of_earlier_tables(output.out, [*written, *inputs])
    return written


def warn_of_earlier_tables(folder: Path, own_files: Collection[Path]) -> None:
    """Name the tables in a folder that this run did not write. They may be wanted, so they stay."""
    tables = (folder / f"{name}.csv" for name in TABLE_NAMES)
    earlier = [
        table.name
        for table in tables
        if table.is_file() and not any(same_file(table, own) for own in own_files)
    ]
    if earlier:
        warn(
            f"{folder} also holds {', '.join(earlier)}, which this run did not write; "
            "remove what an earlier run left, or give each run its own --out"
        )


def save(
    report: Report,
    output: OutputFlags,
    inputs: Collection[Path],
    legacy: Sequence[tuple[Path, Content]] = (),
) -> list[Path]:
    written = write(report, output, inputs, legacy)
    for warning in dict.fromkeys(report.warnings):
        warn(warning)
    return written


def show(report: Report, output: OutputFlags, written: Sequence[Path]) -> None:
    if output.json:
        print(to_json(report.full_record()))
        return
    names = ", ".join(map(str, written[:MOST_NAMED]))
    if len(written) > MOST_NAMED:
        folders = dict.fromkeys(f"{path.parent}{os.sep}" for path in written[MOST_NAMED:])
        names += f" and {len(written) - MOST_NAMED} more in {' and '.join(folders)}"
    say("\n".join([*report.summary(), *(["", f"Wrote {names}"] if written else [])]))


def deliver(
    report: Report,
    output: OutputFlags,
    inputs: Collection[Path],
    files: Sequence[tuple[Path, Content]] = (),
) -> None:
    show(report, output, save(report, output, inputs, files))


def refuse_with_check(output: OutputFlags, *other_files: Path | None) -> None:
    if output.plot or output.report or any(other_files):
        raise InputError("--check writes nothing, so leave out the flags that ask for files")


def deliver_check(check: "RunCheck", output: OutputFlags) -> None:
    from trendtools.formats.legacy.comparison import (
        DIFFERENT,
        UNCHECKED,
        check_record,
        check_summary,
        one_line,
    )

    if check.verdict == UNCHECKED:
        raise InputError(one_line(check))
    for warning in dict.fromkeys(check.warnings):
        warn(warning)
    if output.json:
        print(to_json(check_record(check)))
    else:
        say("\n".join(check_summary(check)))
    if check.verdict == DIFFERENT:
        if is_quiet() and not output.json:
            warn(one_line(check))
        raise click.exceptions.Exit(1)
