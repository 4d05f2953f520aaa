"""The command `trendtools breaks`: read a series, fit it, and write or check the outputs.

A table gets the bootstrap test and the usual outputs. A bare column of numbers is the input of Liu
and Jacobi's old program, and gets that program's rule and its .DAT files.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from trendtools import caps
from trendtools.arguments import check_options
from trendtools.cli import delivery
from trendtools.cli.advice import format_advice, table_words
from trendtools.cli.commands import Command, gather_flags, method_flags
from trendtools.cli.flags import OutputFlags, input_argument, jobs_flag, output_flags, table_flags
from trendtools.cli.pace import warn_if_slow
from trendtools.cli.streams import progress
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.legacy.backups import find_earlier_output, find_namesakes
from trendtools.formats.legacy.liu_jacobi.column import (
    DEFAULT_FIRST_YEAR,
    DEFAULT_INPUT,
    is_bare,
    parse_column,
)
from trendtools.formats.legacy.liu_jacobi.matrices import (
    format_matrix,
    list_file_names,
    make_matrices,
)
from trendtools.formats.netcdf.files import is_netcdf
from trendtools.formats.netcdf.signatures import MAGIC
from trendtools.formats.output import NEWLINES, check_targets, encode_lines
from trendtools.formats.reports.breaks import make_report
from trendtools.formats.tables.extraction import extract_one_series
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import parse_file_bytes, read_table
from trendtools.formats.tables.table import Table
from trendtools.methods.breaks.fit import breaks, fit_breaks, fit_legacy_breaks
from trendtools.methods.breaks.results import BreaksResult
from trendtools.methods.breaks.warnings import replace_remedy
from trendtools.series.series import Series
from trendtools.series.timeline import Timeline

# A first year of this size still leaves the following years exact as floating-point numbers.
MAX_YEAR = 10**9
# A message names this many files, and only counts the others.
MAX_NAMED_FILES = 3


class PartFlags(NamedTuple):
    """The flags that choose a part of the series. ITM and NTS are the old program's names."""

    itm: int | None
    nts: int | None
    first_year: int | None


part_flags = gather_flags(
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
        type=click.IntRange(-MAX_YEAR, MAX_YEAR),
        metavar="Y",
        help="The year of the first value.",
    ),
)


def choose_part(series: Series, part: PartFlags) -> Series:
    """Return the last `nts` of the first `itm` values, with years from `first_year` if given."""
    itm = part.itm
    nts = part.nts
    count = len(series.values)
    if part.first_year is not None:
        if series.timeline.unit != "row":
            raise InputError("the series has its own times, so --first-year does not apply")
        years = part.first_year + np.arange(float(count))
        series = series._replace(timeline=Timeline(years, "year", name="year"))
    if itm and itm > count:
        raise InputError(f"--itm is {itm}, but there are only {count} values")
    end = itm if itm else count
    if nts and nts > end:
        raise InputError(f"--nts is {nts}, but only {end} values are read")
    start = end - nts if nts else 0
    return series.part(start, end)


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
    file = decoding.find_in_any_case(file)
    warnings: list[str] = []
    log = "log" in options
    whole, is_legacy = load_series(file, part, reading, log, warnings)
    part = with_default_year(part, file, whole)
    with whole.locating_errors():
        series = choose_part(whole, part)

    # The .DAT files go to --out. Without it, only a legacy run writes them, in the current folder.
    folder = output.out
    if folder is None and is_legacy:
        folder = Path()
    # The files are checked before the fit, which can be slow.
    targets = [folder / name for name in list_file_names()] if folder else []
    check_targets(targets, [file])
    earlier = [old for target in targets for old in find_namesakes(target)]
    if check:
        delivery.refuse_with_check(output)
        refuse_if_nothing_to_check(targets)
    elif is_legacy and not force:
        refuse_to_replace(earlier)

    hint = "a lower --maxcycle is quicker"
    if folder:
        hint = f"the .DAT files need draws of every model, and {hint}"
    fit = fit_legacy_breaks if is_legacy else fit_breaks
    with series.locating_errors(), progress("searching", hint) as advance:
        options |= {"simulate_all": bool(folder), "jobs": jobs, "progress": advance}
        warn_if_slow("breaks", options, len(series.values))
        result = fit(series, check_options(breaks, options), [])
    if result.step:
        row = int(np.searchsorted(series.timeline.values, result.step.time))
        remedy = advise_on_step(row, file, whole, part, reading, log)
        result = replace(result, warnings=replace_remedy(result.warnings, remedy))

    newline = NEWLINES[output.newline]
    if check and folder:
        from trendtools.formats.legacy.liu_jacobi.check import check_matrices

        compared = check_matrices(result, folder, newline, [*warnings, *result.warnings])
        delivery.deliver_check(compared, output)
        return
    files = encode_dat_files(result, folder, earlier, newline, warnings) if folder else []
    report = make_report(result, series).after(warnings)
    delivery.deliver(report, output, [file], files)


