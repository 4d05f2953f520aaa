"""The order of a batch's columns, and the meaning and units of each.

They serve after all series are fitted, when the rows become a table or maps.
"""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from trendtools.batching.methods import BatchMethod
from trendtools.batching.rows import CONSTANT, OK

# The columns that say which readings a series has.
SPAN_COLUMNS = ("first", "last", "readings")
# All other columns hold numbers.
TEXT_COLUMNS = frozenset(
    {"series", "status", "per", "on_bound", "doubt", "class", "unit_roots", "notes", "warnings"}
)
# The p-values that are adjusted for false discoveries over all series, and their new columns.
ADJUSTED_COLUMNS = {f"{name}_p": f"{name}_fdr" for name in ("change", "slope", "pooled_slope")}
# A map holds each status as a number. The meanings are in the order of those numbers, as CF asks.
STATUS_CODES = {OK: 0, CONSTANT: 2}
FAILED = 1
STATUS_MEANINGS = "ok failed constant"

# Each row has a pattern for the name of a column, its meaning, and its units in terms of those of
# the values and of time. The first pattern that matches is used.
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
# A column may hold an end of an interval, or a standard deviation. Each row has a pattern that
# finds the name of the quantity itself, and the words that go before its meaning.
PARTS = (
    (r"(\w+)_lower", "lower 95% limit of the "),
    (r"(\w+)_upper", "upper 95% limit of the "),
    (r"sd(\w+)|(\w+)_sd", "standard deviation of the "),
)


def split_column_name(name: str) -> tuple[str, str]:
    """Return the words for the part of a quantity that a column holds, and that quantity's name."""
    for pattern, words in PARTS:
        match = re.fullmatch(pattern, name)
        if match:
            return words, match[match.lastindex or 1]
    return "", name


class ResultUnits(NamedTuple):
    """The units of a batch's results. `units` are those of the values, before any logarithm."""

    method: BatchMethod
    units: str
    time_unit: str

    @property
    def in_years(self) -> bool:
        return self.time_unit == "year"

    @property
    def log(self) -> bool:
        return self.method.log

    def spell_units(self, template: str) -> str:
        """Fill in a template of MEANINGS. CF writes "1" for a quantity that has no units."""
        value = "1"
        if self.units and not self.log:
            value = self.units
        time = self.time_unit or "1"
        rate = value
        if time != "1":
            rate = f"{value} {time}-1".removeprefix("1 ")
        square = "1" if value == "1" else f"({value})2"
        return template.format(value=value, rate=rate, square=square, time=time)

    def attributes(self, name: str) -> dict[str, str]:
        """Return the long_name and units of a column, as the CF conventions for netCDF ask."""
        prefix, quantity = split_column_name(name)
        quantity = self.method.synonyms.get(quantity, quantity)
        for pattern, meaning, units in MEANINGS:
            match = re.fullmatch(pattern, quantity)
            if not match:
                continue
            long_name = prefix + match.expand(meaning).replace("_", " ")
            if self.log and units not in ("1", "{time}"):
                long_name += " (natural log)"
            return {"long_name": long_name, "units": self.spell_units(units)}
        return {"long_name": name.replace("_", " "), "units": "1"}


def encode_statuses(statuses: Iterable[str | None]) -> list[float]:
    """Return the codes for a map, with NaN for a cell that has no series."""
    return [STATUS_CODES.get(status, FAILED) if status else math.nan for status in statuses]


def order_columns(method: BatchMethod, orders: Iterable[tuple[str, ...]]) -> list[str]:
    """Return the names of all columns, from the `orders` in which different rows list theirs.

    The longest list leads, and the result does not depend on which chunk finished first. The
    columns of release 1.0 keep their places, except that `warnings` is always the last.
    """
    longest_first = sorted(sorted(orders), key=len, reverse=True)
    names = dict.fromkeys(name for order in longest_first for name in order)
    placed = ("series", "status", "warnings", *SPAN_COLUMNS)
    results = [name for name in names if name not in placed]
    for p_value, adjusted in ADJUSTED_COLUMNS.items():
        if p_value in results:
            results.insert(results.index(p_value) + 1, adjusted)
    if method.has_span_first:
        return ["series", "status", *SPAN_COLUMNS, *results, "warnings"]
    return ["series", "status", *results, *SPAN_COLUMNS, "warnings"]
