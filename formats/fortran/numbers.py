"""The ways in which Fortran spells a real number, such as 1.5D3 and 1.5+3 for 1500.

Formatted and list-directed input call `parse_real`, and so do the readers of tables and of the old
programs' outputs.
"""

import re

# An exponent follows one of three letters, or has a sign and no letter.
REAL = re.compile(
    r"(?P<sign>[-+]?)(?P<whole>[0-9]*)(?:(?P<point>\.)(?P<fraction>[0-9]*))?"
    r"(?:[EeDdQq](?P<exponent>[-+]?[0-9]{1,4})|(?P<bare_exponent>[-+][0-9]{1,4}))?"
)
NOT_FINITE = re.compile(r"[-+]?(?:inf|infinity|nan)", re.IGNORECASE | re.ASCII)


def parse_real(
    text: str, decimals: int = 0, scale: int = 0, *, needs_digits: bool = True
) -> float | None:
    """Return the value of a text without blanks, or None if it is no number.

    A format can supply `decimals` and `scale`. If the text has no point, its last `decimals` digits
    are the fraction. If it has no exponent, it is divided by 10^scale. Without `needs_digits`, an
    empty text or a lone sign or point is 0, as in a formatted READ.
    """
    match = REAL.fullmatch(text)
    if not match:
        return float(text) if NOT_FINITE.fullmatch(text) else None
    sign, whole, point, fraction, lettered_exponent, bare_exponent = match.groups("")
    exponent = lettered_exponent or bare_exponent
    has_digits = whole or fraction
    if not has_digits and (needs_digits or exponent):
        return None
    power = int(exponent) if exponent else -scale
    if not point:
        power -= decimals
    # The power goes into the text, because multiplying by it would round a second time.
    return float(f"{sign}0{whole}.{fraction}e{power}")
