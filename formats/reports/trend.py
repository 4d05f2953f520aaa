"""The report of `trend`, which joins its summary, JSON, tables and figure.

The command calls `make_report` with a result, and so does a result that shows itself in Python.
The parts are in `trend_text.py`, `trend_tables.py` and `trend_plot.py`.
"""

from typing import TYPE_CHECKING

from trendtools.formats.reports.report import Report
from trendtools.formats.reports.trend_tables import make_record, make_tables
from trendtools.formats.reports.trend_text import make_summary
from trendtools.methods.trend.description import Naming
from trendtools.methods.trend.results import TrendResult
from trendtools.series.series import Series

if TYPE_CHECKING:
    from trendtools.formats.reports.figures import Sheets


def name_by_numbers(result: TrendResult) -> Naming:
    """Return the names for a result that has none attached. Its times then name themselves."""
    forecasts = []
    if result.forecast:
        forecasts = [f"{time:.8g}" for time in result.forecast.time]
    return Naming(Series.unnamed(result.table.measured, result.table.time), forecasts=forecasts)


def make_report(result: TrendResult, given: Naming | None = None) -> Report:
    """Return the report of a result, with the names that were `given` to it by its run."""
    naming = name_by_numbers(result) if given is None else given

    def make_sheets() -> "Sheets":
        # matplotlib is slow to load, so it waits until a figure is asked for.
        from trendtools.formats.reports.trend_plot import make_trend_sheets

        return make_trend_sheets(result, naming)

    return Report(
        title=naming.blocks.name,
        warnings=result.warnings,
        summary=lambda: make_summary(result, naming),
        record=lambda: make_record(result, naming),
        tables=lambda: make_tables(result, naming),
        sheets=make_sheets,
        main="trend",
        along=naming.blocks,
    )
