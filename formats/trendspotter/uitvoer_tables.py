"""The tables of uitvoer."""

from collections.abc import Iterator

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.trendspotter.fields import Field, Row, edit, headings, laid_out, table_rows
from trendtools.formats.trendspotter.run import KalmanRun

LONG_RULE, SHORT_RULE = "-" * 110, "-" * 84


def overview_fields(run: KalmanRun) -> list[Field]:
    result, parts = run.result, run.result.estimates
    states = {
        "MU(T)": parts.trend,
        "BETA(T)": parts.previous_trend or parts.slope,
        "CYCLE": parts.cycle,
    }
    states |= {f"DELTA {number}": weight for number, weight in enumerate(parts.weights, 1)}
    fields = [
        Field("T", result.time, 8, 2),
        Field("Y(T)", run.coded(result.measured), 10, 2),
        Field("RESIDUAL", result.residuals, 10, 2),
        Field("FT", 1 + parts.model.sd**2 / result.sigma2, 10, 2),
        *(Field(name, state.value, 10) for name, state in states.items() if state),
    ]
    return laid_out(run, fields)


def overview(run: KalmanRun) -> Iterator[str]:
    fields = overview_fields(run)
    yield from [" OVERVIEW TABLE", " ", " ", " " * 35 + "STATEVECTOR  (VECTOR ALFA(T))"]
    published = "     T        Y(T)  RESIDUAL     FT   " + headings(fields[4:])
    yield headings(fields) if run.wide else published
    yield from table_rows(fields)


def explained_variance(run: KalmanRun) -> Iterator[str]:
    goodness = run.result.goodness
    if not goodness.variance_left:
        return
    titles = {f"regressor {number}": one.name for number, one in enumerate(run.series[1:], 1)}
    titles |= {"cycle": "CYCLE", "all": "ALL TOGETHER"}
    yield from [
        " " * 18 + "EXPLAINED VARIANCE",
        SHORT_RULE,
        f" {'COMPONENT':48}   VARIANCE    % EXPLAINED",
        SHORT_RULE,
    ]
    for name, left in goodness.variance_left:
        yield edit(
            "(1X,A48,G15.5,F11.2)", titles[name].ljust(48), left, goodness.percent_explained(left)
        )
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
    return laid_out(run, fields)


def estimates(run: KalmanRun) -> Iterator[str]:
    fields = estimate_fields(run)
    names = headings(fields) if run.wide else "   time" + headings(fields[1:])
    yield from [" " * 18 + "ESTIMATION RESULTS", LONG_RULE, names, LONG_RULE]
    yield from table_rows(fields)


def deviation_fields(run: KalmanRun) -> list[Field]:
    parts = run.result.estimates
    shown = {"TREND": parts.trend, "INC MU(T)": run.increment, "CYCLE": parts.cycle}
    fields = [
        Field("T", run.result.time, 11, 2),
        *(Field(name, estimate.sd, 11, 4) for name, estimate in shown.items() if estimate),
        *(
            Field(f"PARAMETER {number}", weight.sd, 13, 4)
            for number, weight in enumerate(parts.weights, 1)
        ),
    ]
    return laid_out(run, fields)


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
        begin, width = fields[0].width + fields[1].width, fields[2].width
        yield Row.of(f"{first[:begin]}{'-':^{width}}{first[begin + width :]}".rstrip(), fields)
    yield from rows


def forecast_fields(run: KalmanRun) -> list[Field]:
    forecast = run.result.forecast
    if not forecast:
        return []
    fields = [
        Field("T", forecast.time, 11, 2),
        Field("FORECAST", forecast.value),
        Field("SD", forecast.sd, 11, 4),
        Field("Y(T)", run.coded(forecast.measured)),
    ]
    return laid_out(run, fields)


def forecasts(run: KalmanRun) -> Iterator[str]:
    if fields := forecast_fields(run):
        yield from [" ", " " * 20 + "FORECASTS", SHORT_RULE, headings(fields), SHORT_RULE]
        yield from table_rows(fields)


def matrix_field(run: KalmanRun, field: Field) -> Field:
    return field._replace(width=max(field.width, field.longest() + 1)) if run.wide else field


def covariance_field(run: KalmanRun) -> Field:
    return matrix_field(run, Field("P(T/T)", run.result.final_covariance.ravel().round(3), 9))


def starting_field(run: KalmanRun) -> Field:
    return matrix_field(run, Field("the starting q", np.array(run.listed.model.q).round(5), 8, 5))


def all_tables(run: KalmanRun) -> list[list[Field]]:
    """A matrix counts as two columns, since its numbers are each other's neighbours."""
    matrices = [[field, field] for field in (covariance_field(run), starting_field(run))]
    return [
        *matrices,
        overview_fields(run),
        estimate_fields(run),
        deviation_fields(run),
        forecast_fields(run),
    ]
