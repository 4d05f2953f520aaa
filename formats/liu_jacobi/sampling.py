"""How far two Monte Carlos with different random numbers may lie apart."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from trendtools.arrays import Floats
from trendtools.piecewise.noise import AR_ORDERS
from trendtools.piecewise.results import BreaksResult, MonteCarlo

# A run has a thousand such numbers, so each may lie this many standard errors off.
STANDARD_ERRORS = 4.5
# Estimates now and then jump far. The other sample may hold this many more such draws than ours.
FAR_DRAWS = 3


def sampling_margins(result: BreaksResult, matrices: Mapping[str, Floats]) -> dict[str, Floats]:
    """For each Monte-Carlo file, the difference in each cell that chance explains."""
    margins: dict[str, Floats] = {}
    for order, kind in product(AR_ORDERS if result.sample_sizes else (), ("BPYEAR", "COEFF")):
        name = f"{order or ''}{kind}.DAT"
        shape = (len(result.sample_sizes), *matrices[f"MACSTD{name}"].shape)
        of_mean, of_sd = np.zeros(shape), np.zeros(shape)
        for fit in filter(None, result.fits):
            if (noise := fit.noise[order]) and noise.monte_carlo:
                part = slice(fit.breaks) if kind == "BPYEAR" else slice(fit.breaks, None)
                for stage in range(shape[0]):
                    found = chance_differences(
                        noise.monte_carlo[stage], noise.monte_carlo[-1], result
                    )
                    for margin, values in zip((of_mean, of_sd), found):
                        margin[stage, : len(values[part]), fit.breaks] = values[part]
        margins |= {f"MU{name}": np.vstack(list(of_mean)), f"STD{name}": np.vstack(list(of_sd))}
        margins[f"MACSTD{name}"] = of_sd[-1]
    return margins


def chance_differences(
    sample: MonteCarlo, largest: MonteCarlo, result: BreaksResult
) -> tuple[Floats, Floats]:
    """Of the means and of the sds, for the times and then the coefficients."""
    assert largest.farthest is not None
    sd = np.fmax(*(np.append(one.times_sd, one.coefficients_sd) for one in (sample, largest)))
    count, breaks = max(sample.kept, 1), len(sample.times_sd)
    reach = np.fmax(largest.farthest, 10 * sd)
    reach[:breaks] = np.fmax(largest.farthest[:breaks], np.ptp(result.time) / 2)
    of_mean = STANDARD_ERRORS * sd * np.sqrt(2 / count) + FAR_DRAWS * reach / count
    # About the root of the fourth moment, for a normal core or a far tail.
    fourth = np.fmax(2 * sd**2, sd * largest.farthest / 2)
    of_variance = STANDARD_ERRORS * fourth * np.sqrt(2 / count) + FAR_DRAWS * reach**2 / count
    return of_mean, np.fmax(
        np.sqrt(sd**2 + of_variance) - sd, sd - np.sqrt(np.fmax(sd**2 - of_variance, 0))
    )
