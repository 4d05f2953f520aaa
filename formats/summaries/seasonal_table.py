"""The summary of `seasonal` for several series: a column for each."""

from collections.abc import Sequence

from trendtools.dated.series import Series
from trendtools.formats.summaries.seasonal import CYCLES, ROOTS, calibration, listed, marked
from trendtools.formats.summaries.wording import aligned
from trendtools.unit_roots.harmonics import MONTHLY, QUARTERLY
from trendtools.unit_roots.results import SeasonalResult


def several(results: Sequence[tuple[SeasonalResult, Series]]) -> list[str]:
    lines: list[str] = []
    for period, table in ((QUARTERLY, quarterly_table), (MONTHLY, monthly_table)):
        if alike := [pair for pair in results if pair[0].period == period]:
            lines += ["", *table(alike)]
    for result, series in results:
        lines += ["", *calibration(result, f" of {series.name}")] if result.calibration else []
    return lines[1:]


def monthly_table(results: Sequence[tuple[SeasonalResult, Series]]) -> list[str]:
    labels = ["", "Season", "Unit roots", "HEGY", *(f"r{j} ({CYCLES[j]})" for j in range(1, 7))]
    columns = [labels]
    for result, series in results:
        moduli = ["-"] * 6
        if result.has_season:
            moduli = [f"{modulus:.3f}" for modulus in result.model(result.decision).moduli]
        hegy = listed(result.hegy.decision, MONTHLY) if result.hegy else "-"
        roots = listed(result.decision, MONTHLY)
        columns.append([series.name, "yes" if result.has_season else "no", roots, hegy, *moduli])
    return [
        "Harmonics with a unit root in monthly series, under the conditional likelihood",
        "",
        *aligned(zip(*columns)),
    ]


def quarterly_table(results: Sequence[tuple[SeasonalResult, Series]]) -> list[str]:
    """The paper's Table 5: a column per series."""
    fits = [result for result, _ in results]

    def row(label: str, cells: Sequence[object]) -> list[str]:
        return [label, *("- " if cell is None else f"{cell} " for cell in cells)]

    rows = [row("", [series.name for _, series in results])]
    for name in ("aic", "bic"):
        for model in range(4):
            scores = (
                marked(getattr(fit.models[model], name), getattr(fit, f"{name}_choice") == model)
                for fit in fits
            )
            rows.append([f"{name.upper()} model {model}", *scores])
    chosen = [fit.models[fit.decision] for fit in fits]
    rows += [
        row("Season", ["yes" if fit.has_season else "no" for fit in fits]),
        row("Decision", [fit.decision for fit in fits]),
        row("Other likelihood", [fit.other and fit.other.decision for fit in fits]),
        row("HEGY", [fit.hegy and fit.hegy.decision for fit in fits]),
        row(
            "Seasonal/irregular",
            [
                f"{model.var_seasonal / model.var_irregular:.3g}" if fit.has_season else None
                for fit, model in zip(fits, chosen)
            ],
        ),
    ]
    lines = [
        f"Seasonal unit roots under the {fits[0].likelihood} likelihood (* lowest)",
        "",
        *aligned(rows),
        "",
    ]
    return lines + [f"  {model}: {roots}" for model, roots in enumerate(ROOTS)]
