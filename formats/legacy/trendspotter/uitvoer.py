"""uitvoer, the main listing, with its tables.

Its labels and their spelling are those of the published run, which scripts search for.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.legacy.trendspotter.listing import (
    KalmanRun,
    ListingColumn,
    ListingRow,
    edit,
    file_header,
    headings,
    laid_out,
    table_rows,
)
from trendtools.formats.legacy.trendspotter.options import FREES_ARMA, FREES_OTHERS, FREES_TREND

LONG_RULE, SHORT_RULE = "-" * 110, "-" * 84
BANNER = [" ", " ", "TrendSpotter PC version 1.3, RIVM, November 2002"]
RULE = "-" * 43
TREND_CODES = {"irw": "DD", "ll": "LL", "level": "SL", "none": "NO", "arima": "ARIMA"}
SHORT_TWO_PI = 6.283


def overview_fields(run: KalmanRun) -> list[ListingColumn]:
    result, parts = run.result, run.result.estimates
    states = {
        "MU(T)": parts.trend,
        "BETA(T)": parts.previous_trend or parts.slope,
        "CYCLE": parts.cycle,
    }
    states |= {f"DELTA {number}": weight for number, weight in enumerate(parts.weights, 1)}
    fields = [
        ListingColumn("T", result.time, 8, 2),
        ListingColumn("Y(T)", run.coded(result.measured), 10, 2),
        ListingColumn("RESIDUAL", result.residuals, 10, 2),
        ListingColumn("FT", 1 + parts.model.sd**2 / result.sigma2, 10, 2),
        *(ListingColumn(name, state.value, 10) for name, state in states.items() if state),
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


def estimate_fields(run: KalmanRun) -> list[ListingColumn]:
    result, parts = run.result, run.result.estimates
    shown = {"trend": parts.trend, "inc mu(t)": run.increment, "cycle": parts.cycle}
    shown |= {str(number): weight for number, weight in enumerate(parts.weights, 1)}
    fields = [
        ListingColumn("time", result.time, 8, 2),
        ListingColumn("measured", run.coded(run.series[0].values[: len(result.time)])),
        ListingColumn("model", in_reading_units(run, parts.model.value)),
        *(ListingColumn(name, estimate.value) for name, estimate in shown.items() if estimate),
    ]
    if run.increment:
        fields[4].values[0] = 0.0
    return laid_out(run, fields)


def estimates(run: KalmanRun) -> Iterator[str]:
    fields = estimate_fields(run)
    names = headings(fields) if run.wide else "   time" + headings(fields[1:])
    yield from [" " * 18 + "ESTIMATION RESULTS", LONG_RULE, names, LONG_RULE]
    yield from table_rows(fields)


def deviation_fields(run: KalmanRun) -> list[ListingColumn]:
    parts = run.result.estimates
    shown = {"TREND": parts.trend, "INC MU(T)": run.increment, "CYCLE": parts.cycle}
    fields = [
        ListingColumn("T", run.result.time, 11, 2),
        *(ListingColumn(name, estimate.sd, 11, 4) for name, estimate in shown.items() if estimate),
        *(
            ListingColumn(f"PARAMETER {number}", weight.sd, 13, 4)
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
        yield ListingRow.of(
            f"{first[:begin]}{'-':^{width}}{first[begin + width :]}".rstrip(), fields
        )
    yield from rows


def forecast_fields(run: KalmanRun) -> list[ListingColumn]:
    forecast = run.result.forecast
    if not forecast:
        return []
    fields = [
        ListingColumn("T", forecast.time, 11, 2),
        ListingColumn("FORECAST", forecast.value),
        ListingColumn("SD", forecast.sd, 11, 4),
        ListingColumn("Y(T)", run.coded(forecast.measured)),
    ]
    return laid_out(run, fields)


def forecasts(run: KalmanRun) -> Iterator[str]:
    if fields := forecast_fields(run):
        yield from [" ", " " * 20 + "FORECASTS", SHORT_RULE, headings(fields), SHORT_RULE]
        yield from table_rows(fields)


def matrix_field(run: KalmanRun, field: ListingColumn) -> ListingColumn:
    return field._replace(width=max(field.width, field.longest() + 1)) if run.wide else field


def covariance_field(run: KalmanRun) -> ListingColumn:
    return matrix_field(
        run, ListingColumn("P(T/T)", run.result.final_covariance.ravel().round(3), 9)
    )


def starting_field(run: KalmanRun) -> ListingColumn:
    return matrix_field(
        run, ListingColumn("the starting q", np.array(run.listed.model.q).round(5), 8, 5)
    )


def all_tables(run: KalmanRun) -> list[list[ListingColumn]]:
    """Return a matrix as two columns, since its numbers are each other's neighbours."""
    matrices = [[field, field] for field in (covariance_field(run), starting_field(run))]
    return [
        *matrices,
        overview_fields(run),
        estimate_fields(run),
        deviation_fields(run),
        forecast_fields(run),
    ]


