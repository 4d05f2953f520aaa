"""The summary, JSON and tables of `seasonal`, for one series or several."""

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from trendtools.arguments import option
from trendtools.arrays import Floats
from trendtools.formats.reports.report import Report
from trendtools.formats.reports.wording import aligned, format_count, heading, probability
from trendtools.formats.tidy import Columns, Record, in_columns, plain
from trendtools.methods.seasonal.results import ModelFit, SeasonalResult
from trendtools.methods.seasonal.rows import seasonal_headline
from trendtools.methods.seasonal.seasons import MONTHLY, QUARTERLY, unit_roots_of
from trendtools.series.series import Series

if TYPE_CHECKING:
    from trendtools.formats.reports.figures import Sheets

ROOTS = (
    "no seasonal unit roots",
    "the half-yearly unit root (-1) only",
    "the yearly unit roots (+i and -i) only",
    "all three seasonal unit roots (-1, +i and -i)",
)
DIFFERENCING = (
    "none for the seasons; (1 - L)^2 for the trend",
    "1 + L for the seasons; with the trend's, (1 - L)(1 - L^2)",
    "1 + L^2 for the seasons; with the trend's, (1 - L)^2 (1 + L^2)",
    "1 + L + L^2 + L^3 for the seasons; with the trend's, (1 - L)(1 - L^4)",
)
CYCLES = ("trend", "12 months", "6 months", "4 months", "3 months", "2.4 months", "2 months")
CALIBRATION_SHOWS = "how often this decision would be right for such a series"
CLOSE = 2.0
FILTERS = ("1", "1 + L", "1 + L^2", "1 + L + L^2 + L^3")
MONTHLY_FACTORS = {
    1: "1 - sqrt(3) L + L^2",
    2: "1 - L + L^2",
    3: "1 + L^2",
    4: "1 + L + L^2",
    5: "1 + sqrt(3) L + L^2",
    6: "1 + L",
}


def quantity(result: SeasonalResult, series: Series) -> str:
    return f"ln {series.caption}" if result.log else series.caption


def marked(value: float, chosen: bool) -> str:
    return f"{value:.2f}{'*' if chosen else ' '}"


def listed(model: int, period: int) -> str:
    """Return the harmonics at which a model has unit roots."""
    return " ".join(map(str, unit_roots_of(model, period))) or "none"


def in_words(model: int, period: int) -> str:
    if period == QUARTERLY:
        return f"model {model}, {ROOTS[model]}"
    roots = unit_roots_of(model, period)
    if len(roots) in (0, 6):
        return "unit roots at all six harmonics" if roots else ROOTS[0]
    if len(roots) == 1:
        return f"a unit root at harmonic {roots[0]} only"
    return f"unit roots at harmonics {', '.join(map(str, roots[:-1]))} and {roots[-1]}"


def answer(result: SeasonalResult) -> str:
    if not result.has_season:
        return "no seasonal pattern, and so no seasonal unit roots"
    return in_words(result.decision, result.period)


def single(result: SeasonalResult, series: Series) -> list[str]:
    is_monthly = result.period == MONTHLY
    return [
        heading(quantity(result, series), series.timeline, result.values),
        "",
        f"Decision: {answer(result)}",
        *aligned(facts(result), 2),
        "",
        *(monthly_models(result) if is_monthly else quarterly_models(result)),
        *hegy_table(result),
        "",
        *(calibration(result) or [f"{option('calibrate', 200)} shows {CALIBRATION_SHOWS}."]),
        *misfit(result),
    ]


def facts(result: SeasonalResult) -> list[tuple[str, str]]:
    found = [("Filter", differencing(result)), ("Season", season(result))]
    if result.has_season:
        found.append(("Criteria", (margin if result.period == MONTHLY else criteria)(result)))
    if result.other and result.has_season:
        name = f"{result.other.likelihood.capitalize()} likelihood"
        found.append((name, opinion(result.other.decision, result)))
    if result.hegy:
        found.append(("HEGY at 5%", opinion(result.hegy.decision, result)))
    return found


