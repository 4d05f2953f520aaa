"""`trend` as JSON and CSV."""

from trendtools.formats.records.chances import chance_columns
from trendtools.formats.records.kalman import class_columns
from trendtools.formats.tidy import Columns, Record, in_columns
from trendtools.smooth_trend.naming import Naming
from trendtools.smooth_trend.results import Change, TrendResult


def record(result: TrendResult, naming: Naming) -> Record:
    classes = class_columns(result.classify) if result.classify else None
    about = {"name": naming.blocks.name, "units": naming.blocks.units or None}
    return about | vars(result) | {"classify": classes}


def change_row(name: str, change: Change) -> Record:
    limits = {"sd": change.sd, "lower": change.lower, "upper": change.upper}
    return {"name": name, "value": change.difference, **limits, "p_value": change.p_value}


def tables(result: TrendResult, naming: Naming) -> dict[str, Columns]:
    """`time` is a block's name, and `mean_time` where it stands."""
    labels = naming.blocks.timeline.labels()

    def named(columns: Record, names: list[str]) -> Columns:
        return {"time": names, "mean_time": columns["time"]} | columns | {"time": names}

    estimates = [
        {"name": name, **vars(getattr(result, name))} for name in ("level", "rate", "mean_rate")
    ]
    estimates.append(change_row("change", result.change))
    if result.compare:
        estimates.append(change_row("compare", result.compare))
    estimates += [{"name": weight.name} | vars(weight) for weight in result.weights]
    found = {"trend": named(vars(result.table), labels), "estimates": in_columns(estimates)}
    if result.forecast:
        found["forecast"] = named(vars(result.forecast), list(naming.forecasts))
    for name, chances in (("exceed", result.exceed), ("below", result.below)):
        if chances:
            found[name] = named(chance_columns(chances), [*labels, *naming.forecasts])
    if result.classify:
        found["classify"] = named(class_columns(result.classify), labels[:-1])
    return found
