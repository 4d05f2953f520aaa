"""Finding values such as -999 that look like codes for missing values.

Such a value would ruin a fit. The readers and `intake` check every series with these functions. A
value is suspected only if it has the digits of a code and also lies far from the other values.
"""

import re

import numpy as np

from trendtools.arrays import Booleans, Floats

# The well-known codes: runs of nines or eights, the ends of a 16-bit integer, and the huge fill
# values of netCDF and of single precision.
CODE = re.compile(
    r"-9|-?9\.9+|-?99+(\.9+)?|-888+|-?3276[78]|-?(1|9\.9[0-9]*|1\.7[0-9]*|3\.4[0-9]*)e\+(19|[23][0-9])"
)


# A code must lie so many ranges of the other values away from them. The less usual the code, the
# further that is. Short or positive nines turn up in honest data, so they need more than -999 does.
NEAR_RANGES = 0.5
MIDDLE_RANGES = 2.0
FAR_RANGES = 5
# A known code from this value down is suspect whenever no other value is negative.
CLEAR_CODE = -99
# Known codes below this, such as -99.9 and -999, need to lie only NEAR_RANGES away.
LONG_CODE = -99.5
# All the huge fill values of CODE are larger than this.
HUGE_FILL = 9e18


def has_digits_of_a_code(values: Floats) -> Booleans:
    """Return which values are whole numbers like -7999 or -5000: mostly nines, or as round."""
    sizes = np.abs(values)
    is_whole = (sizes >= 100) & (sizes < 1e9) & (sizes == np.floor(sizes))
    if not is_whole.any():
        return np.asarray(is_whole)
    sizes = np.where(is_whole, sizes, 1)
    lengths = np.floor(np.log10(sizes)) + 1
    nines = sum(sizes // 10**place % 10 == 9 for place in range(9))
    is_round = (lengths > 3) & (sizes % 10 ** (lengths - 1) == 0)
    return np.asarray(is_whole & ((2 * nines > lengths) | is_round))


def is_known_code(value: float) -> bool:
    """Return whether a value is a well-known code, to the seven digits of single precision."""
    return CODE.fullmatch(f"{value:.7g}") is not None


def lies_apart(code: float, others: Floats) -> bool:
    """Return whether a possible code lies too far from the other values to be one of them."""
    fewest_others = 1 if code <= CLEAR_CODE else 2
    if len(others) < fewest_others:
        return False
    low = float(others.min())
    high = float(others.max())
    if not is_known_code(code):
        if not high > low:
            return False
        ranges: float = FAR_RANGES
    elif code <= CLEAR_CODE and low >= 0:
        return True
    elif code < LONG_CODE:
        ranges = NEAR_RANGES
    else:
        ranges = MIDDLE_RANGES
    reach = ranges * (high - low)
    return not low - reach <= code <= high + reach


def find_suspected_codes(values: Floats) -> list[tuple[float, int]]:
    """Return extreme values that look like a code and lie far from all others.

    Each comes with the index of its first use. A file may use several codes, so the search is
    repeated without each one that is found.
    """
    rest = values[~np.isnan(values)]
    codes: list[tuple[float, int]] = []
    while len(rest) > 2:
        code = find_extreme_code(rest)
        if code is None:
            break
        codes.append((code, int(np.argmax(values == code))))
        rest = rest[rest != code]
    return codes


def find_extreme_code(values: Floats) -> float | None:
    """Return the lowest or highest value if it is a code, trying the larger in size first.

    A value that is no well-known code, but may be a logger's own, must also repeat.
    """
    extremes = sorted((float(values.min()), float(values.max())), key=abs, reverse=True)
    known_codes = [value for value in extremes if is_known_code(value)]
    logger_codes = np.zeros(0)
    if has_digits_of_a_code(np.array(extremes)).any():
        distinct, counts = np.unique(values[has_digits_of_a_code(values)], return_counts=True)
        logger_codes = distinct[counts > 1]
    candidates = [value for value in extremes if value in known_codes or value in logger_codes]
    if not candidates:
        return None
    others = values[~np.isin(values, [*known_codes, *logger_codes])]
    for candidate in candidates:
        if lies_apart(candidate, others):
            return candidate
    return None


def may_hold_codes(extremes: Floats) -> Booleans:
    """Return which of many series' extremes may be a code, so that only those series are searched.

    This quick screen may pass an honest value, but never misses a code.
    """
    # These are 9, 99, 9.9, 999, 99.9, 9.99 and so on.
    nines = [
        (10**digits - 1) / 10**decimals for digits in range(1, 8) for decimals in range(digits)
    ]
    known = np.array([*nines, 888, 8888, 88888, 888888, 8888888, 32767, 32768])
    sizes = np.abs(extremes)
    is_known = (np.abs(sizes[:, None] - known) <= 1e-6 * known).any(axis=1)
    return np.asarray(is_known | (sizes > HUGE_FILL) | has_digits_of_a_code(extremes))


def is_plain_code(code: float) -> bool:
    """Return whether a suspected value can hardly be a real reading, as 99, -9 or 1000 can."""
    is_round = code % 1000 == 0 and not is_known_code(code)
    return code < -9 or (code > 900 and not is_round)


def code_warnings(values: Floats) -> list[str]:
    """Warn a Python caller of plain codes. The values are the caller's own, so they stay."""
    codes = [code for code, _ in find_suspected_codes(values) if is_plain_code(code)]
    return [
        f"the value {code:.7g} looks like a code for a missing value; if so, make it NaN"
        for code in codes
    ]
