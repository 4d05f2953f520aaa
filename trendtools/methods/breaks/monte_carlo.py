"""The paper's Monte Carlo for the spread of break times and slopes.

`paper` calls `simulate` with the models that it has fitted. White noise is added to a model, the
breaks are searched again, and the mean and standard deviation of the estimates are taken over many
such draws.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.methods.breaks.noise import CRITICAL_A2
from trendtools.methods.breaks.results import MonteCarlo
from trendtools.methods.breaks.search import Searcher
from trendtools.parallel import Progress, map_on_threads
from trendtools.stats.diagnostics import anderson_darling

# The paper discards, and does not replace, draws that fail the normality test at this level.
DISCARD_LEVEL = 0.15
# A thread takes one block of draws at a time. Long series get smaller blocks, so that draws times
# readings squared stays within MAX_BLOCK_WORK. Changing either number changes the random draws.
MAX_BLOCK_DRAWS = 200
MAX_BLOCK_WORK = 500_000


class SimulatedModel(NamedTuple):
    """A model to draw from: `signal`, at the observed times, plus white noise with this `sd`."""

    breaks: int
    signal: Floats
    sd: float


class RunningMoments(NamedTuple):
    """The moments of the estimates over some draws: the break times, then the coefficients.

    `squares` is the sum of squared deviations from `mean`. In this form, blocks of draws can be
    merged without keeping the draws and without cancellation.
    """

    kept: int
    skipped: int
    mean: Floats
    squares: Floats
    lowest: Floats
    highest: Floats

    @classmethod
    def from_estimates(cls, estimates: Floats) -> "RunningMoments":
        """Summarise a row of estimates for each draw. NaN marks a draw with no admissible fit."""
        fitted = estimates[~np.isnan(estimates[:, -1])]
        mean = fitted.sum(axis=0) / max(len(fitted), 1)
        return cls(
            kept=len(fitted),
            skipped=len(estimates) - len(fitted),
            mean=mean,
            squares=((fitted - mean) ** 2).sum(axis=0),
            lowest=fitted.min(axis=0, initial=np.inf),
            highest=fitted.max(axis=0, initial=-np.inf),
        )

    def merge(self, other: "RunningMoments") -> "RunningMoments":
        """Return the moments of both sets of draws together.

        The squares gain n1 n2 / (n1 + n2) times the squared difference of the two means.
        """
        kept = self.kept + other.kept
        shift = other.mean - self.mean
        share = other.kept / max(kept, 1)
        return RunningMoments(
            kept=kept,
            skipped=self.skipped + other.skipped,
            mean=self.mean + shift * share,
            squares=self.squares + other.squares + shift**2 * self.kept * share,
            lowest=np.minimum(self.lowest, other.lowest),
            highest=np.maximum(self.highest, other.highest),
        )

    def to_result(self, draws: int, breaks: int) -> MonteCarlo:
        """Return the means and standard deviations, which are NaN if too few draws were kept."""
        mean = self.mean if self.kept else self.mean * np.nan
        sd = self.mean * np.nan
        if self.kept > 1:
            sd = np.sqrt(self.squares / (self.kept - 1))
        return MonteCarlo(
            draws=draws,
            kept=self.kept,
            skipped=self.skipped,
            times_mean=mean[:breaks],
            times_sd=sd[:breaks],
            coefficients_mean=mean[breaks:],
            coefficients_sd=sd[breaks:],
            farthest=np.maximum(self.highest - mean, mean - self.lowest),
        )


def list_sample_sizes(mincycle: int, multiple: int, maxcycle: int) -> tuple[int, ...]:
    """Return the numbers of draws at which results are kept, such as 100, 1000 and 10000."""
    if not maxcycle:
        return ()
    sizes = []
    size = mincycle
    while size < maxcycle:
        sizes.append(size)
        size *= multiple
    return (*sizes, maxcycle)


def simulate(
    models: Sequence[SimulatedModel],
    sizes: Sequence[int],
    make_searcher: Callable[[Progress], Searcher],
    time: Floats,
    seed: int,
    jobs: int | None,
    progress: Progress,
) -> list[tuple[MonteCarlo, ...]]:
    """Return, for each model, the spread of its estimates at each of the sample `sizes`.

    All models share one stream of normal draws. It is cut into blocks with a seed each, so that
    neither the threads nor the other models can change a result.
    """
    readings = len(models[0].signal)
    block_size = max(1, min(MAX_BLOCK_DRAWS, MAX_BLOCK_WORK // readings**2))
    time_step = (time[-1] - time[0]) / (len(time) - 1)
    # A task ends at the end of a block, or earlier at a sample size whose result must be kept.
    ends = sorted({*range(block_size, sizes[-1], block_size), *sizes})
    tasks = [range(start, end) for start, end in zip([0, *ends], ends)]

    def run_task(task: range, check: Progress) -> list[RunningMoments]:
        block_number, offset = divmod(task.start, block_size)
        generator = np.random.default_rng([seed, block_number])
        block = generator.standard_normal((block_size, readings))
        draws = block[offset : offset + len(task)]
        draws = draws[anderson_darling(draws) <= CRITICAL_A2[DISCARD_LEVEL]]
        searcher = make_searcher(check)
        moments = []
        for model in models:
            best = searcher.solve(model.signal + model.sd * draws, model.breaks)
            estimates = np.hstack(
                [time[best.steps - 1], best.slopes / time_step, best.intercepts[:, None]]
            )
            moments.append(RunningMoments.from_estimates(estimates))
        return moments

    totals: list[RunningMoments] = []
    results: list[list[MonteCarlo]] = [[] for _ in models]
    for end, moments in zip(ends, map_on_threads(run_task, tasks, jobs)):
        if totals:
            moments = [total.merge(more) for total, more in zip(totals, moments)]
        totals = moments
        if end in sizes:
            for model, total, stages in zip(models, totals, results):
                stages.append(total.to_result(end, model.breaks))
        progress(end, sizes[-1])
    return [tuple(stages) for stages in results]
