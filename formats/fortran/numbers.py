"""Fortran's ways of spelling a real number."""

import re

REAL = re.compile(
    r"([-+]?)([0-9]*)(?:(\.)([0-9]*))?(?:[EeDdQq]([-+]?[0-9]{1,4})|([-+][0-9]{1,4}))?"
)
SPECIAL = re.compile(r"[-+]?(?:inf|infinity|nan)", re.IGNORECASE | re.ASCII)


def parse_real(
    text: str, decimals: int = 0, scale: int = 0, *, needs_digits: bool = True
) -> float | None:
    """Return the value of text without blanks, or None.

    `decimals` places the point when there is none, and `scale` divides by 10^scale when there is no
    exponent.
    """
    found = REAL.fullmatch(text)
    if not found:
        return float(text) if SPECIAL.fullmatch(text) else None
    sign, whole, point, fraction, lettered, bare = found.groups("")
    if not whole and not fraction and (needs_digits or lettered or bare):
        return None
    power = int(lettered or bare) if lettered or bare else -scale
    return float(f"{sign}0{whole}.{fraction}e{power if point else power - decimals}")
