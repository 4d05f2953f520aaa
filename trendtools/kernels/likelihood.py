"""The concentrated likelihood of a state-space model, LOG(LC) = n ln s2 + sum ln f.

v and f are the n innovations and their variances that are left after the tune-in and the diffuse
steps, and s2 = mean(v^2 / f). LOG(LC) is -2 ln L less a constant, so lower is better.
`statespace.engine` hands it to the `optimiser`, which evaluates it many times.

The symbols are those of filter.py: the state has mean a and covariance P, T is the transition, a
reading is z'state plus noise, and the start is the unknown initial state. For speed a run has up to
three stages: the filter that also estimates the start; the ordinary filter, once the start is
absorbed into a and P; and Chandrasekhar's quick recursions, if the series is `unbroken`.
"""

from collections.abc import Callable

import numpy as np

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from math import expm1, fabs, inf, isnan, log

    from trendtools.kernels.arrays import Indices, Vector
    from trendtools.kernels.columns import TIDY_STEPS
    from trendtools.kernels.filter import Filter
    from trendtools.kernels.optimiser import Objective

# The first steps after a kept opening still lose digits, so the ordinary filter takes them.
STEPS_AFTER_OPENING = 21
# Before this step the start has had little time to fade, so that is not tested.
FIRST_FADED_STEP = 16
# A part of the start has left the state when no state depends on it more than this.
FADED = 1e-2
# A part of the start is vague if its precision is below this share of a reading's. Its variance
# would then swamp the digits of P.
VAGUE = 1e-5
# A precision within this share of the prior's differs from it only by rounding.
PRIOR_ROUNDING = 1e-12
# The product of precisions moves into its logarithm below this, well before it underflows.
SMALLEST_PRODUCT = 1e-100
# It does so too above this, well before it overflows.
LARGEST_PRODUCT = 1e100
# A smaller relative fall of a variance in P is rounding error.
LEAST_FALL = 1e-14
# When w is smaller than this, P has stopped changing and the gain is constant.
STEADY = 1e-15


