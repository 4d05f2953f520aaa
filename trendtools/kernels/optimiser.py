"""Global minimisation in a box: many starts, scans along each axis, and damped Newton descent.

`statespace.engine` uses it to find the maximum likelihood, which often has several peaks or lies on
a bound. The objective is then -2 ln L, and the thresholds below are on that scale.

Derivatives are central differences, so the objective must be defined one `spacing` beyond the box.
An objective that is marked `is_rough` has its rounding error measured, and may get a wider spacing.
Coordinates should be scaled so that a step of 1 is a real but moderate change.
"""

from collections.abc import Callable

import numpy as np

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from math import fabs, inf, sqrt

    from trendtools.kernels.arrays import Matrix, Vector

# No Newton step moves a coordinate further, since the quadratic model is only local.
MAX_RADIUS = 3.0
# A descent this close to the best minimum on every axis is taken to end there.
NEARBY = 0.25
# A descent that needs more Newton steps is reported as not converged.
MAX_ITERATIONS = 200
# Wider differences would no longer measure the local derivatives.
WIDEST_SPACING = 0.05
# The scans of all axes are repeated while they gain, at most this often.
MAX_SCAN_ROUNDS = 10
# A smaller gain is not worth more work.
LEAST_GAIN = 1e-6
# A descent that rounding error stops has converged if it was promised less than this.
CONVERGED_GAIN = 1e-3
# A trust region this small means that no step gains.
LEAST_RADIUS = 1e-7
# Over this step the true second difference is far below the rounding error.
ROUNDING_STEP = 1e-7
# A sum over many readings has at least about this relative error.
RELATIVE_ROUNDING = 1e-14
# Only a step longer than this can be part of a long slope.
LONG_STEP = 0.3
# A step that gains this many times its promise suggests that the slope goes on.
SURPLUS = 1.1
# The strides along such a slope stay below this many Newton steps.
MAX_STRIDE = 32.0
# The damping doubles at each try, so this only guards against an endless loop.
MAX_DAMPINGS = 400
# The first damping is this share of the one that would suit a Hessian of 0.
FIRST_DAMPING = 1e-4
# The damping must start above 0 even where the gradient is 0.
LEAST_DAMPING = 1e-13
# A coordinate this close to a bound is put on it, so that it counts as held there.
ON_BOUND = 1e-9
# Progress is reported after about this many operations. Each report takes Python's lock.
REPORT_WORK = 5e7


class Objective:
    """A function to minimise. The minimiser writes `point`, and then asks for its `value`."""

    def __init__(self, size: int, progress: Callable[[int, int], None]) -> None:
        self.point = np.zeros(size)
        self.progress = progress
        self.evaluations = 0
        self.work = 0.0
        self.is_rough = False

    def value(self) -> float:
        """Return the function at `point`, or infinity where it cannot be computed."""
        raise NotImplementedError

    def account(self, work: float) -> int:
        """Count arithmetic, and return to Python now and then for progress and Ctrl-C."""
        self.work += work
        if self.work > REPORT_WORK:
            self.work = 0.0
            self.report()
        return 0

    def report(self) -> int:
        """Take Python's lock and call `progress` with the evaluations so far. It may raise."""
        self.progress(self.evaluations, 0)
        return 0


