"""The views of `breaks`."""

from typing import TYPE_CHECKING

from trendtools.dated.series import Series
from trendtools.formats.records.breaks import record, tables
from trendtools.formats.summaries.breaks import summary
from trendtools.formats.views.outcome import Outcome
from trendtools.piecewise.results import BreaksResult

if TYPE_CHECKING:
    from trendtools.formats.figures.sheets import Sheets


def view(result: BreaksResult, given: Series | None = None) -> Outcome:
    series = given.trimmed() if given else Series.unnamed(result.values, result.time)

    def sheets() -> "Sheets":
        from trendtools.formats.figures.breaks import breaks_sheets

        return breaks_sheets(result, series)

    views = (
        lambda: summary(result, series),
        lambda: record(result),
        lambda: tables(result, series),
    )
    return Outcome(series.name, result.warnings, *views, sheets, "trends", series)