class Likelihood(Objective):
    """LOG(LC) of `readings` as a function of `parameters`.

    The parameters are the variance ratios, then whatever a subclass puts into the transition. The
    optimiser's coordinate x number k stands for parameter free[k]. A ratio is unit (e^x - 1), a log
    scale that still reaches 0. Any other parameter is unit x.

    `count` and `squares` are n and the sum of v^2 / f. The first `tune_in` steps do not count.
    """

    def __init__(
        self,
        filter: Filter,
        parameters: Vector,
        free: Indices,
        units: Vector,
        progress: Callable[[int, int], None],
    ) -> None:
        Objective.__init__(self, len(free), progress)
        self.filter = filter
        self.parameters = parameters
        self.free = free
        self.units = units
        self.readings = np.zeros(0)
        self.tune_in = 0
        self.unbroken = False
        self.count = 0
        self.squares = 0.0
        self.logs = 0.0
        self.product = 1.0
        self.previous = np.zeros((self.filter.states, self.filter.states))
        self.change = np.zeros(self.filter.states)
        self.head_change = np.zeros(self.filter.heads)
        self.opening_steps = 0

    def apply(self) -> None:
        """Put `parameters` into the filter."""
        self.filter.set_variances(self.parameters)

    def evaluate(self, exactly: bool) -> float:
        """Return LOG(LC) at `parameters`. With `exactly`, the quick recursions are not used."""
        with cython.nogil:
            result = self.run(exactly)
        return float(result)

    def value(self) -> float:
        """Return LOG(LC) at the optimiser's `point`."""
        self.move_to(self.point)
        self.evaluations += 1
        return self.run(False)

    def move_to(self, point: Vector) -> None:
        """Set the free parameters from the optimiser's coordinates."""
        for k in range(self.free.shape[0]):
            is_ratio = self.free[k] < self.filter.loadings.shape[0]
            in_units = expm1(point[k]) if is_ratio else point[k]
            self.parameters[self.free[k]] = self.units[k] * in_units

    def settle(self, point: Vector) -> None:
        """Set the free parameters from Python, which cannot call the compiled `move_to`."""
        self.move_to(point)

    def reset(self) -> None:
        """Put the filter back at its start, and clear the totals."""
        self.filter.reset()
        self.count = 0
        self.squares = 0.0
        self.logs = 0.0
        self.product = 1.0

    def log_variances(self) -> float:
        """Return the sum of ln f so far.

        The precisions 1 / f are kept partly as a `product`, and partly as its `logs`.
        """
        return -self.logs - log(self.product)

    def keep_opening(self) -> None:
        """Filter the diffuse steps once for all ratios, until `opening_steps` is set to 0 again.

        They cost states^3. In an unbroken series they just determine the state, so the a that they
        leave does not depend on the ratios, and P = P0 + sum of ratio P1, P2, ... The rows of
        `opening` are P0, P1, ... and then a. Only the ratios may change while it is kept.
        """
        ratios = self.filter.loadings.shape[0]
        parameters = np.asarray(self.parameters)
        given = parameters.copy()
        parts = []
        for k in range(ratios + 1):
            # The first run has all ratios 0, and run k has only ratio k at 1.
            parameters[:ratios] = np.arange(1, ratios + 1) == k
            with cython.nogil:
                steps = self.filter_opening()
            parts.append(np.array(self.filter.covariance))
            if k == 0:
                mean = np.array(self.filter.mean)
        parameters[:] = given
        for part in parts[1:]:
            part -= parts[0]
        self.opening = np.vstack([*parts, mean])
        self.opening_steps = steps

    def filter_opening(self) -> int:
        """Filter until the start is known, absorb it, and return the number of steps.

        Return 0 if the readings never determine the start.
        """
        self.apply()
        self.reset()
        for t in range(self.readings.shape[0]):
            if t > 0:
                self.filter.predict(t)
            if not isnan(self.readings[t]):
                self.filter.update(self.readings[t])
                self.filter.learn_start(t)
            if not self.filter.start.unknown:
                self.filter.absorb_start()
                return t + 1
        return 0

    def restore_opening(self) -> None:
        """Set a and P to their values after the kept opening, for the present ratios."""
        size = self.filter.states
        ratios = self.filter.loadings.shape[0]
        self.filter.active = 0
        for i in range(size):
            self.filter.mean[i] = self.opening[(ratios + 1) * size, i]
            for j in range(size):
                self.filter.covariance[i, j] = self.opening[i, j]
            for k in range(ratios):
                ratio = self.parameters[k]
                for j in range(size):
                    self.filter.covariance[i, j] += ratio * self.opening[(k + 1) * size + i, j]

    def run(self, exactly: bool) -> float:
        """Filter the readings and return LOG(LC), or infinity if rounding has ruined the filter.

        The quick recursions take over at step `quick_from`, which `exactly` prevents unless an
        opening is kept. They need the change in P over one step, so P is saved just before.
        """
        self.apply()
        self.reset()
        steps = self.readings.shape[0]
        size = self.filter.states
        quick_from = steps
        absorbed = False
        if self.opening_steps:
            self.restore_opening()
            # A long opening counts as settling.
            quick_from = max(self.opening_steps, self.settling_steps()) + STEPS_AFTER_OPENING
            self.account(8.0 * steps * size)
        for t in range(self.opening_steps, steps):
            if t > 0:
                self.filter.predict(t)
            if t == quick_from:
                self.finish_quickly(t)
                break
            if t == quick_from - 1:
                for i in range(size):
                    for j in range(size):
                        self.previous[i, j] = self.filter.covariance[i, j]
            if isnan(self.readings[t]):
                continue
            if self.filter.regressors.shape[1]:
                self.filter.load_regressors(t)
            self.filter.update(self.readings[t])
            if not self.filter.error_variance > 0.0:
                return inf
            if not self.filter.active:
                if t >= self.tune_in:
                    self.add_innovation(self.filter.error, 1.0 / self.filter.error_variance)
            else:
                self.filter.learn_start(t)
                if t >= self.tune_in and self.filter.start.weight > 0.0:
                    self.add_innovation(self.filter.start.value, self.filter.start.weight)
                if self.can_absorb():
                    self.filter.absorb_start()
                    absorbed = True
                elif t >= FIRST_FADED_STEP and self.has_faded():
                    self.filter.absorb_start()
                    absorbed = self.is_vague_part_untouched()
            if absorbed and quick_from == steps and self.unbroken and not exactly:
                # The quick recursions never shed the rounding errors of their first P,
                # so let P shrink first.
                quick_from = t + 2 + self.settling_steps()
            # The work is counted in rough numbers of operations, only to pace the progress reports.
            if t % 256 == 0:
                self.account(min(256, steps) * (50.0 + size * size))
        if not 0.0 < self.squares < inf:
            return inf
        log_lc: float = self.count * log(self.squares / self.count) + self.log_variances()
        return log_lc

    def settling_steps(self) -> int:
        """Return how many steps P gets to shrink before the quick recursions take over.

        For an integrated random walk with ratio q, P shrinks for about q^(-1/4) steps. The result
        is at most a third of that for the smallest ratio, and at most a sixteenth of the series.
        """
        smallest = 1.0
        for k in range(self.filter.loadings.shape[0]):
            smallest = min(smallest, self.parameters[k])
        steps = self.readings.shape[0] // 16
        while smallest * steps * steps * steps * steps > 0.01:
            steps //= 2
        return steps

    def can_absorb(self) -> bool:
        """Return whether the start is known well enough to join P without costing digits.

        It never is with regressors: a few early values of a smooth one tell very little about its
        weight.
        """
        if self.filter.start.unknown or self.filter.regressors.shape[1]:
            return False
        for j in range(self.filter.columns):
            if self.is_vague(j):
                return False
        return True

    def has_faded(self) -> bool:
        """Return whether the state no longer depends on the vague parts of the start.

        This happens when T has a root near 0. The readings then never determine those parts, so
        `can_absorb` would wait for ever.
        """
        if self.filter.prior_precision == 0.0 or self.filter.regressors.shape[1]:
            return False
        for j in range(self.filter.columns):
            for i in range(self.filter.states):
                if self.is_vague(j) and fabs(self.filter.sensitivity[i, j]) > FADED:
                    return False
        return True

    def is_vague_part_untouched(self) -> bool:
        """Return whether the readings have told nothing about any vague part of the start.

        The prior is then as good as diffuse, which the quick recursions need.
        """
        prior_alone = self.filter.prior_precision * (1.0 + PRIOR_ROUNDING)
        for j in range(self.filter.columns):
            if self.is_vague(j) and self.filter.start.pivots[j] > prior_alone:
                return False
        return True

    def is_vague(self, column: int) -> bool:
        """Return whether this part of the start is far less certain than one reading."""
        precision: float = self.filter.start.pivots[column] * self.filter.error_variance
        return precision < VAGUE

    def add_innovation(self, error: float, precision: float) -> None:
        """Add an innovation v with precision 1 / f to the totals.

        The precisions are multiplied, because a logarithm at every step would be slow.
        """
        self.count += 1
        self.squares += error * error * precision
        self.product *= precision
        if not SMALLEST_PRODUCT < self.product < LARGEST_PRODUCT:
            self.logs += log(self.product)
            self.product = 1.0

    def factor_change(self) -> float:
        """Write the last step's change in P, which has rank one, as m w w'.

        Set `change` to w and return m, which is 0 if P is steady. w is read from the row whose
        variance fell by the largest share, since rounding harms that row least.
        """
        size = self.filter.states
        pivot = size
        largest = LEAST_FALL
        for i in range(size):
            fall = self.previous[i, i] - self.filter.covariance[i, i]
            if fall > largest * self.previous[i, i] > 0.0:
                largest = fall / self.previous[i, i]
                pivot = i
        if pivot == size:
            return 0.0
        scale: float = self.filter.covariance[pivot, pivot] - self.previous[pivot, pivot]
        for i in range(size):
            self.change[i] = (self.filter.covariance[pivot, i] - self.previous[pivot, i]) / scale
        return scale

    def finish_quickly(self, begin: int) -> None:
        """Filter on to the end by Chandrasekhar's recursions: a step costs states, not states^2.

        With a diffuse start, no gaps and no regressors, P(t+1) - P(t) = m w w', and with g = P z
        and u = z'w:

            w = T (w - g u / f)        g += m u w        f += m u^2        m *= old f / new f
        """
        size = self.filter.states
        m = self.factor_change()
        for i in range(size):
            for j in range(size):
                self.filter.covariance[i, j] = self.previous[i, j]
        self.filter.compute_gain()
        # The commonest shapes are spelt out, so that the compiler unrolls the loops for them.
        if self.is_smooth_trend():
            self.filter_smooth_trend(begin, m)
        elif size == 5 and self.filter.heads == 3 and self.filter.terms == 2:
            self.filter_changes(begin, m, 5, 3, 2)
        elif size == 13 and self.filter.heads == 3 and self.filter.terms == 2:
            self.filter_changes(begin, m, 13, 3, 2)
        else:
            self.filter_changes(begin, m, size, self.filter.heads, self.filter.terms)

    def is_smooth_trend(self) -> bool:
        """Return whether z = (1, 0) and T = [[1, 1], [0, 1]]: an integrated random walk."""
        if self.filter.states != 2 or self.filter.design[0] != 1.0 or self.filter.design[1] != 0.0:
            return False
        for i in range(2):
            for j in range(2):
                if self.filter.transition[i, j] != (1.0 if j >= i else 0.0):
                    return False
        return True

    def filter_smooth_trend(self, begin: int, m: float) -> None:
        """Run the recursions of `finish_quickly` for a state of only a level and a slope.

        This repeats `filter_changes` with g = (g0, g1) and w = (w0, w1) in plain variables, which
        fit in the processor's registers.
        """
        level = self.filter.mean[0]
        slope = self.filter.mean[1]
        g0 = self.filter.gain[0]
        g1 = self.filter.gain[1]
        w0 = self.change[0]
        w1 = self.change[1]
        variance = self.filter.error_variance
        precision = 1.0 / variance
        mf = m * variance  # the recursions leave m f as it is
        for t in range(begin, self.readings.shape[0]):
            if mf != 0.0 and fabs(w0) + fabs(w1) > STEADY:
                u = w0
                old_w1 = w1
                w0 -= g0 * u * precision
                w1 -= g1 * u * precision
                g0 += mf * u * u * precision
                g1 += mf * u * old_w1 * precision
                w0 += w1
                variance += mf * u * u * precision
                if not variance > 0.0:
                    self.squares = inf
                    return
                precision = 1.0 / variance
            error = self.readings[t] - level
            if t >= self.tune_in:
                self.add_innovation(error, precision)
            level += slope + (g0 + g1) * precision * error
            slope += g1 * precision * error

    def filter_changes(self, begin: int, m: float, size: int, heads: int, terms: int) -> None:
        """Run the recursions of `finish_quickly` for any model, from step `begin` to the end.

        `gain` is g, `change` is w and `variance` is f. The filter's numbers of states, heads and
        terms of z are arguments, so that the compiler can treat them as constants. A variance that
        is not positive makes `squares` infinite, which `run` takes as failure.
        """
        design = self.filter.design
        support = self.filter.support
        mean = self.filter.mean
        gain = self.filter.gain
        change = self.change
        variance = self.filter.error_variance
        precision = 1.0 / variance
        # P and w describe the step before `begin`, so each turn moves them on before it
        # takes the reading.
        for t in range(begin, self.readings.shape[0]):
            if m != 0.0:
                u = 0.0
                for s in range(terms):
                    u += design[support[s]] * change[support[s]]
                for i in range(size):
                    w = change[i]
                    change[i] = w - gain[i] * (u * precision)
                    gain[i] += (m * u) * w
                grown = variance + m * u * u
                if not grown > 0.0:
                    self.squares = inf
                    return
                precision = 1.0 / grown
                m *= variance * precision
                variance = grown
            error = self.readings[t]
            for s in range(terms):
                error -= design[support[s]] * mean[support[s]]
            surprise = error * precision
            if t >= self.tune_in:
                self.add_innovation(error, precision)
            # Multiply the updated mean and w by T: compute the heads, and shift the lags.
            for h in range(heads):
                total = 0.0
                moved = 0.0
                for c in range(self.filter.first[h], self.filter.last[h]):
                    factor = self.filter.transition[self.filter.head[h], c]
                    total += factor * (mean[c] + gain[c] * surprise)
                    moved += factor * change[c]
                self.filter.head_values[h] = total
                self.head_change[h] = moved
            if heads < size:
                for i in range(size - 1, 0, -1):
                    mean[i] = mean[i - 1] + gain[i - 1] * surprise
                    change[i] = change[i - 1]
            for h in range(heads):
                i = self.filter.head[h]
                mean[i] = self.filter.head_values[h]
                change[i] = self.head_change[h]
            if t % TIDY_STEPS == 0:
                largest = 0.0
                for i in range(size):
                    largest = max(largest, fabs(change[i]))
                if largest < STEADY:
                    m = 0.0
                    for i in range(size):
                        change[i] = 0.0
