"""How finely some numbers were printed."""

import numpy as np

from trendtools.arrays import Floats


def printed_unit(numbers: Floats) -> float:
    """The last decimal place the numbers use; 0 for whole numbers, which are taken as exact."""
    size = float(np.abs(numbers).max())
    if (numbers == np.rint(numbers)).all():
        return 0.0
    sample = numbers[:: max(1, len(numbers) // 2000) | 1]
    for decimals in range(1, 13):
        fits = (
            np.abs(np.round(part, decimals) - part).max() <= 1e-15 * size
            for part in (sample, numbers)
        )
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


def continued(times: Floats, step: float, more: int) -> Floats:
    """The next times after even ones that may be rounded: 2000.83 and 2000.92 go on in twelfths.

    The true step is the simplest fraction that fits every time to its printed precision.
    """
    ahead = np.arange(1, more + 1)
    unit = printed_unit(times) if more and len(times) > 2 else 0.0
    if unit < 1e-10 or np.ptp(np.diff(times)) < unit / 2:
        return np.asarray(times[-1] + step * ahead)
    from fractions import Fraction

    rows = np.arange(len(times))
    slope = float(np.polyfit(rows, times - times[0], 1)[0])
    simple = (Fraction(slope).limit_denominator(round(1.3**power)) for power in range(50))
    fitting = (
        float(one) for one in simple if one and np.ptp(times - float(one) * rows) < 1.001 * unit
    )
    step = next(fitting, slope)
    starts = times - step * rows
    origin = (starts.min() + starts.max()) / 2
    # Steps are dated at their start or their middle, where the digits allow either.
    snapped = round(2 * origin / step) * step / 2
    if np.abs(starts - snapped).max() < 1.001 * unit:
        origin = snapped
    following: Floats = origin + step * (len(times) - 1 + ahead)
    return following.round(4 - round(np.log10(unit)))