def differencing(result: SeasonalResult) -> str:
    if result.period == QUARTERLY or not result.unit_roots:
        return DIFFERENCING[result.decision]
    if len(result.unit_roots) == 6:
        return f"{seasonal_filter(result)} for the seasons; with the trend's, (1 - L)(1 - L^12)"
    return f"{seasonal_filter(result)} for the seasons; (1 - L)^2 for the trend"


def season(result: SeasonalResult) -> str:
    lead = abs(result.season_evidence)
    if np.isnan(lead):
        return "not tested by the release that made this result"
    by = f"by {'only ' if lead < CLOSE else ''}{lead:.1f} in conditional BIC"
    if not result.has_season:
        return f"none: trend plus noise beats every seasonal model, {by}"
    if not result.unit_roots:
        return f"a damped one, or just correlated noise: it beats trend plus noise {by}"
    return f"present: it beats trend plus noise {by}"


def margin(result: SeasonalResult) -> str:
    best, rival = sorted(result.models, key=lambda fit: fit.bic)[:2]
    lead = rival.bic - best.bic
    return (
        f"BIC leads by {'only ' if lead < CLOSE else ''}{lead:.1f} "
        f"over {in_words(rival.model, MONTHLY)}"
    )


def best_of_each_step(result: SeasonalResult) -> list[ModelFit]:
    steps = groupby(result.models, lambda fit: len(fit.unit_roots))
    return [min(step, key=lambda fit: fit.bic) for _, step in steps]


def monthly_models(result: SeasonalResult) -> list[str]:
    """Return the best model of each step of the search, and then trend plus noise."""
    rows = [["unit roots", *(f"r{harmonic}" for harmonic in range(1, 7)), "BIC "]]
    for fit in best_of_each_step(result):
        moduli = (
            "1" if harmonic in fit.unit_roots else f"{modulus:.3f}"
            for harmonic, modulus in enumerate(fit.moduli, 1)
        )
        is_lowest = result.has_season and fit.model == result.decision
        rows.append([listed(fit.model, MONTHLY), *moduli, marked(fit.bic, is_lowest)])
    rows.append(["no season", *[""] * 6, marked(result.no_season.bic, not result.has_season)])
    return [
        "Roots freed one at a time, under the conditional likelihood (* lowest)",
        *aligned(rows),
        "  Harmonic j repeats j times a year, and dies out if its modulus rj is below 1.",
        f"  {variances(result)}",
    ]


def variances(result: SeasonalResult) -> str:
    fit = result.model(result.decision) if result.has_season else result.no_season
    parts = (
        f"{name.removeprefix('var_')} {value:.3g}"
        for name, value in vars(fit).items()
        if name.startswith("var_")
    )
    return f"Variances{'' if result.has_season else ' with no season'}: {', '.join(parts)}"


def quarterly_models(result: SeasonalResult) -> list[str]:
    rows = [["model", "a", "b", "AIC ", "BIC ", "var trend", "var seasonal", "var irregular"]]
    for fit in result.models:
        scores = (
            marked(fit.aic, fit.model == result.aic_choice),
            marked(fit.bic, fit.model == result.bic_choice),
        )
        shocks = (
            f"{variance:.3g}" for variance in (fit.var_trend, fit.var_seasonal, fit.var_irregular)
        )
        rows.append([str(fit.model), f"{fit.a:.3f}", f"{fit.b:.3f}", *scores, *shocks])
    return [
        f"Models (1 + aL)(1 + bL^2) s = v, under the {result.likelihood} likelihood (* lowest)",
        *aligned(rows),
        *([] if result.has_season else [f"  {variances(result)}"]),
    ]


