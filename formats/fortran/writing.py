"""Formatted WRITE."""

import math
from collections.abc import Sequence

from trendtools import caps
from trendtools.formats.fortran.grammar import DATA_CODES, Edit, FortranError, compile_format


def fit(text: str, width: int) -> str:
    if len(text) > width > 0:
        return "*" * width
    return text.rjust(width)


def signed(body: str, negative: bool, width: int, plus: bool) -> str:
    """Fit a number into its field. A zero before the point goes only if there is no room."""
    sign = "-" if negative else "+" if plus else ""
    if len(sign) + len(body) > width and body.startswith("0.") and body[2:3].isdigit():
        body = body[1:]
    return fit(sign + body, width)


def fixed(size: float, decimals: int, scale: int) -> str:
    if scale:
        from decimal import Context, Decimal

        exact = Decimal(size).scaleb(scale, Context(prec=1100))
        return f"{exact:.{decimals}f}" + ("" if decimals else ".")
    return f"{size:#.{decimals}f}"


def significant(size: float, count: int) -> tuple[str, int]:
    """Return `count` rounded digits, and the power of ten that puts the point before them."""
    mantissa, power = f"{size:.{count - 1}e}".split("e")
    return mantissa.replace(".", ""), int(power) + 1


def exponential(size: float, edit: Edit, scale: int) -> str | None:
    """Write a number with an exponent, or return None if the exponent does not fit."""
    scale = 1 if edit.code == "ES" else scale
    if not -edit.decimals < scale < edit.decimals + 2:
        raise FortranError(
            f"{edit.code}{edit.width}.{edit.decimals} shows no digits with the scale factor {scale}"
        )
    digits, power = significant(size, edit.decimals + min(scale, 1))
    mantissa = f"{digits[:scale]}.{digits[scale:]}" if scale > 0 else f"0.{'0' * -scale}{digits}"
    power = power - scale if size else 0
    letter = "D" if edit.code == "D" else "E"
    if edit.exponent > 0:
        return (
            f"{mantissa}{letter}{power:+0{edit.exponent + 1}d}"
            if len(str(abs(power))) <= edit.exponent
            else None
        )
    return f"{mantissa}{letter if abs(power) < 100 else ''}{power:+03d}"


def general_digits(size: float, decimals: int) -> int:
    """Return the digits before the point under G.

    The standard's bounds are taken in double precision, as gfortran does.
    """
    power = significant(size, decimals)[1]
    if -1 <= power <= min(decimals + 1, 22):
        rounds_up = 1 - 0.5 * 10.0**-decimals
        power += (size >= 10.0**power * rounds_up) - (0 < size < 10.0 ** (power - 1) * rounds_up)
    return power


def edit_real(value: float, edit: Edit, scale: int, plus: bool, salford: bool) -> str:
    """Write one real in its field.

    `salford` follows the old PC compiler: a zero has no sign, and G shows 0 with an exponent.
    """
    width = edit.width
    if not math.isfinite(value):
        word = "NaN" if math.isnan(value) else "Infinity" if width >= 8 + (value < 0) else "Inf"
        return fit("-" + word if value < 0 else word, width)
    size, negative = abs(value), math.copysign(1, value) < 0 and not (salford and value == 0)
    if edit.code == "F":
        body = fixed(size, edit.decimals, scale)
        return signed(body, negative and not (salford and not body.strip("0.")), width, plus)
    if edit.code == "G" and edit.decimals > 0 and not (salford and size == 0):
        power = general_digits(size, edit.decimals)
        padding = edit.exponent + 2 if edit.exponent > 0 else 4
        if 0 <= power <= edit.decimals:
            text = signed(
                fixed(size, edit.decimals - power, 0), negative, max(width - padding, 1), plus
            )
            return "*" * width if "*" in text else text + " " * padding
    spelt = exponential(size, edit, scale)
    return "*" * width if spelt is None else signed(spelt, negative, width, plus)


def edit_value(value: float | str, edit: Edit, scale: int, plus: bool, salford: bool) -> str:
    if isinstance(value, str) != (edit.code == "A"):
        raise FortranError(f"{value!r} cannot be written with {edit.code}")
    if isinstance(value, str):
        return value if edit.width < 0 else value[: edit.width].rjust(edit.width)
    if edit.code != "I":
        return edit_real(float(value), edit, scale, plus, salford)
    if not (hasattr(value, "__index__") or float(value).is_integer()):
        raise FortranError(f"{value!r} is not a whole number, which I needs")
    whole = int(value)
    digits = "" if whole == 0 and edit.decimals == 0 else str(abs(whole)).zfill(edit.decimals)
    return signed(digits, whole < 0, edit.width, plus)


def render(format: str, values: Sequence[float | str], *, salford: bool = False) -> str:
    program = compile_format(format)
    records: list[str] = []
    record, position, done = "", 0, 0
    edits, scale, plus = program.edits, 0, False
    while True:
        for edit in edits:
            code, text = edit.code, edit.text
            if code in DATA_CODES or code == ":":
                if done == len(values):
                    return "\n".join([*records, record])
                if code != ":":
                    text = edit_value(values[done], edit, scale, plus, salford)
                    done += 1
            elif code in ("X", "TR"):
                position += edit.width
            elif code in ("T", "TL"):
                position = edit.width - 1 if code == "T" else max(0, position - edit.width)
            elif code == "/":
                records.append(record)
                record, position = "", 0
            elif code == "P":
                scale = edit.width
            elif code in ("S", "SS", "SP"):
                plus = code == "SP"
            if text:
                if position > caps.MAX_FILE_BYTES.most:
                    raise FortranError(f"the record passes the limit on {caps.MAX_FILE_BYTES.name}")
                record = record[:position].ljust(position) + text + record[position + len(text) :]
                position += len(text)
        records.append(record)
        if done == len(values):
            return "\n".join(records)
        if not program.can_revert:
            raise FortranError(f"the format has no field for value {done + 1}")
        edits, record, position = program.again, "", 0


def write(format: str, *values: float | str) -> str:
    """Write values as WRITE (unit, format) does. No newline follows the last record."""
    return render(format, values)
