"""The fixed-interval smoother, for a few linear readouts c'x(t) of the state.

With a, A and P filtered up to t (see filter.py), g = P c, and the adjoints r, R and N of the later
readings:

    given d:   mean = c'a + g'r + (c'A + g'R) d,        variance = c'g - g'N g

The regression's estimate of d then completes both. One more adjoint u, started at the anchor time
s, gives the covariance between times: cov(c'x(t), c'x(s)) = g'u given d. `adjoint` holds [R | r |
u].

The forward pass keeps a checkpoint per block of steps, and the backward pass filters each block
again. Memory is thus about sqrt(steps) states^1.5, never steps x states^2.
"""

import numpy as np

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from math import fabs, isnan, nan, sqrt

    from trendtools.kernels.arrays import Matrix, Vector
    from trendtools.kernels.columns import (
        ADJOINT_EXTRAS,
        FIRST_MEAN,
        INNOVATION,
        INNOVATION_VARIANCE,
        MEAN,
        MOMENT_EXTRAS,
        OF_ANCHOR,
        OF_READINGS,
        PRECISION,
        STEP_EXTRAS,
        SURPRISE,
        VARIANCE,
    )
    from trendtools.kernels.likelihood import Likelihood


class Smoother:
    def __init__(self, likelihood: Likelihood, readouts: Matrix, length: int) -> None:
        """Row 0 of `readouts` is z, into which each step's regressors are put: the whole model."""
        self.likelihood = likelihood
        self.filter = self.likelihood.filter
        self.states = self.filter.states
        self.columns = self.filter.columns
        self.readouts = readouts
        self.outputs = len(readouts)
        # A trend alone is the whole model, which is then copied from it.
        alone = (
            self.outputs > 1
            and not self.filter.regressors.shape[1]
            and np.array_equal(readouts[0], readouts[1])
        )
        self.first_output = int(alone)
        self.block = min(length, max(2048, int(sqrt(length * self.states / self.outputs))))
        self.width = self.states + self.columns
        self.checkpoints = np.zeros(((length - 1) // self.block + 1, self.states, self.width + 1))
        self.moments = np.zeros((self.block, self.outputs, self.width + MOMENT_EXTRAS))
        self.steps = np.zeros((self.block, self.width + STEP_EXTRAS))
        self.adjoint = np.zeros((self.states, self.columns + ADJOINT_EXTRAS))
        self.information = np.zeros((self.states, self.states))
        self.final_covariance = np.zeros((self.states, self.states))
        self.head_rows = np.zeros((self.filter.heads, self.width + ADJOINT_EXTRAS))
        self.product = np.zeros(self.states)
        self.lifted = np.zeros(self.columns + ADJOINT_EXTRAS)
        self.anchor_row = np.zeros(self.columns)
        self.anchor_variance = 0.0
        self.least_variance = 0.0

    def run(
        self, readings: Vector, results: Matrix, last: int, anchor: int, anchored: int, smooth: bool
    ) -> tuple[int, float, float]:
        """Fill `results`.

        Its rows over time are: v, f, the readouts' means, their variances, and the
        variance of the change in readout `anchored` from each earlier time to `anchor`.

        Without `smooth` the means and variances are those of the prediction from the step before.
        `final_covariance` is the filtered P at step `last`. What cannot be known is left as it was,
        as are v and f in the tune-in. Returns the likelihood's totals.
        """
        self.innovations = results[:FIRST_MEAN]
        self.means = results[FIRST_MEAN : FIRST_MEAN + self.outputs]
        self.variances = results[FIRST_MEAN + self.outputs :]
        self.last = last
        self.anchor = anchor
        self.anchored = anchored
        self.smooth = smooth
        with cython.nogil:
            self.likelihood.apply()
            self.forward(readings)
            if smooth:
                self.backward(readings)
            for t in range(readings.shape[0] if self.first_output else 0):
                self.means[0, t] = self.means[1, t]
                self.variances[0, t] = self.variances[1, t]
        return self.likelihood.count, self.likelihood.squares, self.likelihood.log_variances()

    def forward(self, readings: Vector) -> int:
        self.likelihood.reset()
        self.least_variance = 0.0
        final_block = (readings.shape[0] - 1) // self.block * self.block
        for t in range(readings.shape[0]):
            if t > 0:
                self.filter.predict(t)
            if final_block and t % self.block == 0:
                self.checkpoint(t // self.block, False)
            self.filter.select(t)
            if not self.smooth:
                self.emit_predicted(t, 0)
            observed = not isnan(readings[t])
            if observed:
                self.filter.update(readings[t])
                self.filter.learn_start(t)
                if self.filter.start.weight > 0.0 and t >= self.likelihood.tune_in:
                    error = self.filter.start.value
                    precision = self.filter.start.weight
                    self.likelihood.add_innovation(error, precision)
                    self.innovations[INNOVATION, t] = error
                    self.innovations[INNOVATION_VARIANCE, t] = 1.0 / precision
            if self.smooth and t >= final_block:
                self.record(t - final_block, observed)
            if t == self.last:
                self.keep_final_covariance()
            if t % 64 == 0:
                self.likelihood.account(64.0 * (100.0 + self.width * self.width))
        return 0

    def backward(self, readings: Vector) -> int:
        length = readings.shape[0]
        for i in range(self.states):
            for j in range(self.states):
                self.information[i, j] = 0.0
            for j in range(self.columns + ADJOINT_EXTRAS):
                self.adjoint[i, j] = 0.0
        for number in range((length - 1) // self.block, -1, -1):
            begin = number * self.block
            end = min(begin + self.block, length)
            if end < length:
                self.checkpoint(number, True)
                for t in range(begin, end):
                    if t > begin:
                        self.filter.predict(t)
                    self.filter.select(t)
                    if not isnan(readings[t]):
                        self.filter.update(readings[t])
                    self.record(t - begin, not isnan(readings[t]))
            for t in range(end - 1, begin - 1, -1):
                for output in range(self.first_output, self.outputs):
                    self.emit_smoothed(t, t - begin, output)
                if not isnan(readings[t]):
                    self.filter.select(t)
                    self.undo_update(t - begin)
                self.undo_predict()
                if t % 32 == 0:
                    self.tidy()
                    self.likelihood.account(64.0 * (100.0 + self.width * self.width))
        return 0

    def checkpoint(self, number: int, restore: bool) -> None:
        """Save the filter's state [P | A | a], or put it back."""
        for i in range(self.states):
            if restore:
                self.filter.active = self.columns
                self.filter.mean[i] = self.checkpoints[number, i, self.width]
                for j in range(self.states):
                    self.filter.covariance[i, j] = self.checkpoints[number, i, j]
                for j in range(self.columns):
                    self.filter.sensitivity[i, j] = self.checkpoints[number, i, self.states + j]
            else:
                self.checkpoints[number, i, self.width] = self.filter.mean[i]
                for j in range(self.states):
                    self.checkpoints[number, i, j] = self.filter.covariance[i, j]
                for j in range(self.columns):
                    self.checkpoints[number, i, self.states + j] = self.filter.sensitivity[i, j]

    def keep_final_covariance(self) -> None:
        if self.filter.start.unknown:
            return
        # The forward pass never returns to the last block's checkpoint, so that one is
        # free to borrow.
        spare = self.checkpoints.shape[0] - 1
        self.checkpoint(spare, False)
        self.filter.absorb_start()
        for i in range(self.states):
            for j in range(self.states):
                self.final_covariance[i, j] = self.filter.covariance[i, j]
        self.checkpoint(spare, True)

    def take_moments(self, slot: int) -> None:
        for i in range(self.states - self.filter.regressors.shape[1], self.states):
            self.readouts[0, i] = self.filter.design[i]
        for output in range(self.first_output, self.outputs):
            for j in range(self.width):
                self.moments[slot, output, j] = 0.0
            mean = 0.0
            for i in range(self.states):
                c = self.readouts[output, i]
                if c != 0.0:
                    mean += c * self.filter.mean[i]
                    for j in range(self.states):
                        self.moments[slot, output, j] += c * self.filter.covariance[i, j]
                    for j in range(self.filter.active):
                        term = c * self.filter.sensitivity[i, j]
                        self.moments[slot, output, self.states + j] += term
            variance = 0.0
            for i in range(self.states):
                variance += self.readouts[output, i] * self.moments[slot, output, i]
            self.moments[slot, output, self.width + MEAN] = mean
            self.moments[slot, output, self.width + VARIANCE] = variance

    def record(self, slot: int, observed: bool) -> None:
        self.take_moments(slot)
        if observed:
            precision = 1.0 / self.filter.error_variance
            for j in range(self.states):
                self.steps[slot, j] = self.filter.gain[j] * precision
            for j in range(self.columns):
                scaled = self.filter.errors[j] * precision if self.filter.active else 0.0
                self.steps[slot, self.states + j] = scaled
            self.steps[slot, self.width + SURPRISE] = self.filter.error * precision
            self.steps[slot, self.width + PRECISION] = precision

    def emit_predicted(self, t: int, slot: int) -> None:
        self.take_moments(slot)
        for output in range(self.first_output, self.outputs):
            for j in range(self.columns):
                self.filter.start.row[j] = self.moments[slot, output, self.states + j]
            known = self.filter.start.predict()
            mean = self.moments[slot, output, self.width + MEAN] + self.filter.start.value
            variance = self.moments[slot, output, self.width + VARIANCE]
            variance += self.filter.start.variance
            self.means[output, t] = mean if known else nan
            self.variances[output, t] = variance if known else nan

    def emit_smoothed(self, t: int, slot: int, output: int) -> None:
        g = self.moments[slot, output, 0]
        for j in range(self.states):
            self.product[j] = g * self.information[0, j]
        for j in range(self.columns + ADJOINT_EXTRAS):
            self.lifted[j] = g * self.adjoint[0, j]
        for i in range(1, self.states):
            g = self.moments[slot, output, i]
            if g != 0.0:
                for j in range(self.states):
                    self.product[j] += g * self.information[i, j]
                for j in range(self.columns + ADJOINT_EXTRAS):
                    self.lifted[j] += g * self.adjoint[i, j]
        variance = self.moments[slot, output, self.width + VARIANCE]
        for j in range(self.states):
            variance -= self.product[j] * self.moments[slot, output, j]
        for j in range(self.columns):
            self.filter.start.row[j] = self.lifted[j] + self.moments[slot, output, self.states + j]
        self.filter.start.predict()
        mean = (
            self.moments[slot, output, self.width + MEAN] + self.lifted[self.columns + OF_READINGS]
        )
        self.means[output, t] = mean + self.filter.start.value
        self.variances[output, t] = variance + self.filter.start.variance
        self.least_variance = min(self.least_variance, variance + self.filter.start.variance)
        if output == self.anchored and t <= self.anchor:
            self.emit_change(t, variance)

    def emit_change(self, t: int, variance: float) -> None:
        """The variance of readout(anchor) - readout(t), from what emit_smoothed has just left."""
        if t == self.anchor:
            self.anchor_variance = variance
            for i in range(self.states):
                entry = self.readouts[self.anchored, i] - self.product[i]
                self.adjoint[i, self.columns + OF_ANCHOR] = entry
            for j in range(self.columns):
                self.anchor_row[j] = self.filter.start.row[j]
            self.variances[self.outputs, t] = 0.0
            return
        total = self.anchor_variance + variance - 2.0 * self.lifted[self.columns + OF_ANCHOR]
        for j in range(self.columns):
            difference = self.anchor_row[j] - self.filter.start.row[j]
            total += difference * difference / self.filter.start.pivots[j]
        self.variances[self.outputs, t] = total
        self.least_variance = min(self.least_variance, total)

    def undo_update(self, slot: int) -> None:
        """Take the adjoints back over a reading, with k = P z / f and L = I - k z'.

        r = z v / f + L'r, likewise R and u, and N = z z' / f + L'N L.
        """
        for j in range(self.columns):
            self.lifted[j] = -self.steps[slot, self.states + j]
        self.lifted[self.columns + OF_READINGS] = self.steps[slot, self.width + SURPRISE]
        self.lifted[self.columns + OF_ANCHOR] = 0.0
        for j in range(self.states):
            self.product[j] = 0.0
        for i in range(self.states):
            k = self.steps[slot, i]
            for j in range(self.states):
                self.product[j] += k * self.information[i, j]
            for j in range(self.columns + ADJOINT_EXTRAS):
                self.lifted[j] -= k * self.adjoint[i, j]
        corner = self.steps[slot, self.width + PRECISION]
        for j in range(self.states):
            corner += self.steps[slot, j] * self.product[j]
        for j in range(self.states):
            self.product[j] -= 0.5 * corner * self.filter.design[j]
        for s in range(self.filter.terms):
            i = self.filter.support[s]
            z = self.filter.design[i]
            for j in range(self.columns + ADJOINT_EXTRAS):
                self.adjoint[i, j] += z * self.lifted[j]
            for j in range(self.states):
                self.information[i, j] -= z * self.product[j]
                self.information[j, i] -= z * self.product[j]

    def undo_predict(self) -> None:
        """adjoint = T' adjoint and N = T'N T."""
        size = self.states
        for h in range(self.filter.heads):
            i = self.filter.head[h]
            for j in range(size):
                self.head_rows[h, j] = self.information[i, j]
            for j in range(self.columns + ADJOINT_EXTRAS):
                self.head_rows[h, size + j] = self.adjoint[i, j]
        for c in range(size):
            source = min(c + 1, size - 1)
            copies = 1.0 if c + 1 < size and self.filter.is_lag[source] else 0.0
            for j in range(size):
                self.product[j] = copies * self.information[source, j]
            for j in range(self.columns + ADJOINT_EXTRAS):
                self.adjoint[c, j] = copies * self.adjoint[source, j]
            for h in range(self.filter.heads):
                factor = self.filter.transition[self.filter.head[h], c]
                if factor != 0.0:
                    for j in range(size):
                        self.product[j] += factor * self.head_rows[h, j]
                    for j in range(self.columns + ADJOINT_EXTRAS):
                        self.adjoint[c, j] += factor * self.head_rows[h, size + j]
            # `product` is row c of T'N; now multiply it by T from the right.
            for j in range(size - 1):
                self.information[c, j] = self.product[j + 1]
            self.information[c, size - 1] = 0.0
            for h in range(self.filter.heads):
                if self.filter.head[h] > 0:
                    self.information[c, self.filter.head[h] - 1] = 0.0
            for h in range(self.filter.heads):
                i = self.filter.head[h]
                factor = self.product[i]
                for j in range(self.filter.first[h], self.filter.last[h]):
                    self.information[c, j] += factor * self.filter.transition[i, j]

    def tidy(self) -> None:
        """Keep N symmetric, as the recursion assumes but does not ensure, and u from underflow."""
        for i in range(self.states):
            if fabs(self.adjoint[i, self.columns + OF_ANCHOR]) < 1e-60:
                self.adjoint[i, self.columns + OF_ANCHOR] = 0.0
            for j in range(i):
                self.information[i, j] = 0.5 * (self.information[i, j] + self.information[j, i])
                self.information[j, i] = self.information[i, j]
