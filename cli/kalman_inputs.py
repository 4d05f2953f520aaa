"""The two kinds of input of `kalman`, brought to one form."""

from pathlib import Path
from typing import Any, NamedTuple

from trendtools import limits
from trendtools.cli.kalman_flags import KalmanFlags, Questions
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.series import Series, stacked
from trendtools.formats.tables.timeline import Timeline
from trendtools.formats.trendspotter.choices import (
    apply_flags,
    overridden,
    table_options,
    unused_code,
)
from trendtools.formats.trendspotter.data import parse_data
from trendtools.formats.trendspotter.options import RunOptions, parse_options
from trendtools.formats.trendspotter.parset import Parset


class Job(NamedTuple):
    """`series` holds the readings, then the regressors. `encoding` is that of the title."""

    series: list[Series]
    options: RunOptions
    keywords: dict[str, Any]
    data_name: str
    options_name: str
    encoding: str = "utf-8"


def with_flags(
    options: RunOptions, flags: KalmanFlags, from_file: bool, warnings: list[str]
) -> tuple[RunOptions, dict[str, Any]]:
    display = flags.display
    options = overridden(
        options,
        title=display.title and " ".join(display.title.splitlines()),
        readings=flags.questions.readings,
        forecast=flags.questions.forecast,
        increments=display.increments,
        responses=display.responses,
        smooth=None if display.filter is None else not display.filter,
    )
    return apply_flags(options, flags.model, from_file, warnings)


def legacy_job(parset: Parset, flags: KalmanFlags, warnings: list[str]) -> Job:
    assert parset.options
    if flags.reading != TableOptions() or flags.questions.regressor:
        raise InputError(
            f"{parset.options}: the options file describes the data, "
            "so flags for tables do not apply"
        )
    warnings += parset.doubts
    text = decoding.read_text(parset.options)
    options, keywords = with_flags(
        parse_options(text.lines, str(parset.options), warnings), flags, True, warnings
    )
    series = parse_data(
        decoding.read_text(parset.data).lines, decoding.source_name(parset.data), options, warnings
    )
    encoding = "utf-8" if text.encoding.startswith("utf") else text.encoding
    return Job(series, options, keywords, parset.data.name, parset.options.name, encoding)


def table_job(path: Path, flags: KalmanFlags, warnings: list[str]) -> Job:
    from trendtools.formats.tables.extraction import one_series
    from trendtools.formats.tables.table import read_table

    table = read_table(path, flags.reading)
    series = one_series(table, flags.questions.regressor)
    warnings += table.warnings
    with series[0].blamed():
        options = table_options([one.name for one in series[1:]])._replace(
            title=series[0].name if table.has_header else f"{path.name}, {series[0].name}",
            readings=readings_to_fit(series[0], flags.questions),
            missing_code=unused_code(series),
        )
    return Job(series, *with_flags(options, flags, False, warnings), path.name, "(command line)")


def readings_to_fit(series: Series, questions: Questions) -> int:
    count = len(series.values)
    if questions.readings and questions.readings > count:
        raise InputError(f"--readings is {questions.readings}, but there are {count}")
    # Rows after the last reading give the regressors' future values.
    usual = series.span()[1] if questions.regressor and questions.forecast else count
    return questions.readings or usual or count


def call_keywords(
    series: list[Series], count: int, forecast: int, questions: Questions, warnings: list[str]
) -> tuple[Series, Timeline, dict[str, Any]]:
    """The readings, their times and the keywords that depend on them.

    Any missing ranges are taken out of the readings, and the times run through the forecasts.
    """
    readings, *regressors = series
    limits.READINGS.check(count + forecast)
    timeline = readings.timeline.extended(count + forecast)
    ranges = [
        (timeline.locate(begin), timeline.locate(end, last=True))
        for begin, end in questions.missing_range
    ]
    keywords = {
        "time": timeline.values,
        "regressors": stacked(regressors) if regressors else None,
        "regressor_names": [regressor.name for regressor in regressors],
        "forecast": forecast,
        "held_back": len(readings.values) - count,
        "compare": tuple(map(timeline.locate, questions.compare)) if questions.compare else None,
        "exceed": questions.exceed,
        "classify": questions.classify,
    }
    return readings.without(ranges, warnings), timeline, keywords
