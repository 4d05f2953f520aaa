"""Stepwise least squares for all orders from one QR factorisation, and the choice of order."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, solve_triangular

from trendtools import caps
from trendtools.arguments import option, uses_flags
from trendtools.arrays import Floats, triangular_factor
from trendtools.errors import InputError
from trendtools.methods.arfit.design import Choices, DeterministicTerms
from trendtools.methods.arfit.sample import COLLINEAR, ScaledTrials, Stretch, involved
from trendtools.parallel import Progress

BLOCK_CELLS = 1 << 20
# A column that the earlier ones explain to this share of its size is their exact combination.
PREDICTABLE = 1e-12
DEFAULT_PMAX = 10
ROWS_PER_PARAMETER = 3
# With gaps, the default pmax keeps this many rows for each parameter, or this share of the rows.
AMPLE_ROWS, LEAST_KEPT = 5, 2 / 3


class LeastSquaresFit(NamedTuple):
    """A fit in scaled units.

    `coefficients` is [terms, A1, ...] by equation, with `offset` terms. root root' is the inverse
    moment matrix.
    """

    coefficients: Floats
    covariance: Floats
    root: Floats
    freedom: int
    offset: int

    @property
    def terms(self) -> Floats:
        return self.coefficients[:, : self.offset]

    @property
    def lags(self) -> Floats:
        return self.coefficients[:, self.offset :]

    @property
    def matrices(self) -> Floats:
        return by_lag(self.lags)

    def residuals(self, trial: Stretch, design: DeterministicTerms) -> Floats:
        """Return the residuals after the first p rows, with NaN where a row or a lag is missing."""
        matrices, count = self.matrices, len(trial.values)
        order = len(matrices)
        residuals = trial.values[order:].copy()
        height = max(1, BLOCK_CELLS // max(design.width, 1))
        for begin in range(order, count, height):
            columns = design.columns(trial, np.arange(begin, min(begin + height, count)))
            residuals[begin - order : begin - order + height] -= columns @ self.terms.T
        for lag, matrix in enumerate(matrices, 1):
            residuals -= trial.values[order - lag : -lag] @ matrix.T
        residuals[trial.depth[order:] < order] = np.nan
        return residuals


def by_lag(side_by_side: Floats) -> Floats:
    """Split [A1, A2, ...] into a matrix for each lag."""
    variables = len(side_by_side)
    return side_by_side.reshape(variables, -1, variables).transpose(1, 0, 2)


class Factorisation:
    def __init__(
        self, sample: ScaledTrials, design: DeterministicTerms, pmax: int, progress: Progress
    ) -> None:
        self.variables, self.offset = len(sample.names), design.width
        self.rows = sample.count(pmax)
        self.factor = self.factorise(sample, design, pmax, progress)
        self.names = sample.names
        self.refuse_dependent(design)

    def refuse_dependent(self, design: DeterministicTerms) -> None:
        own, sizes = np.abs(np.diag(self.factor)), np.linalg.norm(self.factor, axis=0)
        for column, label in enumerate(design.labels, design.levels):
            if own[column] <= COLLINEAR * sizes[column]:
                raise InputError(
                    f"{label} is collinear with the other terms (the constant, cycle, line or "
                    "earlier regressors); leave one out"
                )
        lost = (own <= PREDICTABLE * sizes)[self.offset :]
        if lost.any():
            name = self.names[int(lost.argmax()) % self.variables]
            terms = " and terms" if design.width > design.choices.intercept else ""
            raise InputError(
                f"{name} follows exactly from other values, as a straight line, a pure cycle or a "
                f"shifted copy does: it is collinear with the lags{terms}; leave it out"
            )

    def factorise(
        self, sample: ScaledTrials, design: DeterministicTerms, pmax: int, progress: Progress
    ) -> Floats:
        """Compute R a block of rows at a time, so that the lag matrix is never held whole."""
        width = self.parameters(pmax) + self.variables
        factor = np.zeros((width, width), order="F")
        height, done = max(width, BLOCK_CELLS // width), 0
        for trial in sample.trials:
            usable = trial.usable(pmax)
            for begin in range(0, len(usable), height):
                rows = usable[begin : begin + height]
                is_unbroken = rows[-1] - rows[0] < len(rows)  # a slice then spares a copy
                block = np.empty((len(rows), width), order="F")
                block[:, : self.offset] = design.columns(trial, rows)
                for place, lag in enumerate([*range(1, pmax + 1), 0]):
                    columns = slice(self.parameters(place), self.parameters(place + 1))
                    lagged = slice(rows[0] - lag, rows[-1] + 1 - lag) if is_unbroken else rows - lag
                    block[:, columns] = trial.values[lagged]
                panel = min(width, 24)
                factor, *_ = lapack.dtpqrt(
                    0, panel, factor, block, overwrite_a=True, overwrite_b=True
                )
                done += len(rows)
                progress(done, self.rows)
        return np.triu(factor)

    def parameters(self, order: int) -> int:
        return self.variables * order + self.offset

    def unexplained(self, order: int) -> Floats:
        """Return the rows of R whose cross-product is that of this order's residuals."""
        return self.factor[self.parameters(order) :, -self.variables :]

    def criteria(self, orders: range, scale: Floats) -> tuple[Floats, Floats]:
        """Return SBC and FPE, for variables in their own units."""
        triangles = (triangular_factor(self.unexplained(order)) for order in orders)
        log_det = np.array([2 * np.log(np.abs(np.diag(triangle))).sum() for triangle in triangles])
        per_variable = (log_det + 2 * np.log(scale).sum()) / self.variables
        rows, used = self.rows, np.array([self.parameters(order) for order in orders], dtype=float)
        sbc = per_variable - (1 - used / rows) * np.log(rows)
        fpe = per_variable - np.log(rows * (rows - used) / (rows + used))
        return sbc, fpe

    def estimate(self, order: int) -> LeastSquaresFit:
        used = self.parameters(order)
        root = np.zeros((0, 0))
        if used:
            root = solve_triangular(self.factor[:used, :used], np.eye(used))
        residual = self.unexplained(order)
        _, singular, directions = np.linalg.svd(
            residual / np.linalg.norm(residual, axis=0), full_matrices=False
        )
        if singular[-1] < COLLINEAR * singular[0]:
            raise InputError(
                f"the noise of {involved(self.names, directions[-1])} is collinear: given the "
                "past, one follows from the others; leave one out"
            )
        coefficients = (root @ self.factor[:used, -self.variables :]).T
        freedom = self.rows - used
        return LeastSquaresFit(
            coefficients, residual.T @ residual / freedom, root, freedom, self.offset
        )


