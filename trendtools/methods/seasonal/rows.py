"""How a batch fits `seasonal`, and the row that it keeps of each series.

The batch driver finds `BATCH_METHOD` here by the name of the method. The `decisions` table of a
single run has the same row.
"""

from collections.abc import Callable

from trendtools.batching.chunks import Chunk, Item
from trendtools.batching.methods import BatchMethod
from trendtools.batching.rows import Record
from trendtools.methods.seasonal.fit import seasonal
from trendtools.methods.seasonal.intake import FEWEST_YEARS
from trendtools.methods.seasonal.results import SeasonalResult
from trendtools.methods.seasonal.seasons import MONTHLY, QUARTERLY, count_models, list_harmonics
from trendtools.parallel import Progress
from trendtools.series.timeline import Timeline

PERIOD_OF_UNIT = {"month": MONTHLY, "quarter": QUARTERLY}


class SeasonalBatch(BatchMethod):
    """The `seasonal` method, as the batch driver sees it."""

    name = "seasonal"
    series_per_chunk = 10
    fewest_times = 10

    def fewest_times_on(self, timeline: Timeline) -> int:
        """Return the fewest times that a series needs, which is known best for a known period."""
        if timeline.step == 1 and timeline.unit in PERIOD_OF_UNIT:
            return FEWEST_YEARS * PERIOD_OF_UNIT[timeline.unit]
        return self.fewest_times

    def make_fitter(self, chunk: Chunk, progress: Progress) -> Callable[[Item], Record]:
        """Return the function that fits one series of a chunk and gives its row."""

        def fit_item(item: Item) -> Record:
            keywords = {**self.keywords, **item.keywords}
            # The batch already spreads the series over the cores, so each fit takes one thread.
            result = seasonal(item.series, jobs=1, progress=progress, **keywords)
            return make_decision_row(result) | {"warnings": "; ".join(result.warnings)}

        return fit_item


BATCH_METHOD = SeasonalBatch


def make_decision_row(result: SeasonalResult) -> Record:
    """Return the row of one result, like a column of Table 5 of Kawasaki and Franses.

    A figure that does not apply is None. Months have no criteria of models 0 to 3, and add their
    moduli instead. Without a season, the variances are those of trend plus noise.
    """
    is_quarterly = result.period == QUARTERLY
    fit = result.model(result.decision) if result.has_season else result.no_season
    row: Record = {"n": result.n}
    for criterion in ("aic", "bic"):
        for model in range(count_models(QUARTERLY)):
            value = getattr(result.model(model), criterion) if is_quarterly else None
            row[f"{criterion}_{model}"] = value
    row["aic_choice"] = result.aic_choice
    row["bic_choice"] = result.bic_choice
    row["decision"] = result.decision
    row["other_decision"] = result.other.decision if result.other else None
    row["hegy_decision"] = result.hegy.decision if result.hegy else None
    for parameter in ("a", "b", "var_trend", "var_seasonal", "var_irregular"):
        row[parameter] = getattr(fit, parameter, None)
    row["period"] = result.period
    row["has_season"] = result.has_season
    row["season_evidence"] = result.season_evidence
    row["unit_roots"] = " ".join(map(str, result.unit_roots))
    if not is_quarterly:
        harmonics = list_harmonics(MONTHLY)
        moduli = getattr(fit, "moduli", [None] * len(harmonics))
        for harmonic, modulus in zip(harmonics, moduli):
            row[f"r_{harmonic}"] = modulus
    return row
