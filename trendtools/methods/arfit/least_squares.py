"""The least-squares fits of all orders, from one QR factorisation.

This is the stepwise algorithm of Neumaier and Schneider (2001). The data matrix has the columns
[terms, lag 1, ..., lag pmax, present values]. The predictors of a lower order are its first
columns, so the triangular factor R of this one matrix holds the fit of every order.

`fit.fit_trials` factorises the scaled sample, compares the criteria of the orders, and then asks
for the estimate of the chosen one.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, solve_triangular

from trendtools.arrays import Floats, Integers, triangular_factor
from trendtools.errors import InputError
from trendtools.methods.arfit.collinearity import COLLINEAR_RATIO, list_involved
from trendtools.methods.arfit.design import DeterministicTerms
from trendtools.methods.arfit.sample import ScaledTrials, TrimmedTrial
from trendtools.parallel import Progress

# The data matrix is built in blocks of about this many numbers, which bounds the memory used.
BLOCK_CELLS = 1 << 20
# LAPACK updates this many columns at a time. The number tunes its speed.
PANEL_COLUMNS = 24
# A column that the earlier ones explain to this share of its size is their exact combination.
PREDICTABLE_RATIO = 1e-12


class LeastSquaresFit(NamedTuple):
    """The fit of one order, in scaled units.

    `coefficients` has a row for each equation: `term_count` terms, and then [A1, A2, ...].
    `covariance` is that of the noise, and `freedom` is the residual degrees of freedom.
    `inverse_factor` is R^-1 of the predictors X, so that it times its transpose is (X'X)^-1.
    """

    coefficients: Floats
    covariance: Floats
    inverse_factor: Floats
    freedom: int
    term_count: int

    @property
    def term_coefficients(self) -> Floats:
        return self.coefficients[:, : self.term_count]

    @property
    def lag_coefficients(self) -> Floats:
        """The lag matrices side by side, as [A1, A2, ...]."""
        return self.coefficients[:, self.term_count :]

    @property
    def lag_matrices(self) -> Floats:
        """The lag matrices, indexed by lag, equation and variable."""
        return split_by_lag(self.lag_coefficients)

    @property
    def lag_inverse_factor(self) -> Floats:
        """The rows of `inverse_factor` that belong to the lags."""
        return self.inverse_factor[self.term_count :]

    def compute_residuals(self, trial: TrimmedTrial, design: DeterministicTerms) -> Floats:
        """Return the residuals after the first p rows, with NaN where a row or a lag is missing."""
        matrices = self.lag_matrices
        order = len(matrices)
        count = len(trial.values)
        residuals = trial.values[order:].copy()
        block_rows = max(1, BLOCK_CELLS // max(design.width, 1))
        for begin in range(order, count, block_rows):
            end = min(begin + block_rows, count)
            columns = design.build_columns(trial, np.arange(begin, end))
            residuals[begin - order : end - order] -= columns @ self.term_coefficients.T
        for lag, matrix in enumerate(matrices, 1):
            residuals -= trial.values[order - lag : -lag] @ matrix.T
        residuals[trial.depth[order:] < order] = np.nan
        return residuals


def split_by_lag(side_by_side: Floats) -> Floats:
    """Split [A1, A2, ...] into a matrix for each lag."""
    variables = len(side_by_side)
    return side_by_side.reshape(variables, -1, variables).transpose(1, 0, 2)


class Factorisation:
    """The triangular factor R of the data matrix, from which any order up to `pmax` is fitted.

    Every order uses the same `rows`, those with `pmax` lags, so that their criteria compare.
    """

    def __init__(
        self, sample: ScaledTrials, design: DeterministicTerms, pmax: int, progress: Progress
    ) -> None:
        self.names = sample.names
        self.variables = len(sample.names)
        self.term_count = design.width
        self.rows = sample.count_usable(pmax)
        self.factor = self.factorise(sample, design, pmax, progress)
        self.refuse_dependent_columns(design)

    def count_parameters(self, order: int) -> int:
        """Count the parameters of one equation, which is also the number of its predictors."""
        return self.variables * order + self.term_count

    def factorise(
        self, sample: ScaledTrials, design: DeterministicTerms, pmax: int, progress: Progress
    ) -> Floats:
        """Compute R a block of rows at a time, so that the data matrix is never held whole."""
        width = self.count_parameters(pmax) + self.variables
        factor = np.zeros((width, width), order="F")
        block_rows = max(width, BLOCK_CELLS // width)
        panel = min(width, PANEL_COLUMNS)
        rows_done = 0
        for trial in sample.trials:
            usable = trial.find_usable_rows(pmax)
            for begin in range(0, len(usable), block_rows):
                rows = usable[begin : begin + block_rows]
                block = self.build_block(trial, rows, design, pmax)
                # This gives the factor of the earlier triangle with the new block beneath it.
                factor, *_ = lapack.dtpqrt(
                    0, panel, factor, block, overwrite_a=True, overwrite_b=True
                )
                rows_done += len(rows)
                progress(rows_done, self.rows)
        return np.triu(factor)

    def build_block(
        self, trial: TrimmedTrial, rows: Integers, design: DeterministicTerms, pmax: int
    ) -> Floats:
        """Return these rows of the data matrix: [terms, lag 1, ..., lag pmax, present values]."""
        block = np.empty((len(rows), self.count_parameters(pmax) + self.variables), order="F")
        block[:, : self.term_count] = design.build_columns(trial, rows)
        is_unbroken = rows[-1] - rows[0] < len(rows)
        for place, lag in enumerate([*range(1, pmax + 1), 0]):
            columns = slice(self.count_parameters(place), self.count_parameters(place + 1))
            if is_unbroken:
                # A slice spares the copy that an array of indices would make.
                block[:, columns] = trial.values[rows[0] - lag : rows[-1] + 1 - lag]
            else:
                block[:, columns] = trial.values[rows - lag]
        return block

    def refuse_dependent_columns(self, design: DeterministicTerms) -> None:
        """Refuse, by name, a term or variable that the columns before it explain fully.

        The diagonal of R holds the length of what the earlier columns leave of each column.
        """
        unexplained = np.abs(np.diag(self.factor))
        lengths = np.linalg.norm(self.factor, axis=0)
        for column, label in enumerate(design.covariate_labels, design.level_count):
            if unexplained[column] <= COLLINEAR_RATIO * lengths[column]:
                raise InputError(
                    f"{label} is collinear with the other terms (the constant, cycle, line or "
                    "earlier regressors); leave one out"
                )
        is_predictable = (unexplained <= PREDICTABLE_RATIO * lengths)[self.term_count :]
        if is_predictable.any():
            name = self.names[int(is_predictable.argmax()) % self.variables]
            terms = " and terms" if design.has_more_than_constant else ""
            raise InputError(
                f"{name} follows exactly from other values, as a straight line, a pure cycle or a "
                f"shifted copy does: it is collinear with the lags{terms}; leave it out"
            )

    def get_residual_block(self, order: int) -> Floats:
        """Return the part of R whose cross-product equals that of this order's residuals."""
        return self.factor[self.count_parameters(order) :, -self.variables :]

    def compute_criteria(self, orders: range, scale: Floats) -> tuple[Floats, Floats]:
        """Return Schwarz's criterion and the log of the final prediction error, for each order.

        With N rows, m variables, k parameters in an equation, and D the determinant of the
        residuals' cross-product in the user's units (the variables were divided by `scale`):

            SBC = ln(D) / m - (1 - k / N) ln N
            FPE = ln(D) / m - ln(N (N - k) / (N + k))
        """
        log_determinants = np.empty(len(orders))
        for place, order in enumerate(orders):
            triangle = triangular_factor(self.get_residual_block(order))
            log_determinants[place] = 2 * np.log(np.abs(np.diag(triangle))).sum()
        misfit = (log_determinants + 2 * np.log(scale).sum()) / self.variables
        rows = self.rows
        parameters = np.array([self.count_parameters(order) for order in orders], dtype=float)
        sbc = misfit - (1 - parameters / rows) * np.log(rows)
        fpe = misfit - np.log(rows * (rows - parameters) / (rows + parameters))
        return sbc, fpe

    def estimate(self, order: int) -> LeastSquaresFit:
        """Solve for the coefficients of one order, and estimate the covariance of its noise.

        If R11 is the predictors' block of R and R12 the block to its right under the present
        values, the coefficients are (R11^-1 R12)'.
        """
        parameters = self.count_parameters(order)
        inverse_factor = np.zeros((0, 0))
        if parameters:
            predictor_block = self.factor[:parameters, :parameters]
            inverse_factor = solve_triangular(predictor_block, np.eye(parameters))
        residual_block = self.get_residual_block(order)
        self.refuse_collinear_noise(residual_block)
        coefficients = (inverse_factor @ self.factor[:parameters, -self.variables :]).T
        freedom = self.rows - parameters
        covariance = residual_block.T @ residual_block / freedom
        return LeastSquaresFit(coefficients, covariance, inverse_factor, freedom, self.term_count)

    def refuse_collinear_noise(self, residual_block: Floats) -> None:
        """Refuse residuals whose covariance is singular, since the modes and tests factorise it."""
        unit_columns = residual_block / np.linalg.norm(residual_block, axis=0)
        _, singular_values, directions = np.linalg.svd(unit_columns, full_matrices=False)
        if singular_values[-1] < COLLINEAR_RATIO * singular_values[0]:
            raise InputError(
                f"the noise of {list_involved(self.names, directions[-1])} is collinear: given the "
                "past, one follows from the others; leave one out"
            )
