"""Fortran's formatted WRITE, which gives the same characters as gfortran.

`write` is public, and the legacy outputs are written through this module. `grammar` lists the
descriptors of a format. A record is one line of output. Three settings are passed along:

    scale      the factor set by P, which moves the decimal point
    plus       whether SP has asked for plus signs
    salford    whether to follow the Salford compiler of TrendSpotter where it differs: a number
               that prints as 0 has no sign, and G writes 0 with an exponent
"""

import math
from collections.abc import Sequence

from trendtools import caps
from trendtools.formats.fortran.grammar import (
    DATA_CODES,
    OMITTED,
    EditDescriptor,
    FortranError,
    compile_format,
)

# The exact decimal form of any double has fewer digits than this.
EXACT_DIGITS = 1100
# This is the largest power of ten that a double holds exactly.
MAX_EXACT_POWER = 22
# An exponent such as E+05 takes four characters. From 100 on, a third digit replaces the letter.
USUAL_EXPONENT_WIDTH = 4
THREE_DIGIT_EXPONENT = 100


def fill_field(text: str, width: int) -> str:
    """Return `text` at the right of a field, or stars if it does not fit. Width 0 fits all."""
    if len(text) > width > 0:
        return "*" * width
    return text.rjust(width)


def fill_number_field(digits: str, is_negative: bool, width: int, plus: bool) -> str:
    """Return a number with its sign in a field. 0.5 becomes .5 only if there is no room."""
    if is_negative:
        sign = "-"
    elif plus:
        sign = "+"
    else:
        sign = ""
    is_too_long = len(sign) + len(digits) > width
    if is_too_long and digits.startswith("0.") and digits[2:3].isdigit():
        digits = digits[1:]
    return fill_field(sign + digits, width)


def format_fixed(magnitude: float, decimals: int, scale: int) -> str:
    """Return magnitude x 10^scale with `decimals` decimals, and with a point even if that is 0."""
    if not scale:
        return f"{magnitude:#.{decimals}f}"
    from decimal import Context, Decimal

    # Scaling in binary would round, and could change the last digit.
    exact = Decimal(magnitude).scaleb(scale, Context(prec=EXACT_DIGITS))
    text = f"{exact:.{decimals}f}"
    if not decimals:
        text += "."
    return text


def round_to_digits(magnitude: float, count: int) -> tuple[str, int]:
    """Return `count` significant digits, and the power p for which 0.digits x 10^p is the value."""
    mantissa, power = f"{magnitude:.{count - 1}e}".split("e")
    return mantissa.replace(".", ""), int(power) + 1


def format_exponential(magnitude: float, descriptor: EditDescriptor, scale: int) -> str | None:
    """Return a number with an exponent, or None if the exponent has too many digits.

    With scale 0 the form is 0.123E+02. A positive scale moves that many digits before the point,
    and shows one digit more. A negative scale puts zeros after the point, in place of digits.
    """
    decimals = descriptor.decimals
    if descriptor.code == "ES":
        scale = 1
    if not -decimals < scale < decimals + 2:
        raise FortranError(
            f"{descriptor.code}{descriptor.width}.{decimals} shows no digits "
            f"with the scale factor {scale}"
        )
    if scale > 0:
        digits, power = round_to_digits(magnitude, decimals + 1)
        mantissa = f"{digits[:scale]}.{digits[scale:]}"
    else:
        leading_zeros = -scale
        digits, power = round_to_digits(magnitude, decimals - leading_zeros)
        mantissa = f"0.{'0' * leading_zeros}{digits}"
    exponent = power - scale if magnitude else 0

    letter = "D" if descriptor.code == "D" else "E"
    if descriptor.exponent_digits > 0:
        if len(str(abs(exponent))) > descriptor.exponent_digits:
            return None
        return f"{mantissa}{letter}{exponent:+0{descriptor.exponent_digits + 1}d}"
    if abs(exponent) >= THREE_DIGIT_EXPONENT:
        letter = ""
    return f"{mantissa}{letter}{exponent:+03d}"


def count_whole_digits(magnitude: float, significant_digits: int) -> int:
    """Return how many digits come before the point once a number is rounded, for G editing.

    By the standard, p digits serve from 10^(p-1) r up to 10^p r, where r = 1 - 0.5 x 10^-digits.
    gfortran computes those bounds in double precision. Close to one, that can give another answer
    than exact rounding does, so the exact answer is corrected in the same way.
    """
    _, power = round_to_digits(magnitude, significant_digits)
    if -1 <= power <= min(significant_digits + 1, MAX_EXACT_POWER):
        rounding_factor = 1 - 0.5 * 10.0**-significant_digits
        if magnitude >= 10.0**power * rounding_factor:
            return power + 1
        if 0 < magnitude < 10.0 ** (power - 1) * rounding_factor:
            return power - 1
    return power


