"""The row that `kalman` gives for each series of a batch.

The batch driver finds `BATCH_METHOD` here, and asks it for a fitter for each chunk of series. Most
batches ask for nothing but a model. Those take a short cut that builds no `KalmanResult`, and that
must give the same figures as the full route through `kalman`.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from trendtools.arguments import check_options
from trendtools.arrays import Floats, Integers, as_series
from trendtools.batching.chunks import Chunk, Item, make_chance_entries, make_class_entries
from trendtools.batching.methods import BatchMethod
from trendtools.batching.rows import Record, make_curve_entry
from trendtools.methods.kalman import readout
from trendtools.methods.kalman.doubts import find_doubt, find_season_lengths
from trendtools.methods.kalman.fit import kalman
from trendtools.methods.kalman.fitted import transform
from trendtools.methods.kalman.questions import compare_levels
from trendtools.methods.kalman.results import Comparison, KalmanResult, Optimisation
from trendtools.methods.kalman.solver import Solver
from trendtools.methods.kalman.specification import Specification, specify
from trendtools.methods.kalman.warnings import (
    GENERAL_ADVICE,
    doubt_warnings,
    fit_warnings,
    replace_advice,
)
from trendtools.parallel import Progress
from trendtools.series.timeline import Timeline
from trendtools.stats.diagnostics import InnovationTests, check_innovations
from trendtools.stats.distributions import t95

# A batch with no other keywords than these can take the short cut.
MODEL_KEYWORDS = frozenset(
    {"trend", "cycle", "q", "estimate_arma", "start", "tune_in", "log", "standardise"}
)
# The short cut smooths only what its row needs.
SHORT_CUT_READOUTS = ("trend", "increment")
# These fields of `InnovationTests` and of `Comparison` become columns.
TEST_NAMES = ("independence", "normality", "constant_variance")
COMPARISON_FIELDS = ("difference", "sd", "p_value")


class KalmanBatch(BatchMethod):
    """What the batch driver needs to know of `kalman`."""

    name = "kalman"
    series_per_chunk = 500
    fewest_times = 3
    synonyms: ClassVar[Mapping[str, str]] = {"rate": "factor", "slope": "rate"}

    def make_fitter(self, chunk: Chunk, progress: Progress) -> Callable[[Item], Record]:
        return KalmanFitter(chunk, progress).fit

    def select_fitted_values(
        self, chunk: Chunk, timeline: Timeline, members: Integers, values: Floats
    ) -> Floats:
        """Return the values (series x times), with NaN for those that are held back from a fit."""
        for row, index in enumerate(members.tolist()):
            held_back = chunk.items[index].keywords.get("held_back")
            if held_back:
                values[row, -held_back:] = np.nan
        return values


BATCH_METHOD = KalmanBatch


class KalmanFitter:
    """The fitter of one chunk. On the short cut, successive series of one length share a solver."""

    def __init__(self, chunk: Chunk, progress: Progress) -> None:
        self.chunk = chunk
        self.progress = progress
        given = {name for name, value in chunk.method.keywords.items() if value is not None}
        self.allows_short_cut = given <= MODEL_KEYWORDS and not chunk.curves
        self.solver: Solver | None = None

    @cached_property
    def specification(self) -> Specification:
        return specify(check_options(kalman, self.chunk.method.keywords))

    def fit(self, item: Item) -> Record:
        """Return the row of a series. One with keywords of its own needs the full route."""
        if self.allows_short_cut and not item.keywords:
            return self.fit_by_short_cut(item)
        return self.fit_in_full(item)

    def fit_in_full(self, item: Item) -> Record:
        """Return the row from a call of `kalman`, with the trend's curve if that is asked for."""
        keywords: dict[str, Any] = {**self.chunk.method.keywords, **item.keywords}
        result = kalman(item.series, progress=self.progress, **keywords)
        row = tabulate_result(result)
        complete_row(row, item, result.span, result.tests, result.warnings)
        if self.chunk.curves and result.smoothed.trend:
            first, last = result.span
            trend = result.smoothed.trend[first : last + 1]
            margin = t95(result.innovations) * trend.sd
            labels = item.series.timeline.labels(first, last + 1)
            times = result.time[first : last + 1]
            row |= make_curve_entry(
                labels, times, trend.value, trend.value - margin, trend.value + margin
            )
        return row

    def fit_by_short_cut(self, item: Item) -> Record:
        """Return the row straight from a solver, which is kept for the next series."""
        model = self.specification
        values = as_series(item.series.values)
        count = len(values)
        if self.solver is None or self.solver.count != count:
            no_regressors = np.zeros((count, 0))
            self.solver = Solver(model, count, no_regressors, self.progress, SHORT_CUT_READOUTS)
        solver = self.solver
        solution = solver.solve(transform(values, count, model).values)
        search = solver.describe_search()
        row: Record = readout.read_headline(solver, solution)
        row |= tabulate_ratios(model.q_names, solver.q, search)

        # The tests do not depend on the scale of the innovations, so sigma2 is left out.
        smoothed = solution.smoothed
        innovations = smoothed.innovations / np.sqrt(smoothed.innovation_variances)
        tests = check_innovations(innovations, len(solver.axes), model.cycle)
        doubt = find_doubt(solver, solution, tests, find_season_lengths(item.series.timeline))
        row["doubt"] = doubt or ""

        warnings = fit_warnings(model, solution, search.converged)
        warnings += doubt_warnings(doubt)
        complete_row(row, item, solution.span, tests, warnings)
        return row


