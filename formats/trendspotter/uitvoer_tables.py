"""The tables of uitvoer."""

from collections.abc import Iterator

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.trendspotter.fields import Field, edit, headings, table_rows
from trendtools.formats.trendspotter.run import KalmanRun

LONG_RULE, SHORT_RULE = "-" * 110, "-" * 84


def overview_fields(run: KalmanRun) -> list[Field]:
    result, parts = run.result, run.result.estimates
    states = {"MU(T)": parts.trend, "BETA(T)": parts.previous_trend or parts.slope, "CYCLE": parts.cycle}
    states |= {f"DELTA {number}": weight for number, weight in enumerate(parts.weights, 1)}
    return [
        Field("T", result.time, 8, 2),
        Field("Y(T)", run.coded(result.measured), 10, 2),
        Field("RESIDUAL", result.residuals, 10, 2),
        Field("FT", 1 + parts.model.sd**2 / result.sigma2, 10, 2),
        *(Field(name, state.value, 10) for name, state in states.items() if state),
    ]


def overview(run: KalmanRun) -> Iterator[str]:
    fields = overview_fields(run)
    yield from [" OVERVIEW TABLE", " ", " ", " " * 35 + "STATEVECTOR  (VECTOR ALFA(T))"]
    yield "     T        Y(T)  RESIDUAL     FT   " + headings(fields[4:])
    yield from table_rows(fields)


def explained_variance(run: KalmanRun) -> Iterator[str]:
    goodness = run.result.goodness
    if not goodness.variance_left:
        return
    titles = {f"regressor {number}": one.name for number, one in enumerate(run.series[1:], 1)}
    titles |= {"cycle": "CYCLE", "all": "ALL TOGETHER"}
    yield from [" " * 18 + "EXPLAINED VARIANCE", SHORT_RULE, f" {'COMPONENT':48}   VARIANCE    % EXPLAINED", SHORT_RULE]
    for name, left in goodness.variance_left:
        yield edit("(1X,A48,G15.5,F11.2)", titles[name].ljust(48), left, goodness.percent_explained(left))
    yield " "


def in_reading_units(run: KalmanRun, values: Floats) -> Floats:
    unscaled = run.result.origin + run.result.scale * values
    with np.errstate(over="ignore"):
        return np.exp(unscaled) if run.result.specification.log else unscaled


def estimate_fields(run: KalmanRun) -> list[Field]:
    result, parts = run.result, run.result.estimates
    shown = {"trend": parts.trend, "inc mu(t)": run.increment, "cycle": parts.cycle}
    shown |= {str(number): weight for number, weight in enumerate(parts.weights, 1)}
    fields = [
        Field("time", result.time, 8, 2),
        Field("measured", run.coded(run.series[0].values[: len(result.time)])),
        Field("model", in_reading_units(run, parts.model.value)),
        *(Field(name, estimate.value) for name, estimate in shown.items() if estimate),
    ]
    if run.increment:
        fields[4].values[0] = 0.0
    return fields


def estimates(run: KalmanRun) -> Iterator[str]:
    fields = estimate_fields(run)
    yield from [" " * 18 + "ESTIMATION RESULTS", LONG_RULE, "   time" + headings(fields[1:]), LONG_RULE]
    yield from table_rows(fields)


def deviation_fields(run: KalmanRun) -> list[Field]:
    parts = run.result.estimates
    shown = {"TREND": parts.trend, "INC MU(T)": run.increment, "CYCLE": parts.cycle}
    return [
        Field("T", run.result.time, 11, 2),
        *(Field(name, estimate.sd, 11, 4) for name, estimate in shown.items() if estimate),
        *(Field(f"PARAMETER {number}", weight.sd, 13, 4) for number, weight in enumerate(parts.weights, 1)),
    ]


def deviations(run: KalmanRun) -> Iterator[str]:
    fields = deviation_fields(run)
    yield from [
        "TABEL OF STANDARD DEVIATIONS",
        " " * 20 + "STANDARD DEVIATIONS",
        SHORT_RULE,
        headings(fields),
        SHORT_RULE,
    ]
    rows = table_rows(fields)
    if run.increment:
        first = next(rows)
        yield f"{first[:22]}     -     {first[33:]}".rstrip()
    yield from rows


def forecast_fields(run: KalmanRun) -> list[Field]:
    forecast = run.result.forecast
    if not forecast:
        return []
    return [
        Field("T", forecast.time, 11, 2),
        Field("FORECAST", forecast.value),
        Field("SD", forecast.sd, 11, 4),
        Field("Y(T)", run.coded(forecast.measured)),
    ]


def forecasts(run: KalmanRun) -> Iterator[str]:
    if fields := forecast_fields(run):
        yield from [" ", " " * 20 + "FORECASTS", SHORT_RULE, headings(fields), SHORT_RULE]
        yield from table_rows(fields)


def all_fields(run: KalmanRun) -> list[Field]:
    matrices = [
        Field("P(T/T)", run.result.final_covariance.ravel().round(3), 9),
        Field("the starting q", np.array(run.options.q).round(5), 8, 5),
    ]
    return [*matrices, *overview_fields(run), *estimate_fields(run), *deviation_fields(run), *forecast_fields(run)]
