"""The orders that the rows allow, and the choice among them."""

import numpy as np

from trendtools import limits
from trendtools.arrays import Floats
from trendtools.autoregression.design import Choices
from trendtools.autoregression.least_squares import Factorisation
from trendtools.autoregression.sample import Sample
from trendtools.errors import InputError
from trendtools.spelling import option, uses_flags

DEFAULT_PMAX = 10
ROWS_PER_PARAMETER = 3
# With gaps, the default pmax keeps this many rows for each parameter, or this share of the rows.
AMPLE_ROWS, LEAST_KEPT = 5, 2 / 3


def orders_to_try(sample: Sample, pmin: int, pmax: int | None, choices: Choices) -> range:
    variables, lengths = len(sample.names), [len(trial.values) for trial in sample.trials]

    def needed(order: int) -> int:
        return variables * order + choices.width(sample, order) + variables

    def fits(order: int) -> bool:
        return needed(order) <= sample.count(order)

    def share(order: int) -> float:
        return 1 - sample.lost(order) / max(sample.count(order) + sample.lost(order), 1)

    def is_affordable(order: int) -> bool:
        """Each further lag loses a row to every gap, for all the orders."""
        width = choices.width(sample, order)
        is_ample = sample.count(order) >= AMPLE_ROWS * (variables * order + width)
        keeps_rows = is_ample or share(order) >= LEAST_KEPT * share(max(pmin, 1))
        return fits(order) and keeps_rows and width == choices.width(sample, max(pmin, 1))

    if pmin < 0 or (pmax is not None and pmax < pmin):
        raise InputError(
            f"the orders must satisfy 0 <= pmin <= pmax, but pmin is {pmin} and pmax {pmax}"
        )
    total, shortest = sum(lengths), min(lengths)
    if 2 * choices.cycle > total:
        raise InputError(
            f"the series is too short: {option('cycle', choices.cycle)} needs two cycles, "
            f"and there are {total} rows"
        )
    if pmax is None:
        most = min(DEFAULT_PMAX, shortest - 1, limits.AR_PREDICTORS.most // variables)
        pmax = next(filter(is_affordable, range(most, pmin, -1)), pmin)
    limits.AR_PREDICTORS.check(variables * pmax + choices.cycle)
    if not fits(pmax) and sample.lost(pmax):
        lower = next(filter(fits, range(pmax - 1, max(pmin, 1) - 1, -1)), None)
        way = f"order {lower} is the highest that fits" if lower else way_around_gaps()
        raise InputError(
            f"the gaps leave too few rows: order {pmax} needs {needed(pmax)} whose lags are all "
            f"there, and there are {sample.count(pmax)}; {way}"
        )
    if not fits(pmax):
        raise InputError(
            f"the series is too short: order {pmax} with {variables} variables "
            f"needs {needed(pmax) + pmax * len(lengths)} rows, and there are {total}"
        )
    if shortest <= pmax:
        raise InputError(
            f"a trial is too short: order {pmax} needs {pmax + 1} rows in each, "
            f"and one has {shortest}"
        )
    return range(pmin, pmax + 1)


def way_around_gaps() -> str:
    columns = "columns" if uses_flags() else "variables"
    return f"leave out the {columns} with the most gaps, or use longer steps"


def choose_order(
    orders: range, criterion: Floats, fit: Factorisation, is_guarded: bool, warnings: list[str]
) -> int:
    """With few rows to spare, any criterion falls steeply at the highest orders."""
    best = orders[int(np.argmin(criterion))]
    if not is_guarded:
        return best
    allowed = [
        order
        for order in orders
        if order <= max(1, orders[0]) or ROWS_PER_PARAMETER * fit.parameters(order) <= fit.rows
    ]
    order = allowed[int(np.argmin(criterion[: len(allowed)]))]
    if order != best:
        warnings.append(
            f"orders above {allowed[-1]} are passed over, since they leave under "
            f"{ROWS_PER_PARAMETER} rows for each parameter; "
            f"a given {option('pmax')} lifts that rule"
        )
    return order