def criteria(result: SeasonalResult) -> str:
    if result.aic_choice != result.bic_choice:
        return (
            f"AIC picks {result.aic_choice} and BIC {result.bic_choice}, "
            "so the paper's rule for a split decides"
        )
    lowest, following = sorted(fit.bic for fit in result.models)[:2]
    return "AIC and BIC agree" + (
        f", but BIC leads by only {following - lowest:.1f}" if following - lowest < CLOSE else ""
    )


def hegy_table(result: SeasonalResult) -> list[str]:
    if not (hegy := result.hegy):
        return []
    tests = {"root 1, t": hegy.t_pi1, "root -1, t": hegy.t_pi2, "roots +i and -i, F": hegy.F_pi3pi4}
    if result.period == MONTHLY:
        tests = {
            f"harmonic {harmonic} ({CYCLES[harmonic]}), {'F' if harmonic % 6 else 't'}": test
            for harmonic, test in enumerate(hegy.harmonics)
        }
    rows = [
        (name, f"{test.statistic:.2f}", probability(test.p_value)) for name, test in tests.items()
    ]
    return [
        "",
        f"HEGY with {format_count(hegy.lags, 'lag')} (a small p rejects the root)",
        *aligned(rows, (0, 2)),
    ]


def calibration(result: SeasonalResult, name: str = "") -> list[str]:
    if not (found := result.calibration):
        return []
    # A row for each model and a column for each decision, with no season last in both.
    shares = np.column_stack(
        [np.vstack([found.shares, found.shares_without_season]), found.no_season]
    )
    shares[:, 0] = np.maximum(shares[:, 0] - found.no_season, 0)
    shares = shares[~np.isnan(shares[:, 0])]  # release 1.0.0 drew none without a season
    outcomes = [*found.models, -1]
    if result.period == QUARTERLY:
        sources = [f"model {model}" for model in found.models]
        titles = [f"decision {model}" for model in found.models]
    else:
        sources = titles = [listed(model, MONTHLY) for model in found.models]
    rows = [["drawn from", *titles, "no season"]]
    for source, row in zip([*sources, "no season"], shares):
        rows.append([source, *(f"{share:.0%}" for share in row[outcomes])])
    if result.period == MONTHLY:
        rows[0].append("other")
        for cells, rest in zip(rows[1:], np.delete(shares, outcomes, axis=1).sum(axis=1)):
            cells.append(f"{rest:.0%}")
    models = "fitted model" if result.period == QUARTERLY else "leading model, by its unit roots"
    return [
        f"Calibration{name}: {found.draws:,} series from each {models}",
        *aligned(rows),
        trust(result, shares[:, result.decision if result.has_season else -1], found.models),
    ]


def trust(result: SeasonalResult, shares: Floats, models: tuple[int, ...]) -> str:
    """Say how often the decision is right and wrong.

    `shares` are those of the result's own decision, under each model and under no season.
    """
    if not result.has_season:
        return (
            f"No season is found in {shares[-1]:.0%} of draws that have none. "
            "The seasonal models, as fitted here, have little of one."
        )
    own = models.index(result.decision)
    name = f"Decision {result.decision}" if result.period == QUARTERLY else "This decision"
    return (
        f"{name} follows in {shares[own]:.0%} of draws where it is right, "
        f"and in up to {np.delete(shares, own).max():.0%} where it is wrong."
    )


def misfit(result: SeasonalResult) -> list[str]:
    tests = vars(result.tests) if result.tests else {}
    failed = [
        f"{name.replace('_', ' ')} ({probability(test.p_value)})"
        for name, test in tests.items()
        if test.p_value < 0.05
    ]
    return (
        [f"The chosen model's innovations fail the tests of: {', '.join(failed)}."]
        if failed
        else []
    )


def opinion(model: int, result: SeasonalResult) -> str:
    if model != result.decision:
        return f"differs: {in_words(model, result.period)}"
    if not result.has_season:
        return f"agrees: {ROOTS[0]}"
    return f"agrees: model {model}" if result.period == QUARTERLY else "agrees"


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
    """Return the paper's Table 5: a column per series."""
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


