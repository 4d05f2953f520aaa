"""Which orders of the autoregression to try, and which of them to choose.

`fit.fit_trials` calls `find_orders_to_try` before the least-squares fit, and chooses among them
afterwards. All orders are fitted to the rows that have `pmax` lags, so a high `pmax` costs every
order rows, and most of all where there are gaps.
"""

import numpy as np

from trendtools import caps
from trendtools.arguments import spell_option, uses_flags
from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.methods.arfit.design import TermChoices
from trendtools.methods.arfit.least_squares import Factorisation
from trendtools.methods.arfit.sample import ScaledTrials

# This is the highest order that is tried unasked, if the series is long enough.
DEFAULT_PMAX = 10
# With fewer rows than this for each parameter, the criteria fall through overfitting alone.
FEWEST_ROWS_PER_PARAMETER = 3
# Each further lag loses one more row to every gap. So the default pmax must keep either this many
# rows for each parameter, or this share of what the lowest order keeps.
AMPLE_ROWS_PER_PARAMETER = 5
LEAST_KEPT_SHARE = 2 / 3


def find_orders_to_try(
    sample: ScaledTrials, pmin: int, pmax: int | None, choices: TermChoices
) -> range:
    """Return the orders from `pmin` to `pmax`, and refuse a sample that is too short for them."""
    if pmin < 0 or (pmax is not None and pmax < pmin):
        raise InputError(
            f"the orders must satisfy 0 <= pmin <= pmax, but pmin is {pmin} and pmax {pmax}"
        )
    variables = len(sample.names)
    lengths = [len(trial.values) for trial in sample.trials]
    total = sum(lengths)
    shortest = min(lengths)
    if 2 * choices.cycle > total:
        raise InputError(
            f"the series is too short: {spell_option('cycle', choices.cycle)} needs two cycles, "
            f"and there are {total} rows"
        )
    if pmax is None:
        pmax = choose_default_pmax(sample, choices, pmin)
    caps.MAX_AR_PREDICTORS.check(variables * pmax + choices.cycle)

    if not has_enough_rows(sample, choices, pmax):
        needed = count_needed_rows(sample, choices, pmax)
        if sample.count_lost(pmax):
            raise InputError(
                f"the gaps leave too few rows: order {pmax} needs {needed} whose lags are all "
                f"there, and there are {sample.count_usable(pmax)}; "
                f"{advise_on_gaps(sample, choices, pmin, pmax)}"
            )
        raise InputError(
            f"the series is too short: order {pmax} with {variables} variables "
            f"needs {needed + pmax * len(lengths)} rows, and there are {total}"
        )
    if shortest <= pmax:
        raise InputError(
            f"a trial is too short: order {pmax} needs {pmax + 1} rows in each, "
            f"and one has {shortest}"
        )
    return range(pmin, pmax + 1)


def count_needed_rows(sample: ScaledTrials, choices: TermChoices, order: int) -> int:
    """Count the rows that an order needs: one for each parameter, and one more for each variable.

    With fewer, the covariance of the noise would be singular.
    """
    variables = len(sample.names)
    return variables * order + choices.count_columns(sample, order) + variables


def has_enough_rows(sample: ScaledTrials, choices: TermChoices, order: int) -> bool:
    return count_needed_rows(sample, choices, order) <= sample.count_usable(order)


def choose_default_pmax(sample: ScaledTrials, choices: TermChoices, pmin: int) -> int:
    """Return the highest order up to DEFAULT_PMAX that the sample can afford, or else `pmin`."""
    shortest = min(len(trial.values) for trial in sample.trials)
    highest = min(DEFAULT_PMAX, shortest - 1, caps.MAX_AR_PREDICTORS.most // len(sample.names))
    for order in range(highest, pmin, -1):
        if is_affordable(sample, choices, order, max(pmin, 1)):
            return order
    return pmin


def is_affordable(sample: ScaledTrials, choices: TermChoices, order: int, lowest: int) -> bool:
    """Say whether an order can be fitted, and loses little to gaps beside the `lowest` order."""
    if not has_enough_rows(sample, choices, order):
        return False
    term_count = choices.count_columns(sample, order)
    if term_count != choices.count_columns(sample, lowest):
        # The further lags would leave some season of the cycle without a row.
        return False
    parameters = len(sample.names) * order + term_count
    if sample.count_usable(order) >= AMPLE_ROWS_PER_PARAMETER * parameters:
        return True
    least_share = LEAST_KEPT_SHARE * measure_kept_share(sample, lowest)
    return measure_kept_share(sample, order) >= least_share


def measure_kept_share(sample: ScaledTrials, order: int) -> float:
    """Return the share of its rows that an order keeps in spite of the gaps."""
    lost = sample.count_lost(order)
    return 1 - lost / max(sample.count_usable(order) + lost, 1)


def advise_on_gaps(sample: ScaledTrials, choices: TermChoices, pmin: int, pmax: int) -> str:
    """Say what the user can do when gaps leave too few rows for `pmax`."""
    for order in reversed(range(max(pmin, 1), pmax)):
        if has_enough_rows(sample, choices, order):
            return f"order {order} is the highest that fits"
    columns = "columns" if uses_flags() else "variables"
    return f"leave out the {columns} with the most gaps, or use longer steps"


def choose_order(orders: range, criterion: Floats) -> int:
    """Return the order with the lowest criterion. In a tie the lower order wins."""
    return orders[int(np.argmin(criterion))]


def choose_order_with_spare_rows(
    orders: range, criterion: Floats, factorisation: Factorisation, warnings: list[str]
) -> int:
    """Choose the best of the orders that leave enough rows for each parameter.

    This guards a user who gave no `pmax`: in a short series any criterion falls at the highest
    orders. Order 1 and the lowest order tried are always allowed.
    """
    highest = orders[0]
    for order in orders:
        needed = FEWEST_ROWS_PER_PARAMETER * factorisation.count_parameters(order)
        if order <= 1 or needed <= factorisation.rows:
            highest = order
    allowed = range(orders[0], highest + 1)
    chosen = choose_order(allowed, criterion[: len(allowed)])
    if chosen != choose_order(orders, criterion):
        warnings.append(
            f"orders above {highest} are passed over, since they leave under "
            f"{FEWEST_ROWS_PER_PARAMETER} rows for each parameter; "
            f"a given {spell_option('pmax')} lifts that rule"
        )
    return chosen
