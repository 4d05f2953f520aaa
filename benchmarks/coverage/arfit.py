"""`arfit` with gaps and terms: equality with statsmodels, and how often limits and tests hold."""

import numpy as np
from scipy import stats
from scipy.signal import lfilter
from statsmodels.tsa.api import VAR

import trendtools

from .study import SERIES, Table, covers, generator_for, percent, slashed

# An oscillator of period 10 drives the second variable, which does not act back.
A = np.array([[[1.3, 0.0], [0.4, 0.5]], [[-0.64, 0.0], [0.0, 0.0]]])
C = np.array([[1.0, 0.5], [0.5, 1.5]])
EIGENVALUE = np.roots([1, -1.3, 0.64])[0]
W, TREND, WEIGHT = np.array([1.0, -2.0]), np.array([0.02, -0.01]), np.array([0.8, 0.3])
CYCLE = np.outer(np.sin(np.arange(12) * np.pi / 6), [2.0, 1.0])
AHEAD, BURN_IN = 12, 120
# Whether there are terms, and the share of rows that lack a value.
CASES = {
    "Plain": (False, 0.0),
    "10% gaps": (False, 0.1),
    "30% gaps": (False, 0.3),
    "Terms": (True, 0.0),
    "Terms, 10% gaps": (True, 0.1),
}
LENGTHS = (120, 480)


def months(count):
    return np.datetime64("1980-01") + np.arange(count)


def draw(generator, length, has_terms, missing):
    """The values with their gaps, a regressor that runs on, and the values that follow."""
    steps = np.arange(1 - BURN_IN, length + AHEAD + 1)
    outside = lfilter([1], [1, -0.5], generator.normal(size=len(steps)))
    forcing = W + generator.normal(size=(len(steps), 2)) @ np.linalg.cholesky(C).T
    if has_terms:
        forcing += np.outer(steps, TREND) + CYCLE[(steps - 1) % 12] + np.outer(outside, WEIGHT)
    first = lfilter([1], [1, -A[0, 0, 0], -A[1, 0, 0]], forcing[:, 0])
    second = lfilter([1], [1, -A[0, 1, 1]], forcing[:, 1] + A[0, 1, 0] * np.append(0, first[:-1]))
    values, future = np.split(np.column_stack([first, second])[BURN_IN:], [length])
    holes = np.flatnonzero(generator.random(length - 1) < missing)
    values[holes, generator.integers(2, size=len(holes))] = np.nan
    return values, outside[BURN_IN:], future


def fit(values, outside, has_terms, **choices):
    terms = {"detrend": True, "cycle": 12, "regressors": outside} if has_terms else {}
    return trendtools.arfit(values, forecast=AHEAD, granger=True, **terms, **choices)


def hits(generator, length, has_terms, missing):
    """At the true order."""
    values, outside, future = draw(generator, length, has_terms, missing)
    found = fit(values, outside, has_terms, pmin=2, pmax=2)
    mode = max(found.modes, key=lambda mode: mode.eigenvalue.imag)
    inside = covers(found.forecast.lower, found.forecast.upper, future)
    row = {
        "A": abs(found.A - A) <= found.A_err,
        "w": abs(found.w - W) <= found.w_err,
        "period": abs(mode.period - 2 * np.pi / abs(np.angle(EIGENVALUE))) <= mode.period_err,
        "damping": abs(mode.damping_time + 1 / np.log(abs(EIGENVALUE))) <= mode.damping_time_err,
        "first": inside[0],
        "last": inside[-1],
        "granger": found.granger[1].p_value < 0.05,
        "residuals": found.residual_test.p_value < 0.05,
    }
    if terms := found.terms:
        row["line"] = abs(terms.trend - TREND) <= terms.trend_err
        row["cycle"] = abs(terms.cycle - CYCLE) <= terms.cycle_err
        row["weight"] = abs(terms.weights - WEIGHT) <= terms.weights_err
    return row


def coverage(case, length):
    generator = generator_for("arfit", case, length)
    rows = [hits(generator, length, *CASES[case]) for _ in range(SERIES)]

    def cell(*keys):
        return slashed(*([row[key] for row in rows] for key in keys)) if keys[0] in rows[0] else "-"

    groups = (
        ("A", "w"),
        ("line", "cycle", "weight"),
        ("period", "damping"),
        ("first", "last"),
        ("granger", "residuals"),
    )
    return [case, length, *(cell(*keys) for keys in groups)]


