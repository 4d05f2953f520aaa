"""trendtools kalman"""

from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from trendtools.cli import delivery
from trendtools.cli.flags import PATH, output_flags, table_flags
from trendtools.cli.kalman_flags import KalmanFlags, Questions, display_flags, model_flags, question_flags
from trendtools.cli.kalman_inputs import Job, call_keywords, find_parset, legacy_job, table_job
from trendtools.cli.terminal import progress, say
from trendtools.errors import InputError
from trendtools.flexible_trend.fit import kalman
from trendtools.formats.output import NEWLINES, Content, check_targets, encode_lines, write_files
from trendtools.formats.records.kalman import record, tables
from trendtools.formats.summaries.kalman import summary
from trendtools.formats.tidy import to_json
from trendtools.formats.trendspotter.fields import width_warnings
from trendtools.formats.trendspotter.log import log_lines
from trendtools.formats.trendspotter.parset import Parset, default_parset, read_parset
from trendtools.formats.trendspotter.run import KalmanRun
from trendtools.formats.trendspotter.saving import rerun_warnings, saved_inputs
from trendtools.formats.trendspotter.uitvoer import uitvoer_lines
from trendtools.formats.trendspotter.uitvoer_tables import all_fields
from trendtools.formats.trendspotter.writeall import writeall_fields, writeall_lines

if TYPE_CHECKING:
    from trendtools.formats.figures.sheets import Sheets


@click.command("kalman")
@click.argument("files", nargs=-1, type=PATH, metavar="[FILE]...")
@model_flags
@question_flags
@display_flags
@table_flags()
@output_flags(legacy=True)
def command(files: tuple[Path, ...], **groups: Any) -> None:
    """Flexible trends with their uncertainty (TrendSpotter).

    FILE is a table, or a parset file or its folder; with none, it is parset.inp here. A parset run writes
    uitvoer, writeall.out and the log as the old program did, and flags override its options file.

    \b
    Example:
      trendtools kalman debilt.csv --compare 1950 2000 --plot trend.png
    """
    flags = KalmanFlags(**groups)
    paths, output = files or (Path(),), flags.output
    if len(paths) == 1:
        outcome, written = run_one(paths[0], (), flags)
        delivery.show(outcome, output, written)
        return
    if output.out or output.plot or output.report or flags.display.save_options:
        raise InputError("--out, --plot, --report and --save-options take one input at a time")
    inputs = [source for path in paths for source in inputs_of(path)]
    records = []
    for path in paths:
        try:
            outcome, written = run_one(path, inputs, flags)
        except InputError as error:
            say(f"error: {error}", to_errors=True)
            records.append({"input": str(path), "error": str(error)})
            continue
        records.append({"input": str(path), **(delivery.full_record(outcome) if output.json else {})})
        if not output.json:
            delivery.show(outcome, output, written)
            say("")
    if output.json:
        print(to_json({"runs": records}))
    if any("error" in entry for entry in records):
        raise click.exceptions.Exit(2)


def inputs_of(path: Path) -> tuple[Path, ...]:
    """What another run on the same command line must not overwrite."""
    with suppress(InputError):
        if found := find_parset(path):
            return read_parset(found).inputs
    return (path,)


def run_one(path: Path, others: Collection[Path], flags: KalmanFlags) -> tuple[delivery.Outcome, list[Path]]:
    warnings: list[str] = []
    found, output = find_parset(path), flags.output
    if found is None:
        parset = default_parset(path).moved_to(output.out) if output.out else None
        return finish(table_job(path, flags, warnings), parset, [path, *others], flags, warnings)
    parset = read_parset(found)
    parset = parset.moved_to(output.out) if output.out else parset
    inputs = [*parset.inputs, *others]
    try:
        check_targets([parset.uitvoer, parset.writeall, parset.log], inputs)
        return finish(legacy_job(parset, flags, warnings), parset, inputs, flags, warnings)
    except InputError as error:
        # The log must not take the place of earlier results either.
        with suppress(InputError, OSError):
            log = encode_lines(log_lines(parset, warnings, f"error: {error}"), NEWLINES[output.newline])
            write_files([(parset.log, log)], [*inputs, parset.uitvoer, parset.writeall])
        raise


def fit(job: Job, questions: Questions, warnings: list[str]) -> KalmanRun:
    options = job.options
    with job.series[0].blamed(), progress("fitting") as report:
        readings, timeline, keywords = call_keywords(
            job.series, options.readings, options.forecast, questions, warnings
        )
        result = kalman(readings.values, progress=report, **job.keywords, **keywords)
    warnings += result.warnings
    return KalmanRun(result, options, [readings, *job.series[1:]], timeline, job.data_name, job.options_name)


def finish(
    job: Job, parset: Parset | None, inputs: list[Path], flags: KalmanFlags, warnings: list[str]
) -> tuple[delivery.Outcome, list[Path]]:
    """Fit, and write the legacy files that `parset` names along with whatever the flags ask for."""
    fitted, output, saved = fit(job, flags.questions, warnings), flags.output, flags.display.save_options
    listings: list[tuple[Path, Iterable[str]]] = []
    if saved:
        listings += [(saved / name, lines) for name, lines in saved_inputs(fitted).items()]
        warnings += rerun_warnings(fitted, saved)
    if parset:
        warnings += width_warnings(parset.uitvoer.name, all_fields(fitted))
        warnings += width_warnings(parset.writeall.name, writeall_fields(fitted))
        listings += [
            (parset.uitvoer, uitvoer_lines(fitted)),
            (parset.writeall, writeall_lines(fitted)),
            (parset.log, log_lines(parset, warnings, "finished")),
        ]
    files: list[tuple[Path, Content]] = [
        (path, encode_lines(lines, NEWLINES[output.newline], job.encoding)) for path, lines in listings
    ]

    def sheets() -> "Sheets":
        from trendtools.formats.figures.kalman import run_sheets

        return run_sheets(fitted)

    outcome = delivery.Outcome(
        job.options.title, warnings, lambda: summary(fitted), lambda: record(fitted), lambda: tables(fitted), sheets
    )
    return outcome, delivery.save(outcome, output, inputs, files)
