"""The parts of a structural time-series model: trends, a cycle and regression weights.

`kalman` and `seasonal` build the parts that they need here, and add them up with `model.combine`.
`StateSpaceModel` explains the matrices. In each part the unknown start d is the textbook state at
time 0, one step before the first reading, and `initial_columns` carries it to time 1.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from trendtools.statespace.model import StateSpaceModel

# The filter skips entries that are 0 in the model, so a coefficient that is filled in later must
# start at some other value.
PLACEHOLDER_COEFFICIENT = 0.5


def build_component(
    *,
    transition: ArrayLike,
    design: ArrayLike,
    loadings: ArrayLike,
    initial_columns: ArrayLike,
    readouts: Mapping[str, ArrayLike],
) -> StateSpaceModel:
    """Return a model with an initial mean of 0, in the arrays that the compiled filter needs."""
    design_row = np.array(design, dtype=float)
    return StateSpaceModel(
        transition=np.array(transition, dtype=float, order="C"),
        design=design_row,
        loadings=np.array(loadings, dtype=float, order="C"),
        initial_columns=np.array(initial_columns, dtype=float, order="C"),
        initial_mean=np.zeros(len(design_row)),
        readouts={name: np.array(row, dtype=float) for name, row in readouts.items()},
    )


def build_local_level() -> StateSpaceModel:
    """Build the trend mu(t) = mu(t-1) + a disturbance, which is a random walk."""
    return build_component(
        transition=[[1]], design=[1], loadings=[[1]], initial_columns=[[1]], readouts={"trend": [1]}
    )


def build_local_linear_trend() -> StateSpaceModel:
    """Build the trend mu(t) = mu(t-1) + slope(t-1) + a disturbance, whose slope is a random walk.

    The states are the level mu(t), the slope, and the increment mu(t) - mu(t-1). The model does not
    need the third, which is carried so that the smoother gives its variance.
    """
    return build_component(
        transition=[[1, 1, 0], [0, 1, 0], [0, 1, 0]],
        design=[1, 0, 0],
        loadings=[[1, 0, 1], [0, 1, 0]],
        initial_columns=[[1, 1], [0, 1], [0, 1]],
        readouts={"trend": [1, 0, 0], "increment": [0, 0, 1], "slope": [0, 1, 0]},
    )


def build_integrated_random_walk() -> StateSpaceModel:
    """Build the trend mu(t) = 2 mu(t-1) - mu(t-2) + a disturbance.

    The states are mu(t) and the increment mu(t) - mu(t-1). The textbook has two successive levels,
    but their difference would lose the slope of a stiff trend to rounding.
    """
    return build_component(
        transition=[[1, 1], [0, 1]],
        design=[1, 0],
        loadings=[[1, 1]],
        initial_columns=[[2, -1], [1, -1]],
        readouts={"trend": [1, 0], "increment": [0, 1], "previous_trend": [1, -1]},
    )


def count_level_states(differences: int) -> int:
    """Return how many states of an ARIMA trend come before its ARMA states.

    There is one for each difference. With no differencing there is still one: a constant mean.
    """
    return max(differences, 1)


def build_arima_trend(ar_order: int, differences: int, ma_order: int) -> StateSpaceModel:
    """Build an ARIMA(p, d, q) trend.

    The first states are the previous value of the trend and its differences. The ARMA states
    follow, in Harvey's form. `ArmaLikelihood` fills in their coefficients during the search.
    """
    first_arma = count_level_states(differences)
    arma_states = max(ar_order, ma_order + 1)
    size = first_arma + arma_states

    transition = np.eye(size, k=1)
    # Summing undoes the differencing: each of these states adds up all the higher differences.
    transition[:first_arma, : first_arma + 1] = np.triu(np.ones((first_arma, first_arma + 1)))
    if differences == 0:
        # The mean stays constant, and does not add up the ARMA process.
        transition[0, first_arma] = 0
    transition[first_arma : first_arma + ar_order, first_arma] = PLACEHOLDER_COEFFICIENT

    design = np.zeros(size)
    design[: first_arma + 1] = 1
    loadings = np.zeros((1, size))
    loadings[0, first_arma : first_arma + ma_order + 1] = 1
    return build_component(
        transition=transition,
        design=design,
        loadings=loadings,
        initial_columns=np.eye(size, first_arma),
        readouts={"trend": design},
    )


def build_cycle(period: int) -> StateSpaceModel:
    """Build a cycle in which `period` successive values sum to a disturbance.

    The states are the latest `period` - 1 values, the newest first.
    """
    transition = np.eye(period - 1, k=-1)
    transition[0] = -1
    newest = np.eye(1, period - 1)[0]
    return build_component(
        transition=transition,
        design=newest,
        loadings=[newest],
        initial_columns=transition,
        readouts={"cycle": newest},
    )


def build_weight(number: int, prior_scale: float = 1.0) -> StateSpaceModel:
    """Build the weight of regressor `number` as a random walk.

    At each step the filter puts the regressor's value in place of the 1 in the design.
    `prior_scale` multiplies the prior standard deviation of the first weight.
    """
    return build_component(
        transition=[[1]],
        design=[1],
        loadings=[[1]],
        initial_columns=[[prior_scale]],
        readouts={f"weight{number}": [1]},
    )
