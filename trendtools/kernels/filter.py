"""One step of the Kalman filter, augmented for an unknown start (de Jong, 1991).

    y(t) = z(t)'x(t) + noise of variance 1,        x(t+1) = T x(t) + noise of covariance Q
    x(1) = a(1) + A(1) d + noise of covariance P(1),        d ~ N(0, I / prior_precision)

Given d, the state has mean a + A d and covariance P: `mean`, `sensitivity` (states x columns) and
`covariance`. d itself is estimated by regression. A prior precision of 0 is the exact diffuse
start, and no large number ever enters P.

Most rows of T only copy the state above: the lags. The others, the heads, each span a range of
columns. A step therefore costs states^2, not states^3.

`likelihood` and `smoother` drive the filter. At each time they call `predict` and
`load_regressors`, and at a reading also `update` and `learn_start`.
"""

from typing import TYPE_CHECKING

import numpy as np

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from math import fabs

    from trendtools.kernels.arrays import Matrix, Vector
    from trendtools.kernels.columns import TIDY_STEPS
    from trendtools.kernels.regression import Regression

if TYPE_CHECKING:
    from trendtools.statespace.model import StateSpaceModel

# Entries that decay below this are dropped, since arithmetic on subnormal numbers is slow.
UNDERFLOW = 1e-60


