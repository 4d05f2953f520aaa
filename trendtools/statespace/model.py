"""A linear Gaussian model of one series, assembled from components."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers


class StateSpaceModel(NamedTuple):
    """y(t) = design'x(t) + noise and x(t+1) = transition x(t) + disturbances.

    Each row of `loadings` spreads one disturbance over the states; its variance is a ratio to the
    noise's. The first state is initial_mean + initial_columns d + one disturbance, where d has the
    precision `prior_precision`: 0 is the exact diffuse start. `readouts` names linear functions of
    the state. An entry that depends on a parameter must be given some value other than 0.
    """

    transition: Floats
    design: Floats
    loadings: Floats
    initial_columns: Floats
    initial_mean: Floats
    readouts: Mapping[str, Floats]
    prior_precision: float = 0.0

    def sparsity(self) -> tuple[Integers, Integers, Integers, Integers, Integers]:
        """Return the heads, their column ranges, the lags, and where the design is not 0.

        A lag is a state that only copies the one above.
        """
        size = len(self.design)
        is_lag = (self.transition == np.eye(size, k=-1)).all(axis=1) & ~self.loadings.any(axis=0)
        is_lag[0] = False
        heads = np.flatnonzero(~is_lag)
        used = self.transition[heads] != 0
        first = used.argmax(axis=1)
        last = np.where(used.any(axis=1), size - used[:, ::-1].argmax(axis=1), 1).astype(np.intp)
        return heads, first, last, is_lag.astype(np.intp), np.flatnonzero(self.design)


def block_diagonal(blocks: Sequence[Floats]) -> Floats:
    height = sum(block.shape[0] for block in blocks)
    width = sum(block.shape[1] for block in blocks)
    result = np.zeros((height, width))
    row = column = 0
    for block in blocks:
        result[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return result


def combine(components: Sequence[StateSpaceModel], prior_precision: float = 0.0) -> StateSpaceModel:
    """Return the model of the components' sum. Regression weights must come last."""
    design = np.concatenate([component.design for component in components])
    readouts = {}
    offset = 0
    for component in components:
        for name, row in component.readouts.items():
            readouts[name] = np.zeros(len(design))
            readouts[name][offset : offset + len(row)] = row
        offset += len(component.design)
    return StateSpaceModel(
        block_diagonal([component.transition for component in components]),
        design,
        block_diagonal([component.loadings for component in components]),
        block_diagonal([component.initial_columns for component in components]),
        np.concatenate([component.initial_mean for component in components]),
        readouts,
        prior_precision,
    )
