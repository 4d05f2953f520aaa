"""Finding values such as -999 that look like codes for missing values."""

import re

import numpy as np

from trendtools.arrays import Booleans, Floats

CODE = re.compile(
    r"-9|-?9\.9+|-?99+(\.9+)?|-888+|-?3276[78]|-?(1|9\.9[0-9]*|1\.7[0-9]*|3\.4[0-9]*)e\+(19|[23][0-9])"
)


def suspected_codes(values: Floats) -> list[tuple[float, int]]:
    """Return extreme values that look like a code and lie far from all others.

    Each comes with the index of its first use.
    """
    rest = values[~np.isnan(values)]
    found: list[tuple[float, int]] = []
    while len(rest) > 2:
        extremes = sorted((float(rest.min()), float(rest.max())), key=abs, reverse=True)
        codes = [value for value in extremes if CODE.fullmatch(f"{value:.7g}")]
        for code in codes:
            others = rest[~np.isin(rest, codes)]
            if len(others) < (1 if code <= -99 else 2):
                return found
            low, high = float(others.min()), float(others.max())
            # Two-digit nines turn up in honest data, so they must stand further out.
            reach = (high - low) * (0.5 if abs(code) > 99.5 and code < 0 else 2.0)
            if not low - reach <= code <= high + reach or (code <= -99 and low >= 0):
                found.append((code, int(np.argmax(values == code))))
                rest = rest[rest != code]
                break
        else:
            break
    return found


def may_hold_codes(extremes: Floats) -> Booleans:
    """Return a quick screen of many series' extremes, which passes every one that matches CODE."""
    nines = [
        (10**digits - 1) / 10**decimals for digits in range(1, 8) for decimals in range(digits)
    ]
    known = np.array([*nines, 888, 8888, 88888, 888888, 8888888, 32767, 32768])
    size = np.abs(extremes)[:, None]
    return np.asarray((np.abs(size - known) <= 1e-6 * known).any(axis=1) | (size[:, 0] > 9e18))


def is_plain_code(code: float) -> bool:
    """Return whether no real reading is likely to be just this, as one may be 99 or -9."""
    return code < -9 or code > 900


def code_warnings(values: Floats) -> list[str]:
    """Warn a Python caller of plain codes. The values are the caller's own, so they stay."""
    codes = [code for code, _ in suspected_codes(values) if is_plain_code(code)]
    return [
        f"the value {code:.7g} looks like a code for a missing value; if so, make it NaN"
        for code in codes
    ]
