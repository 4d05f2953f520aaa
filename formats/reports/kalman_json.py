"""The record of `kalman` that `--json` prints and `to_dict` returns.

`kalman.make_report` calls `make_record`. Users' scripts read its keys, so these cannot change.
"""

from trendtools.formats.reports.kalman_tables import collect_forecast_columns
from trendtools.formats.reports.kalman_view import KalmanView
from trendtools.formats.reports.questions import make_class_columns
from trendtools.formats.tidy import Record


def make_record(view: KalmanView) -> Record:
    """Return all figures of a result. Arrays and dataclasses are made plain by the caller."""
    result = view.result
    model = result.specification
    goodness = result.goodness
    # Without forecasts these keys are still there, so that a script need not test for them.
    forecast: Record = {"time": [], "value": [], "sd": []}
    if result.forecast:
        forecast = collect_forecast_columns(result.forecast)
    return {
        "title": view.display.title,
        "model": {
            "trend": model.trend,
            "arima": model.arima if model.trend == "arima" else None,
            "cycle": model.cycle,
            "regressors": view.regressor_names,
            "start": model.start,
            "tune_in": model.tune_in,
            "log": model.log,
            "standardise": model.standardise,
            "smooth": model.smooth,
        },
        "n": len(result.time),
        "innovations": result.innovations,
        "sigma2": result.sigma2,
        "q": result.q,
        "q_names": model.q_names,
        "ar": result.ar,
        "ma": result.ma,
        "log_lc": result.log_lc,
        "log_likelihood": result.log_likelihood,
        "converged": result.optimisation.converged,
        "on_bound": dict(result.optimisation.on_bound),
        "rd_square": goodness.rd_square,
        "explained_percent": {
            name: goodness.percent_explained(left) for name, left in goodness.variance_left
        },
        "tests": result.tests,
        "doubt": result.doubt,
        "change": result.overall_change,
        "table": view.collect_columns(),
        "forecast": forecast,
        "compare": result.comparison,
        "compare_weights": result.weight_comparisons,
        "exceed": result.exceedance,
        "below": result.below,
        "classify": make_class_columns(result.classification) if result.classification else None,
    }