class Filter:
    """The state of the filter at one time.

    Head h is row head[h] of T, and its entries lie in columns first[h] up to last[h], exclusive.
    `support` lists the `terms` entries of z (`design`) that can differ from 0. `start` is the
    regression for d. `active` is the number of columns of A in use, and falls to 0 once the state
    no longer depends on d.
    """

    def __init__(self, model: "StateSpaceModel", regressors: Matrix) -> None:
        """Copy the model's matrices. `regressors` (steps x count) fill the last entries of z(t)."""
        self.states = len(model.design)
        self.columns = model.initial_columns.shape[1]
        self.transition = model.transition.copy()
        self.loadings = model.loadings.copy()
        self.design = model.design.copy()
        self.regressors = regressors
        self.initial_mean = model.initial_mean
        self.initial_columns = model.initial_columns
        self.prior_precision = model.prior_precision
        self.head, self.first, self.last, self.is_lag, self.support = model.sparsity()
        self.heads = len(self.head)
        self.terms = len(self.support)
        self.noise = np.zeros((self.heads, self.heads))
        self.initial_covariance = np.zeros((self.states, self.states))
        self.start = Regression(self.columns)
        self.active = self.columns
        self.mean = np.zeros(self.states)
        self.covariance = np.zeros((self.states, self.states))
        self.sensitivity = np.zeros((self.states, self.columns))
        self.gain = np.zeros(self.states)
        self.errors = np.zeros(self.columns)
        self.head_values = np.zeros(self.heads)
        self.head_rows = np.zeros((self.heads, max(self.states, self.columns)))
        self.error = 0.0
        self.error_variance = 1.0

    def set_variances(self, ratios: Vector) -> None:
        """Set Q to the sum of ratio g g' over the rows g of `loadings`, and P(1) to Q.

        A ratio is a disturbance's variance over that of the readings' noise. Only heads are
        disturbed, so `noise` keeps Q for those alone.
        """
        for h in range(self.heads):
            for g in range(self.heads):
                total = 0.0
                for k in range(self.loadings.shape[0]):
                    product = self.loadings[k, self.head[h]] * self.loadings[k, self.head[g]]
                    total += ratios[k] * product
                self.noise[h, g] = total
                self.initial_covariance[self.head[h], self.head[g]] = total

    def reset(self) -> None:
        """Go back to the state before the first reading."""
        self.active = self.columns
        self.start.reset(self.prior_precision)
        for i in range(self.states):
            self.mean[i] = self.initial_mean[i]
            for j in range(self.states):
                self.covariance[i, j] = self.initial_covariance[i, j]
            for j in range(self.columns):
                self.sensitivity[i, j] = self.initial_columns[i, j]

    def load_regressors(self, step: int) -> None:
        """Put this step's regressors into z."""
        count = self.regressors.shape[1]
        for j in range(count):
            self.design[self.states - count + j] = self.regressors[step, j]

    def compute_gain(self) -> None:
        """Set `gain` to P z, and `error_variance` to f = 1 + z'P z.

        The Kalman gain is their ratio.
        """
        i = self.support[0]
        z = self.design[i]
        for j in range(self.states):
            self.gain[j] = z * self.covariance[i, j]
        for s in range(1, self.terms):
            i = self.support[s]
            z = self.design[i]
            for j in range(self.states):
                self.gain[j] += z * self.covariance[i, j]
        variance = 1.0
        for s in range(self.terms):
            variance += self.design[self.support[s]] * self.gain[self.support[s]]
        self.error_variance = variance

    def update(self, reading: float) -> None:
        """Condition a, P and A on a reading.

        With `error` = y - z'a and `errors` = z'A, the prediction error given d is error - errors'd.
        With g = P z, the update is a += g error / f, P -= g g' / f and A -= g errors / f.
        """
        self.compute_gain()
        error = reading
        for s in range(self.terms):
            error -= self.design[self.support[s]] * self.mean[self.support[s]]
        self.error = error
        precision = 1.0 / self.error_variance
        for i in range(self.states):
            share = self.gain[i] * precision
            self.mean[i] += share * error
            for j in range(self.states):
                self.covariance[i, j] -= share * self.gain[j]
        if not self.active:
            return
        for j in range(self.active):
            total = 0.0
            for s in range(self.terms):
                total += self.design[self.support[s]] * self.sensitivity[self.support[s], j]
            self.errors[j] = total
        for i in range(self.states):
            share = self.gain[i] * precision
            for j in range(self.active):
                self.sensitivity[i, j] -= share * self.errors[j]

    def learn_start(self, step: int) -> None:
        """Add the last update to the regression for d, as a row with weight 1 / f.

        `start.value` and `start.weight` are then the innovation and its precision, which allow for
        the uncertainty of d.
        """
        for j in range(self.columns):
            self.start.row[j] = self.errors[j] if self.active else 0.0
        self.start.add(self.error, 1.0 / self.error_variance, step)

    def predict(self, step: int) -> None:
        """Move the state one step on: a = T a, P = T P T' + Q and A = T A."""
        for h in range(self.heads):
            total = 0.0
            for c in range(self.first[h], self.last[h]):
                total += self.transition[self.head[h], c] * self.mean[c]
            self.head_values[h] = total
        for i in range(self.states - 1, 0, -1):
            if self.is_lag[i]:
                self.mean[i] = self.mean[i - 1]
        for h in range(self.heads):
            self.mean[self.head[h]] = self.head_values[h]
        self.advance_covariance()
        if self.active:
            self.advance_sensitivity()
            if step % TIDY_STEPS == 0:
                self.drop_underflow()

    def advance_covariance(self) -> None:
        """Replace P by T P T' + Q in place.

        Only the heads need arithmetic, and the lags are copied.
        """
        # First come the heads' rows of T P, while P is still whole.
        for h in range(self.heads):
            c = self.first[h]
            factor = self.transition[self.head[h], c]
            for j in range(self.states):
                self.head_rows[h, j] = factor * self.covariance[c, j]
            for c in range(self.first[h] + 1, self.last[h]):
                factor = self.transition[self.head[h], c]
                for j in range(self.states):
                    self.head_rows[h, j] += factor * self.covariance[c, j]
        # The lags are filled from the bottom, so that each row is read before it is overwritten.
        for i in range(self.states - 1, 0, -1):
            if self.is_lag[i]:
                for j in range(1, self.states):
                    self.covariance[i, j] = self.covariance[i - 1, j - 1]
                for h in range(self.heads):
                    self.covariance[i, self.head[h]] = self.head_rows[h, i - 1]
        for h in range(self.heads):
            for j in range(1, self.states):
                self.covariance[self.head[h], j] = self.head_rows[h, j - 1]
            for g in range(h + 1):
                total = self.noise[h, g]
                for c in range(self.first[g], self.last[g]):
                    total += self.transition[self.head[g], c] * self.head_rows[h, c]
                self.covariance[self.head[h], self.head[g]] = total
                self.covariance[self.head[g], self.head[h]] = total

    def advance_sensitivity(self) -> None:
        """Replace A by T A in place: compute the heads' rows, and shift the lags down by one."""
        for h in range(self.heads):
            c = self.first[h]
            factor = self.transition[self.head[h], c]
            for j in range(self.active):
                self.head_rows[h, j] = factor * self.sensitivity[c, j]
            for c in range(self.first[h] + 1, self.last[h]):
                factor = self.transition[self.head[h], c]
                for j in range(self.active):
                    self.head_rows[h, j] += factor * self.sensitivity[c, j]
        for i in range(self.states - 1, 0, -1):
            if self.is_lag[i]:
                for j in range(self.active):
                    self.sensitivity[i, j] = self.sensitivity[i - 1, j]
        for h in range(self.heads):
            for j in range(self.active):
                self.sensitivity[self.head[h], j] = self.head_rows[h, j]

    def drop_underflow(self) -> None:
        """Set vanishing entries of A to 0, and stop updating A once all of them are."""
        remains = False
        for i in range(self.states):
            for j in range(self.active):
                if fabs(self.sensitivity[i, j]) < UNDERFLOW:
                    self.sensitivity[i, j] = 0.0
                else:
                    remains = True
        if not remains:
            self.active = 0

    def absorb_start(self) -> None:
        """Fold the estimate of d and its uncertainty into the state: a += A d, P += A cov(d) A'.

        From then on this is the ordinary filter, whose steps are cheaper. A is overwritten.
        """
        for i in range(self.states):
            for j in range(self.columns):
                self.start.row[j] = self.sensitivity[i, j]
            self.start.predict()
            self.mean[i] += self.start.value
            for j in range(self.columns):
                self.sensitivity[i, j] = self.start.row[j]
                self.errors[j] = self.start.row[j] / self.start.pivots[j]
            for k in range(i + 1):
                total = self.covariance[i, k]
                for j in range(self.columns):
                    total += self.errors[j] * self.sensitivity[k, j]
                self.covariance[i, k] = total
                self.covariance[k, i] = total
        self.active = 0
