"""The bootstrap test of how many breaks the data support under AR(1) noise."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.methods.breaks.noise import LARGEST_PHI, Whitened, colour, whiten
from trendtools.methods.breaks.results import BreaksTest
from trendtools.methods.breaks.search import LONG_SERIES, Rules, Searcher
from trendtools.parallel import Progress, on_threads
from trendtools.series.timeline import Timeline

MOST_SPANS = 150
FEWEST_YEARS = 25
LEVEL = 0.05
LOOK_AHEAD = 3
TEST_DRAWS = 199
LIMIT_DRAWS = 399
DRAWS_AT_ONCE = 100
LEAST_PHI = -0.9
# phi is doubted by this many standard errors: breaks are found most when it comes out too low.
DOUBT = 1.5


class Spans(NamedTuple):
    """Spans of `length` steps, after `skipped` steps. `steps` numbers the usable ones from 1."""

    length: int
    skipped: int
    steps: Integers

    @classmethod
    def of(cls, values: Floats, timeline: Timeline) -> "Spans":
        present = ~np.isnan(values)
        length = 1 if present.sum() <= LONG_SERIES else span_length(len(values), timeline)
        skipped = len(values) % length
        counts = present[skipped:].reshape(-1, length).sum(axis=1)
        usable = counts >= np.median(counts[counts > 0]) / 2
        return cls(length, skipped, np.flatnonzero(usable) + 1)

    def means(self, values: Floats) -> Floats:
        rows = values[self.skipped :].reshape(-1, self.length)[self.steps - 1]
        return np.asarray(np.nanmean(rows, axis=1))

    def middles(self, steps: Floats) -> Floats:
        """Return where spans lie among the readings, which count from 0."""
        return self.skipped + (steps - 0.5) * self.length - 0.5

    def at_least(self, steps: int) -> int:
        """Return a least distance in spans.

        A few spans are kept, as a few steps are in short series.
        """
        return max(math.ceil(steps / self.length), min(steps, 5))


def span_length(count: int, timeline: Timeline) -> int:
    """Return the length of a span: whole years if possible, so that seasons average out."""
    length = math.ceil(count / MOST_SPANS)
    years = float(timeline.values[-1] - timeline.values[0])
    if timeline.in_years and years >= FEWEST_YEARS - 0.1 and count > 1.5 * years:
        per_year = round((count - 1) / years)
        return math.ceil(length / per_year) * per_year
    return length


class Lines(NamedTuple):
    """The best broken line of each row, on the axis of spans. NaN where none is admissible."""

    knots: Integers
    slopes: Floats
    intercepts: Floats

    def at(self, steps: Floats | Integers) -> Floats:
        hinges = np.maximum(steps - self.knots[:, :, None], 0)
        bends = (np.diff(self.slopes)[:, :, None] * hinges).sum(axis=1)
        return np.asarray(self.intercepts[:, None] + self.slopes[:, :1] * steps + bends)


class NullModel(NamedTuple):
    """The data's best line with some number of breaks, and its noise with phi's bias removed."""

    line: Lines
    phi: float
    innovation_sd: float
    deviance: float


class Tester:
    """Holds the data's best models, by number of breaks, as far as they are admissible."""

    def __init__(self, values: Floats, spans: Spans, rules: Rules, progress: Progress) -> None:
        self.spans, self.rules, self.progress = spans, rules, progress
        means = spans.means(values)[None]
        searcher, count = self.searcher(progress), len(spans.steps)
        self.models: list[NullModel] = []
        for breaks in range(min(rules.max_breaks, (count - 4) // 2) + 1):
            line, noise = self.fit(searcher, means, breaks)
            if not np.isfinite(noise.deviance[0]):
                break
            phi = float(noise.phi[0])
            phi += ((2 + 2 * breaks) * (1 + phi) + 2 * phi) / count
            sd = float(np.sqrt(noise.squares[0] / (count - 3 - 2 * breaks)))
            phi = min(max(phi, LEAST_PHI), LARGEST_PHI)
            self.models.append(NullModel(line, phi, sd, float(noise.deviance[0])))

    def searcher(self, progress: Progress) -> Searcher:
        rules, spans = self.rules, self.spans
        distances = spans.at_least(rules.nend), spans.at_least(rules.nspace)
        least_change = rules.cslope * spans.length
        return Searcher(spans.steps, rules.max_breaks, *distances, least_change, progress)

    def fit(self, searcher: Searcher, series: Floats, breaks: int) -> tuple[Lines, Whitened]:
        knots, coefficients, _ = searcher.solve(series, breaks)
        lines = Lines(knots, coefficients[:, :-1], coefficients[:, -1])
        with np.errstate(divide="ignore", invalid="ignore"):
            return lines, whiten(series - lines.at(self.spans.steps), self.spans.steps)

    def draw(self, model: NullModel, generator: "np.random.Generator") -> Floats:
        steps = self.spans.steps
        noise = colour(generator.standard_normal((TEST_DRAWS, len(steps))), steps, model.phi)
        return model.line.at(steps) + model.innovation_sd * noise

    def draw_with_doubt(self, model: NullModel, generator: "np.random.Generator") -> Floats:
        """Draw series that each have their own phi and spread, as uncertain as the data leave them.

        With them fixed, limits are too narrow in short series of correlated noise.
        """
        steps = self.spans.steps
        freedom = len(steps) - 3 - 2 * model.line.knots.size
        error = np.sqrt((1 - model.phi**2) / freedom)
        phi = generator.normal(model.phi, DOUBT * error, LIMIT_DRAWS)
        sd = model.innovation_sd * np.sqrt(freedom / generator.chisquare(freedom, LIMIT_DRAWS))
        white = generator.standard_normal((LIMIT_DRAWS, len(steps)))
        noise = colour(white, steps, np.clip(phi, LEAST_PHI, LARGEST_PHI))
        return np.asarray(model.line.at(steps) + sd[:, None] * noise)

    def over_draws(
        self, draws: Floats, measure: Callable[[Searcher, Floats], Floats], jobs: int | None
    ) -> Floats:
        """Return a row of measures for each series that has an admissible fit."""
        pieces = np.split(draws, range(DRAWS_AT_ONCE, len(draws), DRAWS_AT_ONCE))
        found = []
        for rows in on_threads(
            lambda some, check: measure(self.searcher(check), some), pieces, jobs
        ):
            found.append(rows)
            self.progress(0, 0)
        measures = np.concatenate(found)
        return np.asarray(measures[~np.isnan(measures).any(axis=1)])

    def p_value(self, breaks: int, generator: "np.random.Generator", jobs: int | None) -> float:
        """Test `breaks` against more. Two kinks can mask each other, so the gain looks ahead."""
        counts = range(breaks, min(breaks + 1 + LOOK_AHEAD, len(self.models)))
        penalties = 2 * np.log(len(self.spans.steps)) * np.arange(len(counts) - 1)

        def gain(deviances: Floats) -> Floats:
            return np.asarray(np.fmax.reduce(deviances[:, :1] - deviances[:, 1:] - penalties, 1))

        def gains(searcher: Searcher, series: Floats) -> Floats:
            deviances = [self.fit(searcher, series, count)[1].deviance for count in counts]
            return gain(np.column_stack(deviances))[:, None]

        drawn = self.over_draws(self.draw(self.models[breaks], generator), gains, jobs)
        observed = gain(np.array([[self.models[count].deviance for count in counts]]))
        return (1 + int((drawn >= observed).sum())) / (1 + len(drawn))

    def limits(self, breaks: int, generator: "np.random.Generator", jobs: int | None) -> Floats:
        """Return the knots and then the slopes, in three rows: estimates and their two limits."""

        def estimates(searcher: Searcher, series: Floats) -> Floats:
            knots, coefficients, _ = searcher.solve(series, breaks)
            return np.hstack([knots, coefficients[:, :-1]])

        model = self.models[breaks]
        best = np.append(model.line.knots, model.line.slopes)
        drawn = self.over_draws(self.draw_with_doubt(model, generator), estimates, jobs)
        ordered = np.sort(np.vstack([drawn, best]), axis=0)
        beyond = max(round(LEVEL / 2 * len(ordered)) - 1, 0)
        lower, upper = np.minimum(ordered[beyond], best), np.maximum(ordered[-1 - beyond], best)
        return np.array([best, lower, upper])

    def test(self, times: Floats, seed: int, jobs: int | None) -> BreaksTest:
        generator, spans = np.random.default_rng([seed, 0, 1]), self.spans
        p_values: list[float] = []
        breaks = 0
        while breaks + 1 < len(self.models):
            p_values.append(self.p_value(breaks, generator, jobs))
            if p_values[-1] > LEVEL:
                break
            breaks += 1
        found = self.limits(breaks, generator, jobs)
        # A break can lie anywhere in its span.
        widening = np.array([[0], [-1], [1]]) * (spans.length - 1) / 2
        when = times[(spans.middles(found[:, :breaks]) + widening).astype(int)]
        span_time = spans.length * (times[-1] - times[0]) / (len(times) - 1)
        slopes = found[:, breaks:] / span_time
        model = self.models[breaks]
        readings = (np.arange(len(times)) - spans.skipped + 0.5) / spans.length + 0.5
        return BreaksTest(
            breaks=breaks,
            p_values=tuple(p_values),
            phi=model.phi,
            times=when[0],
            times_lower=when[1],
            times_upper=when[2],
            slopes=slopes[0],
            slopes_lower=slopes[1],
            slopes_upper=slopes[2],
            span=spans.length,
            trend=model.line.at(readings)[0],
        )
