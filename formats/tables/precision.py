"""How finely some numbers were printed."""

import numpy as np

from trendtools.arrays import Floats


def printed_unit(numbers: Floats) -> float:
    """The last decimal place that the numbers use; 0 for whole numbers, which are taken as exact."""
    size = float(np.abs(numbers).max())
    if (numbers == np.rint(numbers)).all():
        return 0.0
    sample = numbers[:: max(1, len(numbers) // 2000) | 1]
    for decimals in range(1, 13):
        fits = (np.abs(np.round(part, decimals) - part).max() <= 1e-15 * size for part in (sample, numbers))
        if all(fits):
            return max(10.0**-decimals, 1e-14 * size)
    return max(1e-12, 1e-14 * size)


def first_uneven(times: Floats) -> int | None:
    """The index of the first time that does not follow its predecessor by the usual rising step."""
    if len(times) < 2:
        return None
    steps = np.diff(times)
    usual = float(np.sort(steps)[(len(steps) - 1) // 2])
    unit = printed_unit(times)
    # Rounding gives steps of two sizes one unit apart, but a doubled step is an absent reading.
    uneven = (steps <= 0) | (np.abs(steps - usual) > min(1.001 * unit, 0.55 * usual))
    return int(uneven.argmax()) + 1 if uneven.any() else None
