"""The views of `seasonal`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from trendtools.dated.series import Series
from trendtools.formats.records.seasonal import record, tables
from trendtools.formats.summaries.seasonal import single
from trendtools.formats.summaries.seasonal_table import several
from trendtools.formats.tidy import Record
from trendtools.formats.views.outcome import Outcome
from trendtools.unit_roots.results import SeasonalResult

if TYPE_CHECKING:
    from trendtools.formats.figures.sheets import Sheets


def view(result: SeasonalResult, series: Series | None = None) -> Outcome:
    return view_of_several([(result, series or Series.unnamed(result.values))])


def view_of_several(fits: Sequence[tuple[SeasonalResult, Series]]) -> Outcome:
    pairs = [(result, series.trimmed()) for result, series in fits]
    warnings = [
        f"{series.name}: {warning}" if len(pairs) > 1 else warning
        for result, series in pairs
        for warning in result.warnings
    ]

    def records() -> Record:
        found = [record(*pair) for pair in pairs]
        return found[0] if len(found) == 1 else {"series": found}

    def sheets() -> "Sheets":
        from trendtools.formats.figures.seasonal import seasonal_sheets

        return seasonal_sheets(pairs)

    title = ", ".join(series.name for _, series in pairs)

    def summary() -> list[str]:
        return single(*pairs[0]) if len(pairs) == 1 else several(pairs)

    views = (summary, records, lambda: tables(pairs), sheets)
    return Outcome(title, warnings, *views, "components", pairs[0][1])
