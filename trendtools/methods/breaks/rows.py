"""The row of `breaks` in a batch.

The batch driver loads `BATCH_METHOD` by its name. Every series must give the same columns, so a row
has cells for the most breaks that were tried, and those that it does not need are None.
"""

from collections.abc import Callable

from trendtools.arrays import Floats
from trendtools.batching.chunks import Chunk, Item
from trendtools.batching.methods import BatchMethod
from trendtools.batching.rows import Record
from trendtools.methods.breaks.fit import FEWEST_VALUES, breaks
from trendtools.methods.breaks.results import BreaksResult
from trendtools.parallel import Progress


class BreaksBatch(BatchMethod):
    """A batch that runs `breaks` on one series after another."""

    name = "breaks"
    series_per_chunk = 10
    fewest_times = FEWEST_VALUES

    def make_fitter(self, chunk: Chunk, progress: Progress) -> Callable[[Item], Record]:
        """Return the function that turns one series into its row.

        It uses one thread, because the batch already spreads the series over the cores.
        """

        def fit(item: Item) -> Record:
            keywords = {**self.keywords, **item.keywords}
            result = breaks(item.series, jobs=1, progress=progress, **keywords)
            row = make_paper_cells(result) | make_test_cells(result)
            row["warnings"] = "; ".join(result.warnings)
            return row

        return fit


BATCH_METHOD = BreaksBatch


def make_paper_cells(result: BreaksResult) -> Record:
    """Return the cells of the paper's primary model, with its Monte-Carlo standard deviations."""
    fit, noise = result.model(result.primary)
    secondary = result.secondary
    row: Record = {
        "n": result.n,
        "breaks": fit.breaks,
        "ar": noise.ar,
        "ssr": noise.ssr,
        "bic": noise.bic,
        "secondary_breaks": secondary.breaks if secondary else None,
        "secondary_ar": secondary.ar if secondary else None,
        "intercept": fit.intercept,
    }
    times_sd = None
    slopes_sd = None
    if noise.monte_carlo:
        largest_sample = noise.monte_carlo[-1]
        times_sd = largest_sample.times_sd
        # The last coefficient is the intercept.
        slopes_sd = largest_sample.coefficients_sd[:-1]
    max_breaks = len(result.fits) - 1
    row |= number_cells("time", max_breaks, {"": fit.times, "_sd": times_sd})
    row |= number_cells("slope", max_breaks + 1, {"": fit.slopes, "_sd": slopes_sd})
    return row


def make_test_cells(result: BreaksResult) -> Record:
    """Return the cells of the bootstrap test, with its 95% intervals, and of a sudden step."""
    test = result.test
    step = result.step
    row: Record = {
        "tested_breaks": test.breaks if test else None,
        "p_value": test.p_values[0] if test and test.p_values else None,
    }
    times: dict[str, Floats | None] = {"": None, "_lower": None, "_upper": None}
    slopes = times
    if test:
        times = {"": test.times, "_lower": test.times_lower, "_upper": test.times_upper}
        slopes = {"": test.slopes, "_lower": test.slopes_lower, "_upper": test.slopes_upper}
    max_breaks = len(result.fits) - 1
    row |= number_cells("tested_time", max_breaks, times)
    row |= number_cells("tested_slope", max_breaks + 1, slopes)
    row["step_time"] = step.time if step else None
    row["step_size"] = step.size if step else None
    row["inconclusive"] = int(test.inconclusive) if test else None
    return row


def number_cells(name: str, count: int, by_suffix: dict[str, Floats | None]) -> Record:
    """Spread arrays over cells such as time_1, time_1_sd, time_2, ... up to number `count`.

    A cell is None if its array is None or too short.
    """
    cells: Record = {}
    for index in range(count):
        for suffix, values in by_suffix.items():
            key = f"{name}_{index + 1}{suffix}"
            cells[key] = None
            if values is not None and index < len(values):
                cells[key] = values[index]
    return cells
