"""`trend` on days and months with a season and gaps, which it must first make into blocks."""

import numpy as np
from scipy.signal import lfilter

import trendtools

from .study import SERIES, Table, covers, generator_for, percent, slashed
from .truths import annual_cycle, as_numbers

# The step, the years, and the noise's correlation at one step.
CASES = {
    "Days, 3 years": ("D", 3, 0.8),
    "Days, 10 years": ("D", 10, 0.8),
    "Days, 30 years": ("D", 30, 0.8),
    "Months, 10 years": ("M", 10, 0.4),
    "Months, 40 years": ("M", 40, 0.4),
}
RISE, AMPLITUDE = 1.0, 5.0
LOST_READINGS, LOST_MONTHS = 0.1, 0.1
BLOCKS_A_YEAR = {"year": 1, "quarter": 4, "month": 12}


def row(name):
    unit, years, phi = CASES[name]
    generator, rate = generator_for("seasons", name), RISE / years
    # One more year holds the block that is forecast.
    dates = np.arange("1980", str(1981 + years), dtype=f"datetime64[{unit}]")
    months = dates.astype("datetime64[M]").astype(int) - 120
    times = as_numbers(dates) if unit == "D" else 1980 + months / 12
    expected = rate * (times - 1980) + annual_cycle(times, AMPLITUDE)
    hits, pers, warned = [], set(), []
    for _ in range(SERIES):
        shocks = generator.normal(size=len(dates) + 100)
        values = expected + lfilter([np.sqrt(1 - phi**2)], [1, -phi], shocks)[100:]
        kept = (months < 12 * years) & (generator.random(len(dates)) > LOST_READINGS)
        kept &= (generator.random(months[-1] + 1) > LOST_MONTHS)[months]
        fit = trendtools.trend(values[kept], dates[kept], forecast=1)
        blocks = BLOCKS_A_YEAR[fit.per]
        ahead = months * blocks // 12 == int((fit.forecast.time[0] - 1980) * blocks + 1e-6)
        first, last = fit.change.first, fit.change.second
        hits.append(
            [
                covers(fit.level.lower, fit.level.upper, rate * (last - 1980)),
                covers(fit.rate.lower, fit.rate.upper, rate),
                covers(fit.change.lower, fit.change.upper, rate * (last - first)),
                covers(fit.forecast.lower[0], fit.forecast.upper[0], values[ahead].mean()),
            ]
        )
        pers.add(fit.per)
        warned.append(bool(fit.doubts))
    *headline, forecast = np.transpose(hits)
    return [name, ", ".join(sorted(pers)), slashed(*headline), percent(forecast), percent(warned)]


def rain(generator):
    """Forty years with a wet season and no trend. The share of days lost grows to 9%."""
    days = np.arange("1980", "2020", dtype="datetime64[D]")
    usual = 2 + annual_cycle(as_numbers(days), 1.5)
    kept = generator.random(len(days)) > np.linspace(0, 0.09, len(days))
    return (usual * generator.gamma(0.5, 2, len(days)))[kept], days[kept], {"how": "sum"}, 0


def blooms(generator):
    """Thirty years that fall by 12% a year under a 50-fold season. 40% of the months are lost."""
    times = 1980 + np.arange(360) / 12
    values = np.exp(annual_cycle(times, 2) - 0.12 * (times - 1980) + generator.normal(0, 0.3, 360))
    return np.where(generator.random(360) < 0.4, np.nan, values), times, {"log": True}, -0.12


INCOMPLETE = {"Sums of rain whose gaps grow": rain, "Logs of a strong season with gaps": blooms}


def incomplete_row(name):
    generator, hits = generator_for("incomplete", name), []
    for _ in range(SERIES):
        values, times, choices, rate = INCOMPLETE[name](generator)
        found = trendtools.trend(values, times, **choices).mean_rate
        hits.append(covers(found.lower, found.upper, rate))
    return [name, percent(hits)]


def tables(pool):
    yield Table(
        "% of 95% limits that hold the mean rate, where blocks need a correction",
        ["Readings", "Mean rate"],
        list(pool.map(incomplete_row, INCOMPLETE)),
    )
    yield Table(
        "% of 95% limits that hold, with a season and gaps",
        ["Readings", "Blocks", "Level / end rate / change", "Next block", "Warned"],
        list(pool.map(row, CASES)),
    )
