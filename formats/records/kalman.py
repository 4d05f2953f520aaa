"""`kalman` as JSON and CSV."""

from trendtools.chances import Classification
from trendtools.flexible_trend.results import Comparison, Forecast
from trendtools.formats.records.chances import chance_columns
from trendtools.formats.tidy import Columns, Record, in_columns, plain
from trendtools.formats.views.kalman_fit import KalmanFit


def forecast_columns(forecast: Forecast) -> Record:
    columns = {
        "time": forecast.time,
        "value": forecast.value,
        "sd": forecast.sd,
        "measured": forecast.measured,
    }
    return columns | (
        {"trend": forecast.trend.value, "sdtrend": forecast.trend.sd} if forecast.trend else {}
    )


def class_columns(found: Classification) -> Record:
    return {
        "time": found.time,
        "rate": found.rate,
        "lower": found.lower,
        "upper": found.upper,
        "class": found.classes,
    }


def comparison_row(fit: KalmanFit, change: Comparison) -> Record:
    row: Record = plain(change)
    return row | {end: fit.timeline.label_at(row[end]) for end in ("first", "second")}


def record(fit: KalmanFit) -> Record:
    result, model, goodness = fit.result, fit.result.specification, fit.result.goodness
    return {
        "title": fit.display.title,
        "model": {
            "trend": model.trend,
            "arima": model.arima if model.trend == "arima" else None,
            "cycle": model.cycle,
            "regressors": fit.regressor_names,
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
        "table": fit.columns(),
        "forecast": forecast_columns(result.forecast)
        if result.forecast
        else {"time": [], "value": [], "sd": []},
        "compare": result.comparison,
        "compare_weights": result.weight_comparisons,
        "exceed": result.exceedance,
        "below": result.below,
        "classify": class_columns(result.classification) if result.classification else None,
    }


def tables(fit: KalmanFit) -> dict[str, Columns]:
    result, labels = fit.result, fit.timeline.labels()
    count = len(result.time)
    found: dict[str, Columns] = {"trend": {**fit.columns(), "time": labels[:count]}}
    if result.forecast:
        found["forecast"] = forecast_columns(result.forecast) | {
            "time": labels[count : count + fit.forecasts]
        }
    if result.comparison:
        found["compare"] = in_columns([comparison_row(fit, result.comparison)])
    moved = [
        {"regressor": name} | comparison_row(fit, change)
        for name, change in zip(fit.regressor_names, result.weight_comparisons)
        if change
    ]
    if moved:
        found["compare_weights"] = in_columns(moved)
    for side, chances in (("exceed", result.exceedance), ("below", result.below)):
        if chances:
            found[side] = chance_columns(chances) | {"time": labels}
    if result.classification:
        earlier = labels[slice(*result.span)]
        found["classify"] = class_columns(result.classification) | {"time": earlier}
    return found
