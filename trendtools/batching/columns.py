"""The order of a batch's columns, and the meaning and units of each."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from trendtools.batching.methods import BatchMethod
from trendtools.batching.rows import CONSTANT, OK

SPAN = ("first", "last", "readings")
TEXTS = frozenset(
    {"series", "status", "per", "on_bound", "doubt", "class", "unit_roots"} | {"notes", "warnings"}
)
# The p-values that are adjusted for false discoveries over all series, and their new columns.
ADJUSTED = {f"{name}_p": f"{name}_fdr" for name in ("change", "slope", "pooled_slope")}
STATUS_CODES = {OK: 0, CONSTANT: 2}
FAILED = 1
STATUS_MEANINGS = "ok failed constant"

# A pattern for the name, what it is, and its units from those of the values and of time.
MEANINGS = (
    (r"level|trend", "trend at the last reading", "{value}"),
    (r"rate", "rate of change at the last reading", "{rate}"),
    (r"slope", "least-squares slope of the trend", "{rate}"),
    (r"pooled_slope", "pooled slope of the trend", "{rate}"),
    (r"sen_slope", "Sen's slope", "{rate}"),
    (r"kendall_(s|tau)", r"Kendall's \1", "1"),
    (r"gev_(location|scale)", r"\1 of the extreme value distribution", "{value}"),
    (r"gev_shape", "shape of the extreme value distribution", "1"),
    (r"return_level_(\w+)", r"return level for \1 years, at the last reading", "{value}"),
    (r"sites", "number of sites", "1"),
    (r"censored", "number of readings beyond a limit of detection", "1"),
    (r"baseline", "mean of the trend over the baseline", "{value}"),
    (r"reaches", "time at which the trend passes the level", "{time}"),
    (r"mean_rate", "mean rate of change", "{rate}"),
    (r"change", "change of the trend from first to last", "{value}"),
    (r"(change|slope|pooled_slope)_p", r"p-value of the \1", "1"),
    (r"(change|slope|pooled_slope)_fdr", r"p-value of the \1, adjusted for false discoveries", "1"),
    (r"increment|inc", "change of the trend over the last step", "{value}"),
    (r"factor", "factor of change per unit of time", "1"),
    (r"forecast", "last forecast", "{value}"),
    (r"compare(_difference)?", "change between the compared times", "{value}"),
    (r"sigma2|var_irregular", "variance of the noise", "{square}"),
    (r"var_(\w+)", r"variance of the shocks, \1", "{square}"),
    (r"ssr", "sum of squared residuals", "{square}"),
    (r"intercept", "trend one step before the first reading", "{value}"),
    (r"(tested_)?time_(\d+)", r"\1time of break \2", "{time}"),
    (r"(tested_)?slope_(\d+)", r"\1slope of segment \2", "{rate}"),
    (r"first|last", r"time of the \g<0> reading", "{time}"),
    (r"step_time", "first time after a step", "{time}"),
    (r"inconclusive", "1 if the test cannot tell breaks from persistent noise", "1"),
    (r"step_size", "size of a step", "{value}"),
    (r"(?:weight|exp)(\d+)", r"weight \1, per unit of its regressor or shift", "{value}"),
    (r"(exceed|below)(_chance)?", r"chance to \1 the level", "1"),
    (r"q_(\w+)", r"noise ratio of the \1", "1"),
    (r"(\w+?)_p(_value)?", r"p-value, \1", "1"),
    (r"readings|n", "number of readings", "1"),
    (r"outliers|innovations|(?:tested_|secondary_)?breaks", r"number of \g<0>", "1"),
)
PARTS = (
    (r"(\w+)_lower", "lower 95% limit of the "),
    (r"(\w+)_upper", "upper 95% limit of the "),
    (r"sd(\w+)|(\w+)_sd", "standard deviation of the "),
    (r"(\w+)", ""),
)


class Scale(NamedTuple):
    """Of a batch's results. `units` are those of the values, which `log` sets aside."""

    method: BatchMethod
    units: str
    time_unit: str

    @property
    def in_years(self) -> bool:
        return self.time_unit == "year"

    @property
    def log(self) -> bool:
        return self.method.log

    def attributes(self, name: str) -> dict[str, str]:
        """Return CF's long_name and units for a column."""
        prefix, base = next(
            (words, found[found.lastindex or 1])
            for pattern, words in PARTS
            if (found := re.fullmatch(pattern, name))
        )
        base = self.method.synonyms.get(base, base)
        value = "1" if self.log else self.units or "1"
        time = self.time_unit or "1"
        rate = value if time == "1" else f"{value} {time}-1".removeprefix("1 ")
        square = "1" if value == "1" else f"({value})2"
        for pattern, meaning, units in MEANINGS:
            if found := re.fullmatch(pattern, base):
                text = prefix + found.expand(meaning).replace("_", " ")
                text += " (natural log)" if self.log and units not in ("1", "{time}") else ""
                spelt = units.format(value=value, rate=rate, square=square, time=time)
                return {"long_name": text, "units": spelt}
        return {"long_name": name.replace("_", " "), "units": "1"}


def status_codes(statuses: Iterable[str | None]) -> list[float]:
    """Return the codes for a map, with NaN for a cell that has no series."""
    return [STATUS_CODES.get(one, FAILED) if one else math.nan for one in statuses]


def ordered(method: BatchMethod, found: Iterable[tuple[str, ...]]) -> list[str]:
    """Order the columns of some rows. Those of release 1.0 keep their place, but `warnings`."""
    names = dict.fromkeys(
        name for keys in sorted(sorted(found), key=len, reverse=True) for name in keys
    )
    placed = ("series", "status", "warnings", *SPAN)
    results = [name for name in names if name not in placed]
    for p_value, adjusted in ADJUSTED.items():
        if p_value in results:
            results.insert(results.index(p_value) + 1, adjusted)
    middle = [*SPAN, *results] if method.has_span_first else [*results, *SPAN]
    return ["series", "status", *middle, "warnings"]
