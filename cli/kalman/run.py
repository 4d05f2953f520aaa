"""One run of `kalman`: reading a parset or a table, fitting, and writing or checking."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from trendtools import caps
from trendtools.cli import delivery
from trendtools.cli.advice import advice, legacy_words, model_words, table_words
from trendtools.cli.kalman.flags import DisplayFlags, FitFlags, KalmanFlags
from trendtools.cli.pace import warn_if_kalman_is_slow
from trendtools.cli.streams import progress
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.legacy.trendspotter.choices import apply_flags, given, unused_code
from trendtools.formats.legacy.trendspotter.data import parse_data
from trendtools.formats.legacy.trendspotter.listing import (
    KalmanRun,
    ListedRun,
    log_lines,
    width_warnings,
)
from trendtools.formats.legacy.trendspotter.options import parse_options
from trendtools.formats.legacy.trendspotter.parset import Parset
from trendtools.formats.legacy.trendspotter.saving import rerun_warnings, saved_inputs
from trendtools.formats.legacy.trendspotter.uitvoer import all_tables, uitvoer_lines
from trendtools.formats.legacy.trendspotter.writeall import writeall_fields, writeall_lines
from trendtools.formats.output import NEWLINES, check_targets, encode_lines
from trendtools.formats.reports.kalman import Display, KalmanFit, make_report
from trendtools.formats.reports.report import Report
from trendtools.formats.tables.options import TableOptions
from trendtools.methods.kalman.fit import kalman
from trendtools.methods.kalman.warnings import with_advice
from trendtools.series.series import Series

if TYPE_CHECKING:
    from trendtools.formats.legacy.comparison import RunCheck


class Job(NamedTuple):
    """`series` holds the readings, then the regressors. `encoding` is that of the title.

    `source` are the words that make `trend` read the same series, and `leaves_out` tells whether
    the file has readings that are not fitted.
    """

    series: list[Series]
    keywords: dict[str, Any]
    display: Display
    listed: ListedRun
    source: list[str]
    leaves_out: bool
    encoding: str = "utf-8"


def displayed(usual: Display, flags: DisplayFlags) -> Display:
    title = flags.title and " ".join(flags.title.splitlines())
    return usual._replace(
        **given(title=title, increments=flags.increments, responses=flags.responses)
    )


def legacy_job(parset: Parset, flags: KalmanFlags, warnings: list[str]) -> Job:
    assert parset.options
    fitting = flags.fitting
    if flags.reading != TableOptions() or fitting.regressor:
        raise InputError(
            f"{parset.options}: the options file describes the data, "
            "so flags for tables do not apply"
        )
    warnings += parset.doubts
    text = decoding.read_text(parset.options, warnings)
    options = parse_options(text.lines, str(parset.options), warnings)
    model, keywords = apply_flags(options, flags.given, len(options.regressor_titles), warnings)
    changes = given(readings=fitting.readings, forecast=keywords.get("forecast"), log=model.log)
    options = options._replace(**changes)
    lines = decoding.read_text(parset.data, warnings).lines
    series = parse_data(lines, decoding.source_name(parset.data), options, warnings)
    with series[0].locating_errors():
        series, asked = call_keywords(series, options.readings, options.forecast, fitting, warnings)
    smooth = options.smooth if flags.display.filter is None else not flags.display.filter
    starts = series[0].lines[: options.readings].tolist()
    # The last record is as long as the one before it.
    end = 2 * starts[-1] - starts[-2] - 1 if len(starts) > 1 else starts[0]
    has_more = any(line.strip() for line in lines[end:])
    code = options.missing_code if options.uses_code else None
    return Job(
        series,
        keywords | asked | {"smooth": smooth, "trim": False},
        displayed(Display(options.title, options.increments, options.responses), flags.display),
        ListedRun(model, code, parset.data.name, parset.options.name),
        legacy_words(parset.data, options),
        fitting.leaves_out or has_more or bool(options.missing_ranges),
        "utf-8" if text.encoding.startswith("utf") else text.encoding,
    )


def table_job(path: Path, flags: KalmanFlags, warnings: list[str]) -> Job:
    from trendtools.formats.tables.extraction import one_series
    from trendtools.formats.tables.reading import read_table

    table, fitting = read_table(path, flags.reading), flags.fitting
    model, keywords = apply_flags(None, flags.given, len(fitting.regressor), warnings)
    found = one_series(table, fitting.regressor).in_blocks(flags.reading.averaging(model.log))
    series = found.series
    warnings[:0] = found.warnings
    forecast = keywords.get("forecast", 0)
    with series[0].locating_errors():
        count = readings_to_fit(series[0], fitting, forecast)
        series, asked = call_keywords(series, count, forecast, fitting, warnings)
    title = series[0].name if table.has_header else f"{path.name}, {series[0].name}"
    return Job(
        series,
        keywords | asked | {"smooth": not flags.display.filter},
        displayed(Display(title), flags.display),
        ListedRun(model, unused_code(series), path.name, "(command line)"),
        table_words(path, flags.reading, fitting.regressor),
        fitting.leaves_out,
    )


def readings_to_fit(series: Series, fitting: FitFlags, forecast: int) -> int:
    count = len(series.values)
    if fitting.readings and fitting.readings > count:
        raise InputError(f"--readings is {fitting.readings}, but there are {count}")
    # Rows after the last reading give the regressors' future values.
    usual = series.span()[1] if fitting.regressor and forecast else count
    return fitting.readings or usual or count


def call_keywords(
    series: list[Series], count: int, forecast: int, fitting: FitFlags, warnings: list[str]
) -> tuple[list[Series], dict[str, Any]]:
    """Return the series less any missing ranges, and the keywords that depend on them."""
    readings, *regressors = series
    caps.MAX_READINGS.check(count + forecast)
    timeline = readings.timeline.extended(count + forecast)
    ranges = [
        (timeline.locate(begin), timeline.locate(end, last=True))
        for begin, end in fitting.missing_range
    ]
    keywords = {
        "regressors": regressors or None,
        "forecast": forecast,
        "held_back": len(readings.values) - count,
    }
    return [readings.without(ranges, warnings), *regressors], keywords


def writes_listings(files: Parset, flags: KalmanFlags) -> bool:
    return bool(files.options or flags.output.out)


def fit(files: Parset, flags: KalmanFlags, warnings: list[str]) -> tuple[KalmanRun, Job]:
    if files.options:
        job = legacy_job(files, flags, warnings)
    else:
        job = table_job(files.data, flags, warnings)
    model = job.listed.model
    choices = model_words(model.log, model.cycle, job.series[0].timeline)
    remedy = advice(["trend", *job.source, *choices], job.leaves_out)
    with job.series[0].locating_errors(), progress("fitting") as advance:
        warn_if_kalman_is_slow(job.keywords, job.series[0], remedy)
        result = kalman(job.series[0], progress=advance, **job.keywords)
    if result.doubt:
        result = replace(result, warnings=tuple(with_advice(result.warnings, remedy)))
    warnings += result.warnings
    return KalmanRun(
        KalmanFit(result, job.series, job.display), job.listed, flags.display.wide
    ), job


def check_run(files: Parset, flags: KalmanFlags) -> "RunCheck":
    from trendtools.formats.legacy.trendspotter.check import check_listings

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


def write_run(files: Parset, flags: KalmanFlags) -> tuple[Report, list[Path]]:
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
) -> tuple[Report, list[Path]]:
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
    report = make_report(run.result, run.series, run.display).after(warnings)
    return report, delivery.write(report, flags.output, files.inputs, legacy)
