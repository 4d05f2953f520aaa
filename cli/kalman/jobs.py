"""The input of one run of `kalman`, read and combined with the flags into a `KalmanJob`.

The input is either a table, or the options file and data file of the old TrendSpotter program.
`run` fits the job. `batch kalman` also calls the last two functions, for each of its series.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from trendtools import caps
from trendtools.cli.advice import legacy_words, table_words
from trendtools.cli.kalman.flags import DisplayFlags, FitFlags, KalmanFlags
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.legacy.trendspotter.choices import (
    apply_flags,
    choose_missing_code,
    drop_unset,
)
from trendtools.formats.legacy.trendspotter.data import parse_data
from trendtools.formats.legacy.trendspotter.listing import ListedInputs
from trendtools.formats.legacy.trendspotter.options import parse_options
from trendtools.formats.legacy.trendspotter.parset import RunFiles
from trendtools.formats.reports.kalman_view import KalmanDisplay
from trendtools.formats.tables.options import TableOptions
from trendtools.series.series import Series


class KalmanJob(NamedTuple):
    """All that is needed to fit one series and to write the results.

    `series` holds the readings and then the regressors, and `keywords` go to `kalman`. `encoding`
    is that of the listings, which repeat the title of the options file.

    Two fields serve the advice to try `trendtools trend` instead. `source_words` make that command
    read the same series, and `leaves_out` tells whether the file has readings that are not fitted.
    """

    series: list[Series]
    keywords: dict[str, Any]
    display: KalmanDisplay
    listed: ListedInputs
    source_words: list[str]
    leaves_out: bool
    encoding: str = "utf-8"


def read_legacy_job(files: RunFiles, flags: KalmanFlags, warnings: list[str]) -> KalmanJob:
    """Read a TrendSpotter options file and its data file. Flags override the options."""
    assert files.options
    fitting = flags.fitting
    if flags.reading != TableOptions() or fitting.regressor:
        raise InputError(
            f"{files.options}: the options file describes the data, "
            "so flags for tables do not apply"
        )
    warnings += files.warnings
    options_text = decoding.read_text(files.options, warnings)
    options = parse_options(options_text.lines, str(files.options), warnings)
    regressor_count = len(options.regressor_titles)
    model, keywords = apply_flags(options, flags.model_flags, regressor_count, warnings)
    # These three choices also change how the data file is read.
    overrides = drop_unset(
        readings=fitting.readings, forecast=keywords.get("forecast"), log=model.log
    )
    options = options._replace(**overrides)

    data_lines = decoding.read_text(files.data, warnings).lines
    series = parse_data(data_lines, decoding.name_source(files.data), options, warnings)
    with series[0].locating_errors():
        series, series_keywords = prepare_series(
            series, options.readings, options.forecast, fitting, warnings
        )
    smooth = options.smooth
    if flags.display.filter is not None:
        smooth = not flags.display.filter

    record_starts = series[0].lines[: options.readings].tolist()
    has_more_records = has_text_after_records(data_lines, record_starts)
    display = KalmanDisplay(options.title, options.increments, options.responses)
    missing_code = options.missing_code if options.uses_code else None
    # A listing gets no byte-order mark, and is never in UTF-16.
    is_unicode = options_text.encoding.startswith("utf")
    return KalmanJob(
        series=series,
        keywords=keywords | series_keywords | {"smooth": smooth, "trim": False},
        display=override_display(display, flags.display),
        listed=ListedInputs(model, missing_code, files.data.name, files.options.name),
        source_words=legacy_words(files.data, options),
        leaves_out=fitting.leaves_out or has_more_records or bool(options.missing_ranges),
        encoding="utf-8" if is_unicode else options_text.encoding,
    )


def has_text_after_records(lines: Sequence[str], record_starts: Sequence[int]) -> bool:
    """Return whether a data file goes on after the records that start at these line numbers.

    A record may span several lines. The last is taken to be as long as the one before it.
    """
    lines_per_record = 1
    if len(record_starts) > 1:
        lines_per_record = record_starts[-1] - record_starts[-2]
    last_line = record_starts[-1] + lines_per_record - 1
    return any(line.strip() for line in lines[last_line:])


def read_table_job(path: Path, flags: KalmanFlags, warnings: list[str]) -> KalmanJob:
    """Read a series and its regressors from a table. The flags make all the choices."""
    # A legacy run is quicker if it does not load the readers of tables.
    from trendtools.formats.tables.extraction import extract_one_series
    from trendtools.formats.tables.reading import read_table

    fitting = flags.fitting
    table = read_table(path, flags.reading)
    model, keywords = apply_flags(None, flags.model_flags, len(fitting.regressor), warnings)
    extracted = extract_one_series(table, fitting.regressor)
    extracted = extracted.in_blocks(flags.reading.averaging(model.log))
    series = extracted.series
    # Warnings about the file come before those about the flags.
    warnings[:0] = extracted.warnings

    forecast = keywords.get("forecast", 0)
    with series[0].locating_errors():
        count = count_fitted_rows(series[0], fitting, forecast)
        series, series_keywords = prepare_series(series, count, forecast, fitting, warnings)
    title = series[0].name
    if not table.has_header:
        title = f"{path.name}, {title}"
    return KalmanJob(
        series=series,
        keywords=keywords | series_keywords | {"smooth": not flags.display.filter},
        display=override_display(KalmanDisplay(title), flags.display),
        listed=ListedInputs(model, choose_missing_code(series), path.name, "(command line)"),
        source_words=table_words(path, flags.reading, fitting.regressor),
        leaves_out=fitting.leaves_out,
    )


def override_display(display: KalmanDisplay, flags: DisplayFlags) -> KalmanDisplay:
    """Return `display` with each choice replaced for which the user gave a flag."""
    title = flags.title
    if title is not None:
        # The listings and the options file have one line for the title.
        title = " ".join(title.splitlines())
    overrides = drop_unset(title=title, increments=flags.increments, responses=flags.responses)
    return display._replace(**overrides)


def count_fitted_rows(series: Series, fitting: FitFlags, forecast: int) -> int:
    """Return how many rows of a table are fitted. Later rows belong to the forecast period."""
    row_count = len(series.values)
    if fitting.readings:
        if fitting.readings > row_count:
            raise InputError(f"--readings is {fitting.readings}, but there are {row_count}")
        return fitting.readings
    if fitting.regressor and forecast:
        # Rows after the last reading give the regressors' future values.
        _, end_of_readings = series.span()
        if end_of_readings:
            return end_of_readings
    return row_count


def prepare_series(
    series: list[Series], count: int, forecast: int, fitting: FitFlags, warnings: list[str]
) -> tuple[list[Series], dict[str, Any]]:
    """Leave out the readings in each --missing-range, and prepare to fit the first `count` rows.

    `series` holds the readings and then the regressors. They are returned with those keywords of
    `kalman` that differ from one series to another.
    """
    readings, *regressors = series
    caps.MAX_READINGS.check(count + forecast)
    timeline = readings.timeline.extended(count + forecast)
    missing_ranges = [
        (timeline.locate(begin), timeline.locate(end, last=True))
        for begin, end in fitting.missing_range
    ]
    keywords = {
        "regressors": regressors or None,
        "forecast": forecast,
        "held_back": len(readings.values) - count,
    }
    return [readings.without(missing_ranges, warnings), *regressors], keywords
