"""The words for models, roots and filters that the text, JSON and figures of `seasonal` share.

A model's number says at which harmonics it has unit roots. Harmonic j repeats j times a year.
Filters are polynomials in the lag operator L.
"""

from itertools import groupby
from typing import NamedTuple

from trendtools.methods.seasonal.results import ModelFit, SeasonalResult
from trendtools.methods.seasonal.seasons import MONTHLY, QUARTERLY, decode_model, list_harmonics
from trendtools.series.series import Series

MONTHLY_HARMONICS = list_harmonics(MONTHLY)
# This is the cycle that each monthly harmonic stands for, from harmonic 0.
CYCLE_NAMES = ("trend", "12 months", "6 months", "4 months", "3 months", "2.4 months", "2 months")
NO_ROOTS = "no seasonal unit roots"
# These two have an entry for each quarterly model, from 0 to 3.
QUARTERLY_ROOTS = (
    NO_ROOTS,
    "the half-yearly unit root (-1) only",
    "the yearly unit roots (+i and -i) only",
    "all three seasonal unit roots (-1, +i and -i)",
)
QUARTERLY_FILTERS = ("1", "1 + L", "1 + L^2", "1 + L + L^2 + L^3")
# Each of these factors removes the unit root of one monthly harmonic.
MONTHLY_FACTORS = {
    1: "1 - sqrt(3) L + L^2",
    2: "1 - L + L^2",
    3: "1 + L^2",
    4: "1 + L + L^2",
    5: "1 + sqrt(3) L + L^2",
    6: "1 + L",
}


class ResultWithSeries(NamedTuple):
    """A result with the series that it was fitted to, which gives it its name and its times."""

    result: SeasonalResult
    series: Series


def name_quantity(result: SeasonalResult, series: Series) -> str:
    """Name what was modelled: the series, or its logarithm."""
    return f"ln {series.caption}" if result.log else series.caption


def format_criterion(value: float, is_lowest: bool) -> str:
    """Format an AIC or BIC, with a star after the lowest and a space that aligns the others."""
    mark = "*" if is_lowest else " "
    return f"{value:.2f}{mark}"


def format_monthly_roots(model: int) -> str:
    """List the harmonics at which a monthly model has unit roots, as "1 2 6" or "none"."""
    return " ".join(map(str, decode_model(model, MONTHLY))) or "none"


def describe_model(model: int, period: int) -> str:
    """Say in words which unit roots a model has."""
    if period == QUARTERLY:
        return f"model {model}, {QUARTERLY_ROOTS[model]}"
    roots = decode_model(model, period)
    if not roots:
        return NO_ROOTS
    if len(roots) == len(MONTHLY_HARMONICS):
        return "unit roots at all six harmonics"
    if len(roots) == 1:
        return f"a unit root at harmonic {roots[0]} only"
    return f"unit roots at harmonics {', '.join(map(str, roots[:-1]))} and {roots[-1]}"


def describe_decision(result: SeasonalResult) -> str:
    """Say in words what was decided, for the summary and the title of the figure."""
    if not result.has_season:
        return "no seasonal pattern, and so no seasonal unit roots"
    return describe_model(result.decision, result.period)


def format_filter(result: SeasonalResult) -> str:
    """Return the polynomial in L that takes out the seasonal unit roots, or "1" for none."""
    if result.period == QUARTERLY:
        return QUARTERLY_FILTERS[result.decision]
    factors = [MONTHLY_FACTORS[harmonic] for harmonic in result.unit_roots]
    if not factors:
        return "1"
    if len(factors) == 1:
        return factors[0]
    if len(factors) == len(MONTHLY_FACTORS):
        return "1 + L + ... + L^11"
    return "".join(f"({factor})" for factor in factors)


def find_best_of_each_step(result: SeasonalResult) -> list[ModelFit]:
    """Return the fit with the lowest BIC from each step of the monthly search.

    Each step frees one more root, so the fits of a step have the same number of unit roots.
    """
    steps = groupby(result.models, lambda fit: len(fit.unit_roots))
    return [min(fits, key=lambda fit: fit.bic) for _, fits in steps]
