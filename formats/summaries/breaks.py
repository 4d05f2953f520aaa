"""The summary of `breaks`."""

from trendtools.dated.series import Series
from trendtools.dated.timeline import Timeline
from trendtools.formats.summaries.wording import aligned, counted, heading, plus_minus, rounded
from trendtools.piecewise.noise import AR_ORDERS
from trendtools.piecewise.results import BreaksResult, Choice


def summary(result: BreaksResult, series: Series) -> list[str]:
    """`series` is trimmed like the result."""
    lines = [heading(series.caption, series.timeline, series.values)]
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
    return lines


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
        shown = plus_minus(slope, spread.coefficients_sd[index] if spread else 0, "+")
        rows.append(
            [f"{edges[index]} to {edges[index + 1]}: slope {shown} per {timeline.rate_unit}"]
        )
    return [f"{place}: {counted(choice.breaks, 'break')}, {kind}", *aligned(rows)]


def cell(result: BreaksResult, choice: Choice) -> str:
    fit = result.fits[choice.breaks]
    noise = fit.noise[choice.ar] if fit else None
    if noise is None:
        return "-  "
    rejected = "#" if noise.normal is False else "~" if noise.white is False else ""
    marks = rejected + {result.primary: "*", result.secondary: "+"}.get(choice, "")
    return f"{f'{noise.bic:.2f}' if noise.statistics else 'exact'}{marks:2}"
