"""Handing over a result: its files first, all or none, then its warnings and summary or JSON.

This is the last step of every command. `deliver` does all of it. A command that handles many
inputs calls `save` and `show` apart.
"""

import errno
import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trendtools.cli.flags import OutputFlags
from trendtools.cli.streams import is_quiet, note, say, warn
from trendtools.errors import InputError
from trendtools.formats.output import Content, encode_lines, is_same_file, resolve_path, write_files
from trendtools.formats.reports.report import TABLE_NAMES, Report
from trendtools.formats.tidy import format_csv_lines, to_json

if TYPE_CHECKING:
    from trendtools.formats.legacy.comparison import RunCheck


# A message names no more files than this, so that it stays about one line long.
MAX_NAMED_FILES = 6
READ_ONLY_ERRORS = (errno.EACCES, errno.EPERM, errno.EROFS)


def requested_files(report: Report, output: OutputFlags) -> list[tuple[Path, Content]]:
    """Return the path and content of each file that --out, --plot and --report ask for."""
    files: list[tuple[Path, Content]] = []
    if output.out:
        for name, table in report.tables().items():
            content = encode_lines(format_csv_lines(table))
            files.append((output.out / f"{name}.csv", content))
    if output.plot:
        # matplotlib is slow to load, so it is imported only for a run that draws.
        from trendtools.formats.reports.figures import picture_files
        from trendtools.formats.reports.fonts import font_warnings

        sheets = report.sheets()
        titles = dict.fromkeys(sheet.title for sheet in sheets.values())
        for warning in font_warnings(" ".join(titles)):
            warn(warning)
        files += picture_files(sheets, output.plot)
    if output.report:
        from trendtools.formats.reports.page import make_page

        # `main.run` keeps the words that the user typed in the context.
        command = click.get_current_context().obj or []
        page = make_page(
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
        legacy_folders = {resolve_path(path).parent for path in guarded}
        failed_folder = Path(error.filename or "").parent
        if error.errno in READ_ONLY_ERRORS and failed_folder in legacy_folders:
            error.strerror = f"{error.strerror}; give --out DIR to write to another folder"
        raise
    name_backups(backups)


def name_backups(backups: Mapping[Path, Path]) -> None:
    """Tell the user under which names the earlier files were kept."""
    if len(backups) > MAX_NAMED_FILES:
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
    """Write the `legacy` files and those that the flags ask for, and return their paths."""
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
        if table.is_file() and not any(is_same_file(table, own) for own in own_files)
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
    """Write the files, and then print the warnings. Return the paths that were written."""
    written = write(report, output, inputs, legacy)
    for warning in dict.fromkeys(report.warnings):
        warn(warning)
    return written


def show(report: Report, output: OutputFlags, written: Sequence[Path]) -> None:
    """Print the JSON, or else the summary and the names of the files that were written."""
    if output.json:
        print(to_json(report.full_record()))
        return
    lines = list(report.summary())
    if written:
        lines += ["", f"Wrote {format_paths(written)}"]
    say("\n".join(lines))


def format_paths(paths: Sequence[Path]) -> str:
    """Name the first few files, and only the folders of the others."""
    names = ", ".join(map(str, paths[:MAX_NAMED_FILES]))
    others = paths[MAX_NAMED_FILES:]
    if not others:
        return names
    folders = dict.fromkeys(f"{path.parent}{os.sep}" for path in others)
    return f"{names} and {len(others)} more in {' and '.join(folders)}"


def deliver(
    report: Report,
    output: OutputFlags,
    inputs: Collection[Path],
    files: Sequence[tuple[Path, Content]] = (),
) -> None:
    """Write the files of a run, and print its warnings and its result."""
    written = save(report, output, inputs, files)
    show(report, output, written)


def refuse_with_check(output: OutputFlags, *other_files: Path | None) -> None:
    """Refuse the flags that write files, because --check only compares with an old run."""
    if output.plot or output.report or any(other_files):
        raise InputError("--check writes nothing, so leave out the flags that ask for files")


def deliver_check(check: "RunCheck", output: OutputFlags) -> None:
    """Print the result of --check. As with diff, the exit status is 1 if the outputs differ."""
    from trendtools.formats.legacy.comparison import (
        DIFFERENT,
        UNCHECKED,
        format_check_line,
        format_check_summary,
        make_check_record,
    )

    if check.verdict == UNCHECKED:
        raise InputError(format_check_line(check))
    for warning in dict.fromkeys(check.warnings):
        warn(warning)
    if output.json:
        print(to_json(make_check_record(check)))
    else:
        say("\n".join(format_check_summary(check)))
    if check.verdict == DIFFERENT:
        if is_quiet() and not output.json:
            # --quiet has hidden the summary, and an exit status alone would explain nothing.
            warn(format_check_line(check))
        raise click.exceptions.Exit(1)