def seasonal_filter(result: SeasonalResult) -> str:
    """Return the polynomial in L that takes out the seasonal unit roots."""
    if result.period == QUARTERLY:
        return FILTERS[result.decision]
    factors = [MONTHLY_FACTORS[harmonic] for harmonic in result.unit_roots]
    if len(factors) == len(MONTHLY_FACTORS):
        return "1 + L + ... + L^11"
    if len(factors) > 1:
        return "".join(f"({factor})" for factor in factors)
    return factors[0] if factors else "1"


def record(result: SeasonalResult, series: Series) -> Record:
    """Return the JSON record.

    `series` is trimmed like the result.
    """
    return {
        "name": series.name,
        **{
            name: value
            for name, value in vars(result).items()
            if name not in ("values", "decomposition")
        },
        "filter": seasonal_filter(result),
        "table": {
            "time": series.timeline.values,
            "value": result.values,
            **vars(result.decomposition),
        },
    }


def tables(results: Sequence[tuple[SeasonalResult, Series]]) -> dict[str, Columns]:
    components: list[Record] = []
    for result, series in results:
        columns = {
            "time": series.timeline.labels(),
            "value": result.values,
            **vars(result.decomposition),
        }
        components += [
            {"series": series.name, **dict(zip(columns, row))} for row in zip(*columns.values())
        ]
    rows = {
        "decisions": [
            {"series": series.name, **seasonal_headline(result)} for result, series in results
        ],
        "models": [
            {"series": series.name, **model_row(fit)}
            for result, series in results
            for fit in result.models
        ],
        "components": components,
        "calibration": [
            {"series": series.name, **row}
            for result, series in results
            for row in calibration_rows(result)
        ],
        "no_season": [
            {"series": series.name, **plain(result.no_season)} for result, series in results
        ],
    }
    return {name: in_columns(entries) for name, entries in rows.items() if entries}


def model_row(fit: ModelFit) -> Record:
    row: Record = plain(fit)
    row["unit_roots"] = " ".join(map(str, fit.unit_roots))
    del row["moduli"]
    return row | {f"r_{harmonic}": one for harmonic, one in enumerate(fit.moduli, 1)}


def calibration_rows(result: SeasonalResult) -> list[Record]:
    """Return a row for each true model and decision. An empty true model has no season."""
    if not (found := result.calibration):
        return []
    every = [*found.shares.tolist(), found.shares_without_season.tolist()]
    return [
        {
            "true_model": true,
            "decision": decision,
            "share": share,
            "share_no_season": 0.0 if decision else seasonless,
        }
        for true, shares, seasonless in zip([*found.models, None], every, found.no_season.tolist())
        for decision, share in enumerate(shares)
        if share or result.period == QUARTERLY
    ]


def make_report(result: SeasonalResult, series: Series | None = None) -> Report:
    return report_of_several([(result, series or Series.unnamed(result.values))])


def report_of_several(fits: Sequence[tuple[SeasonalResult, Series]]) -> Report:
    pairs = [(result, series.trimmed()) for result, series in fits]
    warnings = [
        f"{series.name}: {warning}" if len(pairs) > 1 else warning
        for result, series in pairs
        for warning in result.warnings
    ]

    def records() -> Record:
        found = [record(*pair) for pair in pairs]
        return found[0] if len(found) == 1 else {"series": found}

    def sheets() -> "Sheets":
        from trendtools.formats.reports.seasonal_plot import seasonal_sheets

        return seasonal_sheets(pairs)

    title = ", ".join(series.name for _, series in pairs)

    def summary() -> list[str]:
        return single(*pairs[0]) if len(pairs) == 1 else several(pairs)

    views = (summary, records, lambda: tables(pairs), sheets)
    return Report(title, warnings, *views, "components", pairs[0][1])
