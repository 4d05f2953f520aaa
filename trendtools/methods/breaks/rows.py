"""The row of `breaks` in a batch."""

from collections.abc import Callable

from trendtools.batching.chunks import Chunk, Item
from trendtools.batching.methods import BatchMethod
from trendtools.batching.rows import Record
from trendtools.methods.breaks.fit import breaks
from trendtools.methods.breaks.results import BreaksResult
from trendtools.parallel import Progress


class BreaksBatch(BatchMethod):
    name = "breaks"
    series_per_chunk = 10
    fewest_times = 6

    def fitter(self, chunk: Chunk, progress: Progress) -> Callable[[Item], Record]:
        def fit(item: Item) -> Record:
            keywords = {**self.keywords, **item.keywords}
            result = breaks(item.series, jobs=1, progress=progress, **keywords)
            return breaks_headline(result) | {"warnings": "; ".join(result.warnings)}

        return fit


BATCH_METHOD = BreaksBatch


def breaks_headline(result: BreaksResult) -> Record:
    """Return the primary model. Cells beyond its number of breaks are None."""
    fit, noise = result.model(result.primary)
    row: Record = {
        "n": result.n,
        "breaks": fit.breaks,
        "ar": noise.ar,
        "ssr": noise.ssr,
        "bic": noise.bic,
    }
    row |= {f"secondary_{name}": getattr(result.secondary, name, None) for name in ("breaks", "ar")}
    row["intercept"] = fit.intercept
    spread = noise.monte_carlo[-1] if noise.monte_carlo else None
    for name, count, values, deviations in (
        ("time", len(result.fits) - 1, fit.times, spread.times_sd if spread else None),
        ("slope", len(result.fits), fit.slopes, spread.coefficients_sd if spread else None),
    ):
        for index in range(count):
            used = index < len(values)
            row[f"{name}_{index + 1}"] = values[index] if used else None
            deviation = deviations[index] if used and deviations is not None else None
            row[f"{name}_{index + 1}_sd"] = deviation
    return row | tested_entries(result)


def tested_entries(result: BreaksResult) -> Record:
    test = result.test
    row: Record = {
        "tested_breaks": test.breaks if test else None,
        "p_value": test.p_values[0] if test and test.p_values else None,
    }
    for name, count in (("time", len(result.fits) - 1), ("slope", len(result.fits))):
        for index in range(count):
            for limit in ("", "_lower", "_upper"):
                values = getattr(test, f"{name}s{limit}", ())
                used = index < len(values)
                row[f"tested_{name}_{index + 1}{limit}"] = values[index] if used else None
    row |= {f"step_{name}": getattr(result.step, name, None) for name in ("time", "size")}
    return row | {"inconclusive": int(test.inconclusive) if test else None}
