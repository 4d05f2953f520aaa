"""The views of `mixheight`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from trendtools.formats.records.mixheight import Row, figures, sounding_record, tables
from trendtools.formats.summaries.mixheight import assumed, row_warnings, summary
from trendtools.formats.tidy import Record
from trendtools.formats.views.outcome import Outcome
from trendtools.mixing_layer.results import MixheightResult

if TYPE_CHECKING:
    from trendtools.formats.figures.sheets import Sheets


def view(result: MixheightResult, choices: Mapping[str, Any] | None = None) -> Outcome:
    row = Row("sounding", None, None, figures(result), result.flags, warnings=result.warnings)
    return view_of_several([row], result, choices)._replace(warnings=result.warnings)


def view_of_several(
    rows: list[Row], only: MixheightResult | None, choices: Mapping[str, Any] | None
) -> Outcome:
    """Of several soundings only the rows are kept, so their records must be made as they come."""

    def record() -> Record:
        return {"soundings": [sounding_record(rows[0], only)]} if only else {}

    def sheets() -> "Sheets":
        from trendtools.formats.figures.mixheight import mixheight_sheets

        return mixheight_sheets(rows, only, choices or {})

    assumptions = assumed(choices) if choices else ""
    views = (lambda: summary(rows, assumptions), record, lambda: tables(rows, only), sheets)
    return Outcome("Mixing height", row_warnings(rows), *views, "profile")
