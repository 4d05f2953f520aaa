"""A finished batch: its tally, and its rows with what only all of them can tell.

`run_batch` adds each chunk to a `Tally`, which keeps only a few numbers for each series. `Results`
then serves the reports and the writers. It reads the rows back from the checkpoints, and adds the
p-values that are adjusted for false discoveries over all series.
"""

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
from trendtools.stats.fdr import Changes, adjusted_p_values

# What a tally counts. A series with warnings is also counted as ok.
OUTCOMES = ("ok", "with_warnings", "constant", "failed", "masked")
# What a tally may count: the column of a rate, and that of its p-value.
P_VALUE_COLUMNS = {"mean_rate": "change_p", "slope": "slope_p", "pooled_slope": "pooled_slope_p"}
# With fewer series, the tally and the marks keep to each series' own slope.
FEWEST_POOLED = 10
# Warnings differ in their numbers. They count as alike if they agree in their first so many words,
# which are sought in so many characters.
KIND_WORDS = 4
KIND_CHARACTERS = 80
# The summary shows so many kinds of warnings.
MAX_WARNING_KINDS = 3


class WarningExample(NamedTuple):
    """A warning with the name of its series, and the number of the chunk that gave it."""

    chunk: int
    text: str


def classify_status(status: str | None) -> str:
    """Return which of OUTCOMES the status of a series counts as."""
    if not status:
        return "masked"
    if status in (OK, CONSTANT):
        return status
    return "failed"


class Tally:
    """What is kept in memory of the chunks. It does not depend on the order in which they come.

    Attributes
    ----------
    counts
        The number of series with each of OUTCOMES.
    orders, ends
        Those of all `Rows`.
    failures
        The first failure of each chunk, by the chunk's number.
    tests
        By the chunk's number: each series' rates, its p-values, and whether its fit is in doubt.
    warnings, examples
        For each kind of warning: how often it came, and the earliest one.
    """

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.orders: set[tuple[str, ...]] = set()
        self.failures: dict[int, str] = {}
        self.tests: dict[int, dict[str, NDArray[Any]]] = {}
        self.ends: set[tuple[float, str]] = set()
        self.warnings: Counter[str] = Counter()
        self.examples: dict[str, WarningExample] = {}
        self.time_unit = ""

    def add(self, index: int, rows: Rows) -> None:
        """Count the rows of the chunk with this number."""
        statuses = rows["status"]
        names = rows["series"]
        is_ok = statuses == OK
        for status, count in Counter(statuses.tolist()).items():
            self.counts[classify_status(status)] += count
        failed = np.flatnonzero(statuses.astype(bool) & ~rows.are_fitted)
        if len(failed):
            self.failures[index] = f"{names[failed[0]]}: {statuses[failed[0]]}"
        for row in np.flatnonzero(is_ok & rows["warnings"].astype(bool)).tolist():
            self.add_warning(index, names[row], rows["warnings"][row])

        if not self.time_unit:
            self.time_unit = rows.time_unit
        self.ends |= rows.ends
        self.orders |= rows.orders
        tests = {"doubt": rows["doubt"].astype(bool)}
        for rate, p_value in P_VALUE_COLUMNS.items():
            tests[rate] = rows.numbers(rate).copy()
            # A constant series is no test, and must not count in the adjustment of the others.
            tests[p_value] = np.where(is_ok, rows.numbers(p_value), np.nan)
        self.tests[index] = tests

    def add_warning(self, index: int, series: str, text: str) -> None:
        """Count the warnings of one series, which lies in the chunk with this number."""
        self.counts["with_warnings"] += 1
        words = re.findall(r"\b[a-z]+\b", text[:KIND_CHARACTERS])
        kind = " ".join(words[:KIND_WORDS])
        self.warnings[kind] += 1
        if kind not in self.examples or index < self.examples[kind].chunk:
            self.examples[kind] = WarningExample(index, f"{series}: {text}")

    @property
    def is_all_masked(self) -> bool:
        return {outcome for outcome, count in self.counts.items() if count} == {"masked"}

    def join_tests(self, rate: str) -> Changes:
        """Return the tests of one rate in all series, with Benjamini-Hochberg adjusted p-values."""
        chunks = [self.tests[index] for index in sorted(self.tests)]
        rates = np.concatenate([chunk[rate] for chunk in chunks])
        p_values = np.concatenate([chunk[P_VALUE_COLUMNS[rate]] for chunk in chunks])
        in_doubt = np.concatenate([chunk["doubt"] for chunk in chunks])
        return Changes(rates, p_values, adjusted_p_values(p_values), in_doubt)

    def period(self) -> tuple[str, str] | None:
        """Return the period from the first reading of any series to the last."""
        if not self.ends:
            return None
        _, first = min(self.ends)
        _, last = max(self.ends)
        return first, last

    def commonest_warnings(self) -> list[tuple[int, str]]:
        """Return the count and an example of each of the most frequent kinds of warning."""
        kinds = sorted(self.warnings, key=lambda kind: (-self.warnings[kind], kind))
        return [
            (self.warnings[kind], self.examples[kind].text) for kind in kinds[:MAX_WARNING_KINDS]
        ]


class Results(NamedTuple):
    """All that the reports and the files of a batch are made from.

    `names` are the columns in their order. `tests` has the tests that the method makes, by the
    column of their rate.
    """

    source: BatchInput
    store: Checkpoints
    tally: Tally
    scale: columns.ResultUnits
    names: list[str]
    tests: dict[str, Changes]

    @classmethod
    def from_tally(
        cls, source: BatchInput, store: Checkpoints, tally: Tally, scale: columns.ResultUnits
    ) -> "Results":
        names = columns.order_columns(scale.method, tally.orders)
        tests = {
            rate: tally.join_tests(rate)
            for rate, p_value in P_VALUE_COLUMNS.items()
            if p_value in names
        }
        return cls(source, store, tally, scale, names, tests)

    @property
    def estimate(self) -> str:
        """The column of the rate that the tally counts and the picture shows."""
        if "pooled_slope" not in self.tests:
            return "mean_rate"
        return "pooled_slope" if self.tally.counts[OK] >= FEWEST_POOLED else "slope"

    @property
    def changes(self) -> Changes | None:
        """The tests of the `estimate`, or None for a method that gives no rate."""
        return self.tests.get(self.estimate)

    def read_chunks(self) -> Iterator[Rows]:
        """Yield the saved rows of each chunk, with their adjusted p-values added."""
        for index, rows in enumerate(self.store.load_all(self.source.chunk_count)):
            positions = self.source.positions_in_chunk(index)
            for rate, changes in self.tests.items():
                adjusted_column = columns.ADJUSTED_COLUMNS[P_VALUE_COLUMNS[rate]]
                rows.columns[adjusted_column] = changes.fdr[positions]
            yield rows

    def read_series_names(self) -> list[str]:
        return [name for rows in self.read_chunks() for name in rows["series"]]

    def read_columns(self, *names: str) -> Floats:
        """Return some numeric columns for all series, as an array of names x series."""
        return np.hstack([[rows.numbers(name) for name in names] for rows in self.read_chunks()])
