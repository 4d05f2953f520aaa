"""The views of `arfit`."""

from typing import TYPE_CHECKING

from trendtools.arrays import Floats
from trendtools.autoregression.results import ArfitResult
from trendtools.formats.records.arfit import record, tables
from trendtools.formats.summaries.arfit import summary
from trendtools.formats.views.outcome import Outcome

if TYPE_CHECKING:
    from trendtools.formats.figures.sheets import Sheets


def view(result: ArfitResult, step: str = "", recent: Floats | None = None) -> Outcome:
    """`step` names the time step, or is empty when rows were just counted.

    `recent` are the last rows before any forecasts.
    """

    def sheets() -> "Sheets":
        from trendtools.formats.figures.arfit import arfit_sheets

        return arfit_sheets(result, step, recent)

    views = (lambda: summary(result, step), lambda: record(result), lambda: tables(result), sheets)
    return Outcome("arfit", result.warnings, *views, "modes" if result.modes else "coefficients")