def refuse_if_nothing_to_check(targets: list[Path]) -> None:
    """Refuse --check before the slow fit, if there are no earlier files to compare with."""
    if not targets:
        raise InputError("this is a table, so name the folder of the outputs to check with --out")
    if not any(map(find_earlier_output, targets)):
        raise InputError(
            f"nothing to compare with: {targets[0]} and the other .DAT files are not there"
        )


def refuse_to_replace(earlier: list[Path]) -> None:
    """Refuse to write over earlier results, as the old program did."""
    if not earlier:
        return
    names = ", ".join(map(str, earlier[:MAX_NAMED_FILES]))
    if len(earlier) > MAX_NAMED_FILES:
        names += f" and {len(earlier) - MAX_NAMED_FILES} more"
    raise InputError(
        f"earlier results are kept: {names}; --check compares with them, and --force replaces them"
    )


def load_series(
    file: Path, part: PartFlags, reading: TableOptions, log: bool, warnings: list[str]
) -> tuple[Series, bool]:
    """Read the series, and return it with whether this is a run of the old program's kind.

    That needs a file with a bare column of numbers, and no flag for tables and no --log.
    """
    source = decoding.name_source(file)
    if is_netcdf(file, reading.sheet):
        return take_series(read_table(file, reading), reading, log, warnings), False

    data = decoding.read_bytes(file)
    is_binary = data.startswith((decoding.ZIP, decoding.OLD_OFFICE, *MAGIC))
    if data and not is_binary and reading == TableOptions():
        # These warnings apply only if the file turns out to be a bare column.
        decoding_warnings: list[str] = []
        lines = decoding.decode_legacy(data, source, decoding_warnings).lines
        if not log and is_bare(lines):
            warnings += decoding_warnings
            series = read_bare_column(lines, source, part, warnings)
            return series, file != decoding.STANDARD_INPUT
    return take_series(parse_file_bytes(data, source, reading), reading, log, warnings), False


def take_series(table: Table, reading: TableOptions, log: bool, warnings: list[str]) -> Series:
    """Return the one series that the flags choose from a table, averaged if they ask for that."""
    extracted = extract_one_series(table).in_blocks(reading.averaging(log))
    (series,) = extracted.series
    warnings += extracted.warnings
    return series


def read_bare_column(
    lines: Sequence[str], source: str, part: PartFlags, warnings: list[str]
) -> Series:
    """Parse a bare column as far as --itm asks, after checking its length against the size caps."""
    count = sum(1 for line in lines if line.strip())
    if part.itm:
        count = min(count, part.itm)
    # With --nts only the end is searched, so the column may be longer than a search allows.
    cap = caps.MAX_READINGS if part.nts else caps.MAX_BREAK_POINTS
    cap.check(count, source)
    series = parse_column(lines, source, count, warnings)
    return series._replace(name=Path(source).name)


def with_default_year(part: PartFlags, file: Path, series: Series) -> PartFlags:
    """Start the old program's own input file in the paper's first year, by default."""
    has_no_times = part.first_year is None and series.timeline.unit == "row"
    if has_no_times and file.name.upper() == DEFAULT_INPUT:
        return part._replace(first_year=DEFAULT_FIRST_YEAR)
    return part


def advise_on_step(
    row: int, file: Path, whole: Series, part: PartFlags, reading: TableOptions, log: bool
) -> str:
    """Return the `trend` command that allows for a sudden step at this row of the chosen part."""
    # `trend` has no --first-year, so it needs the file's own name for that time.
    series = choose_part(whole, part._replace(first_year=None))
    words = ["trend", *table_words(file, reading, ())]
    if log:
        words.append("--log")
    words += ["--shift-at", series.timeline.label(row)]
    is_part = len(series.values) < len(whole.values)
    return format_advice(words, is_part)


def encode_dat_files(
    result: BreaksResult, folder: Path, earlier: list[Path], newline: str, warnings: list[str]
) -> list[tuple[Path, Iterable[bytes]]]:
    """Return each .DAT file's path and contents, and warn of `earlier` ones that will remain."""
    matrices = make_matrices(result)
    files: list[tuple[Path, Iterable[bytes]]] = []
    for name, matrix in matrices.items():
        files.append((folder / name, encode_lines(format_matrix(name, matrix), newline)))
    # A run without draws writes no Monte-Carlo files, so it does not replace older ones.
    stale = [old.name for old in earlier if old.name.upper() not in matrices]
    if stale:
        warnings.append(f"{stale[0]} and the other Monte-Carlo files are those of an earlier run")
    return files
