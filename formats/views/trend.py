"""The views of `trend`."""

from typing import TYPE_CHECKING

from trendtools.dated.series import Series
from trendtools.formats.records.trend import record, tables
from trendtools.formats.summaries.trend import summary
from trendtools.formats.views.outcome import Outcome
from trendtools.smooth_trend.naming import Naming
from trendtools.smooth_trend.results import TrendResult

if TYPE_CHECKING:
    from trendtools.formats.figures.sheets import Sheets


def view(result: TrendResult, given: Naming | None = None) -> Outcome:
    ahead = [f"{time:.8g}" for time in result.forecast.time] if result.forecast else []
    naming = given or Naming(
        Series.unnamed(result.table.measured, result.table.time), forecasts=ahead
    )

    def sheets() -> "Sheets":
        from trendtools.formats.figures.trend import trend_sheets

        return trend_sheets(result, naming)

    views = (lambda: summary(result, naming), lambda: record(result, naming))
    blocks = naming.blocks
    return Outcome(
        blocks.name,
        result.warnings,
        *views,
        lambda: tables(result, naming),
        sheets,
        "trend",
        blocks,
    )
