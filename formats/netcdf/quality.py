"""Finding a variable's quality flags in its file, and laying them over its values."""

import re
from typing import Any

import numpy as np

from trendtools.arrays import Booleans
from trendtools.formats.netcdf import values
from trendtools.formats.netcdf.files import attributes_of, every_variable, is_numeric
from trendtools.series import flags


def find_ancillary(variable: Any, name: str) -> Any:
    """Return the variable of a name or path from the nearest group, or None."""
    path = re.sub(r"^(\.{0,2}/)+", "", name)
    group = variable.group()
    while group is not None:
        if path in (inside := every_variable(group)):
            return inside[path]
        group = group.parent
    return None


def find_flags(variable: Any) -> list[Any]:
    """Return the variables of flags that a variable lists, and those that are named after it."""
    found = {}
    for name in flags.list_ancillaries(attributes_of(variable)):
        other = find_ancillary(variable, name)
        if other is None or other is variable:
            continue
        if flags.is_explained(other.name, attributes_of(other), attributes_of(other.group())):
            found[id(other)] = other
    beside = variable.group().variables
    for name in flags.list_namesakes(variable.name):
        if name in beside:
            found[id(beside[name])] = beside[name]
    return list(found.values())


def list_axes(stored: Any) -> list[tuple[str, int]]:
    """Return the dimensions of flags with their lengths. xarray adds one to single letters."""
    axes = list(zip(stored.dimensions, stored.shape))
    if axes and not is_numeric(stored) and axes[-1] == ("string1", 1):
        axes.pop()
    return axes


class Quality:
    """The flags of one variable that can call a value bad. `warnings` name those not understood."""

    def __init__(self, variable: Any) -> None:
        self.dimensions: tuple[str, ...] = variable.dimensions
        self.rules: list[flags.Rule] = []
        self.variables: list[Any] = []
        self.warnings: list[str] = []
        for stored in find_flags(variable):
            try:
                self.add(stored, variable)
            except ValueError as error:
                self.warnings.append(flags.explain_unapplied(stored.name, error))

    def add(self, stored: Any, variable: Any) -> None:
        given = attributes_of(stored)
        file = attributes_of(stored.group())
        rule = flags.read_rule(stored.name, given, file, is_text=not is_numeric(stored))
        if not rule.conditions:
            return
        axes = list_axes(stored)
        if len(set(axes)) < len(axes):
            raise ValueError("it has one dimension twice")
        if not set(axes) <= set(zip(variable.dimensions, variable.shape)):
            raise ValueError(f"it has a dimension that {variable.name} lacks")
        self.rules.append(rule)
        self.variables.append(stored)

    def is_bad(self, part: tuple[slice, ...]) -> Booleans:
        """Return where a part of the variable is bad, in a shape that broadcasts to that part."""
        wanted = dict(zip(self.dimensions, part))
        found = np.zeros((), bool)
        for rule, stored in zip(self.rules, self.variables):
            own = [name for name, _ in list_axes(stored)]
            index = tuple(wanted.get(name, 0) for name in stored.dimensions)
            marks = rule.marks(values.raw(stored, index or ...))
            marks = marks.transpose([own.index(name) for name in self.dimensions if name in own])
            lacking = [axis for axis, name in enumerate(self.dimensions) if name not in own]
            found = found | np.expand_dims(marks, lacking)
        return found