class Minimiser:
    """The search for the lowest value of an objective between `lower` and `upper`.

    `point` and `value` belong to the present descent, and trial points are written to the
    objective's own `point`. The result is `best` and `best_value`, with whether that descent
    `converged` and the length of its `last_step`.
    """

    def __init__(
        self, objective: Objective, lower: Vector, upper: Vector, spacing: float, tolerance: float
    ) -> None:
        """A descent ends when the Newton step promises to gain less than `tolerance`."""
        self.objective = objective
        self.lower = lower
        self.upper = upper
        self.spacing = spacing
        self.tolerance = tolerance
        self.size = len(lower)
        self.point, self.gradient, self.step = np.zeros((3, self.size))
        self.above, self.anchor, self.best = np.zeros((3, self.size))
        self.hessian, self.factor = np.zeros((2, self.size, self.size))
        self.free = np.zeros(self.size, np.intp)
        self.scanned = np.zeros(0)
        self.value = inf
        self.best_value = inf
        self.last_step = inf
        self.descents = 0
        self.converged = False

    def search(self, starts: Matrix, group: int, grids: Matrix) -> None:
        """Descend from the best of each `group` rows of `starts`, then from each axis's dips.

        Row k of `grids` holds the rising values to scan on axis k, from bound to bound. Afterwards
        `descents` is the number begun, with those given up for nearing the best minimum again.
        """
        if self.scanned.shape[0] < grids.shape[1]:
            self.scanned = np.zeros(grids.shape[1])
        self.best_value = inf
        self.converged = False
        self.descents = 0
        self.objective.evaluations = 0
        with cython.nogil:
            for k in range(self.size):
                self.best[k] = self.lower[k]
            self.try_starts(starts, group)
            for _ in range(MAX_SCAN_ROUNDS):
                improved = False
                for axis in range(grids.shape[0]):
                    if self.scan_axis(axis, grids):
                        improved = True
                if not improved or self.size == 1:
                    break

    def try_starts(self, starts: Matrix, group: int) -> int:
        """Descend from the lowest point in each run of `group` rows of `starts`."""
        for number in range(starts.shape[0] // group):
            self.value = inf
            for row in range(number * group, (number + 1) * group):
                for k in range(self.size):
                    self.objective.point[k] = starts[row, k]
                value = self.objective.value()
                if value < self.value:
                    self.accept(value)
            if self.value < inf:
                self.descend()
        return 0

    def scan_axis(self, axis: int, grids: Matrix) -> bool:
        """Scan one axis through the best point, and descend from each promising dip.

        This finds minima that no start led to. Return whether the best value fell.
        """
        before = self.best_value
        count = grids.shape[1]
        for k in range(self.size):
            self.anchor[k] = self.best[k]
            self.objective.point[k] = self.best[k]
        for i in range(count):
            self.objective.point[axis] = grids[axis, i]
            self.scanned[i] = self.objective.value()
        for i in range(count):
            value = self.scanned[i]
            left = self.scanned[i - 1] if i > 0 else value
            right = self.scanned[i + 1] if i + 1 < count else value
            is_dip = value < inf and (i == 0 or value < left) and value <= right
            if not is_dip:
                continue
            # Between grid points a dip can deepen by about as much as its sides rise.
            # The other coordinates can gain more, and the allowance grows with their number.
            rise = max(left, right) - value
            if value - rise - 2.0 * self.size * self.size > self.best_value:
                continue
            for k in range(self.size):
                self.point[k] = self.anchor[k]
            self.point[axis] = grids[axis, i]
            self.value = value
            self.descend()
        return self.best_value < before - LEAST_GAIN

    def descend(self) -> int:
        """Take Newton steps from `point` to a local minimum, and keep it if it is the best so far.

        Each step stays within a trust region, whose `radius` shrinks when a step fails and grows
        when one succeeds. `gain` is the fall that the quadratic model promises, and `noise` is the
        rounding error of the objective, below which differences mean nothing.
        """
        self.descents += 1
        radius = MAX_RADIUS
        length = inf
        converged = False
        for _ in range(MAX_ITERATIONS):
            if self.joins_best():
                return 0
            rounding = self.measure_rounding() if self.objective.is_rough else 0.0
            # A second difference divides the rounding error by the square of the spacing.
            safe_spacing = min(20.0 * sqrt(rounding), WIDEST_SPACING)
            self.differentiate(max(self.spacing, safe_spacing))
            noise = max(RELATIVE_ROUNDING * (1000.0 + fabs(self.value)), rounding)
            gain = self.newton_step(MAX_RADIUS)
            length = 0.0
            for k in range(self.size):
                length = max(length, fabs(self.step[k]))
            if radius < length:
                self.newton_step(radius)
            value = self.try_step(1.0) if length > 0.0 else self.value
            if gain < self.tolerance + noise:
                if length > 0.0 and value <= self.value + self.tolerance + 10.0 * noise:
                    self.accept(value)
                converged = True
                break
            # The test is written with `not`, so that NaN also counts as a failed step.
            while not value <= self.value + noise and radius > LEAST_RADIUS:
                radius = min(radius, length) / 4.0
                self.newton_step(radius)
                value = self.try_step(1.0)
            if radius <= LEAST_RADIUS or (value >= self.value and gain < LEAST_GAIN):
                # Rounding in the objective hides whatever gain is left.
                converged = gain < CONVERGED_GAIN
                break
            achieved = self.value - value
            self.accept(value)
            radius = min(MAX_RADIUS, 3.0 * radius)
            # On an exponential slope Newton creeps one unit at a time, so stride on
            # while that pays.
            stride = 1.0
            while length > LONG_STEP and achieved > SURPLUS * gain and stride < MAX_STRIDE:
                value = self.try_step(stride)
                if not value < self.value:
                    break
                self.accept(value)
                stride *= 2.0
        if self.value < self.best_value:
            self.best_value = self.value
            self.converged = converged
            self.last_step = length
            for k in range(self.size):
                self.best[k] = self.point[k]
        return 0

    def joins_best(self) -> bool:
        """Return whether this descent is about to find the best minimum again, and so can stop."""
        for k in range(self.size):
            if fabs(self.point[k] - self.best[k]) > NEARBY:
                return False
        return self.converged and self.value >= self.best_value

    def measure_rounding(self) -> float:
        """Return the objective's rounding error at `point`, from a very short second difference."""
        total = -2.0 * self.value
        for side in range(2):
            for k in range(self.size):
                self.objective.point[k] = self.point[k] + (
                    ROUNDING_STEP if side else -ROUNDING_STEP
                )
            total += self.objective.value()
        return fabs(total) if fabs(total) < inf else 0.0

    def differentiate(self, h: float) -> int:
        """Set the gradient and the lower triangle of the Hessian, from differences over a step h.

        `free` marks the coordinates that may move. One that lies on a bound, with the objective
        falling outwards, is held, and its mixed derivatives are not computed.
        """
        self.reset_trial_point()
        for k in range(self.size):
            self.objective.point[k] = self.point[k] - h
            below = self.objective.value()
            self.objective.point[k] = self.point[k] + h
            self.above[k] = self.objective.value()
            self.gradient[k] = (self.above[k] - below) / (2.0 * h)
            self.hessian[k, k] = (self.above[k] + below - 2.0 * self.value) / (h * h)
            held_low = self.point[k] <= self.lower[k] and self.gradient[k] >= 0.0
            held_high = self.point[k] >= self.upper[k] and self.gradient[k] <= 0.0
            self.free[k] = fabs(self.gradient[k]) < inf and not held_low and not held_high
            for j in range(k):
                self.hessian[k, j] = 0.0
                if self.free[k] and self.free[j]:
                    self.objective.point[j] = self.point[j] + h
                    both = self.objective.value()
                    self.objective.point[j] = self.point[j]
                    if both < inf:
                        mixed = both - self.above[k] - self.above[j] + self.value
                        self.hessian[k, j] = mixed / (h * h)
            self.objective.point[k] = self.point[k]
        return 0

    def newton_step(self, radius: float) -> float:
        """Set `step` to a Newton step, and return the gain that it promises.

        The Hessian is damped, as by Levenberg and Marquardt, until it is positive definite and no
        coordinate moves more than `radius`. A coordinate that would leave the box from its bound is
        held, and the step is found again.
        """
        damping = 0.0
        for _ in range(MAX_DAMPINGS):
            fits = self.solve_damped(damping)
            steepest = 1e-300
            for k in range(self.size):
                if self.free[k]:
                    fits = fits and fabs(self.step[k]) <= radius
                    steepest = max(steepest, fabs(self.gradient[k]))
            if not fits:
                damping = max(2.0 * damping, FIRST_DAMPING * steepest / radius, LEAST_DAMPING)
                continue
            gain = 0.0
            for k in range(self.size):
                leaves_low = self.point[k] <= self.lower[k] and self.step[k] < 0.0
                leaves_high = self.point[k] >= self.upper[k] and self.step[k] > 0.0
                if leaves_low or leaves_high:
                    self.free[k] = False
                    fits = False
                elif self.free[k]:
                    gain -= 0.5 * self.gradient[k] * self.step[k]
            if fits:
                return gain
        for k in range(self.size):
            self.step[k] = 0.0
        return inf

    def solve_damped(self, damping: float) -> bool:
        """Solve (H + damping I) step = -gradient over the free coordinates, by Cholesky's method.

        Return False if the matrix is not positive definite.
        """
        for k in range(self.size):
            self.step[k] = -self.gradient[k] if self.free[k] else 0.0
            for j in range(k + 1):
                total = self.hessian[k, j] if self.free[k] and self.free[j] else 0.0
                for i in range(j):
                    total -= self.factor[k, i] * self.factor[j, i]
                if j < k:
                    self.factor[k, j] = total / self.factor[j, j]
                    self.step[k] -= self.factor[k, j] * self.step[j]
                elif not self.free[k]:
                    self.factor[k, k] = 1.0
                elif total + damping > 0.0:
                    self.factor[k, k] = sqrt(total + damping)
                else:
                    return False
            self.step[k] /= self.factor[k, k]
        for k in range(self.size - 1, -1, -1):
            for j in range(k + 1, self.size):
                self.step[k] -= self.factor[j, k] * self.step[j]
            self.step[k] /= self.factor[k, k]
        return True

    def try_step(self, length: float) -> float:
        """Return the objective at point + length * step, cut short at the first bound."""
        for k in range(self.size):
            if self.step[k] != 0.0:
                bound = self.upper[k] if self.step[k] > 0.0 else self.lower[k]
                length = min(length, (bound - self.point[k]) / self.step[k])
        for k in range(self.size):
            moved = self.point[k] + length * self.step[k]
            if moved < self.lower[k] + ON_BOUND:
                moved = self.lower[k]
            elif moved > self.upper[k] - ON_BOUND:
                moved = self.upper[k]
            self.objective.point[k] = moved
        return self.objective.value()

    def accept(self, value: float) -> None:
        """Move the descent to the last trial point, where the objective has this value."""
        self.value = value
        for k in range(self.size):
            self.point[k] = self.objective.point[k]

    def reset_trial_point(self) -> None:
        """Put the objective's trial point back at the descent's `point`."""
        for k in range(self.size):
            self.objective.point[k] = self.point[k]
