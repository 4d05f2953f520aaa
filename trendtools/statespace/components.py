"""One builder per component. The unknown start d is the component's textbook state at time 0."""

import numpy as np
from numpy.typing import ArrayLike

from trendtools.statespace.model import StateSpaceModel


def component(
    transition: ArrayLike,
    design: ArrayLike,
    loadings: ArrayLike,
    columns: ArrayLike,
    **readouts: ArrayLike,
) -> StateSpaceModel:
    matrices = [
        np.array(matrix, dtype=float, order="C")
        for matrix in (transition, design, loadings, columns)
    ]
    rows = {name: np.array(row, dtype=float) for name, row in readouts.items()}
    transition, design, loadings, columns = matrices
    return StateSpaceModel(transition, design, loadings, columns, np.zeros(len(design)), rows)


def local_level() -> StateSpaceModel:
    return component([[1]], [1], [[1]], [[1]], trend=[1])


def local_linear_trend() -> StateSpaceModel:
    """Build the trend with the states level, slope, and last increment (for reading out)."""
    return component(
        [[1, 1, 0], [0, 1, 0], [0, 1, 0]],
        [1, 0, 0],
        [[1, 0, 1], [0, 1, 0]],
        [[1, 1], [0, 1], [0, 1]],
        trend=[1, 0, 0],
        increment=[0, 0, 1],
        slope=[0, 1, 0],
    )


def integrated_random_walk() -> StateSpaceModel:
    """Build the trend with the states mu(t) and mu(t) - mu(t-1).

    Two successive levels would lose a stiff trend's slope to rounding.
    """
    return component(
        [[1, 1], [0, 1]],
        [1, 0],
        [[1, 1]],
        [[2, -1], [1, -1]],
        trend=[1, 0],
        increment=[0, 1],
        previous_trend=[1, -1],
    )


def arima_trend(ar_order: int, differences: int, ma_order: int) -> StateSpaceModel:
    """Build the trend's last value and differences, then its ARMA states in Harvey's form.

    With no differencing the first state is a constant mean. ArmaLikelihood fills in the
    coefficients.
    """
    offset = max(differences, 1)
    size = offset + max(ar_order, ma_order + 1)
    transition = np.eye(size, k=1)
    transition[:offset, : offset + 1] = np.triu(np.ones((offset, offset + 1)))
    transition[0, offset] = differences > 0
    transition[offset : offset + ar_order, offset] = 0.5
    design = np.arange(size) <= offset
    loadings = np.zeros((1, size))
    loadings[0, offset:] = np.arange(size - offset) <= ma_order
    return component(transition, design, loadings, np.eye(size, offset), trend=design)


def cycle(period: int) -> StateSpaceModel:
    """Build a cycle in which `period` successive values sum to a disturbance."""
    transition = np.eye(period - 1, k=-1)
    transition[0] = -1
    first = np.eye(1, period - 1)
    return component(transition, first[0], first, transition, cycle=first[0])


def weight(number: int, prior_scale: float = 1.0) -> StateSpaceModel:
    """Build the random-walk weight of a regressor. The filter supplies its value each step."""
    return component([[1]], [1], [[1]], [[prior_scale]], **{f"weight{number}": [1]})
