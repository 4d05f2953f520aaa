"""The warnings about a `kalman` fit.

`fitted`, `questions` and `rows` add them to the warnings of a series. A doubt about the intervals
is found in `doubts`, and put into words here.
"""

from collections.abc import Iterable

from trendtools.arguments import uses_flags
from trendtools.methods.kalman.doubts import DOUBT_REASONS
from trendtools.methods.kalman.solver import Solution
from trendtools.methods.kalman.specification import Specification

# The method does not know the input file. The command puts a complete command in place of this.
GENERAL_ADVICE = "run: trendtools trend"
# Fewer innovations than this say very little about a variance.
FEW_INNOVATIONS = 10
# A variance, in units of the noise variance, may lie this far below 0 from harmless rounding.
VARIANCE_ROUNDING = 1e-6


def doubt_warnings(doubt: str | None) -> list[str]:
    """Return the warning for a doubt, if there is one. It points to the method `trend`."""
    if doubt is None:
        return []
    advice = GENERAL_ADVICE if uses_flags() else "use trendtools.trend"
    return [
        f"{DOUBT_REASONS[doubt]}, so no change is tested; "
        f"to allow for seasons and correlated noise, {advice}"
    ]


def replace_advice(warnings: Iterable[str], advice: str) -> list[str]:
    """Return the warnings, with `advice` that names the user's file in place of GENERAL_ADVICE."""
    return [warning.replace(GENERAL_ADVICE, advice) for warning in warnings]


def fit_warnings(specification: Specification, solution: Solution, converged: bool) -> list[str]:
    """Return a warning for each sign that the estimates are arbitrary or imprecise."""
    warnings = []
    ar_order, differences, ma_order = specification.arima
    # Adding white noise to such a trend gives an ARIMA process of the same orders again.
    if specification.trend == "arima" and ma_order >= ar_order + differences:
        warnings.append(
            f"an ARIMA({ar_order},{differences},{ma_order}) trend cannot be told from the noise, "
            "so the split between them is arbitrary; choose orders with Q below P + D"
        )
    if not converged:
        warnings.append(
            "the optimiser did not converge, so q may not be the best; try a simpler model"
        )
    if solution.innovations < FEW_INNOVATIONS:
        warnings.append(
            f"few innovations are left ({solution.innovations}), "
            "so q and all limits are very uncertain"
        )
    if solution.smoothed.least_variance < -VARIANCE_ROUNDING:
        warnings.append(
            "rounding made some variances negative, as a large q across a long gap can; "
            "their sd shows as 0"
        )
    return warnings
