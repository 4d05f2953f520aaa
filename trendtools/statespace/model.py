"""The matrices of a linear Gaussian state-space model of one series.

`components` builds a `StateSpaceModel` for each part, such as a trend or a cycle. `combine` adds
the parts up, and `engine.Engine` passes the sum to the Kalman filter in `kernels.filter`.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers


class SparsityPattern(NamedTuple):
    """Where the matrices of a model are not 0, so that the filter can skip the other entries.

    A lag is a state that only copies the state above it, as most states of a cycle do. The other
    states are heads. The row of the transition for `heads[k]` is 0 outside the columns from
    `first_columns[k]` up to, but not including, `end_columns[k]`. `is_lag` has a 0 or 1 for each
    state, and `observed_states` lists the states that enter the reading.
    """

    heads: Integers
    first_columns: Integers
    end_columns: Integers
    is_lag: Integers
    observed_states: Integers


class StateSpaceModel(NamedTuple):
    """The model y(t) = design'x(t) + noise, with x(t+1) = transition x(t) + disturbances.

    Each row of `loadings` spreads one disturbance over the states x. The variance of a disturbance
    is a parameter, given as a ratio to the variance of the noise.

    The first state is initial_mean + initial_columns d + one step's disturbances. The unknown
    start d has the precision `prior_precision`, where 0 gives the exact diffuse start.

    `readouts` names the linear functions of the state that the smoother estimates, such as "trend".

    The filter skips entries that are 0, so an entry that depends on a parameter must be given some
    other value.
    """

    transition: Floats
    design: Floats
    loadings: Floats
    initial_columns: Floats
    initial_mean: Floats
    readouts: Mapping[str, Floats]
    prior_precision: float = 0.0

    def sparsity(self) -> SparsityPattern:
        """Return where the transition and the design are not 0."""
        size = len(self.design)
        copies_state_above = (self.transition == np.eye(size, k=-1)).all(axis=1)
        is_disturbed = self.loadings.any(axis=0)
        is_lag = copies_state_above & ~is_disturbed
        # The first state has no state above it.
        is_lag[0] = False
        heads = np.flatnonzero(~is_lag)

        is_nonzero = self.transition[heads] != 0
        trailing_zeros = is_nonzero[:, ::-1].argmax(axis=1)
        # A row of zeros gets the shortest range, which is its first column.
        end_columns = np.where(is_nonzero.any(axis=1), size - trailing_zeros, 1)
        return SparsityPattern(
            heads=heads,
            first_columns=is_nonzero.argmax(axis=1),
            end_columns=end_columns.astype(np.intp),
            is_lag=is_lag.astype(np.intp),
            observed_states=np.flatnonzero(self.design),
        )


def join_diagonally(blocks: Sequence[Floats]) -> Floats:
    """Return the block-diagonal matrix of `blocks`. scipy has this too, but is slow to load."""
    height = sum(block.shape[0] for block in blocks)
    width = sum(block.shape[1] for block in blocks)
    matrix = np.zeros((height, width))
    row = 0
    column = 0
    for block in blocks:
        block_height, block_width = block.shape
        matrix[row : row + block_height, column : column + block_width] = block
        row += block_height
        column += block_width
    return matrix


def combine(components: Sequence[StateSpaceModel], prior_precision: float = 0.0) -> StateSpaceModel:
    """Return the model of the sum of independent components, with their states one after another.

    Regression weights must come last, because the filter puts the values of the regressors at the
    end of the design.
    """
    design = np.concatenate([component.design for component in components])
    readouts = {}
    first_state = 0
    for component in components:
        for name, row in component.readouts.items():
            padded_row = np.zeros(len(design))
            padded_row[first_state : first_state + len(row)] = row
            readouts[name] = padded_row
        first_state += len(component.design)
    return StateSpaceModel(
        transition=join_diagonally([component.transition for component in components]),
        design=design,
        loadings=join_diagonally([component.loadings for component in components]),
        initial_columns=join_diagonally([component.initial_columns for component in components]),
        initial_mean=np.concatenate([component.initial_mean for component in components]),
        readouts=readouts,
        prior_precision=prior_precision,
    )
