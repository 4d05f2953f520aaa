"""The work that goes to a process or a cluster: a chunk of series in, a row for each out."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from trendtools.arrays import Floats, as_series
from trendtools.batching import headlines
from trendtools.dated.series import Series
from trendtools.diagnostics import check_independence
from trendtools.errors import InputError
from trendtools.flexible_trend import doubts, readout
from trendtools.flexible_trend.fit import kalman
from trendtools.flexible_trend.fitted import cautions
from trendtools.flexible_trend.preparation import transform
from trendtools.flexible_trend.solver import Solver
from trendtools.flexible_trend.specification import Specification, specify
from trendtools.parallel import Progress, no_progress
from trendtools.spelling import as_flags


class Item(NamedTuple):
    """`keywords` are those of this series alone.

    Bare values bring their `seasons`, in steps. `advice` says what to run for a fit in doubt.
    """

    values: Floats | Series
    keywords: Mapping[str, Any]
    seasons: tuple[float, ...] = ()
    advice: str = doubts.BARE_ADVICE


class Chunk(NamedTuple):
    method: str
    keywords: Mapping[str, Any]
    items: list[Item]
    names_flags: bool = True


class Failure(NamedTuple):
    message: str
    reading: int | None


def run_chunk(chunk: Chunk, progress: Progress = no_progress) -> list[headlines.Record | Failure]:
    progress(0, 0)
    keywords = {**chunk.keywords, "progress": progress}
    fit_trend = TrendFitter(chunk.keywords).fit
    fit = {"kalman": fit_trend, "breaks": fit_breaks, "seasonal": fit_seasonal}[chunk.method]
    outcomes: list[headlines.Record | Failure] = []
    with as_flags(chunk.names_flags):
        for item in chunk.items:
            try:
                outcomes.append(fit(item, keywords))
            except InputError as error:
                outcomes.append(Failure(str(error), error.index))
    return outcomes


def fit_breaks(item: Item, keywords: Mapping[str, Any]) -> headlines.Record:
    from trendtools.piecewise.fit import breaks

    result = breaks(item.values, jobs=1, **keywords, **item.keywords)
    return headlines.breaks_headline(result) | {"warnings": "; ".join(result.warnings)}


def fit_seasonal(item: Item, keywords: Mapping[str, Any]) -> headlines.Record:
    from trendtools.unit_roots.fit import seasonal

    result = seasonal(item.values, jobs=1, **keywords, **item.keywords)
    return headlines.seasonal_headline(result) | {"warnings": "; ".join(result.warnings)}


class TrendFitter:
    """Fits the trends of a chunk.

    Without regressors or questions, one solver serves all series of a length, and only the headline
    is read.
    """

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        self.keywords = keywords
        self.solver: Solver | None = None

    @cached_property
    def specification(self) -> Specification:
        return specify(**self.keywords)

    def fit(self, item: Item, keywords: Mapping[str, Any]) -> headlines.Record:
        if isinstance(item.values, Series) or keywords.get("arima"):
            result = kalman(item.values, **keywords, **item.keywords)
            return headlines.kalman_headline(result) | advised(result.warnings, item)
        count = len(item.values)
        if self.solver is None or self.solver.count != count:
            readouts = ("trend", "increment")
            no_regressors, progress = np.zeros((count, 0)), keywords["progress"]
            self.solver = Solver(self.specification, count, no_regressors, progress, readouts)
        solver = self.solver
        solution = solver.solve(transform(as_series(item.values), count, self.specification).values)
        search = solver.optimisation()
        ratios = headlines.ratio_entries(self.specification.q_names, solver.q, search)
        row = readout.headline(solver, solution) | ratios
        model, smoothed = self.specification, solution.smoothed
        innovations = smoothed.innovations / np.sqrt(smoothed.innovation_variances)
        independence = check_independence(innovations, len(solver.axes), model.cycle)
        doubt = doubts.judge(solver, solution, independence, item.seasons)
        warnings = cautions(model, solution, search.converged) + doubts.doubt_warnings(doubt)
        return row | {"doubt": doubt or ""} | advised(warnings, item)


def advised(warnings: Iterable[str], item: Item) -> headlines.Record:
    return {"warnings": "; ".join(doubts.with_advice(warnings, item.advice))}
