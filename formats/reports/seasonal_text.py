"""The summary of `seasonal` for one series, which the command prints and `summary` gives.

`seasonal.make_joint_report` calls `format_summary`. The decision comes first, and then its
evidence: the fitted models, the HEGY test, any calibration, and the tests that the model fails.

HEGY is the test for seasonal unit roots of Hylleberg, Engle, Granger and Yoo.
"""

import numpy as np

from trendtools.arguments import spell_option
from trendtools.arrays import Floats
from trendtools.formats.reports.seasonal_wording import (
    CYCLE_NAMES,
    MONTHLY_HARMONICS,
    NO_ROOTS,
    describe_decision,
    describe_model,
    find_best_of_each_step,
    format_criterion,
    format_filter,
    format_monthly_roots,
    name_quantity,
)
from trendtools.formats.reports.wording import (
    align_columns,
    format_count,
    format_heading,
    format_p_value,
)
from trendtools.methods.seasonal.results import Calibration, Hegy, SeasonalResult
from trendtools.methods.seasonal.seasons import MONTHLY, QUARTERLY
from trendtools.series.series import Series

# This has the advice for each quarterly model, from 0 to 3.
QUARTERLY_DIFFERENCING = (
    "none for the seasons; (1 - L)^2 for the trend",
    "1 + L for the seasons; with the trend's, (1 - L)(1 - L^2)",
    "1 + L^2 for the seasons; with the trend's, (1 - L)^2 (1 + L^2)",
    "1 + L + L^2 + L^3 for the seasons; with the trend's, (1 - L)(1 - L^4)",
)
# A lead in BIC of less than this is commonly counted as weak evidence.
CLOSE_LEAD = 2.0
# The innovations fail a test at a p-value below this conventional level.
MISFIT_LEVEL = 0.05
# This many draws are suggested. They give each share a standard error of at most 3.5 points.
SUGGESTED_DRAWS = 200
# In a table of calibration shares, the last row and the last column stand for no season.
NO_SEASON = -1


def format_summary(result: SeasonalResult, series: Series) -> list[str]:
    """Return the lines of the summary."""
    lines = [
        format_heading(name_quantity(result, series), series.timeline, result.values),
        "",
        f"Decision: {describe_decision(result)}",
        *align_columns(list_findings(result), 2),
        "",
    ]
    if result.period == MONTHLY:
        lines += format_monthly_models(result)
    else:
        lines += format_quarterly_models(result)
    if result.hegy:
        lines += ["", *format_hegy(result.hegy, result.period)]
    lines.append("")
    if result.calibration:
        lines += format_calibration(result, result.calibration, "Calibration")
    else:
        lines.append(
            f"{spell_option('calibrate', SUGGESTED_DRAWS)} shows "
            "how often this decision would be right for such a series."
        )
    return lines + format_failed_tests(result)


def list_findings(result: SeasonalResult) -> list[tuple[str, str]]:
    """Return the labelled lines under the decision, which say what follows and how sure it is."""
    findings = [("Filter", describe_differencing(result)), ("Season", describe_season(result))]
    if result.has_season:
        if result.period == MONTHLY:
            findings.append(("Criteria", describe_monthly_criteria(result)))
        else:
            findings.append(("Criteria", describe_quarterly_criteria(result)))
        if result.other:
            label = f"{result.other.likelihood.capitalize()} likelihood"
            findings.append((label, describe_second_opinion(result.other.decision, result)))
    if result.hegy:
        findings.append(("HEGY at 5%", describe_second_opinion(result.hegy.decision, result)))
    return findings


def describe_differencing(result: SeasonalResult) -> str:
    """Say which filter removes the seasonal unit roots, and which removes those of the trend."""
    # Without unit roots a monthly decision is 0 too, and the same advice holds.
    if result.period == QUARTERLY or not result.unit_roots:
        return QUARTERLY_DIFFERENCING[result.decision]
    if len(result.unit_roots) == len(MONTHLY_HARMONICS):
        return f"{format_filter(result)} for the seasons; with the trend's, (1 - L)(1 - L^12)"
    return f"{format_filter(result)} for the seasons; (1 - L)^2 for the trend"


def format_lead(lead: float) -> str:
    """Format a difference in BIC, with "only" before one that is weak evidence."""
    return f"only {lead:.1f}" if lead < CLOSE_LEAD else f"{lead:.1f}"


