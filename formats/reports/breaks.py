"""The summary, JSON and tables of `breaks`."""

from typing import TYPE_CHECKING

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.reports.report import Report
from trendtools.formats.reports.wording import (
    after_number,
    aligned,
    format_count,
    heading,
    interval,
    percent,
    plus_minus,
    probability,
    rounded,
)
from trendtools.formats.tidy import Columns, Record, in_columns
from trendtools.methods.breaks.noise import AR_ORDERS
from trendtools.methods.breaks.results import BreaksResult, BreaksTest, Choice, Fit, NoiseModel
from trendtools.series.series import Series
from trendtools.series.timeline import Timeline

if TYPE_CHECKING:
    from trendtools.formats.reports.figures import Sheets


def summary(result: BreaksResult, series: Series) -> list[str]:
    """Return the lines of the summary.

    `series` is trimmed like the result.
    """
    lines = [heading(series.caption, series.timeline, series.values)]
    if result.test:
        lines += ["", *tested(result, result.test, series)]
        lines += ["", "By Liu and Jacobi's rule, which finds too many breaks in correlated noise:"]
    for place, choice in (("Best", result.primary), ("Second best", result.secondary)):
        if choice:
            lines += ["", *model(result, choice, place, series.timeline)]
    lines += ["", "BIC, lower is better (* best, + second; rejected: # not normal, ~ not white)"]
    lines += aligned(
        [
            ["breaks", *(f"{count}  " for count in range(len(result.fits)))],
            *(
                [f"AR({order})", *(cell(result, Choice(m, order)) for m in range(len(result.fits)))]
                for order in AR_ORDERS
            ),
        ]
    )
    if result.model(result.primary)[1].monte_carlo:
        lines += [
            "",
            f"+/- is one standard deviation over {result.sample_sizes[-1]:,} draws, "
            "given the number of breaks.",
        ]
        if result.test:
            lines.append("It is too small in correlated noise: report the tested limits.")
    return lines


def tested(result: BreaksResult, test: BreaksTest, series: Series) -> list[str]:
    timeline = series.timeline
    label, unit = timeline.label_at, after_number(series.units)
    unit = "%" if result.log else unit
    edges = [label(time) for time in (result.time[0], *test.times, result.time[-1])]
    found = format_count(test.breaks, "break") if test.breaks else "no break"
    lines = [f"Tested at 5%: {found} of slope, with 95% limits"]
    if not test.p_values:
        lines = ["No break was tried. The straight line, with 95% limits"]
    if test.inconclusive:
        lines = [
            "Cannot tell: the series has either breaks of slope or very persistent noise.",
            "The BIC below is far lower with breaks. If it is all noise, the line has these limits",
        ]
    if step := result.step:
        size = f"{percent(step.size):+.3g}%" if result.log else f"{step.size:+.3g}"
        when = label(step.time)
        lines[:0] = [f"A sudden step of {size} at {when} fits better than any breaks of slope."]
    for index, slope in enumerate(zip(test.slopes, test.slopes_lower, test.slopes_upper)):
        if index:
            lower, upper = test.times_lower[index - 1], test.times_upper[index - 1]
            lines.append(f"  break at {edges[index]} ({label(lower)} to {label(upper)})")
        value, low, high = map(percent, slope) if result.log else slope
        shown = interval(value, low, high, "+", f"{unit} per {timeline.rate_unit}")
        lines.append(f"  {edges[index]} to {edges[index + 1]}: slope {shown}")
    if test.p_values:
        steps = (f"more than {m}, {probability(p)}" for m, p in enumerate(test.p_values))
        lines.append(f"  Number of breaks: {'; '.join(steps)}")
    means = f", on means of {format_count(test.span, timeline.step_noun)}" if test.span > 1 else ""
    return [*lines, f"  Noise is taken as AR(1), with phi = {test.phi:.2f}{means}"]


def model(result: BreaksResult, choice: Choice, place: str, timeline: Timeline) -> list[str]:
    fit, noise = result.model(choice)
    spread = noise.monte_carlo[-1] if noise.monte_carlo else None
    coefficients = ", ".join(f"{phi:.2f}" for phi in noise.phi)
    kind = (
        "an exact fit"
        if fit.exact
        else f"AR({noise.ar}) noise ({coefficients})"
        if noise.ar
        else "white noise"
    )
    unit = " years" if timeline.in_years else ""
    edges = [timeline.label_at(time) for time in (result.time[0], *fit.times, result.time[-1])]
    rows = []
    for index, slope in enumerate(fit.slopes):
        if index:
            margin = (
                f" +/- {rounded(spread.times_sd[index - 1], spread.times_sd[index - 1])}{unit}"
                if spread
                else ""
            )
            rows.append([f"break at {edges[index]}{margin}"])
        sd = spread.coefficients_sd[index] if spread else 0
        shown = plus_minus(slope, sd, "+")
        if result.log:
            shown = plus_minus(percent(slope), (100 + percent(slope)) * sd, "+") + "%"
        rows.append(
            [f"{edges[index]} to {edges[index + 1]}: slope {shown} per {timeline.rate_unit}"]
        )
    return [f"{place}: {format_count(choice.breaks, 'break')}, {kind}", *aligned(rows)]


def cell(result: BreaksResult, choice: Choice) -> str:
    fit = result.fits[choice.breaks]
    noise = fit.noise[choice.ar] if fit else None
    if noise is None:
        return "-  "
    rejected = "#" if noise.normal is False else "~" if noise.white is False else ""
    marks = rejected + {result.primary: "*", result.secondary: "+"}.get(choice, "")
    return f"{f'{noise.bic:.2f}' if noise.statistics else 'exact'}{marks:2}"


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
    """Return the tables of `--out`.

    `series` is trimmed like the result.
    """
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


def make_report(result: BreaksResult, given: Series | None = None) -> Report:
    series = given.trimmed() if given else Series.unnamed(result.values, result.time)

    def sheets() -> "Sheets":
        from trendtools.formats.reports.breaks_plot import breaks_sheets

        return breaks_sheets(result, series)

    views = (
        lambda: summary(result, series),
        lambda: record(result),
        lambda: tables(result, series),
    )
    return Report(series.name, result.warnings, *views, sheets, "trends", series)
