"""trendtools breaks"""

from dataclasses import replace
from pathlib import Path

import click
import numpy as np

from trendtools import arguments, limits
from trendtools.cli import delivery
from trendtools.cli.breaks_flags import (
    PartFlags,
    SearchFlags,
    choose_part,
    log_flag,
    part_flags,
    search_flags,
)
from trendtools.cli.flags import (
    PATH,
    OutputFlags,
    jobs_flag,
    output_flags,
    table_flags,
)
from trendtools.cli.help import Command
from trendtools.cli.terminal import progress
from trendtools.cli.trend_advice import advice, table_words
from trendtools.dated.series import Series
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.liu_jacobi import column, matrices
from trendtools.formats.netcdf.files import MAGIC, is_netcdf
from trendtools.formats.originals import earlier_output
from trendtools.formats.output import NEWLINES, check_targets, encode_lines
from trendtools.formats.tables.extraction import one_series
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table, table_of
from trendtools.formats.views.breaks import view
from trendtools.piecewise.cautions import with_remedy
from trendtools.piecewise.fit import fit_breaks
from trendtools.piecewise.paper import Draws


@click.command("breaks", cls=Command)
@click.argument("file", type=PATH, default=column.DEFAULT_INPUT)
@log_flag
@part_flags
@search_flags
@jobs_flag
@click.option(
    "--force", is_flag=True, help="Replace earlier .DAT files; any not ours are kept as NAME.orig."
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
    log: bool,
    part: PartFlags,
    search: SearchFlags,
    jobs: int | None,
    force: bool,
    check: bool,
    reading: TableOptions,
    output: OutputFlags,
) -> None:
    """Piecewise linear trends with unknown breaks (Liu and Jacobi).

    For a table, a test that allows for correlated noise says how many breaks there are. A bare
    column of numbers (AVWINDE.DAT by default, which starts in 1960) gets the paper's rule alone,
    and the old program's .DAT files in the current folder.

    \b
    Example:
      trendtools breaks debilt.csv --max-breaks 3 --plot breaks.png
    """
    file = decoding.in_any_case(file)
    warnings: list[str] = []
    whole, bare = load(file, part, reading._replace(for_logs=log), warnings)
    if (
        part.first_year is None
        and whole.timeline.unit == "row"
        and file.name.upper() == column.DEFAULT_INPUT
    ):
        part = part._replace(first_year=column.DEFAULT_FIRST_YEAR)
    with whole.blamed():
        series = choose_part(whole, part)
    folder = output.out or (Path() if bare else None)
    targets = [folder / name for name in matrices.file_names(True)] if folder else []
    check_targets(targets, [file])
    earlier = [target for target in targets if target.exists()]
    if check:
        delivery.refuse_with_check(output)
        refuse_if_nothing_to_check(targets)
    elif earlier and not force:
        more = f" and {len(earlier) - 3} more" if len(earlier) > 3 else ""
        raise InputError(
            f"earlier results are kept: {', '.join(map(str, earlier[:3]))}{more}; "
            "--check compares with them, and --force replaces them"
        )

    rules = search.rules()
    if bare:
        rules = rules._replace(cslope_is_given=True, maxcycle_is_given=True)
    why = "the .DAT files need draws of every model, and " if folder else ""
    with series.blamed(), progress("searching", f"{why}a lower --maxcycle is quicker") as report:
        draws = Draws(bool(folder), arguments.seed(search.seed), arguments.jobs(jobs), report)
        result = fit_breaks(series, rules, draws, [], log=log, tested=not bare)
    if result.step:
        row = int(np.searchsorted(series.timeline.values, result.step.time))
        # `trend` has no --first-year, so it needs the file's own name for that time.
        label = choose_part(whole, part._replace(first_year=None)).timeline.label(row)
        words = ["trend", *table_words(file, reading, ()), *["--log"] * log, "--shift-at", label]
        remedy = advice(words, len(series.values) < len(whole.values))
        result = replace(result, warnings=with_remedy(result.warnings, remedy))
    if check and folder:
        from trendtools.formats.checking.matrices import check_matrices

        compared = check_matrices(
            result, folder, NEWLINES[output.newline], [*warnings, *result.warnings]
        )
        delivery.deliver_check(compared, output)
        return
    found = matrices.matrices(result) if folder else {}
    files = [
        (
            target,
            encode_lines(
                matrices.matrix_lines(target.name, found[target.name]), NEWLINES[output.newline]
            ),
        )
        for target in targets
        if target.name in found
    ]
    if stale := [target.name for target in earlier if target.name not in found]:
        warnings.append(f"{stale[0]} and the other Monte-Carlo files are those of an earlier run")
    outcome = view(result, series).after(warnings)
    delivery.deliver(outcome, output, [file], files)


def refuse_if_nothing_to_check(targets: list[Path]) -> None:
    if not targets:
        raise InputError("this is a table, so name the folder of the outputs to check with --out")
    if not any(map(earlier_output, targets)):
        raise InputError(
            f"nothing to compare with: {targets[0]} and the other .DAT files are not there"
        )


def load(
    file: Path, part: PartFlags, reading: TableOptions, warnings: list[str]
) -> tuple[Series, bool]:
    """The series, and whether it is a legacy input."""
    source = decoding.source_name(file)
    data = b"" if is_netcdf(file) else decoding.read_bytes(file)
    is_text = data and not data.startswith((decoding.ZIP, decoding.OLD_OFFICE, *MAGIC))
    lines = decoding.decode(data, source).lines if is_text and reading == TableOptions() else []
    bare = column.is_bare(lines)
    if bare:
        count = min(part.itm or len(lines), sum(1 for line in lines if line.strip()))
        (limits.READINGS if part.nts else limits.BREAK_POINTS).check(count, source)
        series = column.parse_column(lines, source, count, warnings)._replace(
            name=Path(source).name
        )
    else:
        table = read_table(file, reading) if is_netcdf(file) else table_of(data, source, reading)
        (series,) = one_series(table)
        warnings += table.warnings
    return series, bare and file != decoding.STANDARD_INPUT