def format_general_as_fixed(
    magnitude: float, is_negative: bool, descriptor: EditDescriptor, plus: bool
) -> str | None:
    """Return the field of Gw.d for a number from 0.1 up to 10^d, or None for any other.

    Such a number is written with d significant digits, and with blanks in place of an exponent.
    """
    whole_digits = count_whole_digits(magnitude, descriptor.decimals)
    if not 0 <= whole_digits <= descriptor.decimals:
        return None
    blanks = USUAL_EXPONENT_WIDTH
    if descriptor.exponent_digits > 0:
        blanks = len("E+") + descriptor.exponent_digits
    digits = format_fixed(magnitude, descriptor.decimals - whole_digits, scale=0)
    text = fill_number_field(digits, is_negative, max(descriptor.width - blanks, 1), plus)
    if "*" in text:
        return "*" * descriptor.width
    return text + " " * blanks


def format_not_finite(value: float, width: int) -> str:
    """Return the field for NaN or an infinity, which is spelt in full if there is room."""
    if math.isnan(value):
        return fill_field("NaN", width)
    sign = "-" if value < 0 else ""
    text = sign + "Infinity"
    if len(text) > width:
        text = sign + "Inf"
    return fill_field(text, width)


def format_real(
    value: float, descriptor: EditDescriptor, scale: int, plus: bool, salford: bool
) -> str:
    """Return the field for a real number under F, E, ES, D or G."""
    width = descriptor.width
    if not math.isfinite(value):
        return format_not_finite(value, width)
    magnitude = abs(value)
    is_salford_zero = salford and value == 0
    # gfortran keeps the sign of -0.0, which a comparison with 0 would miss.
    is_negative = math.copysign(1, value) < 0 and not is_salford_zero

    if descriptor.code == "F":
        digits = format_fixed(magnitude, descriptor.decimals, scale)
        if is_negative and salford and not digits.strip("0."):
            is_negative = False
        return fill_number_field(digits, is_negative, width, plus)
    if descriptor.code == "G" and descriptor.decimals > 0 and not is_salford_zero:
        field = format_general_as_fixed(magnitude, is_negative, descriptor, plus)
        if field is not None:
            return field
    with_exponent = format_exponential(magnitude, descriptor, scale)
    if with_exponent is None:
        return "*" * width
    return fill_number_field(with_exponent, is_negative, width, plus)


def format_integer(value: float, descriptor: EditDescriptor, plus: bool) -> str:
    """Return the field for a whole number under Iw.m, which pads it with zeros to m digits."""
    # An integer is not converted to a float, which it might overflow.
    if not (hasattr(value, "__index__") or float(value).is_integer()):
        raise FortranError(f"{value!r} is not a whole number, which I needs")
    whole = int(value)
    least_digits = descriptor.decimals
    digits = str(abs(whole)).zfill(least_digits)
    if whole == 0 and least_digits == 0:
        # By the standard, Iw.0 leaves the field of a 0 blank.
        digits = ""
    return fill_number_field(digits, whole < 0, descriptor.width, plus)


def format_value(
    value: float | str, descriptor: EditDescriptor, scale: int, plus: bool, salford: bool
) -> str:
    """Return the field for one value. A text needs the descriptor A, and a number any other."""
    if isinstance(value, str) != (descriptor.code == "A"):
        raise FortranError(f"{value!r} cannot be written with {descriptor.code}")
    if isinstance(value, str):
        if descriptor.width == OMITTED:
            return value
        return value[: descriptor.width].rjust(descriptor.width)
    if descriptor.code == "I":
        return format_integer(value, descriptor, plus)
    return format_real(float(value), descriptor, scale, plus, salford)


def write_values(format: str, values: Sequence[float | str], *, salford: bool = False) -> str:
    """Do one WRITE statement, and return its records joined by newlines.

    Writing stops at the first field or colon for which no value is left. If the format ends first,
    it goes on from its point of reversion in a new record.
    """
    compiled = compile_format(format)
    descriptors = compiled.descriptors
    records: list[str] = []
    written = 0
    scale = 0
    plus = False
    while True:
        record = ""
        position = 0
        for descriptor in descriptors:
            code = descriptor.code
            # This is empty, except for a quoted text in the format.
            text = descriptor.text
            if code in DATA_CODES or code == ":":
                if written == len(values):
                    return "\n".join([*records, record])
                if code != ":":
                    text = format_value(values[written], descriptor, scale, plus, salford)
                    written += 1
            elif code in ("X", "TR"):
                position += descriptor.width
            elif code == "T":
                position = descriptor.width - 1
            elif code == "TL":
                position = max(0, position - descriptor.width)
            elif code == "/":
                records.append(record)
                record = ""
                position = 0
            elif code == "P":
                scale = descriptor.width
            elif code in ("S", "SS", "SP"):
                plus = code == "SP"
            if text:
                if position > caps.MAX_FILE_BYTES.most:
                    raise FortranError(f"the record passes the limit on {caps.MAX_FILE_BYTES.name}")
                # After a move to the right, blanks fill the gap. After one to the left, the text
                # overwrites what was there.
                end = position + len(text)
                record = record[:position].ljust(position) + text + record[end:]
                position = end
        records.append(record)
        if written == len(values):
            return "\n".join(records)
        if not compiled.can_revert:
            raise FortranError(f"the format has no field for value {written + 1}")
        descriptors = compiled.reversion


def write(format: str, *values: float | str) -> str:
    """Write values as WRITE (unit, format) does. No newline follows the last record."""
    return write_values(format, values)
