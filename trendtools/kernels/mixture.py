"""Moments, 95% credible intervals and tail chances of mixtures of Student distributions.

The posterior of each quantity in `trend` is such a mixture, with one component for each node of its
grid. All components have the same degrees of freedom. `methods.trend.model` passes their weights,
means and scales to `Mixer.summarise`.

Student's tail is read from a table of cubics in s = x / (|x| + BEND), which is good to about 1e-11.
Tails too small for that are computed exactly.
"""

import numpy as np

try:
    import cython
except ImportError:
    from trendtools.kernels import interpreted as cython

if not cython.compiled:
    from math import erfc, exp, fabs, isnan, lgamma, log, log1p, sqrt

    from trendtools.kernels.arrays import Matrix, Stack
    from trendtools.kernels.beta import fraction
    from trendtools.kernels.columns import (
        ABOVE,
        BELOW,
        CENTRE,
        CURVATURE_TOTAL,
        DENSITY_TOTAL,
        LOWER,
        OFFSET_TOTAL,
        PIECE_COLUMNS,
        PIECE_ERROR,
        SD,
        SLOPE_TOTAL,
        SQUARE_TOTAL,
        STRIP,
        TAIL_TOTAL,
        TOTAL_KINDS,
        UPPER,
    )

# s maps all x into -1..1, and half of the table then lies within this distance of 0.
BEND = 4.0
# The table has this many pieces on each side of 0.
PIECES = 1024
# With this many degrees of freedom or more, the components are taken as normal.
NORMAL_FREEDOM = 1e15
# Components with less weight than this move no limit.
NEGLIGIBLE = 1e-9
# The error that is left after a last step towards a limit is about the fourth power of its size.
LAST_STEP = 0.01
# A 95% interval leaves this chance on each side.
TAIL_CHANCE = 0.025
# By Cantelli's inequality, a limit lies at least this many sds out from the mean.
NEAREST_REACH = -0.2
# By the same inequality, it lies at most this many sds out.
FARTHEST_REACH = 6.3
# Halving the bounds this often would exhaust the digits of a double.
MAX_STEPS = 100
# A smaller chance is computed again with more care, to keep its relative error small.
SMALL_CHANCE = 1e-3
# In such a chance, one component's error may be at most this share of the whole.
TAIL_ACCURACY = 1e-9
# A component's scale is at least this share of the mixture's sd, so that it can be inverted.
NARROWEST_SHARE = 1e-12
# Standardised distances are cut off here, so that their cubes cannot overflow.
FARTHEST_X = 1e50
# This appears in the constant of the normal density.
TWO_PI = 6.283185307179586


class StudentTail:
    """The chance P(T > x) for Student's T, as a table of cubics.

    Row i of `pieces` is for s from i / PIECES - 1 on. It holds the four coefficients, lowest first,
    in the position d within the piece (0 to 1), and a bound on the error.
    """

    def __init__(self, freedom: float) -> None:
        self.freedom = freedom
        self.log_beta = lgamma(0.5 * freedom) + lgamma(0.5) - lgamma(0.5 * freedom + 0.5)
        if freedom >= NORMAL_FREEDOM:
            self.log_beta = 0.5 * log(TWO_PI / freedom)
        self.pieces = np.zeros((2 * PIECES + 2, PIECE_COLUMNS))
        self.tabulate()

    def exact_tail(self, x: float) -> float:
        """Return P(T > x) without the table.

        For x > 0 it is I_u(n / 2, 1 / 2) / 2, with n degrees of freedom, u = n / (n + x^2) and I
        the incomplete beta function. Where the continued fraction would converge slowly, the
        symmetry I_u(a, b) = 1 - I_(1-u)(b, a) is used.
        """
        if x == 0.0:
            return 0.5
        if self.freedom >= NORMAL_FREEDOM:
            return 0.5 * erfc(x * sqrt(0.5))
        a = 0.5 * self.freedom
        ratio = max(x * x / self.freedom, 1e-300)
        front = exp(0.5 * log(ratio) - (a + 0.5) * log1p(ratio) - self.log_beta)
        if 1.0 / (1.0 + ratio) < (a + 1.0) / (a + 2.5):
            tail = 0.5 * front / fraction(a, 0.5, 1.0 / (1.0 + ratio))
        else:
            tail = 0.5 - 0.5 * front / fraction(0.5, a, ratio / (1.0 + ratio))
        return tail if x > 0.0 else 1.0 - tail

    def tabulate(self) -> None:
        """Fill `pieces` with Hermite's cubics, which match the tail and its slope at both ends."""
        power = 0.5 * (self.freedom + 1.0)
        self.pieces[0, 0] = 1.0
        for i in range(PIECES):
            x = BEND * i / (PIECES - i)
            density = exp(-power * log1p(x * x / self.freedom) - self.log_beta) / sqrt(self.freedom)
            tail = self.exact_tail(x)
            slope = -density * (x + BEND) * (x + BEND) / (BEND * PIECES)
            self.pieces[PIECES + i, 0] = tail
            self.pieces[PIECES - i, 0] = 1.0 - tail
            self.pieces[PIECES + i, 1] = slope
            self.pieces[PIECES - i, 1] = slope
            if tail > 0.0:
                steepness = (slope / tail) * (slope / tail)
                self.pieces[PIECES + i, PIECE_ERROR] = tail * steepness * steepness / 300.0
        for i in range(2 * PIECES):
            fall = self.pieces[i + 1, 0] - self.pieces[i, 0]
            self.pieces[i, 2] = 3.0 * fall - 2.0 * self.pieces[i, 1] - self.pieces[i + 1, 1]
            self.pieces[i, 3] = self.pieces[i, 1] + self.pieces[i + 1, 1] - 2.0 * fall