def describe_season(result: SeasonalResult) -> str:
    """Say whether there is a season, and by how much it beats trend plus noise or loses to it."""
    if np.isnan(result.season_evidence):
        return "not tested by the release that made this result"
    by_lead = f"by {format_lead(abs(result.season_evidence))} in conditional BIC"
    if not result.has_season:
        return f"none: trend plus noise beats every seasonal model, {by_lead}"
    if not result.unit_roots:
        return f"a damped one, or just correlated noise: it beats trend plus noise {by_lead}"
    return f"present: it beats trend plus noise {by_lead}"


def describe_monthly_criteria(result: SeasonalResult) -> str:
    """Say which model came second by BIC, and how far behind."""
    best, second, *_ = sorted(result.models, key=lambda fit: fit.bic)
    lead = format_lead(second.bic - best.bic)
    return f"BIC leads by {lead} over {describe_model(second.model, MONTHLY)}"


def describe_quarterly_criteria(result: SeasonalResult) -> str:
    """Say whether AIC and BIC chose the same model, and whether that was close."""
    if result.aic_choice != result.bic_choice:
        return (
            f"AIC picks {result.aic_choice} and BIC {result.bic_choice}, "
            "so the paper's rule for a split decides"
        )
    lowest, second, *_ = sorted(fit.bic for fit in result.models)
    if second - lowest < CLOSE_LEAD:
        return f"AIC and BIC agree, but BIC leads by {format_lead(second - lowest)}"
    return "AIC and BIC agree"


def describe_second_opinion(model: int, result: SeasonalResult) -> str:
    """Say whether the `model` that HEGY or the other likelihood chose is the decision too."""
    if model != result.decision:
        return f"differs: {describe_model(model, result.period)}"
    if not result.has_season:
        return f"agrees: {NO_ROOTS}"
    if result.period == QUARTERLY:
        return f"agrees: model {model}"
    return "agrees"


def format_monthly_models(result: SeasonalResult) -> list[str]:
    """Return a table of the best model of each step of the search, and then trend plus noise."""
    rows = [["unit roots", *(f"r{harmonic}" for harmonic in MONTHLY_HARMONICS), "BIC "]]
    for fit in find_best_of_each_step(result):
        moduli = [
            "1" if harmonic in fit.unit_roots else f"{modulus:.3f}"
            for harmonic, modulus in enumerate(fit.moduli, 1)
        ]
        is_lowest = result.has_season and fit.model == result.decision
        rows.append(
            [format_monthly_roots(fit.model), *moduli, format_criterion(fit.bic, is_lowest)]
        )
    no_moduli = [""] * len(MONTHLY_HARMONICS)
    no_season_bic = format_criterion(result.no_season.bic, not result.has_season)
    rows.append(["no season", *no_moduli, no_season_bic])
    return [
        "Roots freed one at a time, under the conditional likelihood (* lowest)",
        *align_columns(rows),
        "  Harmonic j repeats j times a year, and dies out if its modulus rj is below 1.",
        f"  {describe_variances(result)}",
    ]


def format_quarterly_models(result: SeasonalResult) -> list[str]:
    """Return a table of the four models, and the variances of trend plus noise if that won."""
    rows = [["model", "a", "b", "AIC ", "BIC ", "var trend", "var seasonal", "var irregular"]]
    for fit in result.models:
        rows.append(
            [
                str(fit.model),
                f"{fit.a:.3f}",
                f"{fit.b:.3f}",
                format_criterion(fit.aic, fit.model == result.aic_choice),
                format_criterion(fit.bic, fit.model == result.bic_choice),
                f"{fit.var_trend:.3g}",
                f"{fit.var_seasonal:.3g}",
                f"{fit.var_irregular:.3g}",
            ]
        )
    lines = [
        f"Models (1 + aL)(1 + bL^2) s = v, under the {result.likelihood} likelihood (* lowest)",
        *align_columns(rows),
    ]
    if not result.has_season:
        lines.append(f"  {describe_variances(result)}")
    return lines


def describe_variances(result: SeasonalResult) -> str:
    """List the variances of the shocks in the model that was chosen."""
    if not result.has_season:
        return (
            f"Variances with no season: trend {result.no_season.var_trend:.3g}, "
            f"irregular {result.no_season.var_irregular:.3g}"
        )
    fit = result.model(result.decision)
    return (
        f"Variances: trend {fit.var_trend:.3g}, seasonal {fit.var_seasonal:.3g}, "
        f"irregular {fit.var_irregular:.3g}"
    )


