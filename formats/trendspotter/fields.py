"""Numbers in the old program's fixed widths, and a check of what those widths lose."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.fortran.writing import render
from trendtools.formats.trendspotter.run import KalmanRun

NO_VALUE = -1.0


class Field(NamedTuple):
    """A column of a table, written with F`width`.`decimals`."""

    name: str
    values: Floats
    width: int = 11
    decimals: int = 3


def edit(format: str, *values: float | str) -> str:
    return render(format, values, salford=True).rstrip()


def table_rows(fields: Sequence[Field]) -> Iterator[str]:
    format = "(" + ",".join(f"F{field.width}.{field.decimals}" for field in fields) + ")"
    for begin in range(0, len(fields[0].values), 4096):
        block = np.column_stack([field.values[begin : begin + 4096] for field in fields])
        for row in np.where(np.isnan(block), NO_VALUE, block).tolist():
            yield edit(format, *row)


def headings(fields: Sequence[Field]) -> str:
    return "".join(field.name.rjust(field.width) for field in fields)


def width_warnings(file: str, fields: Sequence[Field]) -> list[str]:
    starred, zeroed = [], []
    for field in fields:
        values = field.values[~np.isnan(field.values) & (field.values != 0)]
        if not len(values):
            continue
        if "*" in edit(f"(2F{field.width}.{field.decimals})", values.min(), values.max()):
            starred.append(field.name)
        elif np.mean(np.abs(values) < 0.5 * 10.0**-field.decimals) > 0.5 and np.abs(values).max() > 0:
            zeroed.append(field.name)
    return [
        f"the fixed widths of {file} turn {', '.join(dict.fromkeys(names))} into {outcome}; --json has full precision"
        for names, outcome in ((starred, "stars"), (zeroed, "zeros"))
        if names
    ]


def file_header(run: KalmanRun) -> list[str]:
    return [
        "GEBRUIKTE BESTANDEN:",
        f" INPUT DATA            : {run.data_name}",
        f" INPUT OPTIONS         : {run.options_name}",
        " ",
    ]