class Mixer:
    """The arithmetic on the components of one mixture at a time.

    The components with real weight come first, and `size` covers those. `sharpness` is one over a
    component's scale. Sums run over strips of STRIP components, so that they become vector
    instructions in a fixed order. Components of no weight fill the last strip.
    """

    def __init__(self, student: StudentTail, components: int) -> None:
        self.student = student
        self.pieces = student.pieces
        self.order = np.zeros(components, np.intp)
        room = (components + STRIP - 1) // STRIP * STRIP
        self.weights, self.centres, self.sharpness, self.places = np.zeros((4, room))
        self.to_density, self.to_slope, self.to_curvature = np.zeros((3, room))
        self.cubics = np.zeros(4 * room)
        self.sums = np.zeros(TOTAL_KINDS * STRIP)
        self.size = 0
        self.beyond = 0.0
        self.density = 0.0
        self.slope = 0.0
        self.curvature = 0.0

    def take_sum(self, kind: int) -> float:
        """Add up the partial sums of one kind of total in `sums`, and clear them."""
        total = 0.0
        for lane in range(kind * STRIP, (kind + 1) * STRIP, 2):
            total += self.sums[lane] + self.sums[lane + 1]
            self.sums[lane] = 0.0
            self.sums[lane + 1] = 0.0
        return total

    def locate(self, point: float, side: float, unit: float, count: int) -> None:
        """Find where `point` lies in the table, for each of the first `count` components.

        `places` gets the row number plus the position within the row. The slope of the cubic there,
        times `to_density`, is the component's weighted density. `to_slope` and `to_curvature` give
        that density's first two derivatives in the same way. Distances are measured in `unit`,
        upwards for a `side` of 1 and downwards for -1.
        """
        # The compiler keeps local copies in registers.
        farthest = FARTHEST_X
        bend = BEND
        pieces = 1.0 * PIECES
        freedom = self.student.freedom
        for k in range(count):
            x = side * (point - self.centres[k]) * self.sharpness[k]
            x = min(max(x, -farthest), farthest)
            width = fabs(x) + bend
            spread = freedom + x * x
            # One division gives both inverses.
            per_product = 1.0 / (width * spread)
            per_width = per_product * spread
            per_spread = per_product * width
            speed = unit * self.sharpness[k]
            density = -bend * pieces * self.weights[k] * speed * per_width * per_width
            fall = (freedom + 1.0) * per_spread
            curvature = fall * (fall * x * x - (freedom - x * x) * per_spread)
            self.places[k] = pieces + pieces * x * per_width
            self.to_density[k] = density
            self.to_slope[k] = -density * speed * fall * x
            self.to_curvature[k] = density * speed * speed * curvature

    def find_tail(self, point: float, side: float, unit: float) -> None:
        """Set `beyond` to the mixture's chance above `point` for a `side` of 1, or below it for -1.

        This also sets the `density` there, with its `slope` and `curvature` outwards, all per
        `unit`. The cubics are first copied side by side, so that the main loop reads them in order.
        """
        self.locate(point, side, unit, self.size)
        for k in range(self.size):
            i = cython.cast(cython.Py_ssize_t, self.places[k])
            a = self.pieces[i, 0]
            b = self.pieces[i, 1]
            c = self.pieces[i, 2]
            e = self.pieces[i, 3]
            self.cubics[4 * k] = a
            self.cubics[4 * k + 1] = b
            self.cubics[4 * k + 2] = c
            self.cubics[4 * k + 3] = e
        for strip in range(self.size // STRIP):
            for lane in range(STRIP):
                k = strip * STRIP + lane
                d = self.places[k] - cython.cast(cython.int, self.places[k])
                third = d * self.cubics[4 * k + 3]
                second = self.cubics[4 * k + 2] + third
                first = self.cubics[4 * k + 1] + d * second
                tail = self.weights[k] * (self.cubics[4 * k] + d * first)
                rise = first + d * (second + third)
                density = self.to_density[k] * rise
                slope = self.to_slope[k] * rise
                curvature = self.to_curvature[k] * rise
                self.sums[TAIL_TOTAL * STRIP + lane] += tail
                self.sums[DENSITY_TOTAL * STRIP + lane] += density
                self.sums[SLOPE_TOTAL * STRIP + lane] += slope
                self.sums[CURVATURE_TOTAL * STRIP + lane] += curvature
        self.beyond = self.take_sum(TAIL_TOTAL)
        self.density = self.take_sum(DENSITY_TOTAL)
        self.slope = self.take_sum(SLOPE_TOTAL)
        self.curvature = self.take_sum(CURVATURE_TOTAL)

    def find_reach(self, mean: float, sd: float, side: float, guess: float) -> float:
        """Return how many sds the 95% limit lies from the mean.

        A `side` of 1 is the upper limit, and -1 the lower. Each step inverts the cubic Taylor
        series of the tail's logarithm, starting from `guess`. `near` and `far` enclose the answer.
        Where steps leave them or do not shrink, as between two modes, that range is halved instead.
        """
        near = NEAREST_REACH
        far = FARTHEST_REACH
        longest = FARTHEST_REACH - NEAREST_REACH
        reach = min(max(guess, 0.1), 6.0)
        for _ in range(MAX_STEPS):
            self.find_tail(mean + side * sd * reach, side, sd)
            tail = self.beyond
            if tail > TAIL_CHANCE:
                near = reach
            else:
                far = reach
            # A step this long leaves the bounds, so that they are halved if no better step is
            # found.
            step = 10.0
            if tail > 0.0 and self.density > 0.0:
                hazard = self.density / tail
                second = self.slope / self.density + hazard
                third = self.curvature / self.density + hazard * (3.0 * second - hazard)
                step = log(tail / TAIL_CHANCE) / hazard
                size = fabs(step) * max(1.0, fabs(second), sqrt(fabs(third)))
                if size < 1.0:
                    step *= 1.0 - step * (second / 2.0 - step * (second * second - third / 3) / 2)
                if size < LAST_STEP:
                    return reach + step
            if not (near < reach + step < far and fabs(step) < longest):
                step = 0.5 * (near + far) - reach
            reach = reach + step
            longest = 0.5 * fabs(step)
        return reach

    def small_tail(self, zero: float, side: float) -> float:
        """Return the chance beyond `zero` on one side, with a small relative error.

        A small chance may rest on components of hardly any weight, so all are used. `least` is a
        lower bound from the table. A component whose error in the table matters beside it is
        computed exactly.
        """
        count = self.order.shape[0]
        self.locate(zero, side, 0.0, count)
        least = 0.0
        total = 0.0
        for k in range(count):
            i = cython.cast(cython.Py_ssize_t, self.places[k])
            least += self.weights[k] * self.pieces[i + 1, 0]
        for k in range(count):
            i = cython.cast(cython.Py_ssize_t, self.places[k])
            if self.weights[k] * self.pieces[i, PIECE_ERROR] > TAIL_ACCURACY * least:
                tail = self.student.exact_tail(side * (zero - self.centres[k]) * self.sharpness[k])
            else:
                d = self.places[k] - i
                tail = self.pieces[i, 2] + d * self.pieces[i, 3]
                tail = self.pieces[i, 0] + d * (self.pieces[i, 1] + d * tail)
            total += self.weights[k] * tail
        return max(total, least)

    def arrange(self, weights: Matrix, group: int) -> None:
        """Take the weights of one group, with the negligible ones last.

        Most loops can then skip those. `order` keeps each component's original number.
        """
        light = weights.shape[1]
        heavy = 0
        for k in range(weights.shape[1]):
            if weights[group, k] > NEGLIGIBLE:
                place = heavy
                heavy += 1
            else:
                light -= 1
                place = light
            self.order[place] = k
            self.weights[place] = weights[group, k]
        self.size = (heavy + STRIP - 1) // STRIP * STRIP

    def load(self, means: Stack, scales: Stack, group: int, row: int, out: Stack) -> None:
        """Take the components of one mixture, and write its mean and sd to `out`.

        Both limits start at the mean, where they stay if the sd is 0. The moments are taken about
        one component's centre, to avoid cancellation.
        """
        count = means.shape[2]
        # The variance of Student's distribution is this many times its squared scale.
        inflation = self.student.freedom / (self.student.freedom - 2.0)
        origin = means[group, row, self.order[0]]
        for k in range(count):
            centre = means[group, row, self.order[k]]
            scale = scales[group, row, self.order[k]]
            self.centres[k] = centre
            self.sharpness[k] = scale  # It is inverted below, once the sd is known.
        for strip in range(self.weights.shape[0] // STRIP):
            for lane in range(STRIP):
                k = strip * STRIP + lane
                weight = self.weights[k]
                offset = self.centres[k] - origin
                scale = self.sharpness[k]
                self.sums[OFFSET_TOTAL * STRIP + lane] += weight * offset
                square = offset * offset + inflation * scale * scale
                self.sums[SQUARE_TOTAL * STRIP + lane] += weight * square
        shift = self.take_sum(OFFSET_TOTAL)
        mean = origin + shift
        variance = max(self.take_sum(SQUARE_TOTAL) - shift * shift, 0.0)
        out[group, row, CENTRE] = mean
        out[group, row, LOWER] = mean
        out[group, row, UPPER] = mean
        out[group, row, SD] = sqrt(variance)
        narrowest = NARROWEST_SHARE * sqrt(variance) + 1e-300
        for k in range(count):
            self.sharpness[k] = 1.0 / max(self.sharpness[k], narrowest)

    def find_chances(self, zero: float, group: int, row: int, out: Stack) -> None:
        """Write the loaded mixture's chances below and above `zero` to `out`."""
        self.find_tail(zero, -1.0, 0.0)
        below = self.beyond
        above = 1.0 - below
        if below < SMALL_CHANCE:
            below = self.small_tail(zero, -1.0)
        elif below > 1.0 - SMALL_CHANCE:
            above = self.small_tail(zero, 1.0)
        out[group, row, BELOW] = below
        out[group, row, ABOVE] = above

    def summarise(
        self, weights: Matrix, means: Stack, scales: Stack, zeros: Matrix, smooth: bool, out: Stack
    ) -> None:
        """Fill `out` (groups x rows x columns) with each mixture's mean, sd, limits and chances.

        `means` and `scales` are groups x rows x components, and the rows of a group share
        `weights`. BELOW and ABOVE are the chances on either side of `zeros`, where those are not
        NaN. With `smooth`, each row resembles those before it, whose limits then give the first
        guess.
        """
        with cython.nogil:
            for group in range(means.shape[0]):
                self.arrange(weights, group)
                # The first guess is about the normal distribution's limit, in sds.
                down = 2.0
                up = 2.0
                down_drift = 0.0
                up_drift = 0.0
                for row in range(means.shape[1]):
                    self.load(means, scales, group, row, out)
                    mean = out[group, row, CENTRE]
                    sd = out[group, row, SD]
                    zero = zeros[group, row]
                    # These chances stand if the mixture has no spread.
                    if mean == zero:
                        below = 0.5
                    elif mean < zero:
                        below = 1.0
                    else:
                        below = 0.0
                    out[group, row, BELOW] = below
                    out[group, row, ABOVE] = 1.0 - below
                    if not 0.0 < sd < 1e300:
                        continue
                    lower = self.find_reach(mean, sd, -1.0, down + down_drift)
                    upper = self.find_reach(mean, sd, 1.0, up + up_drift)
                    out[group, row, LOWER] = mean - sd * lower
                    out[group, row, UPPER] = mean + sd * upper
                    if smooth:
                        if row:
                            down_drift = lower - down
                            up_drift = upper - up
                        down = lower
                        up = upper
                    if not isnan(zero):
                        self.find_chances(zero, group, row, out)
