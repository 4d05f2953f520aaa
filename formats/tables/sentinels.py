"""Spotting a missing-value code that nobody declared."""

import re

import numpy as np

from trendtools.arrays import Floats

CODE = re.compile(
    r"-9|-?9\.9+|-?99+(\.9+)?|-888+|-?3276[78]|-?(1|9\.9[0-9]*|1\.7[0-9]*|3\.4[0-9]*)e\+(19|[23][0-9])"
)


def suspected_codes(values: Floats) -> list[tuple[float, int]]:
    """Extreme values that look like a code and lie far from all others.

    Each comes with the index of its first use.
    """
    rest = values[~np.isnan(values)]
    found: list[tuple[float, int]] = []
    while len(rest) > 2:
        extremes = sorted((float(rest.min()), float(rest.max())), key=abs, reverse=True)
        codes = [value for value in extremes if CODE.fullmatch(f"{value:.7g}")]
        for code in codes:
            others = rest[~np.isin(rest, codes)]
            if len(others) < 2:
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
