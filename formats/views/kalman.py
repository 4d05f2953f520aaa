"""The views of `kalman`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from trendtools.dated.series import Series
from trendtools.flexible_trend.results import KalmanResult
from trendtools.formats.records.kalman import record, tables
from trendtools.formats.summaries.kalman import summary
from trendtools.formats.views.kalman_fit import Display, KalmanFit
from trendtools.formats.views.outcome import Outcome

if TYPE_CHECKING:
    from trendtools.formats.figures.sheets import Sheets


def view(
    result: KalmanResult, series: Sequence[Series] = (), display: Display | None = None
) -> Outcome:
    """`series` holds the readings, then the regressors."""
    series = series or [Series.unnamed(result.measured, result.time)]
    fit = KalmanFit(result, series, display or Display(series[0].name))

    def sheets() -> "Sheets":
        from trendtools.formats.figures.kalman import kalman_sheets

        return kalman_sheets(fit)

    views = (lambda: summary(fit), lambda: record(fit), lambda: tables(fit), sheets)
    return Outcome(fit.display.title, result.warnings, *views, "trend", series[0])
