"""Stepwise least squares: every order from one QR factorisation of [1, lags 1..pmax, v]."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, solve_triangular

from trendtools.arrays import Floats, triangular_factor
from trendtools.autoregression.sample import Sample
from trendtools.errors import InputError
from trendtools.parallel import Progress

BLOCK_CELLS = 1 << 20
# A column that the earlier ones explain to this share of its size is their exact combination.
PREDICTABLE = 1e-12


class Estimate(NamedTuple):
    """A fit in scaled units.

    `coefficients` is [w, A1, ...] by equation, and root root' is the inverse moment matrix.
    """

    coefficients: Floats
    covariance: Floats
    root: Floats
    freedom: int


class Factorisation:
    def __init__(self, sample: Sample, pmax: int, intercept: bool, progress: Progress) -> None:
        self.variables = len(sample.names)
        self.offset = int(intercept)
        self.rows = sum(len(trial) - pmax for trial in sample.trials)
        self.factor = self.factorise(sample, pmax, progress)
        lost = np.abs(np.diag(self.factor)) <= PREDICTABLE * np.linalg.norm(self.factor, axis=0)
        if lost.any():
            name = sample.names[(int(lost.argmax()) - self.offset) % self.variables]
            raise InputError(
                f"{name} follows exactly from other values, as a straight line, a pure cycle or a "
                "shifted copy does: it is collinear with the lags; leave it out"
            )

    def factorise(self, sample: Sample, pmax: int, progress: Progress) -> Floats:
        """R alone, a block of rows at a time, so that the lag matrix is never held whole."""
        width = self.parameters(pmax) + self.variables
        factor = np.zeros((width, width), order="F")
        height, done = max(width, BLOCK_CELLS // width), 0
        for trial in sample.trials:
            for begin in range(pmax, len(trial), height):
                end = min(begin + height, len(trial))
                block = np.ones((end - begin, width), order="F")
                for place, lag in enumerate([*range(1, pmax + 1), 0]):
                    columns = slice(self.parameters(place), self.parameters(place + 1))
                    block[:, columns] = trial[begin - lag : end - lag]
                panel = min(width, 24)
                factor, *_ = lapack.dtpqrt(
                    0, panel, factor, block, overwrite_a=True, overwrite_b=True
                )
                done += end - begin
                progress(done, self.rows)
        return np.triu(factor)

    def parameters(self, order: int) -> int:
        return self.variables * order + self.offset

    def unexplained(self, order: int) -> Floats:
        """The rows of R whose cross-product is that of this order's residuals."""
        return self.factor[self.parameters(order) :, -self.variables :]

    def criteria(self, orders: range, scale: Floats) -> tuple[Floats, Floats]:
        """SBC and FPE, for variables in their own units."""
        triangles = (triangular_factor(self.unexplained(order)) for order in orders)
        log_det = np.array([2 * np.log(np.abs(np.diag(triangle))).sum() for triangle in triangles])
        per_variable = (log_det + 2 * np.log(scale).sum()) / self.variables
        rows, used = self.rows, np.array([self.parameters(order) for order in orders], dtype=float)
        sbc = per_variable - (1 - used / rows) * np.log(rows)
        fpe = per_variable - np.log(rows * (rows - used) / (rows + used))
        return sbc, fpe

    def estimate(self, order: int) -> Estimate:
        used = self.parameters(order)
        root = np.zeros((0, 0))
        if used:
            root = solve_triangular(self.factor[:used, :used], np.eye(used))
        residual = self.unexplained(order)
        coefficients = (root @ self.factor[:used, -self.variables :]).T
        freedom = self.rows - used
        return Estimate(coefficients, residual.T @ residual / freedom, root, freedom)
