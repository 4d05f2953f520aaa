"""The row of `trend` in a batch. Series with the same times are fitted together."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from trendtools.arguments import checked
from trendtools.arrays import LARGEST, Floats
from trendtools.batching.chunks import Chunk, Item, Record, chance_entries, class_entries, curve_of
from trendtools.errors import InputError
from trendtools.methods.trend import description
from trendtools.methods.trend.design import Design
from trendtools.methods.trend.fit import trend
from trendtools.methods.trend.model import CHANGE, CONTRAST, LEVEL, RATE
from trendtools.methods.trend.posterior import Posterior
from trendtools.methods.trend.readings.hints import count_hints, looks_like_maxima
from trendtools.methods.trend.results import TrendResult
from trendtools.methods.trend.warnings import find_signs, named_warnings
from trendtools.parallel import Progress
from trendtools.presentation import context_of

# Enough to repay the gains, and few enough that the filter's states stay in the nearest cache.
SIDE_BY_SIDE = 128

# With no other options, series with the same times can be fitted together.
SHARED = {"log", "cycle", "per", "how", "months", "straight", "independent"}


def headlines(design: Design, readings: Floats) -> Iterator[dict[str, Any]]:
    """Yield a row for each column of `readings`, with the figures of its own run."""
    span = float(np.ptp(design.blocks.times))
    notes = "; ".join([*design.notes, *description.level_notes(design)])
    for begin in range(0, readings.shape[1], SIDE_BY_SIDE):
        some = readings[:, begin : begin + SIDE_BY_SIDE]
        measured, hinted = design.measured(some), count_hints(design, some)
        posterior = Posterior(design.model, measured)
        ends, tested = posterior.at_end([LEVEL, RATE]), posterior.at_end([CHANGE, CONTRAST], True)
        change, slope = tested.at(0), tested.at(1)
        columns: dict[str, list[float]] = {}
        for name, found, per in (
            ("level", ends.at(LEVEL), 1.0),
            ("rate", ends.at(RATE), 1.0),
            ("mean_rate", change, span),
            ("change", change, 1.0),
            ("slope", slope, 1.0),
        ):
            parts = {name: found.value, f"{name}_lower": found.lower, f"{name}_upper": found.upper}
            columns |= {heading: (part / per).tolist() for heading, part in parts.items()}
            if name in ("change", "slope"):
                columns[f"{name}_p"] = found.p_value.tolist()
        positive = (measured.min(axis=0) > 0).tolist()
        every = find_signs(posterior, change, slope)
        columns["outliers"] = np.count_nonzero([one.outliers for one in every], axis=1).tolist()
        names = ["per", *columns, "notes", "warnings"]
        for index, (signs, *figures) in enumerate(zip(every, *columns.values())):
            doubts = named_warnings(design, signs, columns["change"][index], positive[index])
            said = "; ".join([*hinted[index], *doubts.values()])
            yield dict(zip(names, [design.blocks.per, *figures, notes, said]))


def side_by_side(chunk: Chunk, progress: Progress) -> dict[int, Record]:
    """Fit together the series that need only their main figures. Return rows by position.

    Those with readings at the same times share a design, and with it the filter's gains.
    """
    options = checked(trend, chunk.keywords)
    if chunk.curves or set(chunk.keywords) - SHARED or options.how in ("min", "max"):
        return {}
    groups: dict[tuple[bytes, bytes], list[int]] = {}
    times: dict[int, bytes] = {}
    for index, (series, keywords, _) in enumerate(chunk.items):
        if not keywords and series.sides is None and not looks_like_maxima(series.name):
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
        if options.log:
            is_usable &= ~(readings <= 0).any(axis=1)
        # Whatever is left out here gets its own run, and so its own error.
        with suppress(InputError):
            timeline = chunk.items[members[0]].series.timeline
            design = Design(timeline, ~np.isnan(readings[0]), [], options)
            found = headlines(design, readings[is_usable].T)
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


def with_limits(name: str, value: float | None, found: Any) -> Record:
    return {name: value, f"{name}_lower": found.lower, f"{name}_upper": found.upper}


def trend_headline(result: TrendResult) -> Record:
    row: Record = {"per": result.per}
    for name in ("level", "rate", "mean_rate"):
        row |= with_limits(name, getattr(result, name).value, getattr(result, name))
    row |= with_limits("change", result.change.difference, result.change)
    row["change_p"] = result.change.p_value
    row |= with_limits("slope", result.slope.value, result.slope)
    row["slope_p"] = result.slope.p_value
    if ranks := result.kendall:
        row |= {"kendall_s": ranks.s, "kendall_tau": ranks.tau, "kendall_p": ranks.p_value}
        row |= with_limits("sen_slope", ranks.slope, ranks)
    if result.baseline:
        row["baseline"] = result.baseline.value
    if passage := result.reaches:
        row |= with_limits("reaches", passage.time, passage)
    for number, weight in enumerate(result.weights, 1):
        row |= with_limits(f"weight{number}", weight.value, weight)
        row[f"weight{number}_p"] = weight.p_value
    if compared := result.compare:
        row |= with_limits("compare", compared.difference, compared)
        row["compare_p"] = compared.p_value
    if result.sites:
        row["sites"] = result.sites
    if result.censored:
        row["censored"] = result.censored
    if extremes := result.extremes:
        row |= {f"gev_{name}": getattr(extremes, name) for name in ("location", "scale", "shape")}
    for level in result.return_levels:
        row |= with_limits(f"return_level_{level.period:g}".replace(".", "_"), level.value, level)
    if ahead := result.forecast:
        limits = {"forecast_lower": ahead.lower[-1], "forecast_upper": ahead.upper[-1]}
        row |= {"forecast": ahead.value[-1], **limits}
    row |= chance_entries(result.exceed, result.below, result.blocks - 1)
    row |= class_entries(result.classify, "factor")
    notes, warnings = "; ".join(result.notes), "; ".join(result.warnings)
    return row | {"outliers": len(result.outliers), "notes": notes, "warnings": warnings}
