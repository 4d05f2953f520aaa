"""One run of `kalman`, written out or checked against what lies there."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from trendtools.cli import delivery
from trendtools.cli.kalman_flags import KalmanFlags
from trendtools.cli.kalman_inputs import Job, legacy_job, table_job
from trendtools.cli.terminal import progress
from trendtools.cli.trend_advice import advice, model_words
from trendtools.errors import InputError
from trendtools.flexible_trend.doubts import with_advice
from trendtools.flexible_trend.fit import kalman
from trendtools.formats.output import NEWLINES, check_targets, encode_lines
from trendtools.formats.trendspotter.fields import width_warnings
from trendtools.formats.trendspotter.log import log_lines
from trendtools.formats.trendspotter.parset import Parset
from trendtools.formats.trendspotter.run import KalmanRun
from trendtools.formats.trendspotter.saving import rerun_warnings, saved_inputs
from trendtools.formats.trendspotter.uitvoer import uitvoer_lines
from trendtools.formats.trendspotter.uitvoer_tables import all_tables
from trendtools.formats.trendspotter.writeall import writeall_fields, writeall_lines
from trendtools.formats.views.kalman import view
from trendtools.formats.views.kalman_fit import KalmanFit
from trendtools.formats.views.outcome import Outcome

if TYPE_CHECKING:
    from trendtools.formats.checking.verdicts import RunCheck


def writes_listings(files: Parset, flags: KalmanFlags) -> bool:
    return bool(files.options or flags.output.out)


def fit(files: Parset, flags: KalmanFlags, warnings: list[str]) -> tuple[KalmanRun, Job]:
    if files.options:
        job = legacy_job(files, flags, warnings)
    else:
        job = table_job(files.data, flags, warnings)
    with job.series[0].blamed(), progress("fitting") as report:
        result = kalman(job.series[0], progress=report, **job.keywords)
    if result.doubt:
        model = result.specification
        choices = model_words(model.log, model.cycle, job.series[0].timeline)
        remedy = advice(["trend", *job.source, *choices], job.leaves_out)
        result = replace(result, warnings=tuple(with_advice(result.warnings, remedy)))
    warnings += result.warnings
    return KalmanRun(
        KalmanFit(result, job.series, job.display), job.listed, flags.display.wide
    ), job


def check_run(files: Parset, flags: KalmanFlags) -> "RunCheck":
    from trendtools.formats.checking.listings import check_listings

    if not writes_listings(files, flags):
        raise InputError(
            f"{files.data} is a table, so name the folder of the outputs to check with --out"
        )
    warnings: list[str] = []
    run, job = fit(files, flags, warnings)
    # A check compares files, and reports no change that could be in doubt.
    if run.result.doubt:
        warnings.remove(run.result.warnings[-1])
    return check_listings(run, files, NEWLINES[flags.output.newline], job.encoding, warnings)


def write_run(files: Parset, flags: KalmanFlags) -> tuple[Outcome, list[Path]]:
    """Fit and write. A legacy run that is refused says why in its log."""
    warnings: list[str] = []
    try:
        if writes_listings(files, flags):
            check_targets(files.outputs, files.inputs)
        return fit_and_write(files, flags, warnings)
    except InputError as error:
        if files.options:
            log = encode_lines(
                log_lines(files, warnings, f"error: {error}"), NEWLINES[flags.output.newline]
            )
            # The log must not take the place of earlier results either.
            with suppress(InputError, OSError):
                delivery.write_guarded(
                    [(files.log, log)], [*files.inputs, files.uitvoer, files.writeall]
                )
        raise


def fit_and_write(
    files: Parset, flags: KalmanFlags, warnings: list[str]
) -> tuple[Outcome, list[Path]]:
    run, job = fit(files, flags, warnings)
    listings: list[tuple[Path, Iterable[str]]] = []
    if saved := flags.display.save_options:
        listings += [(saved / name, lines) for name, lines in saved_inputs(run).items()]
        warnings += rerun_warnings(run, saved)
    if writes_listings(files, flags):
        warnings += width_warnings(files.uitvoer.name, all_tables(run), run.wide)
        warnings += width_warnings(files.writeall.name, [writeall_fields(run)], run.wide)
        listings += [
            (files.uitvoer, uitvoer_lines(run)),
            (files.writeall, writeall_lines(run)),
            (files.log, log_lines(files, warnings, "finished")),
        ]
    newline = NEWLINES[flags.output.newline]
    legacy = [(path, encode_lines(lines, newline, job.encoding)) for path, lines in listings]
    outcome = view(run.result, run.series, run.display).after(warnings)
    return outcome, delivery.write(outcome, flags.output, files.inputs, legacy)
