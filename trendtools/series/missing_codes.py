"""Finding values such as -999 that look like codes for missing values."""

import re

import numpy as np

from trendtools.arrays import Booleans, Floats

CODE = re.compile(
    r"-9|-?9\.9+|-?99+(\.9+)?|-888+|-?3276[78]|-?(1|9\.9[0-9]*|1\.7[0-9]*|3\.4[0-9]*)e\+(19|[23][0-9])"
)


# A code of a logger's own must lie so many ranges of the other values away from them.
FAR_RANGES = 5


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
    return CODE.fullmatch(f"{value:.7g}") is not None


def lies_apart(code: float, others: Floats) -> bool:
    if len(others) < (1 if code <= -99 else 2):
        return False
    low = float(others.min())
    high = float(others.max())
    if not is_known_code(code):
        reach = FAR_RANGES * (high - low)
        return high > low and not low - reach <= code <= high + reach
    # Two-digit nines turn up in honest data, so they must stand further out.
    reach = (high - low) * (0.5 if code < -99.5 else 2.0)
    return not low - reach <= code <= high + reach or (code <= -99 and low >= 0)


def suspected_codes(values: Floats) -> list[tuple[float, int]]:
    """Return extreme values that look like a code and lie far from all others.

    A value that is no well-known code must also repeat. Each comes with the index of its first use.
    """
    rest = values[~np.isnan(values)]
    found: list[tuple[float, int]] = []
    while len(rest) > 2:
        extremes = sorted((float(rest.min()), float(rest.max())), key=abs, reverse=True)
        known = [value for value in extremes if is_known_code(value)]
        own = np.zeros(0)
        if has_digits_of_a_code(np.array(extremes)).any():
            distinct, counts = np.unique(rest[has_digits_of_a_code(rest)], return_counts=True)
            own = distinct[counts > 1]
        codes = [value for value in extremes if value in known or value in own]
        if not codes:
            break
        others = rest[~np.isin(rest, [*known, *own])]
        code = next((code for code in codes if lies_apart(code, others)), None)
        if code is None:
            break
        found.append((code, int(np.argmax(values == code))))
        rest = rest[rest != code]
    return found


def may_hold_codes(extremes: Floats) -> Booleans:
    """Return a quick screen of many series' extremes, which passes every one that may be a code."""
    nines = [
        (10**digits - 1) / 10**decimals for digits in range(1, 8) for decimals in range(digits)
    ]
    known = np.array([*nines, 888, 8888, 88888, 888888, 8888888, 32767, 32768])
    sizes = np.abs(extremes)
    is_known = (np.abs(sizes[:, None] - known) <= 1e-6 * known).any(axis=1)
    return np.asarray(is_known | (sizes > 9e18) | has_digits_of_a_code(extremes))


def is_plain_code(code: float) -> bool:
    """Return whether no real reading is likely to be just this, as one may be 99, -9 or 1000."""
    is_round = code % 1000 == 0 and not is_known_code(code)
    return code < -9 or (code > 900 and not is_round)


def code_warnings(values: Floats) -> list[str]:
    """Warn a Python caller of plain codes. The values are the caller's own, so they stay."""
    codes = [code for code, _ in suspected_codes(values) if is_plain_code(code)]
    return [
        f"the value {code:.7g} looks like a code for a missing value; if so, make it NaN"
        for code in codes
    ]
