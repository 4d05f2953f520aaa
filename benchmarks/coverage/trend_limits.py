"""The headline limits of `trend`, and its false alarms, beside those of its peers."""

import numpy as np

from . import methods
from .study import SERIES, SIZES, Table, at_each_size, covers, generator_for, slashed
from .truths import TRUTHS, flat

# Times that are random are drawn anew for each batch.
BATCHES = 40


def measure(name, size):
    """Hits (methods x level, rate, change x series) and verdicts (methods x series)."""
    generator, hits, verdicts = generator_for("limits", name, size), [], []
    for _ in range(BATCHES):
        sample = TRUTHS[name].draw(generator, size, SERIES // BATCHES)
        limits, significant = methods.side_by_side(sample.times, sample.values)
        true = (sample.level, sample.rate, sample.change)
        hits.append([[covers(*ends, one) for ends, one in zip(found, true)] for found in limits])
        verdicts.append(significant)
    return np.concatenate(hits, axis=-1), np.concatenate(verdicts, axis=-1)


def tables(pool):
    found = at_each_size(pool, measure, TRUTHS)
    columns = [(method, size) for method in range(3) for size in SIZES]
    yield Table(
        "% of 95% limits that hold the true level / end rate / change",
        ["Truth", *(f"{methods.NAMES[method]}, n = {size}" for method, size in columns)],
        [
            [name, *(slashed(*found[name, size][0][method]) for method, size in columns)]
            for name in TRUTHS
        ],
    )
    for title, is_flat in (("false alarms", True), ("power against a curved rise", False)):
        yield Table(
            f"{title}, as % of significant changes at n = 30 / 120",
            ["Truth", *methods.NAMES],
            [
                [name, *map(slashed, *(found[name, size][1] for size in SIZES))]
                for name, truth in TRUTHS.items()
                if (truth.shape is flat) == is_flat
            ],
        )
