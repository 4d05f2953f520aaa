"""Each method's main results as one flat row. A method's rows all have the same keys."""

from typing import Any

from trendtools.flexible_trend.results import KalmanResult, Optimisation
from trendtools.piecewise.results import BreaksResult
from trendtools.unit_roots.results import SeasonalResult

Record = dict[str, Any]


def ratio_entries(names: tuple[str, ...], q: tuple[float, ...], search: Optimisation) -> Record:
    entries: Record = {f"q_{name.replace(' ', '_')}": ratio for name, ratio in zip(names, q)}
    return entries | {"on_bound": "; ".join(f"{name} {bound}" for name, bound in search.on_bound)}


def kalman_headline(result: KalmanResult) -> Record:
    """Trend, increment and weights are those at the last reading; the change is from the first."""
    parts, last = result.smoothed, result.span[1]
    row = {
        name: getattr(result, name)
        for name in ("innovations", "sigma2", "log_lc", "log_likelihood")
    }
    if parts.trend and (change := result.overall_change):
        row |= {"trend": parts.trend.value[last], "sdtrend": parts.trend.sd[last]}
        row |= {"change": change.difference, "sdchange": change.sd}
    if parts.increment:
        row |= {"increment": parts.increment.value[last], "sdinc": parts.increment.sd[last]}
    row |= ratio_entries(result.specification.q_names, result.q, result.optimisation)
    for number, weight in enumerate(parts.weights, 1):
        row |= {f"exp{number}": weight.value[last], f"sdexp{number}": weight.sd[last]}
    for name in ("ar", "ma"):
        row |= {f"{name}{lag}": value for lag, value in enumerate(getattr(result, name), 1)}
    if result.forecast:
        row |= {"forecast": result.forecast.value[-1], "sdforecast": result.forecast.sd[-1]}
    if result.comparison:
        row |= {
            f"compare_{name}": getattr(result.comparison, name)
            for name in ("difference", "sd", "p_value")
        }
    for number, moved in enumerate(result.weight_comparisons, 1):
        for name in ("difference", "sd", "p_value"):
            row[f"compare_exp{number}_{name}"] = getattr(moved, name, None)
    for side, chances in (("exceed", result.exceedance), ("below", result.below)):
        if chances:
            names = ("chance", "lower", "upper")
            row |= {f"{side}_{name}": getattr(chances, name)[last] for name in names}
    if found := result.classification:
        row |= {
            "rate": found.rate[0],
            "rate_lower": found.lower[0],
            "rate_upper": found.upper[0],
            "class": found.classes[0],
        }
    return row | {"doubt": result.doubt or ""}


def breaks_headline(result: BreaksResult) -> Record:
    """The primary model. Cells beyond its number of breaks are None."""
    fit, noise = result.model(result.primary)
    row: Record = {
        "n": result.n,
        "breaks": fit.breaks,
        "ar": noise.ar,
        "ssr": noise.ssr,
        "bic": noise.bic,
    }
    row |= {f"secondary_{name}": getattr(result.secondary, name, None) for name in ("breaks", "ar")}
    row["intercept"] = fit.intercept
    spread = noise.monte_carlo[-1] if noise.monte_carlo else None
    for name, count, values, deviations in (
        ("time", len(result.fits) - 1, fit.times, spread.times_sd if spread else None),
        ("slope", len(result.fits), fit.slopes, spread.coefficients_sd if spread else None),
    ):
        for index in range(count):
            used = index < len(values)
            row[f"{name}_{index + 1}"] = values[index] if used else None
            deviation = deviations[index] if used and deviations is not None else None
            row[f"{name}_{index + 1}_sd"] = deviation
    return row | tested_entries(result)


def tested_entries(result: BreaksResult) -> Record:
    test = result.test
    row: Record = {
        "tested_breaks": test.breaks if test else None,
        "p_value": test.p_values[0] if test and test.p_values else None,
    }
    for name, count in (("time", len(result.fits) - 1), ("slope", len(result.fits))):
        for index in range(count):
            for limit in ("", "_lower", "_upper"):
                values = getattr(test, f"{name}s{limit}", ())
                used = index < len(values)
                row[f"tested_{name}_{index + 1}{limit}"] = values[index] if used else None
    return row | {f"step_{name}": getattr(result.step, name, None) for name in ("time", "size")}


def seasonal_headline(result: SeasonalResult) -> Record:
    """Like a column of the paper's Table 5. Months leave its criteria empty and add the moduli."""
    fit = result.model(result.decision) if result.has_season else result.no_season
    is_quarterly = result.period == 4
    criteria = {
        f"{name}_{number}": getattr(result.model(number), name) if is_quarterly else None
        for name in ("aic", "bic")
        for number in range(4)
    }
    parameters = ("a", "b", "var_trend", "var_seasonal", "var_irregular")
    row = {
        "n": result.n,
        **criteria,
        "aic_choice": result.aic_choice,
        "bic_choice": result.bic_choice,
        "decision": result.decision,
        "other_decision": result.other.decision if result.other else None,
        "hegy_decision": result.hegy.decision if result.hegy else None,
        **{name: getattr(fit, name, None) for name in parameters},
        "period": result.period,
        "has_season": result.has_season,
        "season_evidence": result.season_evidence,
        "unit_roots": " ".join(map(str, result.unit_roots)),
    }
    if not is_quarterly:
        moduli = getattr(fit, "moduli", [None] * 6)
        row |= {f"r_{harmonic}": modulus for harmonic, modulus in enumerate(moduli, 1)}
    return row
