"""Columns that follow from each other, exactly or but for their rounding."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from trendtools.arrays import Floats, triangular_factor
from trendtools.dated.precision import printed_unit
from trendtools.errors import InputError

COLLINEAR = 1e-7
# Of the standard deviation of a unit combination of standardised columns: below the first only
# rounding is likely to be left, and above the second the columns are far from collinear.
NEGLIGIBLE, AMPLE = 1e-5, 0.15
# A combination that varies by under this many times its rounding holds little else.
ROUNDINGS = 1.5
MOST_NAMED = 8


def involved(labels: Sequence[str], direction: Floats, least: float = 1e-3) -> str:
    names = [label for label, weight in zip(labels, direction) if abs(weight) > least]
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


def check_collinear(
    columns: Floats, mean: Floats, scale: Floats, labels: Sequence[str]
) -> list[str]:
    """Refuses collinear columns, and warns of those that only their rounding keeps apart."""
    _, singular, directions = np.linalg.svd(triangular_factor((columns - mean) / scale))
    if singular[-1] < COLLINEAR * singular[0]:
        raise InputError(
            f"{involved(labels, directions[-1])} are collinear: "
            "one follows from the others; leave one out"
        )
    spreads = singular / np.sqrt(len(columns))
    if spreads[-1] > AMPLE:
        return []
    sample = columns[:: len(columns) // 2000 + 1]
    rounding = np.array([rounding_sd(column) for column in sample.T]) / scale
    allowed = np.clip(ROUNDINGS * np.linalg.norm(directions * rounding, axis=1), NEGLIGIBLE, AMPLE)
    if not (spreads < allowed).any():
        return []
    direction = directions[np.argmin(spreads / allowed)]
    return [
        f"{involved(labels, direction, 0.05 * np.abs(direction).max())} are collinear but for "
        "their rounding, as average-referenced channels are, so the coefficients and tests "
        "partly describe rounding errors; leave one out"
    ]


def rounding_sd(column: Floats) -> float:
    """For rounding to decimals, to significant digits, or to the steps of a converter."""
    units = [printed_unit(column) or 1.0]
    values = column[column != 0]
    leading = 10.0 ** np.floor(np.log10(np.abs(values)).clip(-290))
    for digits in range(1, 8):
        counts = values / leading * 10.0 ** (digits - 1)
        if len(values) and np.abs(counts - np.rint(counts)).max() < 1e-6:
            top = leading.max()
            units.append(top * np.sqrt(np.mean((leading / top) ** 2)) / 10.0 ** (digits - 1))
            break
    gaps = np.diff(np.unique(column))
    if len(gaps) > 20:
        counts = gaps[gaps < 10 * gaps.min()] / gaps.min()
        if len(counts) > 20 and np.abs(counts - np.rint(counts)).max() < 0.1:
            units.append(gaps.min())
    return float(max(units) / np.sqrt(12))


@contextmanager
def refusing_singular() -> Iterator[None]:
    """For what the checks by name let through, and LAPACK still cannot factorise."""
    try:
        yield
    except np.linalg.LinAlgError:
        raise InputError(
            "the model is singular: some variable follows all but exactly from the others or from "
            "the past; leave it out, or use a lower order"
        ) from None
