"""The bootstrap test of how many breaks the data support under AR(1) noise.

The paper's rule finds too many breaks in correlated noise, so `fit` adds this test. Starting from
m = 0, it draws series from the best model with m breaks, and asks how often more breaks improve
their fit as much as they improve that of the data. A break is added while that is rare. More draws
from the final model give 95% confidence intervals.

The test runs on the means of `spans.Spans`, and its times are span numbers until the last step.
A deviance is -2 ln L less a constant, so lower is better.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.methods.breaks.noise import (
    LARGEST_PHI,
    Ar1Fit,
    count_trend_parameters,
    fit_ar1_noise,
    make_ar1_noise,
)
from trendtools.methods.breaks.results import BreaksTest
from trendtools.methods.breaks.search import BreakRules, Searcher
from trendtools.methods.breaks.spans import Spans
from trendtools.parallel import Progress, map_on_threads

# This is the significance level of the test, and the chance outside a confidence interval.
LEVEL = 0.05
# Two breaks can mask each other, as in a ramp between two levels. So m breaks are compared with up
# to this many more.
LOOK_AHEAD = 3
# With the data these make 200 and 400 series, of which 5% and 2.5% are whole numbers.
TEST_DRAWS = 199
INTERVAL_DRAWS = 399
# A thread takes this many draws at a time.
DRAWS_AT_ONCE = 100
# The AR(1) coefficient of the draws stays clear of -1, where their variance would be infinite.
LEAST_PHI = -0.9
# For the intervals, the standard error of phi is widened by this factor, because breaks are found
# most often when phi has come out too low.
PHI_ERROR_FACTOR = 1.5


class BrokenLines(NamedTuple):
    """The best broken line of each series, with one row for each. NaN where none is admissible."""

    knots: Integers
    slopes: Floats
    intercepts: Floats

    def evaluate(self, steps: Floats | Integers) -> Floats:
        """Return each line at `steps`: a + b t + sum of (change of slope) max(t - knot, 0)."""
        hinges = np.maximum(steps - self.knots[:, :, None], 0)
        bends = (np.diff(self.slopes)[:, :, None] * hinges).sum(axis=1)
        return np.asarray(self.intercepts[:, None] + self.slopes[:, :1] * steps + bends)


class NullModel(NamedTuple):
    """The data's best line with some number of breaks, and its noise with phi's bias removed."""

    line: BrokenLines
    phi: float
    innovation_sd: float
    deviance: float


class BootstrapInterval(NamedTuple):
    """Estimates, with the lower and upper ends of their 95% confidence intervals."""

    estimate: Floats
    lower: Floats
    upper: Floats

    def select(self, part: slice) -> "BootstrapInterval":
        return BootstrapInterval(self.estimate[part], self.lower[part], self.upper[part])


def count_degrees_of_freedom(count: int, breaks: int) -> int:
    """Return what is left of `count` values after fitting the trend and phi."""
    return count - count_trend_parameters(breaks) - 1


def correct_phi(phi: float, count: int, breaks: int) -> float:
    """Remove the bias from an AR(1) coefficient that was estimated from `count` residuals.

    A fitted trend takes up slow noise, so phi comes out too low: by about (1 + phi) / count for
    each parameter of the trend, and by 2 phi / count even with no trend.
    """
    phi += (count_trend_parameters(breaks) * (1 + phi) + 2 * phi) / count
    return min(max(phi, LEAST_PHI), LARGEST_PHI)


class BreakTester:
    """The test for one series.

    `models[m]` is the data's best model with m breaks. The list ends before the first m that has
    no admissible fit, fits exactly, or leaves no degree of freedom.
    """

    def __init__(self, values: Floats, spans: Spans, rules: BreakRules, progress: Progress) -> None:
        self.spans = spans
        self.rules = rules
        self.progress = progress
        self.models = self.fit_null_models(spans.average(values))

    def fit_null_models(self, means: Floats) -> list[NullModel]:
        """Fit the models with 0, 1, ... breaks to the means of the spans."""
        searcher = self.make_searcher(self.progress)
        count = len(means)
        models = []
        for breaks in range(self.rules.max_breaks + 1):
            freedom = count_degrees_of_freedom(count, breaks)
            if freedom < 1:
                break
            line, noise = self.fit_rows(searcher, means[None], breaks)
            deviance = float(noise.deviance[0])
            if not np.isfinite(deviance):
                break
            phi = correct_phi(float(noise.phi[0]), count, breaks)
            innovation_sd = float(np.sqrt(noise.squares[0] / freedom))
            models.append(NullModel(line, phi, innovation_sd, deviance))
        return models

    def make_searcher(self, progress: Progress) -> Searcher:
        """Return a search whose rules are converted from steps to spans."""
        return Searcher(
            self.spans.steps,
            self.rules.max_breaks,
            nend=self.spans.convert_distance(self.rules.nend),
            nspace=self.spans.convert_distance(self.rules.nspace),
            cslope=self.rules.cslope * self.spans.length,
            progress=progress,
        )

    def fit_rows(
        self, searcher: Searcher, series: Floats, breaks: int
    ) -> tuple[BrokenLines, Ar1Fit]:
        """Fit each row of `series`: a least-squares broken line, then AR(1) noise to the rest."""
        best = searcher.solve(series, breaks)
        lines = BrokenLines(best.steps, best.slopes, best.intercepts)
        # An exact or inadmissible fit gets a deviance that is not finite, which callers look for.
        with np.errstate(divide="ignore", invalid="ignore"):
            residuals = series - lines.evaluate(self.spans.steps)
            return lines, fit_ar1_noise(residuals, self.spans.steps)

    def draw_for_test(self, model: NullModel, generator: "np.random.Generator") -> Floats:
        """Draw series from a model: its line plus normal AR(1) noise."""
        steps = self.spans.steps
        white = generator.standard_normal((TEST_DRAWS, len(steps)))
        noise = make_ar1_noise(white, steps, model.phi)
        return model.line.evaluate(steps) + model.innovation_sd * noise

    def draw_for_intervals(self, model: NullModel, generator: "np.random.Generator") -> Floats:
        """Draw series that each have their own phi and spread, as uncertain as the data leave them.

        With both fixed, the intervals would be too narrow in short series of correlated noise.
        phi is drawn from a normal distribution, and the variance from an inverse chi-square.
        """
        steps = self.spans.steps
        freedom = count_degrees_of_freedom(len(steps), model.line.knots.size)
        phi_error = np.sqrt((1 - model.phi**2) / freedom)
        phi = generator.normal(model.phi, PHI_ERROR_FACTOR * phi_error, INTERVAL_DRAWS)
        sd = model.innovation_sd * np.sqrt(freedom / generator.chisquare(freedom, INTERVAL_DRAWS))
        white = generator.standard_normal((INTERVAL_DRAWS, len(steps)))
        noise = make_ar1_noise(white, steps, np.clip(phi, LEAST_PHI, LARGEST_PHI))
        return np.asarray(model.line.evaluate(steps) + sd[:, None] * noise)

    def measure_draws(
        self, draws: Floats, measure: Callable[[Searcher, Floats], Floats], jobs: int | None
    ) -> Floats:
        """Apply `measure` to the draws on several threads, and return its row for each draw.

        Draws with no admissible fit give NaN, and are left out.
        """

        def measure_block(block: Floats, check: Progress) -> Floats:
            return measure(self.make_searcher(check), block)

        blocks = np.split(draws, range(DRAWS_AT_ONCE, len(draws), DRAWS_AT_ONCE))
        measured_blocks = []
        for rows in map_on_threads(measure_block, blocks, jobs):
            measured_blocks.append(rows)
            self.progress(0, 0)
        measures = np.concatenate(measured_blocks)
        return np.asarray(measures[~np.isnan(measures).any(axis=1)])

    def p_value(self, breaks: int, generator: "np.random.Generator", jobs: int | None) -> float:
        """Return the bootstrap p-value of m `breaks` against more.

        With D the deviance and n the number of spans, the statistic is the gain: the largest
        D(m) - D(m + k) - 2 (k - 1) ln n, for k up to LOOK_AHEAD. The p-value is the share of the
        draws and the data whose gain is at least that of the data.
        """
        counts = range(breaks, min(breaks + 1 + LOOK_AHEAD, len(self.models)))
        penalties = 2 * np.log(len(self.spans.steps)) * np.arange(len(counts) - 1)

        def largest_gain(deviances: Floats) -> Floats:
            gains = deviances[:, :1] - deviances[:, 1:] - penalties
            # fmax passes over the NaN of a number of breaks that has no admissible fit.
            return np.asarray(np.fmax.reduce(gains, axis=1))

        def measure_gain(searcher: Searcher, series: Floats) -> Floats:
            deviances = []
            for count in counts:
                _, noise = self.fit_rows(searcher, series, count)
                deviances.append(noise.deviance)
            return largest_gain(np.column_stack(deviances))[:, None]

        draws = self.draw_for_test(self.models[breaks], generator)
        drawn_gains = self.measure_draws(draws, measure_gain, jobs)
        observed_deviances = [self.models[count].deviance for count in counts]
        observed_gain = largest_gain(np.array([observed_deviances]))
        return (1 + int((drawn_gains >= observed_gain).sum())) / (1 + len(drawn_gains))

    def find_intervals(
        self, breaks: int, generator: "np.random.Generator", jobs: int | None
    ) -> BootstrapInterval:
        """Return the knots and then the slopes of a model, with their percentile intervals.

        The data count as one of the draws, and an interval is widened to hold its estimate.
        """

        def measure_estimates(searcher: Searcher, series: Floats) -> Floats:
            best = searcher.solve(series, breaks)
            return np.hstack([best.steps, best.slopes])

        model = self.models[breaks]
        estimate = np.append(model.line.knots.astype(float), model.line.slopes)
        draws = self.draw_for_intervals(model, generator)
        drawn_estimates = self.measure_draws(draws, measure_estimates, jobs)
        ordered = np.sort(np.vstack([drawn_estimates, estimate]), axis=0)
        outside = max(round(LEVEL / 2 * len(ordered)) - 1, 0)
        return BootstrapInterval(
            estimate,
            lower=np.minimum(ordered[outside], estimate),
            upper=np.maximum(ordered[-1 - outside], estimate),
        )

    def run(self, times: Floats, seed: int, jobs: int | None) -> BreaksTest:
        """Add breaks while the test supports them, and describe that model at `times`."""
        # The Monte Carlo seeds its blocks with [seed, number], so this stream is another.
        generator = np.random.default_rng([seed, 0, 1])
        p_values: list[float] = []
        breaks = 0
        while breaks + 1 < len(self.models):
            p_values.append(self.p_value(breaks, generator, jobs))
            if p_values[-1] > LEVEL:
                break
            breaks += 1

        model = self.models[breaks]
        intervals = self.find_intervals(breaks, generator, jobs)
        knots = intervals.select(slice(breaks))
        slopes = intervals.select(slice(breaks, None))
        spans = self.spans
        span_duration = spans.length * (times[-1] - times[0]) / (len(times) - 1)
        # A break can lie anywhere in its span, so its interval reaches to the ends of the spans.
        half_span = (spans.length - 1) / 2
        return BreaksTest(
            breaks=breaks,
            p_values=tuple(p_values),
            phi=model.phi,
            times=times[spans.locate_middles(knots.estimate).astype(int)],
            times_lower=times[(spans.locate_middles(knots.lower) - half_span).astype(int)],
            times_upper=times[(spans.locate_middles(knots.upper) + half_span).astype(int)],
            slopes=slopes.estimate / span_duration,
            slopes_lower=slopes.lower / span_duration,
            slopes_upper=slopes.upper / span_duration,
            span=spans.length,
            trend=model.line.evaluate(spans.locate_readings(len(times)))[0],
        )
