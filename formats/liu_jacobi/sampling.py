"""How far two Monte Carlos with different random numbers may lie apart."""

from collections.abc import Mapping

import numpy as np

from trendtools.arrays import Floats
from trendtools.piecewise.noise import AR_ORDERS
from trendtools.piecewise.results import BreaksResult

# A run has a thousand such numbers, so each may lie this many standard errors off.
STANDARD_ERRORS = 4.5
# Break times now and then jump far, which makes their sd less sure than a normal one's.
KURTOSIS = 10.0
FAR_DRAWS = 2


def sampling_margins(result: BreaksResult, matrices: Mapping[str, Floats]) -> dict[str, Floats]:
    """For each Monte-Carlo file, the difference in each cell that chance explains."""
    margins: dict[str, Floats] = {}
    if not result.sample_sizes:
        return margins
    for order in AR_ORDERS:
        mark = order or ""
        kept = draws_kept(result, order, matrices["MSR.DAT"].shape[1])
        for kind in ("BPYEAR", "COEFF"):
            final = matrices[f"MACSTD{mark}{kind}.DAT"]
            sd = np.maximum(matrices[f"STD{mark}{kind}.DAT"], np.tile(final, (len(kept), 1)))
            count = np.repeat(kept, len(final), axis=0)
            used = matrices[f"MU{mark}{kind}.DAT"] != 0
            reach = np.where(used, np.ptp(result.time) / 2 if kind == "BPYEAR" else 10 * sd, 0.0)
            of_mean = STANDARD_ERRORS * sd * np.sqrt(2 / count) + FAR_DRAWS * reach / count
            of_variance = STANDARD_ERRORS * sd**2 * np.sqrt(2 * (KURTOSIS - 1) / count)
            of_sd = np.sqrt(sd**2 + of_variance + FAR_DRAWS * reach**2 / count) - sd
            margins[f"MU{mark}{kind}.DAT"] = of_mean
            margins[f"STD{mark}{kind}.DAT"] = of_sd
            margins[f"MACSTD{mark}{kind}.DAT"] = of_sd[-len(final) :]
    return margins


def draws_kept(result: BreaksResult, order: int, columns: int) -> Floats:
    """By sample size and number of breaks; at least 1."""
    kept = np.ones((len(result.sample_sizes), columns))
    for fit in filter(None, result.fits):
        if (noise := fit.noise[order]) and noise.monte_carlo:
            kept[:, fit.breaks] = [max(stage.kept, 1) for stage in noise.monte_carlo]
    return kept
