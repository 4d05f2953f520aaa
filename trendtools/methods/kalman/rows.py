"""The row of `kalman` in a batch."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from trendtools.arguments import checked
from trendtools.arrays import Floats, Integers, as_series
from trendtools.batching.chunks import Chunk, Item, chance_entries, class_entries
from trendtools.batching.methods import BatchMethod
from trendtools.batching.rows import Record, curve_of
from trendtools.methods.kalman import readout
from trendtools.methods.kalman.fit import kalman
from trendtools.methods.kalman.fitted import transform
from trendtools.methods.kalman.questions import compare_levels
from trendtools.methods.kalman.results import KalmanResult, Optimisation
from trendtools.methods.kalman.solver import Solver
from trendtools.methods.kalman.specification import Specification, specify
from trendtools.methods.kalman.warnings import (
    BARE_ADVICE,
    doubt_warnings,
    fit_warnings,
    reason_for_doubt,
    seasons_of,
    with_advice,
)
from trendtools.parallel import Progress
from trendtools.series.timeline import Timeline
from trendtools.stats.diagnostics import InnovationTests, check_innovations
from trendtools.stats.distributions import t95

# With no other keywords, a fit needs no more than its headline.
MODEL_KEYWORDS = frozenset(
    {"trend", "cycle", "q", "estimate_arma", "start", "tune_in", "log", "standardise"}
)
TESTS = ("independence", "normality", "constant_variance")


class KalmanBatch(BatchMethod):
    name = "kalman"
    series_per_chunk = 500
    fewest_times = 3
    synonyms: ClassVar[Mapping[str, str]] = {"rate": "factor", "slope": "rate"}

    def fitter(self, chunk: Chunk, progress: Progress) -> Callable[[Item], Record]:
        return KalmanFitter(chunk, progress).fit

    def considered(
        self, chunk: Chunk, timeline: Timeline, members: Integers, values: Floats
    ) -> Floats:
        for row, index in enumerate(members.tolist()):
            if held_back := chunk.items[index].keywords.get("held_back"):
                values[row, -held_back:] = np.nan
        return values


BATCH_METHOD = KalmanBatch


class KalmanFitter:
    """Without regressors or questions, one solver serves all series of a length."""

    def __init__(self, chunk: Chunk, progress: Progress) -> None:
        self.chunk, self.progress = chunk, progress
        given = {name for name, value in chunk.method.keywords.items() if value is not None}
        self.is_plain = given <= MODEL_KEYWORDS and not chunk.curves
        self.solver: Solver | None = None

    @cached_property
    def specification(self) -> Specification:
        return specify(checked(kalman, self.chunk.method.keywords))

    def fit(self, item: Item) -> Record:
        return self.fit_plain(item) if self.is_plain and not item.keywords else self.fit_whole(item)

    def fit_whole(self, item: Item) -> Record:
        keywords: dict[str, Any] = {**self.chunk.method.keywords, **item.keywords}
        result = kalman(item.series, progress=self.progress, **keywords)
        row = finished(kalman_headline(result), item, result.span, result.tests, result.warnings)
        if self.chunk.curves and (trend := result.smoothed.trend):
            first, end = result.span[0], result.span[1] + 1
            value, margin = trend.value[first:end], t95(result.innovations) * trend.sd[first:end]
            labels, times = item.series.timeline.labels(first, end), result.time[first:end]
            row |= curve_of(labels, times, value, value - margin, value + margin)
        return row

    def fit_plain(self, item: Item) -> Record:
        model, values = self.specification, as_series(item.series.values)
        count = len(values)
        if self.solver is None or self.solver.count != count:
            readouts = ("trend", "increment")
            self.solver = Solver(model, count, np.zeros((count, 0)), self.progress, readouts)
        solver = self.solver
        solution = solver.solve(transform(values, count, model).values)
        search, smoothed = solver.optimisation(), solution.smoothed
        row = readout.headline(solver, solution) | ratio_entries(model.q_names, solver.q, search)
        innovations = smoothed.innovations / np.sqrt(smoothed.innovation_variances)
        tests = check_innovations(innovations, len(solver.axes), model.cycle)
        seasons = seasons_of(item.series.timeline)
        doubt = reason_for_doubt(solver, solution, tests.independence if tests else None, seasons)
        warnings = fit_warnings(model, solution, search.converged) + doubt_warnings(doubt)
        return finished(row | {"doubt": doubt or ""}, item, solution.span, tests, warnings)


def finished(
    row: Record,
    item: Item,
    span: tuple[int, int],
    tests: InnovationTests | None,
    warnings: Iterable[str],
) -> Record:
    """Add the rates per unit of time, the p-values and the warnings to a row."""
    first, last = item.series.timeline.values[list(span)].tolist()
    if "increment" in row:
        step = (last - first) / (span[1] - span[0])
        row |= {"slope": row["increment"] / step, "sdslope": row["sdinc"] / step}
    if "change" in row:
        change = compare_levels(first, last, row["change"], row["sdchange"], row["innovations"])
        parts = {"": change.difference, "_lower": change.lower, "_upper": change.upper}
        row |= {f"mean_rate{name}": part / (last - first) for name, part in parts.items()}
        row["change_p"] = change.p_value
    row |= {f"{name}_p": getattr(tests, name).p_value if tests else None for name in TESTS}
    return row | {"warnings": "; ".join(with_advice(warnings, item.advice or BARE_ADVICE))}


def ratio_entries(names: tuple[str, ...], q: tuple[float, ...], search: Optimisation) -> Record:
    entries: Record = {f"q_{name.replace(' ', '_')}": ratio for name, ratio in zip(names, q)}
    return entries | {"on_bound": "; ".join(f"{name} {bound}" for name, bound in search.on_bound)}


def kalman_headline(result: KalmanResult) -> Record:
    """Return a result's row. Trend, increment and weights are those at the last reading."""
    parts, last = result.smoothed, result.span[1]
    row = {
        name: getattr(result, name)
        for name in ("innovations", "sigma2", "log_lc", "log_likelihood")
    }
    if parts.trend and (change := result.overall_change):
        row |= {"trend": parts.trend.value[last], "sdtrend": parts.trend.sd[last]}
        row |= {"change": change.difference, "sdchange": change.sd}
    if parts.increment:
        row |= {"increment": parts.increment.value[last], "sdinc": parts.increment.sd[last]}
    row |= ratio_entries(result.specification.q_names, result.q, result.optimisation)
    for number, weight in enumerate(parts.weights, 1):
        row |= {f"exp{number}": weight.value[last], f"sdexp{number}": weight.sd[last]}
    for name in ("ar", "ma"):
        row |= {f"{name}{lag}": value for lag, value in enumerate(getattr(result, name), 1)}
    if result.forecast:
        row |= {"forecast": result.forecast.value[-1], "sdforecast": result.forecast.sd[-1]}
    if result.comparison:
        row |= {
            f"compare_{name}": getattr(result.comparison, name)
            for name in ("difference", "sd", "p_value")
        }
    for number, moved in enumerate(result.weight_comparisons, 1):
        for name in ("difference", "sd", "p_value"):
            row[f"compare_exp{number}_{name}"] = getattr(moved, name, None)
    row |= chance_entries(result.exceedance, result.below, last)
    row |= class_entries(result.classification, "rate")
    return row | {"doubt": result.doubt or ""}
