"""The row of `seasonal` in a batch."""

from collections.abc import Callable

from trendtools.batching.chunks import Chunk, Item
from trendtools.batching.methods import BatchMethod
from trendtools.batching.rows import Record
from trendtools.methods.seasonal.fit import seasonal
from trendtools.methods.seasonal.results import SeasonalResult
from trendtools.parallel import Progress
from trendtools.series.timeline import Timeline


class SeasonalBatch(BatchMethod):
    name = "seasonal"
    series_per_chunk = 10
    fewest_times = 10

    def fewest_times_on(self, timeline: Timeline) -> int:
        if timeline.step != 1:
            return self.fewest_times
        return {"month": 60, "quarter": 20}.get(timeline.unit, self.fewest_times)

    def fitter(self, chunk: Chunk, progress: Progress) -> Callable[[Item], Record]:
        def fit(item: Item) -> Record:
            keywords = {**self.keywords, **item.keywords}
            result = seasonal(item.series, jobs=1, progress=progress, **keywords)
            return seasonal_headline(result) | {"warnings": "; ".join(result.warnings)}

        return fit


BATCH_METHOD = SeasonalBatch


def seasonal_headline(result: SeasonalResult) -> Record:
    """Return a result's row, like a column of the paper's Table 5. Months add their moduli."""
    fit = result.model(result.decision) if result.has_season else result.no_season
    is_quarterly = result.period == 4
    criteria = {
        f"{name}_{number}": getattr(result.model(number), name) if is_quarterly else None
        for name in ("aic", "bic")
        for number in range(4)
    }
    parameters = ("a", "b", "var_trend", "var_seasonal", "var_irregular")
    row = {
        "n": result.n,
        **criteria,
        "aic_choice": result.aic_choice,
        "bic_choice": result.bic_choice,
        "decision": result.decision,
        "other_decision": result.other.decision if result.other else None,
        "hegy_decision": result.hegy.decision if result.hegy else None,
        **{name: getattr(fit, name, None) for name in parameters},
        "period": result.period,
        "has_season": result.has_season,
        "season_evidence": result.season_evidence,
        "unit_roots": " ".join(map(str, result.unit_roots)),
    }
    if not is_quarterly:
        moduli = getattr(fit, "moduli", [None] * 6)
        row |= {f"r_{harmonic}": modulus for harmonic, modulus in enumerate(moduli, 1)}
    return row
