"""What all studies share: seeds, shares and tables."""

import zlib
from typing import NamedTuple

import numpy as np

SERIES = 1000
SIZES = (30, 120)


class Table(NamedTuple):
    title: str
    headings: list[str]
    rows: list[list[str]]

    def markdown(self):
        head, *body = (f"| {' | '.join(map(str, row))} |" for row in (self.headings, *self.rows))
        return "\n".join([self.title, "", head, "|---" * len(self.headings) + "|", *body])


def generator_for(*names):
    """Seeded by a cell's names, so that no cell depends on the others or on the cores."""
    return np.random.default_rng(zlib.crc32(repr(names).encode()))


def percent(hits):
    return f"{100 * np.mean(hits):.0f}"


def slashed(*hits):
    return " / ".join(map(percent, hits))


def covers(lower, upper, truth):
    return (lower <= truth) & (truth <= upper)


def at_each_size(pool, measure, names):
    """`measure(name, size)` for every pair, keyed by the pair."""
    pairs = [(name, size) for name in names for size in SIZES]
    return dict(zip(pairs, pool.map(measure, *zip(*pairs))))