def complete_row(
    row: Record,
    item: Item,
    span: tuple[int, int],
    tests: InnovationTests | None,
    warnings: Iterable[str],
) -> None:
    """Add to `row` the columns that both routes share: rates, p-values and warnings.

    The model counts in steps, but the rates are per unit of time, so that series with different
    steps can be compared. `span` has the positions of the first and the last reading.
    """
    first, last = span
    first_time, last_time = item.series.timeline.values[[first, last]].tolist()
    duration = last_time - first_time
    if "increment" in row:
        step = duration / (last - first)
        row["slope"] = row["increment"] / step
        row["sdslope"] = row["sdinc"] / step
    if "change" in row:
        change = compare_levels(
            first_time, last_time, row["change"], row["sdchange"], row["innovations"]
        )
        row["mean_rate"] = change.difference / duration
        row["mean_rate_lower"] = change.lower / duration
        row["mean_rate_upper"] = change.upper / duration
        row["change_p"] = change.p_value
    for name in TEST_NAMES:
        row[f"{name}_p"] = getattr(tests, name).p_value if tests else None
    row["warnings"] = "; ".join(replace_advice(warnings, item.advice or GENERAL_ADVICE))


def tabulate_ratios(names: tuple[str, ...], q: tuple[float, ...], search: Optimisation) -> Record:
    """Return a column for each variance ratio, and one that lists the parameters on a bound."""
    columns: Record = {}
    for name, ratio in zip(names, q):
        columns[f"q_{name.replace(' ', '_')}"] = ratio
    columns["on_bound"] = "; ".join(f"{name} {bound}" for name, bound in search.on_bound)
    return columns


def tabulate_comparison(prefix: str, comparison: Comparison | None) -> Record:
    """Return the columns of a comparison. They are empty for None, as for a constant weight."""
    return {f"{prefix}_{name}": getattr(comparison, name, None) for name in COMPARISON_FIELDS}


def tabulate_result(result: KalmanResult) -> Record:
    """Return the columns of a result. Trend, increment and weights are at the last reading."""
    components = result.smoothed
    _, last = result.span
    row: Record = {
        "innovations": result.innovations,
        "sigma2": result.sigma2,
        "log_lc": result.log_lc,
        "log_likelihood": result.log_likelihood,
    }
    if components.trend and result.overall_change:
        row["trend"] = components.trend.value[last]
        row["sdtrend"] = components.trend.sd[last]
        row["change"] = result.overall_change.difference
        row["sdchange"] = result.overall_change.sd
    if components.increment:
        row["increment"] = components.increment.value[last]
        row["sdinc"] = components.increment.sd[last]
    row |= tabulate_ratios(result.specification.q_names, result.q, result.optimisation)
    # TrendSpotter calls a weight "exp", after its explanatory variable.
    for number, weight in enumerate(components.weights, 1):
        row[f"exp{number}"] = weight.value[last]
        row[f"sdexp{number}"] = weight.sd[last]
    for lag, coefficient in enumerate(result.ar, 1):
        row[f"ar{lag}"] = coefficient
    for lag, coefficient in enumerate(result.ma, 1):
        row[f"ma{lag}"] = coefficient

    if result.forecast:
        row["forecast"] = result.forecast.value[-1]
        row["sdforecast"] = result.forecast.sd[-1]
    if result.comparison:
        row |= tabulate_comparison("compare", result.comparison)
    for number, comparison in enumerate(result.weight_comparisons, 1):
        row |= tabulate_comparison(f"compare_exp{number}", comparison)
    row |= make_chance_entries(result.exceedance, result.below, last)
    row |= make_class_entries(result.classification, "rate")
    row["doubt"] = result.doubt or ""
    return row