def uitvoer_lines(run: KalmanRun) -> Iterator[str]:
    yield from file_header(run)
    yield from [" TrendSpotter IS COMPILED ON PC (SALFORD)", *BANNER, " ", " ", "  "]
    yield from [
        "+" * 78,
        "-" * 78,
        edit("('!',14X,A48,14X,'!')", run.display.title.ljust(48)),
        "-" * 78,
        "+" * 78,
    ]
    yield from [" ", " ", *settings(run), " ", " "]
    yield from starting_values(run)
    if run.result.optimisation.evaluations:
        yield from optimum(run)
    yield from statistics(run)
    yield from overview(run)
    yield from [*BANNER, " ", " ", " ", " "]
    yield edit("('VAR. OF DATA AROUND TREND:',G11.5)", run.result.goodness.variance_around_trend)
    yield from explained_variance(run)
    yield from estimates(run)
    yield from deviations(run)
    yield from forecasts(run)
    yield from BANNER


def settings(run: KalmanRun) -> list[str]:
    model, optimise = run.result.specification, run.listed.model.optimise
    entries: dict[str, str | int] = {
        "TREND-ESTIMATION MODEL": TREND_CODES[model.trend],
        "NUMBER OF MEASUREMENTS": len(run.result.time),
        "# TUNE-IN STEPS": model.tune_in,
        "LENGTH OF ONE CYCLE": model.cycle,
        "EXPLANATORY VARIABLES": model.regressors,
        "# AR-PARAMETERS": model.arima[0],
        "# MA-PARAMETERS": model.arima[2],
        "# INTEGRATIONS": model.arima[1],
        "VARIABLE SELECTION": 0,
        "STEPWISE REGRESSION": "NO",
        "Q-MATRIX OPTIMATION": yes_or_no(optimise & FREES_OTHERS),
        "OPTIMIZE TREND VAR.": yes_or_no(optimise & FREES_TREND),
        "OPTIMIZE ARMA-PARAM.": yes_or_no(optimise & FREES_ARMA),
        "SMOOTH RUNNER": yes_or_no(model.smooth),
        "LN-TRANSFORMATION": yes_or_no(model.log),
        "STANDARDIZE DATA": yes_or_no(model.standardise != "none"),
        "FORECAST STEPS": run.forecasts,
    }
    # Counts past the old program's limits grow into the blanks after them.
    rows = (f"!      {label:23}:{f'{entry:>3}':11}!" for label, entry in entries.items())
    return [RULE, "!    KALMAN-FILTER   (C) KEMA 1989 LMO    !", RULE, *rows, RULE]


def yes_or_no(flag: int) -> str:
    return "YES" if flag else "NO"


def on_diagonal(run: KalmanRun, q: tuple[float, ...]) -> list[float]:
    """Return the ratios at the states that they disturb."""
    model = run.result.specification
    cycle_states = max(model.cycle - 1, 0)
    trend_states = model.states - cycle_states - model.regressors
    places = {
        "irw": [0],
        "ll": [0, 1],
        "level": [0],
        "none": [],
        "arima": [max(model.arima[1], 1)],
    }[model.trend]
    if model.cycle:
        places.append(trend_states)
    places += range(trend_states + cycle_states, model.states)
    ratios = dict(zip(places, q))
    return [ratios.get(state, 0.0) for state in range(model.states)]