def chosen_order(case, length):
    """With the default orders, whose longer lags lose more rows to gaps."""
    generator, (has_terms, missing) = generator_for("arfit order", case, length), CASES[case]
    right, inside, false, doubted = [], [], [], []
    for _ in range(SERIES // 4):
        values, outside, future = draw(generator, length, has_terms, missing)
        found = fit(values, outside, has_terms)
        right.append(found.order == 2)
        inside.append(covers(found.forecast.lower[0], found.forecast.upper[0], future[0]))
        false.append(found.granger[1].p_value < 0.05)
        doubted.append(bool(found.residual_test) and found.residual_test.p_value < 0.05)
    return [case, length, *map(percent, (right, inside)), slashed(false, doubted)]


def differences(detrend, cycle, regressor):
    """The largest relative ones from statsmodels' VAR, which takes the cycle as regressors."""
    length = 240
    values, outside, _ = draw(generator_for("arfit equality"), length, True, 0.0)
    seasons = np.eye(12)[np.arange(length + AHEAD) % 12]
    contrasts = seasons[:, :-1] - seasons[:, -1:]
    exog = np.column_stack([contrasts[:, : 11 * cycle], outside[:, None][:, : int(regressor)]])
    past, future = (exog[:length], exog[length:]) if exog.size else (None, None)
    theirs = VAR(values, past).fit(2, trend="ct" if detrend else "c")
    ours = trendtools.arfit(
        values,
        pmin=2,
        pmax=2,
        detrend=detrend,
        cycle=12 if cycle else None,
        regressors=outside if regressor else None,
        forecast=AHEAD,
        granger=True,
    )

    def stacked(end):
        parts = [getattr(ours, f"w{end}")]
        for name, is_asked in (("trend", detrend), ("cycle", cycle), ("weights", regressor)):
            if is_asked:
                part = getattr(ours.terms, name + end)
                parts.append(part[:-1] if name == "cycle" else part)
        return np.vstack([*parts, *(matrix.T for matrix in getattr(ours, f"A{end}"))])

    limits = ours.forecast.value, ours.forecast.lower, ours.forecast.upper
    pairs = (
        (stacked(""), theirs.params),
        (stacked("_err"), theirs.stderr * stats.t.ppf(0.975, theirs.df_resid)),
        (ours.C, theirs.sigma_u),
        (limits, theirs.forecast_interval(values[-2:], AHEAD, exog_future=future)),
        (ours.granger[1].p_value, theirs.test_causality(0, 1).pvalue),
    )
    return [f"{np.abs(np.divide(found, expected) - 1).max():.0e}" for found, expected in pairs]


def season_warnings(memory, years):
    """For AR(1) series of unit variance, or a random walk, with no cycle and with one."""
    generator, count = generator_for("arfit season", memory, years), 12 * years
    shares = []
    for amplitude in (0, 1, 2):
        warned = []
        for _ in range(SERIES // 4):
            noise = generator.normal(size=count + BURN_IN) * (np.sqrt(1 - memory**2) or 1)
            values = lfilter([1], [1, -memory], noise)[BURN_IN:]
            values += amplitude * np.sin(np.arange(count) * np.pi / 6)
            found = trendtools.arfit(values, months(count), pmax=1)
            warned.append(any("seasonal cycle" in text for text in found.warnings))
        shares.append(percent(warned))
    return [memory, years, *shares]


def tables(pool):
    kinds = {"Line": (1, 0, 0), "Cycle": (0, 1, 0), "Regressor": (0, 0, 1), "All": (1, 1, 1)}
    yield Table(
        "largest relative difference from statsmodels",
        ["Terms", "Coefficients", "Margins", "C", "Forecasts and limits", "Granger p"],
        [[name, *differences(*map(bool, asked))] for name, asked in kinds.items()],
    )
    cells = list(zip(*((case, length) for case in CASES for length in LENGTHS)))
    yield Table(
        "% within 95% limits, and % of false alarms at 5%, at the true order",
        [
            *("Case", "Rows", "A / w", "Line / cycle / weight", "Period / damping"),
            *(f"Forecast 1 / {AHEAD}", "Granger / Li-McLeod"),
        ],
        list(pool.map(coverage, *cells)),
    )
    yield Table(
        "%, with the default choice of order",
        ["Case", "Rows", "Right order", "Forecast 1 within limits", "Granger / Li-McLeod"],
        list(pool.map(chosen_order, *cells)),
    )
    cells = list(zip(*((memory, years) for memory in (0, 0.8, 1) for years in (5, 30))))
    yield Table(
        "% of monthly series that draw the seasonal warning",
        ["AR(1)", "Years", "No cycle", "Amplitude 1", "Amplitude 2"],
        list(pool.map(season_warnings, *cells)),
    )
