"""TrendSpotter's main listing, uitvoer (Dutch for "output").

The `kalman` command calls `format_uitvoer` after a fit, to write the file or to check an old one.
The labels, their spelling and the blank lines are those of the run that the TrendSpotter manual
prints, because users' scripts search for labels and count lines. Do not correct them.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.legacy.trendspotter.listing import (
    KalmanRun,
    ListingColumn,
    ListingRow,
    format_file_header,
    format_headings,
    format_line,
    format_rows,
    widen_if_asked,
)
from trendtools.formats.legacy.trendspotter.options import FREES_ARMA, FREES_OTHERS, FREES_TREND
from trendtools.methods.kalman.specification import Specification

LONG_RULE = "-" * 110
SHORT_RULE = "-" * 84
BOX_RULE = "-" * 43
TITLE_WIDTH = 48
TITLE_BOX_WIDTH = 78
BANNER = [" ", " ", "TrendSpotter PC version 1.3, RIVM, November 2002"]
TREND_CODES = {"irw": "DD", "ll": "LL", "level": "SL", "none": "NO", "arima": "ARIMA"}
# The published LOG(L) is reproduced only with this short value of 2 pi.
SHORT_TWO_PI = 6.283
# The old optimiser was asked for this many digits of q, and made at most this many starts.
SPECIFIED_DIGITS = 2
MAX_NSRCH = 100
# LOGLC is written as F10.5, if it fits.
LOG_LC_WIDTH = 10
LOG_LC_DECIMALS = 5


def format_uitvoer(run: KalmanRun) -> Iterator[str]:
    """Yield all lines of the file: the settings, the estimated parameters, and then the tables."""
    yield from format_file_header(run)
    yield from [" TrendSpotter IS COMPILED ON PC (SALFORD)", *BANNER, " ", " ", "  "]
    yield from format_title_box(run.display.title)
    yield from [" ", " ", *format_settings(run), " ", " "]
    yield from format_starting_values(run)
    if run.result.optimisation.evaluations:
        yield from format_optimum(run)
    yield from format_statistics(run)
    yield from format_overview(run)
    yield from [*BANNER, " ", " ", " ", " "]
    variance = run.result.goodness.variance_around_trend
    yield format_line("('VAR. OF DATA AROUND TREND:',G11.5)", variance)
    yield from format_explained_variance(run)
    yield from format_estimates(run)
    yield from format_deviations(run)
    yield from format_forecasts(run)
    yield from BANNER


def collect_tables(run: KalmanRun) -> list[list[ListingColumn]]:
    """Return all numbers in fixed widths, so that `width_warnings` can see whether they fit.

    A matrix is given as two equal columns, because its numbers can touch each other.
    """
    covariances = make_covariance_column(run)
    starting_ratios = make_starting_column(run)
    return [
        [covariances, covariances],
        [starting_ratios, starting_ratios],
        make_overview_columns(run),
        make_estimate_columns(run),
        make_deviation_columns(run),
        make_forecast_columns(run),
    ]


def format_title_box(title: str) -> list[str]:
    outer_rule = "+" * TITLE_BOX_WIDTH
    inner_rule = "-" * TITLE_BOX_WIDTH
    title_line = format_line(f"('!',14X,A{TITLE_WIDTH},14X,'!')", title.ljust(TITLE_WIDTH))
    return [outer_rule, inner_rule, title_line, inner_rule, outer_rule]


def format_settings(run: KalmanRun) -> list[str]:
    """Return the box that repeats the choices of the run."""
    model = run.result.specification
    optimise = run.listed.model.optimise
    ar_order, differences, ma_order = model.arima
    entries: dict[str, str | int] = {
        "TREND-ESTIMATION MODEL": TREND_CODES[model.trend],
        "NUMBER OF MEASUREMENTS": len(run.result.time),
        "# TUNE-IN STEPS": model.tune_in,
        "LENGTH OF ONE CYCLE": model.cycle,
        "EXPLANATORY VARIABLES": model.regressors,
        "# AR-PARAMETERS": ar_order,
        "# MA-PARAMETERS": ma_order,
        "# INTEGRATIONS": differences,
        "VARIABLE SELECTION": 0,
        "STEPWISE REGRESSION": "NO",
        "Q-MATRIX OPTIMATION": format_yes_no(optimise & FREES_OTHERS),
        "OPTIMIZE TREND VAR.": format_yes_no(optimise & FREES_TREND),
        "OPTIMIZE ARMA-PARAM.": format_yes_no(optimise & FREES_ARMA),
        "SMOOTH RUNNER": format_yes_no(model.smooth),
        "LN-TRANSFORMATION": format_yes_no(model.log),
        "STANDARDIZE DATA": format_yes_no(model.standardise != "none"),
        "FORECAST STEPS": run.forecasts,
    }
    lines = [BOX_RULE, "!    KALMAN-FILTER   (C) KEMA 1989 LMO    !", BOX_RULE]
    for label, entry in entries.items():
        # The old program had room for three digits. A larger count grows into the blanks after it.
        text = f"{entry:>3}"
        lines.append(f"!      {label:23}:{text:11}!")
    lines.append(BOX_RULE)
    return lines


def format_yes_no(flag: int) -> str:
    return "YES" if flag else "NO"


def format_each(descriptors: str, values: Sequence[float]) -> str:
    """Write every value with the same descriptors, on one line.

    The descriptors are spelt out for each value, since inner brackets would load the slow parser.
    """
    repeated = ",".join([descriptors] * len(values))
    return format_line(f"({repeated})", *values)


def spread_over_states(model: Specification, q: tuple[float, ...]) -> list[float]:
    """Return the diagonal of the Q-matrix: each ratio at the state that it disturbs, or else 0."""
    cycle_states = max(model.cycle - 1, 0)
    first_weight = model.states - model.regressors
    first_cycle_state = first_weight - cycle_states
    if model.trend == "none":
        disturbed = []
    elif model.trend == "ll":
        disturbed = [0, 1]
    elif model.trend == "arima":
        # The first ARMA state follows the states of the differences, or that of the mean.
        _, differences, _ = model.arima
        disturbed = [max(differences, 1)]
    else:
        disturbed = [0]
    if model.cycle:
        disturbed.append(first_cycle_state)
    disturbed += range(first_weight, model.states)

    diagonal = [0.0] * model.states
    for state, ratio in zip(disturbed, q):
        diagonal[state] = ratio
    return diagonal


def widen_matrix_if_asked(run: KalmanRun, entries: ListingColumn) -> ListingColumn:
    """Return the entries of a matrix in a width that keeps them apart, if the run asks for that."""
    if not run.wide:
        return entries
    return entries._replace(width=max(entries.width, entries.measure_longest() + 1))


def make_starting_column(run: KalmanRun) -> ListingColumn:
    """Return the starting ratios as a column, which tells their width."""
    ratios = np.array(run.listed.model.q).round(5)
    return widen_matrix_if_asked(run, ListingColumn("the starting q", ratios, width=8, decimals=5))


def make_covariance_column(run: KalmanRun) -> ListingColumn:
    """Return all entries of the last state covariance as a column, which tells their width."""
    entries = run.result.final_covariance.ravel().round(3)
    return widen_matrix_if_asked(run, ListingColumn("P(T/T)", entries, width=9, decimals=3))


def format_starting_values(run: KalmanRun) -> Iterator[str]:
    """Yield the starting ratios, the transition matrix T, and which parameters are estimated."""
    diagonal = spread_over_states(run.result.specification, run.listed.model.q)
    yield " STARTING VALUES OF Q-MATRIX (DIAGONAL) :"
    yield format_line(f"({len(diagonal)}{make_starting_column(run).descriptor})", *diagonal)
    yield " OVERVIEW T-MATRIX"
    for row in run.result.transition.tolist():
        yield format_each("G10.3,2X", row)
    yield " "
    optimise = run.listed.model.optimise
    if optimise & FREES_TREND:
        yield " TREND VARIANCE OPTIMIZED"
    if optimise & FREES_OTHERS:
        yield " Q-MATRIX OPTIMIZED"
    if optimise & FREES_ARMA:
        yield " ARMA-PARAMETERS OPTIMIZED"
    yield from [" ", " "]


def format_log_lc(log_lc: float) -> str:
    """Return LOGLC with as many decimals as fit. That of a long series is too large for five."""
    for decimals in range(LOG_LC_DECIMALS, 0, -1):
        text = f"{log_lc:{LOG_LC_WIDTH}.{decimals}f}"
        if len(text) <= LOG_LC_WIDTH:
            return text
    return f"{log_lc:{LOG_LC_WIDTH}.0f}"


def format_optimum(run: KalmanRun) -> Iterator[str]:
    """Yield the box about the optimiser's work, and the parameters that it found."""
    result = run.result
    model = result.specification
    search = result.optimisation
    free_ratios = [ratio for ratio, given in zip(result.q, model.q) if given is None]
    hyperparameters = [*free_ratios, *result.ar, *result.ma]
    estimated_count = len(hyperparameters) if model.estimate_arma else len(free_ratios)
    # NSRCH is the number of starts that the old optimiser would make.
    nsrch = min(MAX_NSRCH, 2**estimated_count + 5)
    entries = {
        "FCN-EVALUATIONS": f"{search.evaluations:5d}",
        "SPECIFIED SIGNIFICANCE": format_line("(I5)", SPECIFIED_DIGITS),
        "ESTIMATED SIGNIFICANCE IN Q": format_line("(F9.2)", search.digits),
        "VALUE OF NSRCH": format_line("(I5)", nsrch),
        "VALUE LOGLC IN OPTIMUM": format_log_lc(result.log_lc),
        "ERROR MESSAGE IER": format_line("(I5)", 0 if search.converged else 1),
    }
    yield from [BOX_RULE, "!        STATE AFTER OPTIMALIZATION       !", BOX_RULE]
    for label, entry in entries.items():
        yield f"! {label:28}:{entry:11}!"
    yield BOX_RULE
    yield format_line("('ESTIMATED VARIANCE (SCALE FACTOR) :',G11.4)", result.sigma2)
    yield "OPTIMIZED Q-MATRIX :"
    yield format_each("G10.4,3X", spread_over_states(model, result.q))
    width = 12 if run.wide else 11
    yield format_line(
        f"('HYPER PARAMETERS        :',{len(hyperparameters)}G{width}.4)", *hyperparameters
    )
    yield from [" ", BOX_RULE, " "]


