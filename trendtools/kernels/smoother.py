"""The fixed-interval smoother, for a few linear readouts c'x(t) of the state, such as the trend.

`statespace.engine` runs it once the variances are estimated. As in filter.py, the filtered state
has mean a + A d and covariance P, where d is the unknown start; a reading is z'x plus noise, with
innovation v of variance f; and T is the transition. With g = P c, and the adjoints r, R and N,
which sum up the later readings:

    given d:   mean = c'a + g'r + (c'A + g'R) d,        variance = c'g - g'N g

The regression's estimate of d then completes both. One more adjoint u, started at the anchor time
s, gives the covariance between times: cov(c'x(t), c'x(s)) = g'u given d. `adjoint` holds the
columns [R | r | u], and `information` is N.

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
        TIDY_STEPS,
        VARIANCE,
    )
    from trendtools.kernels.likelihood import Likelihood

# A series of up to this many steps is one block, and so is filtered only once.
SHORTEST_BLOCK = 2048
# Entries that decay below this are dropped, since arithmetic on subnormal numbers is slow.
UNDERFLOW = 1e-60


class Smoother:
    """The smoother for series of one length.

    `moments` and `steps` keep what the backward pass needs of one block, and a `slot` is a time's
    place in that block. `least_variance` is the lowest variance that was computed: a negative one
    shows that rounding has spoilt the result.
    """

    def __init__(self, likelihood: Likelihood, readouts: Matrix, length: int) -> None:
        """Allocate the arrays. Each row of `readouts` is one c.

        Row 0 is z, into which each step's regressors are put, and so gives the whole model.
        """
        self.likelihood = likelihood
        self.filter = self.likelihood.filter
        self.states = self.filter.states
        self.columns = self.filter.columns
        self.readouts = readouts
        self.outputs = len(readouts)
        # A trend alone is the whole model, which is then copied from it.
        is_trend_alone = (
            self.outputs > 1
            and not self.filter.regressors.shape[1]
            and np.array_equal(readouts[0], readouts[1])
        )
        self.first_output = int(is_trend_alone)
        # At this length, the checkpoints and the moments of one block take equal memory.
        balanced_block = int(sqrt(length * self.states / self.outputs))
        self.block = min(length, max(SHORTEST_BLOCK, balanced_block))
        self.width = self.states + self.columns
        self.checkpoints = np.zeros(((length - 1) // self.block + 1, self.states, self.width + 1))
        self.moments = np.zeros((self.block, self.outputs, self.width + MOMENT_EXTRAS))
        self.steps = np.zeros((self.block, self.width + STEP_EXTRAS))
        self.adjoint = np.zeros((self.states, self.columns + ADJOINT_EXTRAS))
        self.information = np.zeros((self.states, self.states))
        self.final_covariance = np.zeros((self.states, self.states))
        self.head_rows = np.zeros((self.filter.heads, self.width + ADJOINT_EXTRAS))
        self.product = np.zeros(self.states)
        self.adjoint_product = np.zeros(self.columns + ADJOINT_EXTRAS)
        self.anchor_row = np.zeros(self.columns)
        self.anchor_variance = 0.0
        self.least_variance = 0.0

    def run(
        self, readings: Vector, results: Matrix, last: int, anchor: int, anchored: int, smooth: bool
    ) -> tuple[int, float, float]:
        """Filter and smooth the readings, and fill `results`, which has a column for each time.

        Its rows are v, f, the readouts' means, their variances, and the variance of the change in
        readout number `anchored` from each earlier time to time `anchor`.

        Without `smooth` the means and variances are those of the prediction from the step before.
        `final_covariance` is the filtered P at step `last`. What cannot be known is left as it was,
        as are v and f in the tune-in.

        Return the likelihood's totals: the number of innovations, and the sums of v^2 / f and of ln
        f.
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
            self.run_forward(readings)
            if smooth:
                self.run_backward(readings)
            if self.first_output:
                for t in range(readings.shape[0]):
                    self.means[0, t] = self.means[1, t]
                    self.variances[0, t] = self.variances[1, t]
        return self.likelihood.count, self.likelihood.squares, self.likelihood.log_variances()

    def run_forward(self, readings: Vector) -> int:
        """Filter all readings, and write their innovations.

        This saves a checkpoint at the start of each block, and records the last block in full.
        """
        self.likelihood.reset()
        self.least_variance = 0.0
        final_block = (readings.shape[0] - 1) // self.block * self.block
        for t in range(readings.shape[0]):
            if t > 0:
                self.filter.predict(t)
            if final_block and t % self.block == 0:
                self.save_checkpoint(t // self.block)
            self.filter.load_regressors(t)
            if not self.smooth:
                self.write_predicted(t, 0)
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

    def run_backward(self, readings: Vector) -> int:
        """Smooth from the last time to the first, one block at a time.

        Each block but the last is first filtered again from its checkpoint.
        """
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
                self.restore_checkpoint(number)
                for t in range(begin, end):
                    if t > begin:
                        self.filter.predict(t)
                    self.filter.load_regressors(t)
                    if not isnan(readings[t]):
                        self.filter.update(readings[t])
                    self.record(t - begin, not isnan(readings[t]))
            for t in range(end - 1, begin - 1, -1):
                for output in range(self.first_output, self.outputs):
                    self.write_smoothed(t, t - begin, output)
                if not isnan(readings[t]):
                    self.filter.load_regressors(t)
                    self.undo_update(t - begin)
                self.undo_predict()
                if t % TIDY_STEPS == 0:
                    self.tidy()
                    self.likelihood.account(64.0 * (100.0 + self.width * self.width))
        return 0

    def save_checkpoint(self, number: int) -> None:
        """Save the filter's state as the columns [P | A | a] of a checkpoint."""
        for i in range(self.states):
            self.checkpoints[number, i, self.width] = self.filter.mean[i]
            for j in range(self.states):
                self.checkpoints[number, i, j] = self.filter.covariance[i, j]
            for j in range(self.columns):
                self.checkpoints[number, i, self.states + j] = self.filter.sensitivity[i, j]

    def restore_checkpoint(self, number: int) -> None:
        """Put the filter back in the state that `save_checkpoint` saved."""
        self.filter.active = self.columns
        for i in range(self.states):
            self.filter.mean[i] = self.checkpoints[number, i, self.width]
            for j in range(self.states):
                self.filter.covariance[i, j] = self.checkpoints[number, i, j]
            for j in range(self.columns):
                self.filter.sensitivity[i, j] = self.checkpoints[number, i, self.states + j]

    def keep_final_covariance(self) -> None:
        """Set `final_covariance` to P plus the uncertainty of the start.

        The filter is left as it was.
        """
        if self.filter.start.unknown:
            return
        # The forward pass never returns to the last block's checkpoint, so that one is
        # free to borrow.
        spare = self.checkpoints.shape[0] - 1
        self.save_checkpoint(spare)
        self.filter.absorb_start()
        for i in range(self.states):
            for j in range(self.states):
                self.final_covariance[i, j] = self.filter.covariance[i, j]
        self.restore_checkpoint(spare)

    def take_moments(self, slot: int) -> None:
        """Store g = P c, c'A, c'a and c'g of each readout c in a slot of `moments`."""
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
        """Store what the backward pass needs of this time.

        That is the readouts' moments, and at a reading also P z / f, z'A / f, v / f and 1 / f.
        """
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

    def write_predicted(self, t: int, slot: int) -> None:
        """Write each readout's mean and variance at time t, given only the earlier readings.

        They are NaN while they depend on a part of the start that is still unknown.
        """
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

    def write_smoothed(self, t: int, slot: int, output: int) -> None:
        """Write one readout's smoothed mean and variance at time t, by the formulas at the top.

        This leaves N g in `product`, and g'[R | r | u] in `adjoint_product`.
        """
        g = self.moments[slot, output, 0]
        for j in range(self.states):
            self.product[j] = g * self.information[0, j]
        for j in range(self.columns + ADJOINT_EXTRAS):
            self.adjoint_product[j] = g * self.adjoint[0, j]
        for i in range(1, self.states):
            g = self.moments[slot, output, i]
            if g != 0.0:
                for j in range(self.states):
                    self.product[j] += g * self.information[i, j]
                for j in range(self.columns + ADJOINT_EXTRAS):
                    self.adjoint_product[j] += g * self.adjoint[i, j]
        variance = self.moments[slot, output, self.width + VARIANCE]
        for j in range(self.states):
            variance -= self.product[j] * self.moments[slot, output, j]
        for j in range(self.columns):
            self.filter.start.row[j] = (
                self.adjoint_product[j] + self.moments[slot, output, self.states + j]
            )
        self.filter.start.predict()
        mean = (
            self.moments[slot, output, self.width + MEAN]
            + self.adjoint_product[self.columns + OF_READINGS]
        )
        self.means[output, t] = mean + self.filter.start.value
        self.variances[output, t] = variance + self.filter.start.variance
        self.least_variance = min(self.least_variance, variance + self.filter.start.variance)
        if output == self.anchored and t <= self.anchor:
            self.write_change_variance(t, variance)

    def write_change_variance(self, t: int, variance: float) -> None:
        """Write the variance of readout(anchor) - readout(t), just after `write_smoothed`.

        `variance` is that of readout(t) given d. The result is both variances, less twice their
        covariance g'u, plus the part that comes from d. At the anchor itself, u starts as c - N g.
        """
        if t == self.anchor:
            self.anchor_variance = variance
            for i in range(self.states):
                entry = self.readouts[self.anchored, i] - self.product[i]
                self.adjoint[i, self.columns + OF_ANCHOR] = entry
            for j in range(self.columns):
                self.anchor_row[j] = self.filter.start.row[j]
            self.variances[self.outputs, t] = 0.0
            return
        total = (
            self.anchor_variance + variance - 2.0 * self.adjoint_product[self.columns + OF_ANCHOR]
        )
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
            self.adjoint_product[j] = -self.steps[slot, self.states + j]
        self.adjoint_product[self.columns + OF_READINGS] = self.steps[slot, self.width + SURPRISE]
        self.adjoint_product[self.columns + OF_ANCHOR] = 0.0
        for j in range(self.states):
            self.product[j] = 0.0
        for i in range(self.states):
            k = self.steps[slot, i]
            for j in range(self.states):
                self.product[j] += k * self.information[i, j]
            for j in range(self.columns + ADJOINT_EXTRAS):
                self.adjoint_product[j] -= k * self.adjoint[i, j]
        curvature = self.steps[slot, self.width + PRECISION]
        for j in range(self.states):
            curvature += self.steps[slot, j] * self.product[j]
        for j in range(self.states):
            # With p = N k - (1 / f + k'N k) z / 2, the new N is N - z p' - p z'.
            self.product[j] -= 0.5 * curvature * self.filter.design[j]
        for s in range(self.filter.terms):
            i = self.filter.support[s]
            z = self.filter.design[i]
            for j in range(self.columns + ADJOINT_EXTRAS):
                self.adjoint[i, j] += z * self.adjoint_product[j]
            for j in range(self.states):
                self.information[i, j] -= z * self.product[j]
                self.information[j, i] -= z * self.product[j]

    def undo_predict(self) -> None:
        """Take the adjoints back over one step in time: adjoint = T' adjoint and N = T'N T.

        A row of T is either a lag, which copies the state above it, or one of the few heads. The
        heads' rows are saved first, so that the product can be formed in place.
        """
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
        """Make N symmetric again, since rounding errors break that, and keep u from underflow."""
        for i in range(self.states):
            if fabs(self.adjoint[i, self.columns + OF_ANCHOR]) < UNDERFLOW:
                self.adjoint[i, self.columns + OF_ANCHOR] = 0.0
            for j in range(i):
                self.information[i, j] = 0.5 * (self.information[i, j] + self.information[j, i])
                self.information[j, i] = self.information[i, j]
