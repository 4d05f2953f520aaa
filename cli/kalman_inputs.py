"""The two kinds of input of `kalman`, brought to one form."""

from pathlib import Path
from typing import Any, NamedTuple

from trendtools import limits
from trendtools.cli.kalman_flags import DisplayFlags, KalmanFlags, Questions
from trendtools.cli.trend_advice import legacy_words, table_words
from trendtools.dated.series import Series
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.trendspotter.choices import apply_flags, given, unused_code
from trendtools.formats.trendspotter.data import parse_data
from trendtools.formats.trendspotter.options import parse_options
from trendtools.formats.trendspotter.parset import Parset
from trendtools.formats.trendspotter.run import Listed
from trendtools.formats.views.kalman_fit import Display


class Job(NamedTuple):
    """`series` holds the readings, then the regressors. `encoding` is that of the title.

    `source` are the words that make `trend` read the same series, and `leaves_out` tells whether
    the file has readings that are not fitted.
    """

    series: list[Series]
    keywords: dict[str, Any]
    display: Display
    listed: Listed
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
    questions = flags.questions
    if flags.reading != TableOptions() or questions.regressor:
        raise InputError(
            f"{parset.options}: the options file describes the data, "
            "so flags for tables do not apply"
        )
    warnings += parset.doubts
    text = decoding.read_text(parset.options)
    options = parse_options(text.lines, str(parset.options), warnings)
    model, keywords = apply_flags(options, flags.model, len(options.regressor_titles), warnings)
    changes = given(readings=questions.readings, forecast=questions.forecast, log=model.log)
    options = options._replace(**changes)
    lines = decoding.read_text(parset.data).lines
    series = parse_data(lines, decoding.source_name(parset.data), options, warnings)
    with series[0].blamed():
        series, asked = call_keywords(
            series, options.readings, options.forecast, questions, warnings
        )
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
        Listed(model, code, parset.data.name, parset.options.name),
        legacy_words(parset.data, options),
        questions.leaves_out or has_more or bool(options.missing_ranges),
        "utf-8" if text.encoding.startswith("utf") else text.encoding,
    )


def table_job(path: Path, flags: KalmanFlags, warnings: list[str]) -> Job:
    from trendtools.formats.tables.extraction import one_series
    from trendtools.formats.tables.reading import read_table

    table = read_table(path, flags.reading._replace(for_logs=bool(flags.model.log)))
    questions = flags.questions
    series = one_series(table, questions.regressor)
    warnings += table.warnings
    model, keywords = apply_flags(None, flags.model, len(series) - 1, warnings)
    with series[0].blamed():
        count = readings_to_fit(series[0], questions)
        series, asked = call_keywords(series, count, questions.forecast or 0, questions, warnings)
    title = series[0].name if table.has_header else f"{path.name}, {series[0].name}"
    return Job(
        series,
        keywords | asked | {"smooth": not flags.display.filter},
        displayed(Display(title), flags.display),
        Listed(model, unused_code(series), path.name, "(command line)"),
        table_words(path, flags.reading, questions.regressor),
        questions.leaves_out,
    )


def readings_to_fit(series: Series, questions: Questions) -> int:
    count = len(series.values)
    if questions.readings and questions.readings > count:
        raise InputError(f"--readings is {questions.readings}, but there are {count}")
    # Rows after the last reading give the regressors' future values.
    usual = series.span()[1] if questions.regressor and questions.forecast else count
    return questions.readings or usual or count


def call_keywords(
    series: list[Series], count: int, forecast: int, questions: Questions, warnings: list[str]
) -> tuple[list[Series], dict[str, Any]]:
    """The series less any missing ranges, and the keywords that depend on them."""
    readings, *regressors = series
    limits.READINGS.check(count + forecast)
    timeline = readings.timeline.extended(count + forecast)
    ranges = [
        (timeline.locate(begin), timeline.locate(end, last=True))
        for begin, end in questions.missing_range
    ]
    keywords = {
        "regressors": regressors or None,
        "forecast": forecast,
        "held_back": len(readings.values) - count,
        "compare": questions.compare,
        "exceed": questions.exceed,
        "below": questions.below,
        "classify": questions.classify,
    }
    return [readings.without(ranges, warnings), *regressors], keywords
