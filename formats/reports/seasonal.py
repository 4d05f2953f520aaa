"""The report of `seasonal`, which ties together its text, JSON, tables and figures.

The methods of a `SeasonalResult` call `make_report`. The command, which may have fitted several
series, calls `make_joint_report`. The other views are in the modules named `seasonal_...` beside
this one.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from trendtools.formats.reports.report import Report
from trendtools.formats.reports.seasonal_comparison import format_comparison
from trendtools.formats.reports.seasonal_tables import make_tables
from trendtools.formats.reports.seasonal_text import format_summary
from trendtools.formats.reports.seasonal_wording import ResultWithSeries, format_filter
from trendtools.formats.tidy import Record
from trendtools.methods.seasonal.results import SeasonalResult
from trendtools.series.series import Series

if TYPE_CHECKING:
    from trendtools.formats.reports.figures import Sheets


def make_report(result: SeasonalResult, series: Series | None = None) -> Report:
    """Return the report of one result. The `series` gives it a name and times, if it is known."""
    return make_joint_report([ResultWithSeries(result, series or Series.unnamed(result.values))])


def make_joint_report(untrimmed: Sequence[ResultWithSeries]) -> Report:
    """Return one report for the results of one or more series."""
    # A result runs from the first reading to the last, so its series loses its empty ends too.
    fitted = [ResultWithSeries(result, series.trimmed()) for result, series in untrimmed]
    first = fitted[0]
    is_single = len(fitted) == 1

    warnings = []
    for result, series in fitted:
        prefix = "" if is_single else f"{series.name}: "
        warnings += [prefix + warning for warning in result.warnings]

    def make_summary() -> list[str]:
        if is_single:
            return format_summary(first.result, first.series)
        return format_comparison(fitted)

    def make_joint_record() -> Record:
        if is_single:
            return make_record(first.result, first.series)
        return {"series": [make_record(result, series) for result, series in fitted]}

    def make_sheets() -> "Sheets":
        # matplotlib is slow to load, so it is imported only when a figure is asked for.
        from trendtools.formats.reports.seasonal_plot import make_seasonal_sheets

        return make_seasonal_sheets(fitted)

    return Report(
        title=", ".join(series.name for _, series in fitted),
        warnings=warnings,
        summary=make_summary,
        record=make_joint_record,
        tables=lambda: make_tables(fitted),
        sheets=make_sheets,
        main="components",
        along=first.series,
    )


def make_record(result: SeasonalResult, series: Series) -> Record:
    """Return the JSON record of one result. All that has a value for each time is under "table"."""
    record: Record = {"name": series.name, **vars(result)}
    del record["values"]
    del record["decomposition"]
    record["filter"] = format_filter(result)
    record["table"] = {
        "time": series.timeline.values,
        "value": result.values,
        **vars(result.decomposition),
    }
    return record
