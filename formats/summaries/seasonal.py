"""The summary of `seasonal`."""

from collections.abc import Sequence

from trendtools.dated.series import Series
from trendtools.formats.summaries.wording import aligned, counted, heading, probability
from trendtools.spelling import option
from trendtools.unit_roots.results import SeasonalResult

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
CALIBRATION_SHOWS = "how often this decision would be right for such a series"
CLOSE = 2.0


def summary(results: Sequence[tuple[SeasonalResult, Series]]) -> list[str]:
    return single(*results[0]) if len(results) == 1 else several(results)


def quantity(result: SeasonalResult, series: Series) -> str:
    return f"ln {series.caption}" if result.log else series.caption


def marked(value: float, chosen: bool) -> str:
    return f"{value:.2f}{'*' if chosen else ' '}"


def single(result: SeasonalResult, series: Series) -> list[str]:
    facts = [("Filter", DIFFERENCING[result.decision]), ("Criteria", criteria(result))]
    if result.other:
        facts.append(
            (
                f"{result.other.likelihood.capitalize()} likelihood",
                opinion(result.other.decision, result),
            )
        )
    if result.hegy:
        facts.append(("HEGY at 5%", opinion(result.hegy.decision, result)))
    rows = [["model", "a", "b", "AIC ", "BIC ", "var trend", "var seasonal", "var irregular"]]
    for fit in result.models:
        scores = (
            marked(fit.aic, fit.model == result.aic_choice),
            marked(fit.bic, fit.model == result.bic_choice),
        )
        variances = (
            f"{variance:.3g}" for variance in (fit.var_trend, fit.var_seasonal, fit.var_irregular)
        )
        rows.append([str(fit.model), f"{fit.a:.3f}", f"{fit.b:.3f}", *scores, *variances])
    return [
        heading(quantity(result, series), series.timeline, result.values),
        "",
        f"Decision: model {result.decision}, {ROOTS[result.decision]}",
        *aligned(facts, 2),
        "",
        f"Models (1 + aL)(1 + bL^2) s = v, under the {result.likelihood} likelihood (* lowest)",
        *aligned(rows),
        *hegy_table(result),
        "",
        *(calibration(result) or [f"{option('calibrate', 200)} shows {CALIBRATION_SHOWS}."]),
        *misfit(result),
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
    rows = [
        (name, f"{test.statistic:.2f}", probability(test.p_value)) for name, test in tests.items()
    ]
    return [
        "",
        f"HEGY with {counted(hegy.lags, 'lag')} (a small p rejects the root)",
        *aligned(rows, (0, 2)),
    ]


def calibration(result: SeasonalResult, name: str = "") -> list[str]:
    if not (found := result.calibration):
        return []
    rows = [["drawn from", *(f"decision {model}" for model in range(4))]]
    rows += [
        [f"model {model}", *(f"{share:.0%}" for share in shares)]
        for model, shares in enumerate(found.shares)
    ]
    column = found.shares[:, result.decision]
    mistaken = max(share for model, share in enumerate(column) if model != result.decision)
    return [
        f"Calibration{name}: {found.draws:,} series from each fitted model",
        *aligned(rows),
        f"Decision {result.decision} follows in {column[result.decision]:.0%} "
        "of draws where it is right, "
        f"and in up to {mistaken:.0%} where it is wrong.",
    ]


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


def several(results: Sequence[tuple[SeasonalResult, Series]]) -> list[str]:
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
        row("Decision", [fit.decision for fit in fits]),
        row("Other likelihood", [fit.other and fit.other.decision for fit in fits]),
        row("HEGY", [fit.hegy and fit.hegy.decision for fit in fits]),
        row(
            "Seasonal/irregular",
            [f"{model.var_seasonal / model.var_irregular:.3g}" for model in chosen],
        ),
    ]
    lines = [
        f"Seasonal unit roots under the {fits[0].likelihood} likelihood (* lowest)",
        "",
        *aligned(rows),
        "",
    ]
    lines += [f"  {model}: {roots}" for model, roots in enumerate(ROOTS)]
    for result, series in results:
        lines += ["", *calibration(result, f" of {series.name}")] if result.calibration else []
    return lines


def opinion(model: int, result: SeasonalResult) -> str:
    return (
        f"agrees: model {model}"
        if model == result.decision
        else f"differs: model {model}, {ROOTS[model]}"
    )
