"""Numbers as they were printed."""

import math
from typing import NamedTuple

from trendtools.formats.fortran.numbers import REAL, parse_real

LAST_DIGIT = "the last printed digit"


class Printed(NamedTuple):
    """`unit` is the worth of the last digit. It is 0 for a whole number, which is exact."""

    value: float
    unit: float


def printed(text: str) -> Printed | None:
    found, value = REAL.fullmatch(text), parse_real(text)
    if not found or value is None or not math.isfinite(value):
        return None
    fraction, power = found[4] or "", int(found[5] or found[6] or 0)
    # The exponent of 0.000E+00 says nothing of its precision.
    if not fraction or (value == 0 and (found[5] or found[6])):
        return Printed(value, 0.0)
    return Printed(value, 10.0 ** min(power - len(fraction), 300))


def within_last_digit(old: Printed, new: Printed) -> bool:
    return abs(old.value - new.value) <= 1.001 * min(old.unit, new.unit)