def format_statistics(run: KalmanRun) -> Iterator[str]:
    """Yield the last state covariance P(T/T), the likelihood, and the measures of fit."""
    result = run.result
    yield from ["P(T/T)=", " "]
    descriptor = make_covariance_column(run).descriptor
    for row in result.final_covariance.tolist():
        yield format_line(f"({len(row)}{descriptor})", *row)
    yield from [" ", " "]

    count = result.innovations
    log_likelihood = -(count * math.log(SHORT_TWO_PI) + result.log_lc + count) / 2
    yield format_line(
        f"('THE ESTIMATION OF SIGMA^2, BASED ON{count:4d} INNOVATIONS =',G11.5)", result.sigma2
    )
    yield format_line(
        "('LOG(L) AND THE CONCENTRATED LOG(LC)=',G11.5,' AND ',G11.5)",
        log_likelihood,
        result.log_lc,
    )
    yield " "
    goodness = result.goodness
    yield format_line("('RD-SQUARE :',G13.5,'.  Yardstick is the SL model.')", goodness.rd_square)
    yield format_line(
        "('MEAN OF PREDICTION ERRORS AFTER TRANSIENT PERIOD:',G12.5)",
        goodness.mean_squared_innovation,
    )
    yield " "
    yield "NB: Values for RD**2 and mean of pr. errors are only reliable with no missing values!"
    yield " "


