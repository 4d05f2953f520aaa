"""The Li-McLeod test of the residuals, with a p-value that allows for gaps and terms."""

from dataclasses import replace

import numpy as np

from trendtools.arrays import Floats
from trendtools.autoregression.design import Design
from trendtools.autoregression.dynamics import impulse_response
from trendtools.autoregression.least_squares import Estimate
from trendtools.autoregression.results import Process
from trendtools.diagnostics import Significance, li_mcleod
from trendtools.distributions import chi_squared_tail

TEST_LAGS = 20


def residual_test(
    residuals: list[Floats], estimate: Estimate, design: Design
) -> Significance | None:
    order, variables = len(estimate.matrices), len(estimate.covariance)
    lags = max(order + 1, min(TEST_LAGS, min(map(len, residuals)) - 1))
    try:
        test = li_mcleod(residuals, order, lags)
    except np.linalg.LinAlgError:
        return None  # centring each trial left too few independent residuals
    present = [~np.isnan(trial[:, 0]) for trial in residuals]
    if not test or (design.width == design.choices.intercept and all(map(np.all, present))):
        return test
    count, steps = sum(int(rows.sum()) for rows in present), np.arange(1, lags + 1)
    pairs = np.array([sum((rows[lag:] & rows[:-lag]).sum() for rows in present) for lag in steps])
    shares, left = pairs / count, count - design.width
    # Fitted terms leave fewer free residuals, so all correlations spread more. They also pull some
    # below 0: a line at every lag, and the seasons' means at whole cycles.
    spread = np.mean(count * (count - design.width * (2 - shares[pairs > 0])) / left**2)
    pull = design.levels * (steps % (design.choices.cycle or 1) == 0) + design.choices.detrend
    bias = variables * count * np.sum(shares * (pull / left) ** 2)
    freedom = variables**2 * np.count_nonzero(pairs) - absorbed(estimate, shares, count)
    if not (spread > 0 and 1 <= freedom < np.inf):
        return None
    statistic = max(float((test.statistic - bias) / spread), 0.0)
    return replace(test, p_value=chi_squared_tail(statistic, round(freedom)))


def absorbed(estimate: Estimate, shares: Floats, count: int) -> float:
    """The degrees of freedom that fitting the lags takes from the statistic.

    That is m^2 p if the lags hold only earlier noise, and less where regressors move them too or
    gaps leave only `shares` of the pairs at each lag. Where the fit has fewer rows than the `count`
    of residuals, its errors give some back.
    """
    order, variables = len(estimate.matrices), len(estimate.covariance)
    if not order:
        return 0.0
    process = Process(np.zeros(variables), estimate.matrices, estimate.covariance)
    responses = impulse_response(process, len(shares) - 1).orthogonal
    padded = np.concatenate([np.zeros((order - 1, variables, variables)), responses])
    root, rows = estimate.root[estimate.offset :], estimate.freedom + len(estimate.root)
    total = 0.0
    for lag, share in enumerate(shares):
        # The covariance of [v(t - 1), ..., v(t - p)] with the whitened noise at t - 1 - lag.
        with_noise = padded[lag : lag + order][::-1].reshape(-1, variables)
        total += share * estimate.freedom * np.sum((root.T @ with_noise) ** 2)
    return float(variables * min(total, variables * order) * (2 - count / rows))
