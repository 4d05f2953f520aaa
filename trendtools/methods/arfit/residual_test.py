"""The Li-McLeod portmanteau test that the residuals of `arfit` are uncorrelated.

`fit.fit_trials` calls `check_residuals` after the fit. For m variables, order p and k lags, the
plain statistic is chi-squared with m^2 (k - p) degrees of freedom. That does not hold with gaps, a
line, a cycle or regressors, so this module then corrects the p-value.
"""

from dataclasses import replace

import numpy as np

from trendtools.arrays import Booleans, Floats
from trendtools.methods.arfit.design import DeterministicTerms
from trendtools.methods.arfit.dynamics import impulse_response
from trendtools.methods.arfit.least_squares import LeastSquaresFit
from trendtools.methods.arfit.results import Process
from trendtools.stats.diagnostics import Significance, li_mcleod
from trendtools.stats.distributions import chi_squared_tail

# The test covers this many lags if the trials are long enough.
USUAL_LAGS = 20
# A p-value below this conventional level means that the residuals are autocorrelated.
RESIDUAL_TEST_LEVEL = 0.05


def check_residuals(
    residuals: list[Floats], estimate: LeastSquaresFit, design: DeterministicTerms
) -> Significance | None:
    """Test the residuals of all trials together, or return None if they are too few."""
    order = len(estimate.lag_matrices)
    shortest = min(len(trial) for trial in residuals)
    # The lags must outnumber the order, or no degrees of freedom are left.
    lags = max(order + 1, min(USUAL_LAGS, shortest - 1))
    try:
        test = li_mcleod(residuals, order, lags)
    except np.linalg.LinAlgError:
        # Centring each trial has left too few independent residuals.
        return None
    if test is None:
        return None
    present = [~np.isnan(trial[:, 0]) for trial in residuals]
    has_gaps = not all(is_present.all() for is_present in present)
    if has_gaps or design.has_more_than_constant:
        return correct_p_value(test, lags, present, estimate, design)
    return test


def correct_p_value(
    test: Significance,
    lag_count: int,
    present: list[Booleans],
    estimate: LeastSquaresFit,
    design: DeterministicTerms,
) -> Significance | None:
    """Allow for gaps and fitted terms in the p-value, or return None if too little is left to test.

    The statistic is freed of the bias and the extra variance that the terms give it, and is then
    compared with chi-squared on the degrees of freedom that remain. The statistic that is reported
    stays the plain one. `present` marks the rows of each trial that have a residual.
    """
    variables = len(estimate.covariance)
    count = sum(int(is_present.sum()) for is_present in present)
    lags = np.arange(1, lag_count + 1)
    pairs = np.array([count_pairs(present, lag) for lag in lags.tolist()])
    pair_shares = pairs / count
    free_count = count - design.width

    # Fitted terms leave fewer free residuals, so the correlations at all lags vary more.
    inflations = count * (count - design.width * (2 - pair_shares[pairs > 0])) / free_count**2
    inflation = np.mean(inflations)

    # The terms also pull some correlations below 0: a line at every lag, and the means of the
    # seasons at whole cycles. A constant counts as a cycle of one season.
    is_whole_cycle = lags % (design.choices.cycle or 1) == 0
    pulling_terms = design.level_count * is_whole_cycle + design.choices.detrend
    bias = variables * count * np.sum(pair_shares * (pulling_terms / free_count) ** 2)

    absorbed = estimate_absorbed_freedom(estimate, pair_shares, count)
    freedom = variables**2 * np.count_nonzero(pairs) - absorbed
    if not (inflation > 0 and 1 <= freedom < np.inf):
        return None
    statistic = max(float((test.statistic - bias) / inflation), 0.0)
    return replace(test, p_value=chi_squared_tail(statistic, round(freedom)))


def count_pairs(present: list[Booleans], lag: int) -> int:
    """Count the pairs of residuals that lie `lag` steps apart within a trial."""
    return sum(int((is_present[lag:] & is_present[:-lag]).sum()) for is_present in present)


def estimate_absorbed_freedom(estimate: LeastSquaresFit, pair_shares: Floats, count: int) -> float:
    """Return the degrees of freedom that fitting the lags takes from the statistic.

    That is m^2 p if the lags hold only earlier noise. It is less where regressors move them too,
    or where gaps leave only `pair_shares` of the pairs at each lag. If the fit used fewer rows than
    the `count` of residuals, its errors in the other rows give some of the freedom back.
    """
    order = len(estimate.lag_matrices)
    variables = len(estimate.covariance)
    if not order:
        return 0.0
    process = Process(np.zeros(variables), estimate.lag_matrices, estimate.covariance)
    responses = impulse_response(process, len(pair_shares) - 1).orthogonal
    # A value does not respond to noise that comes after it, so zeros stand for those steps.
    padded = np.concatenate([np.zeros((order - 1, variables, variables)), responses])
    inverse_factor = estimate.lag_inverse_factor
    per_equation = 0.0
    for lag, share in enumerate(pair_shares):
        # This is the covariance of [v(t - 1), ..., v(t - p)] with the unit noise at t - 1 - lag.
        with_noise = padded[lag : lag + order][::-1].reshape(-1, variables)
        per_equation += share * estimate.freedom * np.sum((inverse_factor.T @ with_noise) ** 2)
    fitted_rows = estimate.freedom + len(estimate.inverse_factor)
    return float(variables * min(per_equation, variables * order) * (2 - count / fitted_rows))
