"""One run of `kalman`: the fit, and then the writing or checking of its outputs.

The command and `archive` call `write_run`, or `check_run` under --check, with the files of the run.
The listings are uitvoer and writeall.out, the two outputs of the old TrendSpotter program.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from trendtools.cli import delivery
from trendtools.cli.advice import format_advice, model_words
from trendtools.cli.kalman.flags import KalmanFlags
from trendtools.cli.kalman.jobs import KalmanJob, read_legacy_job, read_table_job
from trendtools.cli.pace import warn_if_kalman_is_slow
from trendtools.cli.streams import progress
from trendtools.errors import InputError
from trendtools.formats.legacy.trendspotter.listing import KalmanRun, format_log, width_warnings
from trendtools.formats.legacy.trendspotter.parset import RunFiles
from trendtools.formats.legacy.trendspotter.saving import format_saved_inputs, rerun_warnings
from trendtools.formats.legacy.trendspotter.uitvoer import collect_tables, format_uitvoer
from trendtools.formats.legacy.trendspotter.writeall import format_writeall, make_writeall_columns
from trendtools.formats.output import NEWLINES, check_targets, encode_lines
from trendtools.formats.reports.kalman import make_report
from trendtools.formats.reports.report import Report
from trendtools.methods.kalman.fit import kalman
from trendtools.methods.kalman.warnings import replace_advice

if TYPE_CHECKING:
    from trendtools.formats.legacy.comparison import RunCheck


def has_listings(files: RunFiles, flags: KalmanFlags) -> bool:
    """Return whether a run has listings. A legacy run always does, and a table only with --out."""
    return bool(files.options or flags.output.out)


def read_job(files: RunFiles, flags: KalmanFlags, warnings: list[str]) -> KalmanJob:
    """Read the input of a run. One without an options file is a run on a table."""
    if files.options:
        return read_legacy_job(files, flags, warnings)
    return read_table_job(files.data, flags, warnings)


def fit_job(job: KalmanJob, flags: KalmanFlags, warnings: list[str]) -> KalmanRun:
    """Fit the model, and return the result with all that the listings need.

    If the fit is slow or in doubt, the warning gives the `trend` command for the same series.
    """
    readings = job.series[0]
    model = job.listed.model
    model_flags = model_words(model.log, model.cycle, readings.timeline)
    trend_advice = format_advice(["trend", *job.source_words, *model_flags], job.leaves_out)
    with readings.locating_errors(), progress("fitting") as advance:
        warn_if_kalman_is_slow(job.keywords, readings, trend_advice)
        result = kalman(readings, progress=advance, **job.keywords)
    if result.doubt:
        result = replace(result, warnings=tuple(replace_advice(result.warnings, trend_advice)))
    warnings += result.warnings
    return KalmanRun(result, job.series, job.display, job.listed, flags.display.wide)


def check_run(files: RunFiles, flags: KalmanFlags) -> "RunCheck":
    """Fit, and compare the listings with those that are already there. Nothing is written."""
    from trendtools.formats.legacy.trendspotter.check import check_listings

    if not has_listings(files, flags):
        raise InputError(
            f"{files.data} is a table, so name the folder of the outputs to check with --out"
        )
    warnings: list[str] = []
    job = read_job(files, flags, warnings)
    run = fit_job(job, flags, warnings)
    if run.result.doubt:
        # A check reports no change that could be in doubt, so it drops that warning, the last one.
        warnings.remove(run.result.warnings[-1])
    return check_listings(run, files, NEWLINES[flags.output.newline], job.encoding, warnings)


def write_run(files: RunFiles, flags: KalmanFlags) -> tuple[Report, list[Path]]:
    """Fit and write, and return the report with the paths that were written.

    A legacy run that is refused also says why in its log.
    """
    warnings: list[str] = []
    try:
        if has_listings(files, flags):
            # A fit can take long, so outputs that cannot be written are refused before it.
            check_targets(files.outputs, files.inputs)
        return fit_and_write(files, flags, warnings)
    except InputError as error:
        if files.options:
            log_refusal(files, error, NEWLINES[flags.output.newline], warnings)
        raise


def log_refusal(files: RunFiles, error: InputError, newline: str, warnings: list[str]) -> None:
    """Write the log of a refused run, if that is possible. A failure must not hide `error`."""
    log = encode_lines(format_log(files, f"error: {error}", warnings), newline)
    # A faulty parset could give the log the name of an input or of earlier results.
    protected = [*files.inputs, files.uitvoer, files.writeall]
    with suppress(InputError, OSError):
        delivery.write_guarded([(files.log, log)], protected)


def fit_and_write(
    files: RunFiles, flags: KalmanFlags, warnings: list[str]
) -> tuple[Report, list[Path]]:
    """Fit, and write the files in TrendSpotter's formats together with those of the report."""
    job = read_job(files, flags, warnings)
    run = fit_job(job, flags, warnings)

    legacy_files: list[tuple[Path, Iterable[str]]] = []
    save_folder = flags.display.save_options
    if save_folder:
        for name, lines in format_saved_inputs(run).items():
            legacy_files.append((save_folder / name, lines))
        warnings += rerun_warnings(run, save_folder)
    if has_listings(files, flags):
        warnings += width_warnings(files.uitvoer.name, collect_tables(run), run.wide)
        warnings += width_warnings(files.writeall.name, [make_writeall_columns(run)], run.wide)
        legacy_files += [
            (files.uitvoer, format_uitvoer(run)),
            (files.writeall, format_writeall(run)),
            (files.log, format_log(files, "finished", warnings)),
        ]
    newline = NEWLINES[flags.output.newline]
    encoded = [(path, encode_lines(lines, newline, job.encoding)) for path, lines in legacy_files]
    report = make_report(run.result, run.series, run.display).after(warnings)
    written = delivery.write(report, flags.output, files.inputs, encoded)
    return report, written
