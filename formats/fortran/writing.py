"""Formatted WRITE."""

from collections.abc import Sequence

from trendtools import limits
from trendtools.formats.fortran.editing import edit_value
from trendtools.formats.fortran.errors import FortranError
from trendtools.formats.fortran.program import DATA_CODES, compile_format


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
                if position > limits.FILE_BYTES.most:
                    raise FortranError(f"the record passes the limit on {limits.FILE_BYTES.name}")
                record = record[:position].ljust(position) + text + record[position + len(text) :]
                position += len(text)
        records.append(record)
        if done == len(values):
            return "\n".join(records)
        if not program.can_revert:
            raise FortranError(f"the format has no field for value {done + 1}")
        edits, record, position = program.again, "", 0


def write(format: str, *values: float | str) -> str:
    """WRITE (unit, format) values. Records are joined by newlines, with none after the last."""
    return render(format, values)
