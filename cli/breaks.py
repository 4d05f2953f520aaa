"""trendtools breaks"""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from trendtools import caps
from trendtools.arguments import checked
from trendtools.cli import delivery
from trendtools.cli.advice import advice, table_words
from trendtools.cli.flags import (
    Command,
    OutputFlags,
    gathered,
    input_argument,
    jobs_flag,
    method_flags,
    output_flags,
    table_flags,
)
from trendtools.cli.pace import warn_if_slow
from trendtools.cli.streams import progress
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.legacy.backups import earlier_output, namesakes
from trendtools.formats.legacy.liu_jacobi.files import (
    DEFAULT_FIRST_YEAR,
    DEFAULT_INPUT,
    file_names,
    is_bare,
    matrices,
    matrix_lines,
    parse_column,
)
from trendtools.formats.netcdf.files import MAGIC, is_netcdf
from trendtools.formats.output import NEWLINES, check_targets, encode_lines
from trendtools.formats.reports.breaks import make_report
from trendtools.formats.tables.extraction import one_series
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table, table_of
from trendtools.methods.breaks.fit import breaks, fit_breaks
from trendtools.methods.breaks.warnings import with_remedy
from trendtools.series.series import Series
from trendtools.series.timeline import Timeline


class PartFlags(NamedTuple):
    itm: int | None
    nts: int | None
    first_year: int | None


part_flags = gathered(
    "part",
    PartFlags,
    click.option(
        "--itm", type=click.IntRange(1), metavar="N", help="Read only the first N values."
    ),
    click.option(
        "--nts",
        type=click.IntRange(1),
        metavar="N",
        help="Analyse only the last N values that are read.",
    ),
    click.option(
        "--first-year",
        type=click.IntRange(-(10**9), 10**9),
        metavar="Y",
        help="The year of the first value.",
    ),
)


def choose_part(series: Series, part: PartFlags) -> Series:
    itm, nts, first_year = part
    count = len(series.values)
    if first_year is not None:
        if series.timeline.unit != "row":
            raise InputError("the series has its own times, so --first-year does not apply")
        series = series._replace(
            timeline=Timeline(first_year + np.arange(float(count)), "year", name="year")
        )
    if itm and itm > count:
        raise InputError(f"--itm is {itm}, but there are only {count} values")
    end = itm or count
    if nts and nts > end:
        raise InputError(f"--nts is {nts}, but only {end} values are read")
    return series.part(end - (nts or end), end)