def make_overview_columns(run: KalmanRun) -> list[ListingColumn]:
    """Return the overview table: time, reading, residual and FT, and then the states.

    FT is 1 + the variance of the expected reading over that of the noise. BETA(T) is the trend's
    second state, and DELTA is the weight of a regressor.
    """
    result = run.result
    components = result.estimates
    columns = [
        ListingColumn("T", result.time, width=8, decimals=2),
        ListingColumn("Y(T)", run.fill_gaps(result.measured), width=10, decimals=2),
        ListingColumn("RESIDUAL", result.residuals, width=10, decimals=2),
        ListingColumn("FT", 1 + components.model.sd**2 / result.sigma2, width=10, decimals=2),
    ]
    states = {
        "MU(T)": components.trend,
        "BETA(T)": components.previous_trend or components.slope,
        "CYCLE": components.cycle,
    }
    for number, weight in enumerate(components.weights, 1):
        states[f"DELTA {number}"] = weight
    for name, state in states.items():
        if state:
            columns.append(ListingColumn(name, state.value, width=10))
    return widen_if_asked(run, columns)


def format_overview(run: KalmanRun) -> Iterator[str]:
    columns = make_overview_columns(run)
    yield from [" OVERVIEW TABLE", " ", " ", " " * 35 + "STATEVECTOR  (VECTOR ALFA(T))"]
    if run.wide:
        yield format_headings(columns)
    else:
        # In the published file the first four headings do not stand over their columns.
        yield "     T        Y(T)  RESIDUAL     FT   " + format_headings(columns[4:])
    yield from format_rows(columns)


