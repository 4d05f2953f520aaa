"""`seasonal` as JSON and CSV."""

from collections.abc import Sequence

from trendtools.batching.seasonal_rows import seasonal_headline
from trendtools.dated.series import Series
from trendtools.formats.tidy import Columns, Record, in_columns, plain
from trendtools.unit_roots.harmonics import QUARTERLY
from trendtools.unit_roots.results import ModelFit, SeasonalResult

FILTERS = ("1", "1 + L", "1 + L^2", "1 + L + L^2 + L^3")
MONTHLY_FACTORS = {
    1: "1 - sqrt(3) L + L^2",
    2: "1 - L + L^2",
    3: "1 + L^2",
    4: "1 + L + L^2",
    5: "1 + sqrt(3) L + L^2",
    6: "1 + L",
}


def seasonal_filter(result: SeasonalResult) -> str:
    """The polynomial in L that takes out the seasonal unit roots."""
    if result.period == QUARTERLY:
        return FILTERS[result.decision]
    factors = [MONTHLY_FACTORS[harmonic] for harmonic in result.unit_roots]
    if len(factors) == len(MONTHLY_FACTORS):
        return "1 + L + ... + L^11"
    if len(factors) > 1:
        return "".join(f"({factor})" for factor in factors)
    return factors[0] if factors else "1"


def record(result: SeasonalResult, series: Series) -> Record:
    """`series` is trimmed like the result."""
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
    """An empty true model is trend plus noise. Of the 64 monthly decisions, those that occurred."""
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
