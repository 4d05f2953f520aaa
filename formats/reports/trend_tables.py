"""The result of `trend` for programs: the record of `--json`, and the tables of `--out`.

`make_report` in `trend.py` calls these when they are asked for. Unlike the summary, they keep the
scale of the fit, so that after a log the values are logarithms.
"""

from collections.abc import Sequence

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.reports.questions import make_chance_columns, make_class_columns
from trendtools.formats.tidy import Columns, Record, gather_columns
from trendtools.methods.trend.description import Naming
from trendtools.methods.trend.results import Change, ReturnLevel, TrendResult


def make_record(result: TrendResult, naming: Naming) -> Record:
    """Return the name and the units of the series, and then all fields of the result."""
    record: Record = {"name": naming.blocks.name, "units": naming.blocks.units or None}
    record |= vars(result)
    if result.classify:
        record["classify"] = make_class_columns(result.classify)
    return record


def make_change_row(name: str, change: Change) -> Record:
    return {
        "name": name,
        "value": change.difference,
        "sd": change.sd,
        "lower": change.lower,
        "upper": change.upper,
        "p_value": change.p_value,
    }


def list_estimates(result: TrendResult) -> list[Record]:
    """Return a row for each single figure of the result. A row leaves out the columns it lacks."""
    rows: list[Record] = [
        {"name": "level", **vars(result.level)},
        {"name": "rate", **vars(result.rate)},
        {"name": "mean_rate", **vars(result.mean_rate)},
        make_change_row("change", result.change),
    ]
    if result.compare:
        rows.append(make_change_row("compare", result.compare))
    for weight in result.weights:
        rows.append({"name": weight.name, **vars(weight)})
    # A result that release 1.1 pickled has no slope.
    if result.slope:
        rows.append({"name": "slope", **vars(result.slope)})
    kendall = result.kendall
    if kendall:
        row: Record = {
            "name": "sen_slope",
            "value": kendall.slope,
            "lower": kendall.lower,
            "upper": kendall.upper,
            "p_value": kendall.p_value,
        }
        rows.append(row)
    if result.baseline:
        rows.append({"name": "baseline", "value": result.baseline.value})
    passage = result.reaches
    if passage:
        row = {
            "name": "reaches",
            "value": passage.time,
            "lower": passage.lower,
            "upper": passage.upper,
        }
        rows.append(row)
    return rows


def make_site_index(result: TrendResult, errors: Floats, labels: list[str]) -> Columns:
    """Return each block's value for all sites together, with its standard error.

    After a log, the index is relative to the first block that is above 0.
    """
    if not result.log:
        return {"time": labels, "index": result.table.measured, "error": errors}
    levels = np.exp(result.table.measured)
    base = levels[levels > 0][0]
    # The error of a logarithm is a share of the level. For a total of 0, it is a share of the count
    # that was expected there.
    level_errors = errors * np.where(levels > 0, levels, np.exp(result.table.trend))
    return {"time": labels, "index": levels / base, "error": level_errors / base, "level": levels}


def make_return_level_row(level: ReturnLevel) -> Record:
    """Return the fields of a return level, with its ratio spread over three columns."""
    row = dict(vars(level))
    row["ratio"] = level.ratio.value
    row["ratio_lower"] = level.ratio.lower
    row["ratio_upper"] = level.ratio.upper
    return row


def label_times(columns: Record, labels: Sequence[str]) -> Columns:
    """Put the names of the blocks first, as `time`. Their numeric times become `mean_time`."""
    others = {name: values for name, values in columns.items() if name != "time"}
    return {"time": list(labels), "mean_time": columns["time"], **others}


def make_tables(result: TrendResult, naming: Naming) -> dict[str, Columns]:
    """Return the tables of `--out`, by the names of their files."""
    labels = naming.blocks.timeline.labels()
    curves = label_times(vars(result.table), labels)
    if result.errors is not None:
        curves = {**curves, "error": result.errors}

    tables = {"trend": curves, "estimates": gather_columns(list_estimates(result))}
    if result.sites and result.errors is not None:
        tables["index"] = make_site_index(result, result.errors, labels)
    if result.return_levels:
        rows = [make_return_level_row(level) for level in result.return_levels]
        tables["return_levels"] = gather_columns(rows)
    if result.forecast:
        tables["forecast"] = label_times(vars(result.forecast), naming.forecasts)
    for name, chances in (("exceed", result.exceed), ("below", result.below)):
        if chances:
            tables[name] = label_times(make_chance_columns(chances), [*labels, *naming.forecasts])
    if result.classify:
        # The last block has no change up to itself.
        tables["classify"] = label_times(make_class_columns(result.classify), labels[:-1])
    return tables
