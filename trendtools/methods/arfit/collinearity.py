"""Checks for columns that are collinear, either exactly or but for their rounding.

`sample.prepare_sample` runs them on the complete rows before anything is fitted, so that a message
can name the variables at fault. `least_squares` applies the same threshold to the lags and terms.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from trendtools.arrays import Floats, triangular_factor
from trendtools.errors import InputError
from trendtools.series.timeline import find_printed_unit

# Standardised columns are collinear if their smallest singular value is below this share of the
# largest. Their moment matrix then has a condition number above 1e14, near the end of precision.
COLLINEAR_RATIO = 1e-7
# These bound the standard deviation of a unit combination of standardised columns. Below the
# first, only rounding is likely to be left. Above the second, the columns are far from collinear.
NEGLIGIBLE_SD = 1e-5
AMPLE_SD = 0.15
# A combination that varies by under this many times its rounding error holds little else.
ROUNDING_MULTIPLE = 1.5
# A column is named in a message if its weight in the combination exceeds this.
LEAST_NAMED_WEIGHT = 1e-3
# Rounding gives every column a little weight, so there the bar is this share of the largest weight.
LEAST_NAMED_SHARE = 0.05
# A message names only this many columns, to stay readable.
MAX_NAMED = 8

# The rounding of a column shows in a part of it, so a long one is thinned to about this length.
ROUNDING_ROWS = 2000
# Rounding to more significant digits than this is far below NEGLIGIBLE_SD for usual readings.
MAX_DIGITS = 7
# A number this close to a whole one differs from it only by floating-point error.
WHOLE_TOLERANCE = 1e-6
# Powers of ten are kept above this exponent, so that they do not underflow.
LEAST_EXPONENT = -290
# The steps of a converter count only if more gaps than this agree, since a few may by chance.
FEWEST_GAPS = 20
# Only gaps of under this many steps are judged, since an error in the step adds up over a gap.
MAX_GAP_STEPS = 10
# A gap may miss a whole number of steps by this much, because the readings are printed rounded.
STEP_TOLERANCE = 0.1


def check_collinear(
    columns: Floats, mean: Floats, scale: Floats, names: Sequence[str], warnings: list[str]
) -> None:
    """Refuse collinear columns, and warn of those that are collinear but for their rounding.

    Each right singular vector of the standardised columns is a unit combination of them. Its
    standard deviation is compared with the one that rounding errors alone would give it.
    """
    _, singular_values, directions = np.linalg.svd(triangular_factor((columns - mean) / scale))
    if singular_values[-1] < COLLINEAR_RATIO * singular_values[0]:
        raise InputError(
            f"{list_involved(names, directions[-1])} are collinear: "
            "one follows from the others; leave one out"
        )
    combination_sds = singular_values / np.sqrt(len(columns))
    if combination_sds[-1] > AMPLE_SD:
        return

    thinned = columns[:: len(columns) // ROUNDING_ROWS + 1]
    column_rounding = np.array([estimate_rounding_sd(column) for column in thinned.T]) / scale
    combination_rounding = np.linalg.norm(directions * column_rounding, axis=1)
    least_sds = np.clip(ROUNDING_MULTIPLE * combination_rounding, NEGLIGIBLE_SD, AMPLE_SD)
    if not (combination_sds < least_sds).any():
        return
    worst = directions[np.argmin(combination_sds / least_sds)]
    involved = list_involved(names, worst, LEAST_NAMED_SHARE * np.abs(worst).max())
    warnings.append(
        f"{involved} are collinear but for "
        "their rounding, as average-referenced channels are, so the coefficients and tests "
        "partly describe rounding errors; leave one out"
    )


def list_involved(
    names: Sequence[str], weights: Floats, least_weight: float = LEAST_NAMED_WEIGHT
) -> str:
    """List, for a message, the columns that take part in a combination with these weights."""
    involved = [name for name, weight in zip(names, weights) if abs(weight) > least_weight]
    text = ", ".join(involved[:MAX_NAMED])
    if len(involved) > MAX_NAMED:
        text += f" and {len(involved) - MAX_NAMED} more"
    return text


def estimate_rounding_sd(column: Floats) -> float:
    """Estimate the standard deviation of the rounding errors in a column.

    The readings may be rounded to decimals, to significant digits or to the steps of an
    analogue-to-digital converter. The coarsest unit counts. An error that is uniform over one unit
    has the standard deviation unit / sqrt(12).
    """
    decimal_unit = find_printed_unit(column) or 1.0
    unit = max(decimal_unit, find_significant_unit(column), find_converter_step(column))
    return float(unit / np.sqrt(12))


def find_significant_unit(column: Floats) -> float:
    """Return the root-mean-square unit of the last significant digit, or 0 if there are many."""
    values = column[column != 0]
    if not len(values):
        return 0.0
    leading_units = 10.0 ** np.floor(np.log10(np.abs(values)).clip(LEAST_EXPONENT))
    for digits in range(1, MAX_DIGITS + 1):
        shift = 10.0 ** (digits - 1)
        if are_whole(values / leading_units * shift, WHOLE_TOLERANCE):
            # Dividing by the largest unit first keeps the squares from overflowing.
            largest = leading_units.max()
            return float(largest * np.sqrt(np.mean((leading_units / largest) ** 2)) / shift)
    return 0.0


def find_converter_step(column: Floats) -> float:
    """Return the step of which all small gaps between readings are multiples, or 0 if none is."""
    gaps = np.diff(np.unique(column))
    if len(gaps) <= FEWEST_GAPS:
        return 0.0
    step = gaps.min()
    multiples = gaps[gaps < MAX_GAP_STEPS * step] / step
    if len(multiples) > FEWEST_GAPS and are_whole(multiples, STEP_TOLERANCE):
        return float(step)
    return 0.0


def are_whole(numbers: Floats, tolerance: float) -> bool:
    return bool(np.abs(numbers - np.rint(numbers)).max() < tolerance)


@contextmanager
def refuse_singular() -> Iterator[None]:
    """Turn LAPACK's failure on a singular matrix into an InputError that gives advice."""
    try:
        yield
    except np.linalg.LinAlgError:
        raise InputError(
            "the model is singular: some variable follows all but exactly from the others or from "
            "the past; leave it out, or use a lower order"
        ) from None
