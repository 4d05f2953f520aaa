"""The summary of `seasonal` for several series: tables with a column for each series.

`seasonal.make_joint_report` calls `format_comparison` when the command was given several files or
columns. Quarterly and monthly series have different models, so each kind has its own table.

HEGY is the test for seasonal unit roots of Hylleberg, Engle, Granger and Yoo. A modulus is the
size of the fitted root of one harmonic, and is 1 for a unit root.
"""

from collections.abc import Sequence

from trendtools.formats.reports.seasonal_text import format_calibration
from trendtools.formats.reports.seasonal_wording import (
    CYCLE_NAMES,
    MONTHLY_HARMONICS,
    QUARTERLY_ROOTS,
    ResultWithSeries,
    format_criterion,
    format_monthly_roots,
)
from trendtools.formats.reports.wording import align_columns
from trendtools.methods.seasonal.results import SeasonalResult
from trendtools.methods.seasonal.seasons import MONTHLY, QUARTERLY, count_models


def format_comparison(fitted: Sequence[ResultWithSeries]) -> list[str]:
    """Return the table of the quarterly series, that of the monthly ones, and any calibrations."""
    quarterly = [entry for entry in fitted if entry.result.period == QUARTERLY]
    monthly = [entry for entry in fitted if entry.result.period == MONTHLY]
    sections = []
    if quarterly:
        sections.append(format_quarterly_table(quarterly))
    if monthly:
        sections.append(format_monthly_table(monthly))
    for result, series in fitted:
        if result.calibration:
            title = f"Calibration of {series.name}"
            sections.append(format_calibration(result, result.calibration, title))
    lines, *later_sections = sections
    for section in later_sections:
        lines += ["", *section]
    return lines


def format_quarterly_table(fitted: Sequence[ResultWithSeries]) -> list[str]:
    """Return the criteria and decisions in the form of Table 5 of Kawasaki and Franses."""
    models = range(count_models(QUARTERLY))
    labels = [""]
    labels += [f"AIC model {model}" for model in models]
    labels += [f"BIC model {model}" for model in models]
    labels += ["Season", "Decision", "Other likelihood", "HEGY", "Seasonal/irregular"]
    columns = [format_quarterly_column(result, series.name) for result, series in fitted]
    likelihood = fitted[0].result.likelihood
    legend = [f"  {model}: {roots}" for model, roots in enumerate(QUARTERLY_ROOTS)]
    return [
        f"Seasonal unit roots under the {likelihood} likelihood (* lowest)",
        "",
        *align_columns(zip(labels, *columns)),
        "",
        *legend,
    ]


def format_quarterly_column(result: SeasonalResult, name: str) -> list[str]:
    """Return the cells of one series, in the order of the labels in `format_quarterly_table`."""
    aic = [format_criterion(fit.aic, fit.model == result.aic_choice) for fit in result.models]
    bic = [format_criterion(fit.bic, fit.model == result.bic_choice) for fit in result.models]
    variance_ratio = "-"
    if result.has_season:
        chosen = result.model(result.decision)
        variance_ratio = f"{chosen.var_seasonal / chosen.var_irregular:.3g}"
    findings = [
        "yes" if result.has_season else "no",
        str(result.decision),
        str(result.other.decision) if result.other else "-",
        str(result.hegy.decision) if result.hegy else "-",
        variance_ratio,
    ]
    # A criterion ends in a star or a space, so the other cells need a space to line up with it.
    return [f"{name} ", *aic, *bic, *(f"{finding} " for finding in findings)]


def format_monthly_table(fitted: Sequence[ResultWithSeries]) -> list[str]:
    """Return the unit roots and the moduli of the model that was chosen for each monthly series."""
    labels = ["", "Season", "Unit roots", "HEGY"]
    labels += [f"r{harmonic} ({CYCLE_NAMES[harmonic]})" for harmonic in MONTHLY_HARMONICS]
    columns = [format_monthly_column(result, series.name) for result, series in fitted]
    return [
        "Harmonics with a unit root in monthly series, under the conditional likelihood",
        "",
        *align_columns(zip(labels, *columns)),
    ]


def format_monthly_column(result: SeasonalResult, name: str) -> list[str]:
    """Return the cells of one series, in the order of the labels in `format_monthly_table`."""
    moduli = ["-"] * len(MONTHLY_HARMONICS)
    if result.has_season:
        moduli = [f"{modulus:.3f}" for modulus in result.model(result.decision).moduli]
    return [
        name,
        "yes" if result.has_season else "no",
        format_monthly_roots(result.decision),
        format_monthly_roots(result.hegy.decision) if result.hegy else "-",
        *moduli,
    ]
