"""Series drawn from a seasonal model, and how often each decision follows from them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trendtools import limits
from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.parallel import Progress, on_threads
from trendtools.unit_roots.results import Selection
from trendtools.unit_roots.selection import Selector

# The paper's initial state: mu(0), mu(-1), s(0), s(-1), s(-2).
PAPER_STATE = (0.86971882, 0.86493286, -0.0383892, -0.03977958, 0.0737649)
DRAWS_PER_PIECE = 5


class Design(NamedTuple):
    """A model to draw from. The defaults are the paper's case A."""

    a: float = 1.0
    b: float = 1.0
    var_trend: float = 1e-6
    var_seasonal: float = 1e-4
    var_irregular: float = 1e-4
    state: tuple[float, ...] = PAPER_STATE

    def without_state_shocks(self) -> "Design":
        """The generator under which the paper's Tables 1-3 are reproduced."""
        return self._replace(var_trend=0.0, var_seasonal=0.0)


def simulate(design: Design, length: int, generator: np.random.Generator) -> Floats:
    limits.READINGS.check(length)
    if not all(0 <= value < math.inf for value in design[:5]):
        raise InputError("a, b and the variances must be finite and not negative")
    deviations = np.sqrt(design[2:5])
    trend_shocks, shocks, noise = generator.standard_normal((3, length)) * deviations[:, None]
    level, earlier, last, second, third = design.state
    seasonal = []
    for shock in shocks.tolist():
        newest = shock - design.a * last - design.b * (second + design.a * third)
        last, second, third = newest, last, second
        seasonal.append(last)
    if not abs(last) < 1e100:
        raise InputError("with a or b this far above 1 the series explodes; make it shorter")
    trend = level + np.cumsum(level - earlier + np.cumsum(trend_shocks))
    return np.asarray(trend + seasonal + noise)


def repeat_selection(
    designs: Sequence[Design],
    gaps: Floats,
    draws: int,
    likelihood: str,
    seed: int,
    jobs: int | None,
    progress: Progress,
) -> Floats:
    """[design, (AIC, BIC, decision), model]: the share of draws that chose the model.

    `gaps` is as long as the series, with NaN where a value is to be missing and 0 elsewhere.
    """
    limits.DRAWS.check(draws)

    def run(piece: tuple[int, int], check: Progress) -> tuple[int, list[Selection]]:
        index, first = piece
        selector = Selector(likelihood, bool(np.isnan(gaps).any()), check)
        numbers = range(first, min(first + DRAWS_PER_PIECE, draws))
        generators = (np.random.default_rng([seed, index, n]) for n in numbers)
        drawn = (simulate(designs[index], len(gaps), generator) for generator in generators)
        return index, [selector.select(series + gaps) for series in drawn]

    counts = np.zeros((len(designs), 3, 4))
    firsts = range(0, draws, DRAWS_PER_PIECE)
    pieces = ((index, first) for index in range(len(designs)) for first in firsts)
    for index, selections in on_threads(run, pieces, jobs):
        for found in selections:
            counts[index, range(3), (found.aic_choice, found.bic_choice, found.decision)] += 1
        progress(int(counts[:, 0].sum()), len(designs) * draws)
    return counts / draws
