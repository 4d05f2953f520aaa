"""Block maxima or minima: a generalised extreme value distribution (GEV) around the trend."""

import math
from typing import NamedTuple

import numpy as np

from trendtools.arguments import Options, option
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.kernels.columns import CHANGE, EXPECTED, TREND
from trendtools.methods.trend.design import Design
from trendtools.methods.trend.posterior import Curves
from trendtools.methods.trend.results import Extremes, Ratio, ReturnLevel
from trendtools.stats.exceedance import Exceedance, on_model_scale

FEWEST = 15
USUAL_PERIODS = (10.0, 100.0)
SHAPE_SD = 0.2
GRID, DRAWS, REACH = 18, 4000, 4.5
POINTS = (0.5, 0.025, 0.975)
CURVE_PERIODS = np.geomspace(1.1, 1000, 40)


def periods_to_give(
    design: Design, is_exact: bool, warnings: list[str]
) -> tuple[float, ...] | None:
    """Return the periods of the return levels, or None if no GEV is to be fitted."""
    options, blocks = design.options, design.blocks
    if not design.sign or is_exact:
        return None
    is_yearly = blocks.per == "year" or (
        blocks.per is None and (design.step > 0.7 or not blocks.calendar)
    )
    if options.return_period and not is_yearly:
        raise InputError(
            f"{option('return_period')} needs yearly blocks; add {option('per', 'year')}"
        )
    if len(blocks.times) >= FEWEST:
        return options.return_period or (USUAL_PERIODS if is_yearly else ())
    problem = f"a distribution of extremes needs {FEWEST} blocks, and there are {len(blocks.times)}"
    if options.extremes or options.return_period:
        raise InputError(problem)
    if options.exceed is not None or options.below is not None:
        warnings.append(f"{problem}, so the chances take the noise as normal, which is not safe")
    return None


class Gev(NamedTuple):
    """Arrays of parameters. A positive shape is a heavy upper tail."""

    location: Floats
    scale: Floats
    shape: Floats

    def log_rate(self, values: Floats) -> Floats:
        """Return ln(-ln F), which is infinite outside the range of the distribution."""
        with np.errstate(divide="ignore"):
            reduced = np.maximum(self.shape * (values - self.location) / self.scale, -1)
            return np.asarray(-np.log1p(reduced) / self.shape)

    def chance(self, values: Floats, above: bool) -> Floats:
        rate = np.exp(np.minimum(self.log_rate(values), 700))
        return np.asarray(-np.expm1(-rate) if above else np.exp(-rate))

    def level(self, period: float | Floats) -> Floats:
        growth = np.expm1(-self.shape * np.log(-np.log1p(-1 / period))) / self.shape
        return np.asarray(self.location + self.scale * growth)


