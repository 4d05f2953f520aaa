"""The structural model by dense algebra, in textbook states. It shares nothing with the filter."""

import numpy as np
from scipy.linalg import block_diag

TRENDS = {
    "irw": ([[2, -1], [1, 0]], [0], [1, 1]),
    "ll": ([[1, 1], [0, 1]], [0, 1], [1, 0]),
    "level": ([[1]], [0], [1]),
    "none": (np.zeros((0, 0)), [], []),
}


class Dense:
    """Every state is a linear function of the start and the shocks.

    `prior` is the start's variance, or None.
    """

    def __init__(self, y, q, trend="irw", cycle=0, regressors=None, prior=None):
        self.y, self.prior, count = np.asarray(y), prior, len(y)
        x = np.zeros((count, 0)) if regressors is None else regressors
        block, shocked, levels = TRENDS[trend]
        blocks, shocked = [np.array(block, float)], list(shocked)
        self.cycle_state = len(levels)
        if cycle:
            blocks.append(np.vstack([-np.ones(cycle - 1), np.eye(cycle - 2, cycle - 1)]))
            shocked.append(self.cycle_state)
        transition = block_diag(*blocks, np.eye(x.shape[1]))
        self.size = len(transition)
        shocked += range(self.size - x.shape[1], self.size)
        design = np.zeros((count, self.size))
        if levels:
            design[:, 0] = 1
        if cycle:
            design[:, self.cycle_state] = 1
        design[:, self.size - x.shape[1] :] = x
        state, states = np.eye(self.size, self.size + count * len(q)), []
        for t in range(count):
            state = transition @ state
            state[shocked, self.size + t * len(q) + np.arange(len(q))] += np.sqrt(q)
            states.append(state)
        self.states = np.array(states)
        self.signal = np.einsum("ti,tij->tj", design, self.states)
        self.mean = np.zeros(self.signal.shape[1])
        self.mean[: len(levels)] = np.multiply(levels, self.y[~np.isnan(self.y)][0])

    def estimate(self, rows, until=None):
        """Means and variances over sigma2 of these functions, given the readings before `until`."""
        seen = np.flatnonzero(~np.isnan(self.y[:until]))
        root = np.ones(len(self.mean))
        root[: self.size] = self.prior**-0.5 if self.prior else 0
        system = np.vstack([self.signal[seen], np.diag(root)])
        inverse = np.linalg.pinv(system, rcond=1e-11)
        weights = rows @ inverse
        known = np.abs(weights @ system - rows).max(axis=-1) < 1e-6
        mean = rows @ self.mean + weights[..., : len(seen)] @ (
            self.y[seen] - self.signal[seen] @ self.mean
        )
        return np.where(known, mean, np.nan), np.where(known, (weights**2).sum(axis=-1), np.nan)

    def predictions(self):
        return np.array([self.estimate(row, t) for t, row in enumerate(self.signal)]).T

    def likelihood(self, tune_in=0):
        """The number of innovations, sigma2 and LOG(LC)."""
        mean, variance = self.predictions()
        used = ~np.isnan(self.y - mean) & (np.arange(len(self.y)) >= tune_in)
        errors, variances = (self.y - mean)[used], 1 + variance[used]
        sigma2 = np.mean(errors**2 / variances)
        return used.sum(), sigma2, used.sum() * np.log(sigma2) + np.log(variances).sum()


def wandering(rng, count, q=1e-2, cycle=0):
    series = 5 + np.cumsum(np.cumsum(rng.normal(0, q**0.5, count))) + rng.normal(size=count)
    return series + (2 * np.sin(2 * np.pi * np.arange(count) / cycle) if cycle else 0)
