"""The result of `trend` as one flat row."""

from contextlib import suppress
from typing import Any

import numpy as np

from trendtools.arrays import LARGEST
from trendtools.batching.answers import chance_entries, class_entries
from trendtools.batching.items import Chunk, Item, Record, curve_of
from trendtools.errors import InputError
from trendtools.parallel import Progress
from trendtools.presentation import context_of
from trendtools.smooth_trend.fit import checked_choices, trend
from trendtools.smooth_trend.many import headlines
from trendtools.smooth_trend.results import TrendResult
from trendtools.smooth_trend.setting import Choices, Setting

# What the series of one setting have in common, with the defaults.
SHARED = {"log": False, "shift_at": (), "cycle": None, "per": "auto", "how": "mean", "months": None}


def choices_of(keywords: Any) -> Choices:
    return checked_choices(*(keywords.get(name, usual) for name, usual in SHARED.items()))


def side_by_side(chunk: Chunk, progress: Progress) -> dict[int, Record]:
    """By their place in the chunk, the rows of the series that need only their headline.

    Those with readings at the same times share a setting, and with it the filter's gains.
    """
    choices = choices_of(chunk.keywords)
    if chunk.curves or choices.shifts or set(chunk.keywords) - set(SHARED):
        return {}
    groups: dict[tuple[bytes, bytes], list[int]] = {}
    times: dict[int, bytes] = {}
    for index, (series, keywords, _) in enumerate(chunk.items):
        if not keywords:
            timeline = series.timeline
            if id(timeline) not in times:
                dates = b"" if timeline.dates is None else timeline.dates.tobytes()
                times[id(timeline)] = timeline.unit.encode() + timeline.values.tobytes() + dates
            key = times[id(timeline)], np.isnan(series.values).tobytes()
            groups.setdefault(key, []).append(index)
    rows: dict[int, Record] = {}
    for members in groups.values():
        progress(0, 0)
        readings = np.array([chunk.items[index].series.values for index in members])
        is_usable = ~(np.abs(readings) > LARGEST).any(axis=1)
        if choices.log:
            is_usable &= ~(readings <= 0).any(axis=1)
        # Whatever is left out here gets its own run, and so its own error.
        with suppress(InputError):
            timeline = chunk.items[members[0]].series.timeline
            setting = Setting(timeline, ~np.isnan(readings[0]), [], choices)
            found = headlines(setting, readings[is_usable].T)
            rows.update(zip(np.compress(is_usable, members).tolist(), found))
    return rows


def trend_row(chunk: Chunk, progress: Progress, item: Item) -> Record:
    keywords: dict[str, Any] = {**chunk.keywords, **item.keywords}
    result = trend(item.series, progress=progress, **keywords)
    row = trend_headline(result)
    if chunk.curves:
        (naming,), table = context_of(result), result.table
        blocks = naming.blocks.timeline
        row |= curve_of(blocks.labels(), blocks.values, table.trend, table.lower, table.upper)
    return row


def with_limits(name: str, value: float, found: Any) -> Record:
    return {name: value, f"{name}_lower": found.lower, f"{name}_upper": found.upper}


def trend_headline(result: TrendResult) -> Record:
    row: Record = {"per": result.per}
    for name in ("level", "rate", "mean_rate"):
        row |= with_limits(name, getattr(result, name).value, getattr(result, name))
    row |= with_limits("change", result.change.difference, result.change)
    row["change_p"] = result.change.p_value
    for number, weight in enumerate(result.weights, 1):
        row |= with_limits(f"weight{number}", weight.value, weight)
        row[f"weight{number}_p"] = weight.p_value
    if compared := result.compare:
        row |= with_limits("compare", compared.difference, compared)
        row["compare_p"] = compared.p_value
    if ahead := result.forecast:
        limits = {"forecast_lower": ahead.lower[-1], "forecast_upper": ahead.upper[-1]}
        row |= {"forecast": ahead.value[-1], **limits}
    row |= chance_entries(result.exceed, result.below, result.blocks - 1)
    row |= class_entries(result.classify, "factor")
    notes, warnings = "; ".join(result.notes), "; ".join(result.warnings)
    return row | {"outliers": len(result.outliers), "notes": notes, "warnings": warnings}