def format_explained_variance(run: KalmanRun) -> Iterator[str]:
    """Yield the variance left after the cycle and after each regressor, if the model has any."""
    goodness = run.result.goodness
    if not goodness.variance_left:
        return
    titles = {"cycle": "CYCLE", "all": "ALL TOGETHER"}
    for number, regressor in enumerate(run.series[1:], 1):
        titles[f"regressor {number}"] = regressor.name
    yield " " * 18 + "EXPLAINED VARIANCE"
    yield SHORT_RULE
    yield f" {'COMPONENT':{TITLE_WIDTH}}   VARIANCE    % EXPLAINED"
    yield SHORT_RULE
    for name, variance in goodness.variance_left:
        title = titles[name].ljust(TITLE_WIDTH)
        percentage = goodness.percent_explained(variance)
        yield format_line(f"(1X,A{TITLE_WIDTH},G15.5,F11.2)", title, variance, percentage)
    yield " "


def convert_to_reading_units(run: KalmanRun, values: Floats) -> Floats:
    """Undo the standardising and the log. A value that overflows becomes infinite."""
    unscaled = run.result.origin + run.result.scale * values
    if not run.result.specification.log:
        return unscaled
    with np.errstate(over="ignore"):
        return np.exp(unscaled)


def make_estimate_columns(run: KalmanRun) -> list[ListingColumn]:
    """Return the table of estimates. Only "measured" and "model" are in the readings' units."""
    result = run.result
    components = result.estimates
    columns = [
        ListingColumn("time", result.time, width=8, decimals=2),
        ListingColumn("measured", run.fill_gaps(run.readings.values[: len(result.time)])),
        ListingColumn("model", convert_to_reading_units(run, components.model.value)),
    ]
    if components.trend:
        columns.append(ListingColumn("trend", components.trend.value))
    increment = run.increment
    if increment:
        # The old program prints 0 for the first increment, which does not exist.
        increment.value[0] = 0.0
        columns.append(ListingColumn("inc mu(t)", increment.value))
    if components.cycle:
        columns.append(ListingColumn("cycle", components.cycle.value))
    for number, weight in enumerate(components.weights, 1):
        columns.append(ListingColumn(str(number), weight.value))
    return widen_if_asked(run, columns)


def format_estimates(run: KalmanRun) -> Iterator[str]:
    columns = make_estimate_columns(run)
    yield from [" " * 18 + "ESTIMATION RESULTS", LONG_RULE]
    if run.wide:
        yield format_headings(columns)
    else:
        # In the published file the first heading is one character narrower than its column.
        yield "   time" + format_headings(columns[1:])
    yield LONG_RULE
    yield from format_rows(columns)


def make_deviation_columns(run: KalmanRun) -> list[ListingColumn]:
    """Return the table of the standard deviations of the estimates."""
    components = run.result.estimates
    columns = [ListingColumn("T", run.result.time, decimals=2)]
    estimates = {"TREND": components.trend, "INC MU(T)": run.increment, "CYCLE": components.cycle}
    for name, estimate in estimates.items():
        if estimate:
            columns.append(ListingColumn(name, estimate.sd, decimals=4))
    for number, weight in enumerate(components.weights, 1):
        columns.append(ListingColumn(f"PARAMETER {number}", weight.sd, width=13, decimals=4))
    return widen_if_asked(run, columns)


def format_deviations(run: KalmanRun) -> Iterator[str]:
    columns = make_deviation_columns(run)
    yield "TABEL OF STANDARD DEVIATIONS"
    yield " " * 20 + "STANDARD DEVIATIONS"
    yield from [SHORT_RULE, format_headings(columns), SHORT_RULE]
    rows = format_rows(columns)
    if run.increment:
        # The first increment does not exist, so the old program prints a dash in its place.
        time_column, trend_column, increment_column, *_ = columns
        begin = time_column.width + trend_column.width
        end = begin + increment_column.width
        dash = f"{'-':^{increment_column.width}}"
        first_row = next(rows)
        text = first_row[:begin] + dash + first_row[end:]
        yield ListingRow.from_text(text.rstrip(), columns)
    yield from rows


def make_forecast_columns(run: KalmanRun) -> list[ListingColumn]:
    """Return the table of forecasts beside the readings held back, or no columns without any."""
    forecast = run.result.forecast
    if not forecast:
        return []
    columns = [
        ListingColumn("T", forecast.time, decimals=2),
        ListingColumn("FORECAST", forecast.value),
        ListingColumn("SD", forecast.sd, decimals=4),
        ListingColumn("Y(T)", run.fill_gaps(forecast.measured)),
    ]
    return widen_if_asked(run, columns)


def format_forecasts(run: KalmanRun) -> Iterator[str]:
    columns = make_forecast_columns(run)
    if columns:
        yield from [" ", " " * 20 + "FORECASTS", SHORT_RULE, format_headings(columns), SHORT_RULE]
        yield from format_rows(columns)
