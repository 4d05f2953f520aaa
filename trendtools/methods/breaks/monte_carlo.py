"""The paper's Monte Carlo for the spread of break times and slopes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.methods.breaks.noise import CRITICAL_A2
from trendtools.methods.breaks.results import MonteCarlo
from trendtools.methods.breaks.search import Searcher
from trendtools.parallel import Progress, on_threads
from trendtools.stats.diagnostics import anderson_darling


class Generator(NamedTuple):
    """Draws are `signal`, at the observed times, plus white noise with this `sd`."""

    breaks: int
    signal: Floats
    sd: float


class Moments(NamedTuple):
    """Running moments of the break times and coefficients, which merge without cancellation."""

    kept: int
    skipped: int
    mean: Floats
    squares: Floats
    lowest: Floats
    highest: Floats

    @classmethod
    def of(cls, estimates: Floats) -> "Moments":
        fitted = estimates[~np.isnan(estimates[:, -1])]
        mean = fitted.sum(axis=0) / max(len(fitted), 1)
        squares = ((fitted - mean) ** 2).sum(axis=0)
        ends = fitted.min(axis=0, initial=np.inf), fitted.max(axis=0, initial=-np.inf)
        return cls(len(fitted), len(estimates) - len(fitted), mean, squares, *ends)

    def merged(self, other: "Moments") -> "Moments":
        kept, shift = self.kept + other.kept, other.mean - self.mean
        share = other.kept / max(kept, 1)
        squares = self.squares + other.squares + shift**2 * self.kept * share
        ends = np.minimum(self.lowest, other.lowest), np.maximum(self.highest, other.highest)
        skipped = self.skipped + other.skipped
        return Moments(kept, skipped, self.mean + shift * share, squares, *ends)

    def result(self, draws: int, breaks: int) -> MonteCarlo:
        mean = self.mean if self.kept else self.mean * np.nan
        sd = np.sqrt(self.squares / (self.kept - 1)) if self.kept > 1 else self.mean * np.nan
        farthest = np.maximum(self.highest - mean, mean - self.lowest)
        times, coefficients = (mean[:breaks], sd[:breaks]), (mean[breaks:], sd[breaks:])
        return MonteCarlo(draws, self.kept, self.skipped, *times, *coefficients, farthest)


def sample_sizes(mincycle: int, multiple: int, maxcycle: int) -> tuple[int, ...]:
    sizes = []
    while mincycle < maxcycle:
        sizes.append(mincycle)
        mincycle *= multiple
    return (*sizes, maxcycle) if maxcycle else ()


def simulate(
    generators: Sequence[Generator],
    sizes: Sequence[int],
    new_searcher: Callable[[Progress], Searcher],
    time: Floats,
    seed: int,
    jobs: int | None,
    progress: Progress,
) -> list[tuple[MonteCarlo, ...]]:
    """Return the moments at each sample size, for each generator.

    All generators share one stream of normal draws. It is cut into blocks with a seed each, so that
    neither the threads nor the other generators can change a result.
    """
    count = len(generators[0].signal)
    block = max(1, min(200, 500_000 // count**2))
    step = (time[-1] - time[0]) / (len(time) - 1)
    ends = sorted({*range(block, sizes[-1], block), *sizes})

    def run(span: tuple[int, int], check: Progress) -> list[Moments]:
        number, offset = divmod(span[0], block)
        whole_block = np.random.default_rng([seed, number]).standard_normal((block, count))
        draws = whole_block[offset : offset + span[1] - span[0]]
        draws = draws[anderson_darling(draws) <= CRITICAL_A2[0.15]]
        searcher, found = new_searcher(check), []
        for generator in generators:
            series = generator.signal + generator.sd * draws
            steps, coefficients, _ = searcher.solve(series, generator.breaks)
            coefficients[:, :-1] /= step
            found.append(Moments.of(np.hstack([time[steps - 1], coefficients])))
        return found

    totals: list[Moments] = []
    stages = []
    for end, found in zip(ends, on_threads(run, zip([0, *ends], ends), jobs)):
        totals = [total.merged(more) for total, more in zip(totals, found)] if totals else found
        if end in sizes:
            pairs = zip(totals, generators)
            stages.append([total.result(end, generator.breaks) for total, generator in pairs])
        progress(end, sizes[-1])
    return list(zip(*stages))
