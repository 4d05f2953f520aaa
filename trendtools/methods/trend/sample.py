"""The readings of one run of `trend`, lined up with the columns that go with them.

`analysis.py` takes a `Sample` from the caller's arguments. `readings/` then averages it to blocks.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trendtools.arrays import Floats
from trendtools.methods.trend.specification import TrendSpecification
from trendtools.series.companions import (
    MAX_ROWS_PER_BLOCK,
    take_column,
    take_labels,
    take_regressors,
    take_sides,
)
from trendtools.series.intake import Intake
from trendtools.series.series import Series, compare_with_control, stack_values


@dataclass(frozen=True, eq=False)
class Sample:
    """The readings, and the columns of the options of the same names.

    All columns have a row for each row of `series`. The regressors may go on into the future.
    `minus` is the series that is still to be taken from the readings.
    """

    series: Series
    regressors: tuple[Series, ...] = ()
    minus: Series | None = None
    errors: Series | None = None
    effort: Series | None = None
    site: Series | None = None

    @property
    def regressor_names(self) -> list[str]:
        """The name of each regressor, or its number if it has none."""
        numbered = enumerate(self.regressors, 1)
        return [column.name or f"regressor {number}" for number, column in numbered]

    @property
    def regressor_table(self) -> Floats:
        """The regressors, with a column each."""
        if not self.regressors:
            return np.zeros((len(self.series.values), 0))
        return stack_values(self.regressors)

    def subtract(self, as_ratio: bool) -> "Sample":
        """Return the sample whose readings are the differences from `minus`, or the ratios."""
        if self.minus is None:
            return self
        series = compare_with_control(self.series, self.minus, as_ratio)
        errors = self.errors
        if errors and as_ratio:
            # The errors belong to the readings, so they are divided as the readings are.
            divisors = np.where(np.isnan(series.values), np.nan, self.minus.values)
            errors = errors._replace(values=errors.values / divisors)
        return replace(self, series=series, minus=None, errors=errors)


def take_sample(
    intake: Intake,
    columns: Mapping[str, Any],
    specification: TrendSpecification,
    warnings: list[str],
) -> Sample:
    """Line up a caller's `columns`, which go by the keywords of `trend`, with the readings."""
    series = intake.series
    # The regressors may have rows after the last reading, for the blocks that are forecast.
    future_rows = MAX_ROWS_PER_BLOCK * specification.questions.forecast
    names = columns.get("regressor_names", ())
    given = columns.get("regressors")
    regressors = take_regressors(given, names, intake, len(series.values), future_rows, warnings)
    others: dict[str, Series] = {}
    for name in ("minus", "errors", "effort"):
        if name in specification.columns:
            others[name] = take_column(name, columns[name], intake, warnings)
    if "site" in specification.columns:
        others["site"] = take_labels("site", columns["site"], intake, warnings)
    if "censored" in specification.columns:
        sides = take_sides("censored", columns["censored"], intake, warnings)
        series = series._replace(sides=sides)
    if series.sides is not None:
        # Non-detects may also be marked in the readings, which the options alone did not show.
        specification.check_detection_limits()
    return Sample(series, tuple(regressors), **others)