def orders_to_try(sample: ScaledTrials, pmin: int, pmax: int | None, choices: Choices) -> range:
    variables, lengths = len(sample.names), [len(trial.values) for trial in sample.trials]

    def needed(order: int) -> int:
        return variables * order + choices.width(sample, order) + variables

    def fits(order: int) -> bool:
        return needed(order) <= sample.count(order)

    def share(order: int) -> float:
        return 1 - sample.lost(order) / max(sample.count(order) + sample.lost(order), 1)

    def is_affordable(order: int) -> bool:
        """Warn where gaps cost many rows, since each further lag loses one to every gap."""
        width = choices.width(sample, order)
        is_ample = sample.count(order) >= AMPLE_ROWS * (variables * order + width)
        keeps_rows = is_ample or share(order) >= LEAST_KEPT * share(max(pmin, 1))
        return fits(order) and keeps_rows and width == choices.width(sample, max(pmin, 1))

    if pmin < 0 or (pmax is not None and pmax < pmin):
        raise InputError(
            f"the orders must satisfy 0 <= pmin <= pmax, but pmin is {pmin} and pmax {pmax}"
        )
    total, shortest = sum(lengths), min(lengths)
    if 2 * choices.cycle > total:
        raise InputError(
            f"the series is too short: {option('cycle', choices.cycle)} needs two cycles, "
            f"and there are {total} rows"
        )
    if pmax is None:
        most = min(DEFAULT_PMAX, shortest - 1, caps.MAX_AR_PREDICTORS.most // variables)
        pmax = next(filter(is_affordable, range(most, pmin, -1)), pmin)
    caps.MAX_AR_PREDICTORS.check(variables * pmax + choices.cycle)
    if not fits(pmax) and sample.lost(pmax):
        lower = next(filter(fits, range(pmax - 1, max(pmin, 1) - 1, -1)), None)
        way = f"order {lower} is the highest that fits" if lower else way_around_gaps()
        raise InputError(
            f"the gaps leave too few rows: order {pmax} needs {needed(pmax)} whose lags are all "
            f"there, and there are {sample.count(pmax)}; {way}"
        )
    if not fits(pmax):
        raise InputError(
            f"the series is too short: order {pmax} with {variables} variables "
            f"needs {needed(pmax) + pmax * len(lengths)} rows, and there are {total}"
        )
    if shortest <= pmax:
        raise InputError(
            f"a trial is too short: order {pmax} needs {pmax + 1} rows in each, "
            f"and one has {shortest}"
        )
    return range(pmin, pmax + 1)


def way_around_gaps() -> str:
    columns = "columns" if uses_flags() else "variables"
    return f"leave out the {columns} with the most gaps, or use longer steps"


def choose_order(
    orders: range, criterion: Floats, fit: Factorisation, is_guarded: bool, warnings: list[str]
) -> int:
    """Choose the order. With few rows to spare, any criterion falls at the highest orders."""
    best = orders[int(np.argmin(criterion))]
    if not is_guarded:
        return best
    allowed = [
        order
        for order in orders
        if order <= max(1, orders[0]) or ROWS_PER_PARAMETER * fit.parameters(order) <= fit.rows
    ]
    order = allowed[int(np.argmin(criterion[: len(allowed)]))]
    if order != best:
        warnings.append(
            f"orders above {allowed[-1]} are passed over, since they leave under "
            f"{ROWS_PER_PARAMETER} rows for each parameter; "
            f"a given {option('pmax')} lifts that rule"
        )
    return order
