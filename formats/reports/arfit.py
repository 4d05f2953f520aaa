"""The report of `arfit`, which ties together its text, JSON, tables and figures.

The command and the methods of an `ArfitResult` both call `make_report`. The views themselves are in
`arfit_text.py`, `arfit_tables.py` and `arfit_plot.py`.
"""

from typing import TYPE_CHECKING

from trendtools.arrays import Floats
from trendtools.formats.reports.arfit_tables import make_tables
from trendtools.formats.reports.arfit_text import format_summary
from trendtools.formats.reports.report import Report
from trendtools.formats.tidy import Record
from trendtools.methods.arfit.results import ArfitResult

if TYPE_CHECKING:
    from trendtools.formats.reports.figures import Sheets


def make_report(result: ArfitResult, step: str = "", recent: Floats | None = None) -> Report:
    """Return the report of a result.

    `step` names the time step, or is empty if rows were just counted. `recent` holds the last
    readings, which the figure of a forecast shows.
    """

    def make_sheets() -> "Sheets":
        # matplotlib is slow to load, so it is imported only when a figure is asked for.
        from trendtools.formats.reports.arfit_plot import make_arfit_sheets

        return make_arfit_sheets(result, step, recent)

    return Report(
        title="arfit",
        warnings=result.warnings,
        summary=lambda: format_summary(result, step),
        record=lambda: make_record(result),
        tables=lambda: make_tables(result),
        sheets=make_sheets,
        main="modes" if result.modes else "coefficients",
    )


def make_record(result: ArfitResult) -> Record:
    """Return the JSON record: every field but the residuals, which are as long as the series."""
    return {name: value for name, value in vars(result).items() if name != "residuals"}
