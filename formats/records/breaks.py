"""`breaks` as JSON and CSV."""

import numpy as np

from trendtools.arrays import Floats
from trendtools.dated.series import Series
from trendtools.formats.tidy import Columns, Record, in_columns
from trendtools.piecewise.noise import AR_ORDERS
from trendtools.piecewise.results import BreaksResult, BreaksTest, Choice, Fit, NoiseModel


def noise_record(order: int, noise: NoiseModel | None) -> Record:
    record = {name: getattr(noise, name, None) for name in ("phi", "ssr", "bic", "normal", "white")}
    return {
        "ar": order,
        **record,
        "ad_a2_star": noise.statistics.ad_a2_star if noise and noise.statistics else None,
        "monte_carlo": noise.monte_carlo[-1] if noise and noise.monte_carlo else None,
    }


def fit_record(breaks: int, fit: Fit | None) -> Record:
    statistics = fit.noise[0].statistics if fit and fit.noise[0] else None
    return {
        "breaks": breaks,
        **{
            name: getattr(fit, name, None)
            for name in ("times", "slopes", "intercept", "exact", "cslope_binds")
        },
        **{name: getattr(statistics, name, None) for name in ("rho1", "rho2")},
        "noise": [noise_record(order, fit.noise[order] if fit else None) for order in AR_ORDERS],
    }


def record(result: BreaksResult) -> Record:
    fits = [fit_record(breaks, fit) for breaks, fit in enumerate(result.fits)]
    test = result.test and {
        name: value for name, value in vars(result.test).items() if name != "trend"
    }
    return {
        "n": result.n,
        "log": result.log,
        "test": test,
        "step": result.step,
        "primary": result.primary,
        "secondary": result.secondary,
        "cslope_decided": result.cslope_decided,
        "fits": fits,
    }


def tested_segments(result: BreaksResult, test: BreaksTest, series: Series) -> Columns:
    def labels(times: Floats) -> list[str]:
        return [series.timeline.label_at(time) for time in times]

    edges = labels(np.array([result.time[0], *test.times, result.time[-1]]))
    return {
        "segment": list(range(1, test.breaks + 2)),
        "start": edges[:-1],
        "end": edges[1:],
        "end_lower": [*labels(test.times_lower), None],
        "end_upper": [*labels(test.times_upper), None],
        "slope": test.slopes,
        "slope_lower": test.slopes_lower,
        "slope_upper": test.slopes_upper,
    }


def tables(result: BreaksResult, series: Series) -> dict[str, Columns]:
    """`series` is trimmed like the result."""
    models, segments = [], []
    roles = {result.primary: "primary", result.secondary: "secondary"}
    for fit in filter(None, result.fits):
        edges = [
            series.timeline.label_at(time) for time in (result.time[0], *fit.times, result.time[-1])
        ]
        for noise in filter(None, fit.noise):
            model = {
                "breaks": fit.breaks,
                "ar": noise.ar,
                "role": roles.get(Choice(fit.breaks, noise.ar)),
            }
            figures = noise_record(noise.ar, noise)
            models.append(
                model
                | {name: figures[name] for name in ("ssr", "bic", "ad_a2_star", "normal", "white")}
            )
            spread = noise.monte_carlo[-1] if noise.monte_carlo else None
            for index, slope in enumerate(fit.slopes):
                end_sd = spread.times_sd[index] if spread and index < fit.breaks else None
                segment = {
                    "segment": index + 1,
                    "start": edges[index],
                    "end": edges[index + 1],
                    "end_sd": end_sd,
                }
                segments.append(
                    model
                    | segment
                    | {
                        "slope": slope,
                        "slope_sd": spread.coefficients_sd[index] if spread else None,
                    }
                )
    trends = {f"trend_{fit.breaks}": fit.trend for fit in filter(None, result.fits)}
    tested = {}
    if result.test:
        trends["trend_tested"] = result.test.trend
        tested["tested"] = tested_segments(result, result.test, series)
    return tested | {
        "models": in_columns(models),
        "segments": in_columns(segments),
        "trends": {"time": series.timeline.labels(), "value": result.values, **trends},
    }
