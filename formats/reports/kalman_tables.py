"""The tables of `kalman`, which `--out` writes as CSV files and `to_frame` returns.

`kalman.make_report` calls `make_tables`. Times appear as labels, such as dates, where the result
itself has decimal years.
"""

from trendtools.formats.reports.kalman_view import KalmanView
from trendtools.formats.reports.questions import make_chance_columns, make_class_columns
from trendtools.formats.tidy import Columns, Record, gather_columns, to_json_types
from trendtools.methods.kalman.results import Comparison, Forecast


def make_tables(view: KalmanView) -> dict[str, Columns]:
    """Return the tables by name: the trend, and one for each question that was asked."""
    result = view.result
    labels = view.timeline.labels()
    count = len(result.time)
    tables: dict[str, Columns] = {"trend": {**view.collect_columns(), "time": labels[:count]}}
    if result.forecast:
        future_labels = labels[count : count + view.forecasts]
        tables["forecast"] = collect_forecast_columns(result.forecast) | {"time": future_labels}
    if result.comparison:
        tables["compare"] = gather_columns([make_comparison_row(view, result.comparison)])

    weight_rows = []
    for name, comparison in zip(view.regressor_names, result.weight_comparisons):
        if comparison:
            weight_rows.append({"regressor": name} | make_comparison_row(view, comparison))
    if weight_rows:
        tables["compare_weights"] = gather_columns(weight_rows)

    if result.exceedance:
        tables["exceed"] = make_chance_columns(result.exceedance) | {"time": labels}
    if result.below:
        tables["below"] = make_chance_columns(result.below) | {"time": labels}
    if result.classification:
        # Each class is of the change up to the last time, so that time has no row.
        first, last = result.span
        tables["classify"] = make_class_columns(result.classification) | {
            "time": labels[first:last]
        }
    return tables


def collect_forecast_columns(forecast: Forecast) -> Record:
    """Return the forecasts as columns, with the future trend if the model has one."""
    columns = {
        "time": forecast.time,
        "value": forecast.value,
        "sd": forecast.sd,
        "measured": forecast.measured,
    }
    if forecast.trend:
        columns["trend"] = forecast.trend.value
        columns["sdtrend"] = forecast.trend.sd
    return columns


def make_comparison_row(view: KalmanView, comparison: Comparison) -> Record:
    """Return the fields of a comparison, with its two times as labels."""
    row: Record = to_json_types(comparison)
    row["first"] = view.timeline.label_at(row["first"])
    row["second"] = view.timeline.label_at(row["second"])
    return row
