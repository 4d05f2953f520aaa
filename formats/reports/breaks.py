"""The report of `breaks`, which joins its text, JSON, tables and figures.

The command line calls `make_report`, and so does a result in Python when it shows itself.
"""

from typing import TYPE_CHECKING

from trendtools.formats.reports.breaks_records import make_record, make_tables
from trendtools.formats.reports.breaks_text import format_summary
from trendtools.formats.reports.report import Report
from trendtools.methods.breaks.results import BreaksResult
from trendtools.series.series import Series

if TYPE_CHECKING:
    from trendtools.formats.reports.figures import Sheets


def make_report(result: BreaksResult, given: Series | None = None) -> Report:
    """Return the views of a result. `given` is the fitted series, for its name, units and dates."""
    # The fit drops missing values at both ends, so the series must lose them too.
    series = given.trimmed() if given else Series.unnamed(result.values, result.time)

    def make_sheets() -> "Sheets":
        # matplotlib is slow to load, so it waits until a figure is wanted.
        from trendtools.formats.reports.breaks_plot import make_breaks_sheets

        return make_breaks_sheets(result, series)

    return Report(
        title=series.name,
        warnings=result.warnings,
        summary=lambda: format_summary(result, series),
        record=lambda: make_record(result),
        tables=lambda: make_tables(result, series),
        sheets=make_sheets,
        main="trends",
        along=series,
    )
