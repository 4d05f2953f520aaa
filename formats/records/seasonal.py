"""`seasonal` as JSON and CSV."""

from collections.abc import Sequence

from trendtools.batching.headlines import seasonal_headline
from trendtools.dated.series import Series
from trendtools.formats.tidy import Columns, Record, in_columns, plain
from trendtools.unit_roots.results import SeasonalResult

FILTERS = ("1", "1 + L", "1 + L^2", "1 + L + L^2 + L^3")


def record(result: SeasonalResult, series: Series) -> Record:
    """`series` is trimmed like the result."""
    return {
        "name": series.name,
        **{
            name: value
            for name, value in vars(result).items()
            if name not in ("values", "decomposition")
        },
        "filter": FILTERS[result.decision],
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
            {"series": series.name, **plain(fit)}
            for result, series in results
            for fit in result.models
        ],
        "components": components,
        "calibration": [
            {"series": series.name, "true_model": true, "decision": decision, "share": share}
            for result, series in results
            if result.calibration
            for true, shares in enumerate(result.calibration.shares.tolist())
            for decision, share in enumerate(shares)
        ],
    }
    return {name: in_columns(entries) for name, entries in rows.items() if entries}
