"""The report of `kalman`, which ties together its text, JSON, tables and figures.

The command calls `make_report` after a fit, and so does a `KalmanResult` that shows itself. Each of
the four forms is made only when it is asked for.
"""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from trendtools.formats.reports.kalman_json import make_record
from trendtools.formats.reports.kalman_tables import make_tables
from trendtools.formats.reports.kalman_text import format_summary
from trendtools.formats.reports.kalman_view import KalmanDisplay, KalmanView
from trendtools.formats.reports.report import Report
from trendtools.methods.kalman.results import KalmanResult
from trendtools.series.series import Series

if TYPE_CHECKING:
    from trendtools.formats.reports.figures import Sheets


def make_report(
    result: KalmanResult, series: Sequence[Series] = (), display: KalmanDisplay | None = None
) -> Report:
    """Return the report of a result.

    `series` holds the readings and then the regressors, with their names and dates. A result from
    a pickle of the first release has none.
    """
    if not series:
        series = [Series.unnamed(result.measured, result.time)]
    readings = series[0]
    if display is None:
        display = KalmanDisplay(title=readings.name)
    view = KalmanView(result, series, display)

    def plan_figures() -> "Sheets":
        # matplotlib is slow to load, so it waits until a figure is wanted.
        from trendtools.formats.reports.kalman_plot import plan_result_sheets

        return plan_result_sheets(view)

    return Report(
        title=display.title,
        warnings=result.warnings,
        summary=partial(format_summary, view),
        record=partial(make_record, view),
        tables=partial(make_tables, view),
        sheets=plan_figures,
        main="trend",
        along=readings,
    )
