"""A finished batch: its tally, and its rows with what only all of them can tell."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arrays import Floats
from trendtools.batching import columns
from trendtools.batching.rows import CONSTANT, OK, Rows
from trendtools.formats.batches.checkpoints import Checkpoints
from trendtools.formats.batches.source import BatchInput
from trendtools.formats.output import encode_lines
from trendtools.formats.tidy import csv_column
from trendtools.parallel import Progress, no_progress
from trendtools.stats.fdr import Changes, adjusted_p_values

KINDS = ("ok", "with_warnings", "constant", "failed", "masked")
# What a tally may count: the column of a rate, and that of its p-value.
TESTS = {"mean_rate": "change_p", "slope": "slope_p", "pooled_slope": "pooled_slope_p"}
# With fewer series, the tally and the marks keep to each series' own slope.
FEWEST_POOLED = 10


class Tally:
    """What is kept of the chunks, in any order: a few numbers for each series."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.orders: set[tuple[str, ...]] = set()
        self.failures: dict[int, str] = {}
        self.tests: dict[int, dict[str, NDArray[Any]]] = {}
        self.ends: set[tuple[float, str]] = set()
        # By their first words: how often, and the earliest series to give one.
        self.warnings: Counter[str] = Counter()
        self.examples: dict[str, tuple[int, str]] = {}
        self.time_unit = ""

    def add(self, index: int, rows: Rows) -> None:
        status, names = rows["status"], rows["series"]
        is_ok = status == OK
        for kind, count in Counter(status.tolist()).items():
            self.counts[kind if kind in (OK, CONSTANT) else "failed" if kind else "masked"] += count
        for at in np.flatnonzero(status.astype(bool) & ~rows.are_fitted)[:1]:
            self.failures[index] = f"{names[at]}: {status[at]}"
        for at in np.flatnonzero(is_ok & rows["warnings"].astype(bool)).tolist():
            self.add_warning(index, names[at], rows["warnings"][at])
        self.time_unit = self.time_unit or rows.time_unit
        self.ends |= rows.ends
        self.orders |= rows.orders
        tests = self.tests[index] = {"doubt": rows["doubt"].astype(bool)}
        for rate, p_value in TESTS.items():
            tests[rate] = rows.numbers(rate).copy()
            tests[p_value] = np.where(is_ok, rows.numbers(p_value), np.nan)

    def add_warning(self, index: int, series: str, text: str) -> None:
        self.counts["with_warnings"] += 1
        kind = " ".join(re.findall(r"\b[a-z]+\b", text[:80])[:4])
        self.warnings[kind] += 1
        if index < self.examples.get(kind, (math.inf,))[0]:
            self.examples[kind] = index, f"{series}: {text}"

    def changes(self, rate: str) -> Changes:
        chunks = [self.tests[index] for index in sorted(self.tests)]
        rates, p_values, doubt = (
            np.concatenate([chunk[name] for chunk in chunks])
            for name in (rate, TESTS[rate], "doubt")
        )
        return Changes(rates, p_values, adjusted_p_values(p_values), doubt)

    def period(self) -> tuple[str, str] | None:
        """Return the period from the first reading of any series to the last."""
        return (min(self.ends)[1], max(self.ends)[1]) if self.ends else None

    def commonest_warnings(self) -> list[tuple[int, str]]:
        kinds = sorted(self.warnings, key=lambda kind: (-self.warnings[kind], kind))[:3]
        return [(self.warnings[kind], self.examples[kind][1]) for kind in kinds]


class Results(NamedTuple):
    """`tests` has those of TESTS that the method makes, by the column of their rate."""

    source: BatchInput
    store: Checkpoints
    tally: Tally
    scale: columns.Scale
    names: list[str]
    tests: dict[str, Changes]

    @classmethod
    def of(
        cls, source: BatchInput, store: Checkpoints, tally: Tally, scale: columns.Scale
    ) -> "Results":
        names = columns.ordered(scale.method, tally.orders)
        tests = {rate: tally.changes(rate) for rate, p_value in TESTS.items() if p_value in names}
        return cls(source, store, tally, scale, names, tests)

    @property
    def estimate(self) -> str:
        """The column of the rate that the tally counts and the picture shows."""
        if "pooled_slope" not in self.tests:
            return "mean_rate"
        return "pooled_slope" if self.tally.counts[OK] >= FEWEST_POOLED else "slope"

    @property
    def changes(self) -> Changes | None:
        return self.tests.get(self.estimate)

    def chunks(self) -> Iterator[Rows]:
        """Yield the rows of all cells, with their adjusted p-values."""
        for index, rows in enumerate(self.store.rows(self.source.chunk_count)):
            for rate, changes in self.tests.items():
                rows.columns[columns.ADJUSTED[TESTS[rate]]] = changes.fdr[self.source.chunk(index)]
            yield rows

    def series_names(self) -> list[str]:
        return [name for rows in self.chunks() for name in rows["series"]]

    def cells(self, *names: str) -> Floats:
        """Return some numeric columns, as rows over all the cells."""
        return np.hstack([[rows.numbers(name) for name in names] for rows in self.chunks()])


def shown_columns(names: list[str], rows: Rows) -> list[Any]:
    """Return the cells of these columns, without the rows of masked cells."""
    is_shown = rows["status"].astype(bool)
    shown = (rows[name][is_shown] for name in names)
    return [one if one.dtype == float else one.tolist() for one in shown]


def as_csv(table: list[Any]) -> bytes:
    return b"".join(encode_lines(map(",".join, zip(*map(csv_column, table)))))


def summary_text(names: list[str], rows: Rows, progress: Progress = no_progress) -> bytes:
    """Return a chunk's lines of summary.csv."""
    return as_csv(shown_columns(names, rows))


def curves_text(rows: Rows, progress: Progress = no_progress) -> bytes:
    """Return a chunk's lines of curves.csv."""
    if not rows.curves:
        return b""
    series, times, values = [], [], []
    for curves in rows.curves:
        places, owners = (~np.isnan(curves.values[0])).nonzero()
        series.append(curves.series[owners])
        times.append(np.array(curves.labels, object)[places])
        values.append(curves.values[:, places, owners])
    positions = np.concatenate(series)
    order = np.argsort(positions, kind="stable")
    texts = rows["series"][positions[order]].tolist(), np.concatenate(times)[order].tolist()
    return as_csv([*texts, *np.hstack(values)[:, order]])
