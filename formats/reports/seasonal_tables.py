"""The tables of `seasonal`, which `--out` writes as CSV files and `to_frame` gives as data frames.

`seasonal.make_joint_report` calls `make_tables`. Each table holds the rows of all the series, and
its first column names the series of a row.
"""

from collections.abc import Sequence

from trendtools.formats.reports.seasonal_wording import ResultWithSeries
from trendtools.formats.tidy import Columns, Record, gather_columns, to_json_types
from trendtools.methods.seasonal.results import ModelFit, SeasonalResult
from trendtools.methods.seasonal.rows import make_decision_row
from trendtools.methods.seasonal.seasons import QUARTERLY
from trendtools.series.series import Series


def make_tables(fitted: Sequence[ResultWithSeries]) -> dict[str, Columns]:
    """Return the tables by name. A table that would have no rows is left out."""
    rows_by_table: dict[str, list[Record]] = {}
    for result, series in fitted:
        for table, rows in make_rows(result, series).items():
            named_rows = [{"series": series.name, **row} for row in rows]
            rows_by_table.setdefault(table, []).extend(named_rows)
    return {table: gather_columns(rows) for table, rows in rows_by_table.items() if rows}


def make_rows(result: SeasonalResult, series: Series) -> dict[str, list[Record]]:
    """Return the rows that one series adds to each table."""
    return {
        "decisions": [make_decision_row(result)],
        "models": [make_model_row(fit) for fit in result.models],
        "components": make_component_rows(result, series),
        "calibration": make_calibration_rows(result),
        "no_season": [to_json_types(result.no_season)],
    }


def make_model_row(fit: ModelFit) -> Record:
    """Return the row of a fit. A cell cannot hold a tuple, so each modulus gets a column."""
    row: Record = to_json_types(fit)
    row["unit_roots"] = " ".join(map(str, fit.unit_roots))
    del row["moduli"]
    for harmonic, modulus in enumerate(fit.moduli, 1):
        row[f"r_{harmonic}"] = modulus
    return row


def make_component_rows(result: SeasonalResult, series: Series) -> list[Record]:
    """Return a row for each time, with the reading and its trend, seasonal and irregular parts."""
    columns = {
        "time": series.timeline.labels(),
        "value": result.values,
        **vars(result.decomposition),
    }
    return [dict(zip(columns, cells)) for cells in zip(*columns.values())]


def make_calibration_rows(result: SeasonalResult) -> list[Record]:
    """Return a row for each model drawn from and each decision, with the share of such draws.

    A true model of None is trend plus noise. Months have 64 possible decisions, so there only
    those that occurred get a row.
    """
    calibration = result.calibration
    if not calibration:
        return []
    true_models = [*calibration.models, None]
    shares_by_model = [*calibration.shares.tolist(), calibration.shares_without_season.tolist()]
    no_season_shares = calibration.no_season.tolist()
    rows: list[Record] = []
    for true_model, shares, no_season_share in zip(true_models, shares_by_model, no_season_shares):
        for decision, share in enumerate(shares):
            if not share and result.period != QUARTERLY:
                continue
            rows.append(
                {
                    "true_model": true_model,
                    "decision": decision,
                    "share": share,
                    # The draws in which no season was found are all counted under decision 0.
                    "share_no_season": no_season_share if decision == 0 else 0.0,
                }
            )
    return rows