@click.command("breaks", cls=Command)
@input_argument("file", default=DEFAULT_INPUT)
@method_flags(breaks)
@part_flags
@jobs_flag
@click.option(
    "--force",
    is_flag=True,
    help="Replace the earlier .DAT files of a bare column; a table needs no such flag. "
    "Those of another program are kept as NAME.orig.",
)
@click.option(
    "--check",
    is_flag=True,
    help="Write nothing, and compare the numbers of the .DAT files that lie there; "
    "exit 1 if they differ. None is verified against the old program: "
    "all are our reading of its paper.",
)
@table_flags()
@output_flags(legacy=True)
def command(
    file: Path,
    options: dict[str, Any],
    part: PartFlags,
    jobs: int | None,
    force: bool,
    check: bool,
    reading: TableOptions,
    output: OutputFlags,
) -> None:
    """Find when a linear trend changed its slope (Liu and Jacobi).

    For a table, a test that allows for correlated noise says how many breaks there are. A bare
    column of numbers (AVWINDE.DAT by default, which starts in 1960) gets the paper's rule alone,
    and the old program's .DAT files in the current folder.

    \b
    Example:
      trendtools breaks debilt.csv --max-breaks 3 --plot breaks.png
    """
    file = decoding.in_any_case(file)
    warnings: list[str] = []
    log = "log" in options
    whole, bare = load(file, part, reading, log, warnings)
    if (
        part.first_year is None
        and whole.timeline.unit == "row"
        and file.name.upper() == DEFAULT_INPUT
    ):
        part = part._replace(first_year=DEFAULT_FIRST_YEAR)
    with whole.locating_errors():
        series = choose_part(whole, part)
    folder = output.out or (Path() if bare else None)
    targets = [folder / name for name in file_names(True)] if folder else []
    check_targets(targets, [file])
    earlier = [old for target in targets for old in namesakes(target)]
    if check:
        delivery.refuse_with_check(output)
        refuse_if_nothing_to_check(targets)
    elif bare and earlier and not force:
        more = f" and {len(earlier) - 3} more" if len(earlier) > 3 else ""
        raise InputError(
            f"earlier results are kept: {', '.join(map(str, earlier[:3]))}{more}; "
            "--check compares with them, and --force replaces them"
        )

    why = "the .DAT files need draws of every model, and " if folder else ""
    with (
        series.locating_errors(),
        progress("searching", f"{why}a lower --maxcycle is quicker") as advance,
    ):
        options |= {"simulate_all": bool(folder), "jobs": jobs, "progress": advance}
        warn_if_slow("breaks", options, len(series.values))
        result = fit_breaks(series, checked(breaks, options), [], legacy=bare)
    if result.step:
        row = int(np.searchsorted(series.timeline.values, result.step.time))
        # `trend` has no --first-year, so it needs the file's own name for that time.
        label = choose_part(whole, part._replace(first_year=None)).timeline.label(row)
        words = ["trend", *table_words(file, reading, ()), *["--log"] * log, "--shift-at", label]
        remedy = advice(words, len(series.values) < len(whole.values))
        result = replace(result, warnings=with_remedy(result.warnings, remedy))
    if check and folder:
        from trendtools.formats.legacy.liu_jacobi.check import check_matrices

        compared = check_matrices(
            result, folder, NEWLINES[output.newline], [*warnings, *result.warnings]
        )
        delivery.deliver_check(compared, output)
        return
    found = matrices(result) if folder else {}
    files = [
        (
            target,
            encode_lines(matrix_lines(target.name, found[target.name]), NEWLINES[output.newline]),
        )
        for target in targets
        if target.name in found
    ]
    if stale := [old.name for old in earlier if old.name.upper() not in map(str.upper, found)]:
        warnings.append(f"{stale[0]} and the other Monte-Carlo files are those of an earlier run")
    report = make_report(result, series).after(warnings)
    delivery.deliver(report, output, [file], files)


def refuse_if_nothing_to_check(targets: list[Path]) -> None:
    if not targets:
        raise InputError("this is a table, so name the folder of the outputs to check with --out")
    if not any(map(earlier_output, targets)):
        raise InputError(
            f"nothing to compare with: {targets[0]} and the other .DAT files are not there"
        )


def load(
    file: Path, part: PartFlags, reading: TableOptions, log: bool, warnings: list[str]
) -> tuple[Series, bool]:
    """Return the series, and whether it is a legacy input."""
    source = decoding.source_name(file)
    is_grid = is_netcdf(file, reading.sheet)
    data = b"" if is_grid else decoding.read_bytes(file)
    is_text = data and not data.startswith((decoding.ZIP, decoding.OLD_OFFICE, *MAGIC))
    may_be_bare, ending = is_text and reading == TableOptions(), list[str]()
    lines = decoding.decode_legacy(data, source, ending).lines if may_be_bare else []
    bare = not log and is_bare(lines)
    if bare:
        warnings += ending
        count = min(part.itm or len(lines), sum(1 for line in lines if line.strip()))
        (caps.MAX_READINGS if part.nts else caps.MAX_BREAK_POINTS).check(count, source)
        series = parse_column(lines, source, count, warnings)._replace(name=Path(source).name)
    else:
        table = read_table(file, reading) if is_grid else table_of(data, source, reading)
        found = one_series(table).in_blocks(reading.averaging(log))
        (series,) = found.series
        warnings += found.warnings
    return series, bare and file != decoding.STANDARD_INPUT