def log_posterior(values: Floats, points: Floats) -> Floats:
    """Return it at rows of location, log scale and shape. The first two have flat priors."""
    found = np.empty(len(points))
    for rows in np.array_split(np.arange(len(points)), 1 + len(points) * len(values) // 200_000):
        location, log_scale, shape = points[rows].T[..., None]
        log_rate = Gev(location, np.exp(log_scale), shape).log_rate(values).clip(-1e3, 600)
        density = np.where(log_rate > -1e3, (1 + shape) * log_rate - np.exp(log_rate), -np.inf)
        found[rows] = (density - log_scale).sum(axis=1)
    return np.asarray(found - (points[:, 2] / SHAPE_SD) ** 2 / 2)


def posterior_draws(values: Floats, generator: "np.random.Generator") -> Gev:
    """Draw from a grid that is laid three times, each time over the posterior of the last."""
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
    scale = (high - low) / 1.57 or values.std()
    centre = np.array([middle - 0.37 * scale, math.log(scale), 0.0])
    root = np.diag([0.3 * scale, 0.3, SHAPE_SD])
    steps, width = np.linspace(-REACH, REACH, GRID, retstep=True)
    cube = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    for _ in range(3):
        # No shape may be exactly 0, where the formulas have only a limit.
        points, cell = centre + cube @ root.T + [0, 0, 1e-9], width * root
        logs = log_posterior(values, points)
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        centre = weights @ points
        spread = ((points - centre).T * weights) @ (points - centre)
        root = np.linalg.cholesky(spread + cell @ cell.T / 12)
    chosen = np.searchsorted(np.cumsum(weights), (np.arange(DRAWS) + 0.5) / DRAWS)
    drawn = points[chosen] + generator.uniform(-0.5, 0.5, (DRAWS, 3)) @ cell.T
    return Gev(drawn[:, 0], np.exp(drawn[:, 1]), drawn[:, 2])


def median_and_limits(draws: Floats) -> tuple[float, float, float]:
    median, lower, upper = np.quantile(draws, POINTS, method="inverted_cdf").tolist()
    return median, lower, upper


def ratio_of(later: Floats, earlier: Floats) -> Ratio:
    is_possible = (later > 0) | (earlier > 0)
    with np.errstate(divide="ignore", over="ignore"):
        ratios = later[is_possible] / earlier[is_possible]
    return Ratio(*median_and_limits(ratios if len(ratios) else np.full(1, np.nan)))


class ExtremeDraws:
    """Joint draws of the GEV of the residuals, and of the trend about its mean.

    `curves` are relative to the trend's mean over the blocks, whose uncertainty the GEV's location
    already holds, and `origin` is that mean. `rows` are those of the blocks, and `shifts` the known
    steps at the first and the last. `sign` is -1 for minima, which are mirrored.
    """

    def __init__(
        self,
        residuals: Floats,
        sign: int,
        curves: Curves,
        origin: float,
        rows: Integers,
        shifts: Floats,
        seed: int,
    ) -> None:
        generator = np.random.default_rng(seed)
        self.sign, self.curves, self.origin = sign, curves, origin
        self.gev = posterior_draws(sign * residuals, generator)
        self.components = generator.choice(len(curves.means), DRAWS, p=curves.weights[0])
        freedom = curves.model.freedom
        widths = np.sqrt(freedom / generator.chisquare(freedom, DRAWS))
        self.scores, apart = widths * generator.standard_normal((2, DRAWS))
        first, last = (curves.scales[self.components, TREND, row] for row in rows[[0, -1]])
        change = curves.scales[self.components, CHANGE, rows[0]]
        correlation = np.clip((first**2 + last**2 - change**2) / (2 * first * last), -1, 1)
        early_scores = correlation * self.scores + np.sqrt(1 - correlation**2) * apart
        self.start = self.at(TREND, rows[0], early_scores, shifts[0])
        self.end = self.at(TREND, rows[-1], self.scores, shifts[1])
        self.periods = DRAWS / (generator.permutation(DRAWS) + 0.5)

    def at(self, kind: int, row: int, scores: Floats, shift: float = 0.0) -> Gev:
        """Return the distribution of the mirrored block at one row."""
        means, scales = (
            part[self.components, kind, row] for part in (self.curves.means, self.curves.scales)
        )
        level = self.origin + shift + means + scales * scores
        return self.gev._replace(location=self.gev.location + self.sign * level)

    def block_limits(self, row: int) -> tuple[float, float]:
        """Return the 95% limits of a new maximum or minimum at one row."""
        blocks = self.at(EXPECTED, row, self.scores).level(self.periods)
        return median_and_limits(self.sign * blocks)[1:]

    def chance(self, gev: Gev, threshold: float, below: bool) -> Floats:
        return gev.chance(np.asarray(self.sign * threshold), below == (self.sign < 0))

    def exceedance(self, level: float, threshold: float, rows: Integers, below: bool) -> Exceedance:
        draws = (self.chance(self.at(EXPECTED, row, self.scores), threshold, below) for row in rows)
        chance, lower, upper = np.transpose([median_and_limits(one) for one in draws])
        return Exceedance.of(level, self.curves.model.times[rows], chance, lower, upper, below)

    def return_level(self, period: float) -> ReturnLevel:
        now, then = self.end.level(period), self.start.level(period)
        ratio = ratio_of(self.end.chance(then, above=True), np.full(DRAWS, 1 / period))
        return ReturnLevel(
            period, *median_and_limits(self.sign * now), *median_and_limits(self.sign * then), ratio
        )

    def ratio(self, keyword: str, options: Options) -> Ratio | None:
        if (level := getattr(options, keyword)) is None:
            return None
        threshold, below = on_model_scale(keyword, level, options.log), keyword == "below"
        return ratio_of(*(self.chance(gev, threshold, below) for gev in (self.end, self.start)))

    def result(self, options: Options) -> Extremes:
        """Return the distribution at the end."""
        location, scale = (float(np.median(part)) for part in self.end[:2])
        curve = [median_and_limits(self.sign * self.end.level(period)) for period in CURVE_PERIODS]
        levels, lower, upper = np.transpose(curve)
        return Extremes(
            self.sign * location,
            scale,
            *median_and_limits(self.gev.shape),
            self.sign < 0,
            self.ratio("exceed", options),
            self.ratio("below", options),
            CURVE_PERIODS,
            levels,
            lower,
            upper,
        )