def each(edits: str, values: Sequence[float]) -> str:
    """Write each value by the same descriptors, in a format with no inner brackets."""
    return edit(f"({','.join([edits] * len(values))})", *values)


def starting_values(run: KalmanRun) -> Iterator[str]:
    states, optimise = run.result.specification.states, run.listed.model.optimise
    yield " STARTING VALUES OF Q-MATRIX (DIAGONAL) :"
    yield edit(f"({states}F{starting_field(run).width}.5)", *on_diagonal(run, run.listed.model.q))
    yield " OVERVIEW T-MATRIX"
    yield from (each("G10.3,2X", row) for row in run.result.transition.tolist())
    yield " "
    for flag, what in (
        (FREES_TREND, "TREND VARIANCE"),
        (FREES_OTHERS, "Q-MATRIX"),
        (FREES_ARMA, "ARMA-PARAMETERS"),
    ):
        if optimise & flag:
            yield f" {what} OPTIMIZED"
    yield from [" ", " "]


def optimum(run: KalmanRun) -> Iterator[str]:
    result, search = run.result, run.result.optimisation
    free = [ratio for ratio, given in zip(result.q, result.specification.q) if given is None]
    estimated = len(free) + (
        len(result.ar + result.ma) if result.specification.estimate_arma else 0
    )
    free += [*result.ar, *result.ma]
    # Long series have values too large for five decimals.
    log_lc = next(
        text
        for places in range(5, -1, -1)
        if len(text := f"{result.log_lc:10.{places}f}") <= 10 or not places
    )
    entries = {
        "FCN-EVALUATIONS": f"{search.evaluations:5d}",
        "SPECIFIED SIGNIFICANCE": edit("(I5)", 2),
        "ESTIMATED SIGNIFICANCE IN Q": edit("(F9.2)", search.digits),
        "VALUE OF NSRCH": edit("(I5)", min(100, 2**estimated + 5)),
        "VALUE LOGLC IN OPTIMUM": log_lc,
        "ERROR MESSAGE IER": edit("(I5)", 0 if search.converged else 1),
    }
    yield from [RULE, "!        STATE AFTER OPTIMALIZATION       !", RULE]
    yield from (f"! {label:28}:{entry:11}!" for label, entry in entries.items())
    yield RULE
    yield edit("('ESTIMATED VARIANCE (SCALE FACTOR) :',G11.4)", result.sigma2)
    yield "OPTIMIZED Q-MATRIX :"
    yield each("G10.4,3X", on_diagonal(run, result.q))
    yield edit(f"('HYPER PARAMETERS        :',{len(free)}G{12 if run.wide else 11}.4)", *free)
    yield from [" ", RULE, " "]


def statistics(run: KalmanRun) -> Iterator[str]:
    result, count = run.result, run.result.innovations
    log_likelihood = -(count * math.log(SHORT_TWO_PI) + result.log_lc + count) / 2
    yield from ["P(T/T)=", " "]
    width = covariance_field(run).width
    yield from (edit(f"({len(row)}F{width}.3)", *row) for row in result.final_covariance.tolist())
    yield from [" ", " "]
    yield edit(
        f"('THE ESTIMATION OF SIGMA^2, BASED ON{count:4d} INNOVATIONS =',G11.5)", result.sigma2
    )
    yield edit(
        "('LOG(L) AND THE CONCENTRATED LOG(LC)=',G11.5,' AND ',G11.5)",
        log_likelihood,
        result.log_lc,
    )
    yield " "
    yield edit("('RD-SQUARE :',G13.5,'.  Yardstick is the SL model.')", result.goodness.rd_square)
    yield edit(
        "('MEAN OF PREDICTION ERRORS AFTER TRANSIENT PERIOD:',G12.5)",
        result.goodness.mean_squared_innovation,
    )
    yield from [
        " ",
        "NB: Values for RD**2 and mean of pr. errors are only reliable with no missing values!",
        " ",
    ]