def format_hegy(hegy: Hegy, period: int) -> list[str]:
    """Return the table of the HEGY statistics: by root for quarters, and by harmonic for months."""
    if period == MONTHLY:
        tests = {}
        for harmonic, test in enumerate(hegy.harmonics):
            # The first and last harmonic have one real root each. The others have a complex pair.
            statistic = "t" if harmonic in (0, MONTHLY_HARMONICS[-1]) else "F"
            tests[f"harmonic {harmonic} ({CYCLE_NAMES[harmonic]}), {statistic}"] = test
    else:
        tests = {
            "root 1, t": hegy.t_pi1,
            "root -1, t": hegy.t_pi2,
            "roots +i and -i, F": hegy.F_pi3pi4,
        }
    rows = [
        (name, f"{test.statistic:.2f}", format_p_value(test.p_value))
        for name, test in tests.items()
    ]
    title = f"HEGY with {format_count(hegy.lags, 'lag')} (a small p rejects the root)"
    return [title, *align_columns(rows, (0, 2))]


def format_calibration(result: SeasonalResult, calibration: Calibration, title: str) -> list[str]:
    """Return a table of how often each decision followed from the draws of each model.

    For months only the models that were drawn from have a column, and the rest count as "other".
    """
    shares = tabulate_shares(calibration)
    if result.period == QUARTERLY:
        drawn_from = "fitted model"
        row_labels = [f"model {model}" for model in calibration.models]
        headings = [f"decision {model}" for model in calibration.models]
        headings.append("no season")
    else:
        drawn_from = "leading model, by its unit roots"
        row_labels = [format_monthly_roots(model) for model in calibration.models]
        headings = [*row_labels, "no season", "other"]

    shown_outcomes = [*calibration.models, NO_SEASON]
    shown = shares[:, shown_outcomes]
    if result.period == MONTHLY:
        other = np.delete(shares, shown_outcomes, axis=1).sum(axis=1)
        shown = np.column_stack([shown, other])
    rows = [["drawn from", *headings]]
    for label, row in zip([*row_labels, "no season"], shown):
        rows.append([label, *(f"{share:.0%}" for share in row)])
    return [
        f"{title}: {calibration.draws:,} series from each {drawn_from}",
        *align_columns(rows),
        describe_reliability(result, shares, calibration.models),
    ]


def tabulate_shares(calibration: Calibration) -> Floats:
    """Return the shares with a row for each model drawn from, and a column for each decision.

    No season comes last in both. The result counts it as decision 0, so it is taken out of that.
    """
    by_decision = np.vstack([calibration.shares, calibration.shares_without_season])
    shares = np.column_stack([by_decision, calibration.no_season])
    shares[:, 0] = np.maximum(shares[:, 0] - calibration.no_season, 0)
    # Release 1.0.0 drew no series without a season, so its results have NaN in that row.
    return np.asarray(shares[~np.isnan(shares[:, 0])])


def describe_reliability(result: SeasonalResult, shares: Floats, models: tuple[int, ...]) -> str:
    """Say how often the result's own decision followed where it was right, and where it was wrong.

    `shares` is the table of `tabulate_shares`, whose first rows are those of the `models`.
    """
    if not result.has_season:
        return (
            f"No season is found in {shares[NO_SEASON, NO_SEASON]:.0%} of draws that have none. "
            "The seasonal models, as fitted here, have little of one."
        )
    decision_shares = shares[:, result.decision]
    true_row = models.index(result.decision)
    when_right = decision_shares[true_row]
    when_wrong = np.delete(decision_shares, true_row).max()
    subject = f"Decision {result.decision}" if result.period == QUARTERLY else "This decision"
    return (
        f"{subject} follows in {when_right:.0%} of draws where it is right, "
        f"and in up to {when_wrong:.0%} where it is wrong."
    )


def format_failed_tests(result: SeasonalResult) -> list[str]:
    """Return a line that names the tests which the chosen model's innovations fail, if any."""
    if not result.tests:
        return []
    failed = [
        f"{name.replace('_', ' ')} ({format_p_value(test.p_value)})"
        for name, test in vars(result.tests).items()
        if test.p_value < MISFIT_LEVEL
    ]
    if not failed:
        return []
    return [f"The chosen model's innovations fail the tests of: {', '.join(failed)}."]
