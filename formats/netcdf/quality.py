"""Finding a variable's quality flags in its file, and laying them over its values.

Each `Field` has a `QualityFlags`, which it asks about every part that it reads. What the flags mean
is decided in `series/flags.py`, which gives a rule for each variable of flags.
"""

import re
from typing import Any

import numpy as np

from trendtools.arrays import Booleans
from trendtools.formats.netcdf import values
from trendtools.formats.netcdf.variables import collect_variables, is_numeric, read_attributes
from trendtools.series import flags


def find_ancillary(variable: Any, name: str) -> Any:
    """Return the variable of a name or path from the nearest group, or None."""
    # A leading /, ./ or ../ is dropped, since every outer group is searched in any case.
    path = re.sub(r"^(\.{0,2}/)+", "", name)
    group = variable.group()
    while group is not None:
        inside = collect_variables(group)
        if path in inside:
            return inside[path]
        group = group.parent
    return None


def find_flags(variable: Any) -> list[Any]:
    """Return the variables of flags that a variable lists, and those that are named after it."""
    # A variable may be found in both ways, and must count once.
    by_identity = {}
    for name in flags.list_ancillaries(read_attributes(variable)):
        other = find_ancillary(variable, name)
        if other is None or other is variable:
            continue
        if flags.is_explained(other.name, read_attributes(other), read_attributes(other.group())):
            by_identity[id(other)] = other
    siblings = variable.group().variables
    for name in flags.list_namesakes(variable.name):
        if name in siblings:
            by_identity[id(siblings[name])] = siblings[name]
    return list(by_identity.values())


def list_axes(flag_variable: Any) -> list[tuple[str, int]]:
    """Return the dimensions of flags with their lengths. xarray adds one to single letters."""
    axes = list(zip(flag_variable.dimensions, flag_variable.shape))
    if axes and not is_numeric(flag_variable) and axes[-1] == ("string1", 1):
        axes.pop()
    return axes


class QualityFlags:
    """The flags of one variable that can call a value bad.

    `rules` and `variables` run in parallel, and `warnings` name the flags that are not understood.
    """

    def __init__(self, variable: Any) -> None:
        self.dimensions: tuple[str, ...] = variable.dimensions
        self.rules: list[flags.FlagRule] = []
        self.variables: list[Any] = []
        self.warnings: list[str] = []
        for flag_variable in find_flags(variable):
            try:
                self.add(flag_variable, variable)
            except ValueError as error:
                self.warnings.append(flags.explain_unapplied(flag_variable.name, error))

    def add(self, flag_variable: Any, variable: Any) -> None:
        """Keep flags that can call a value bad. Raise ValueError if they are unusable."""
        attributes = read_attributes(flag_variable)
        global_attributes = read_attributes(flag_variable.group())
        rule = flags.read_rule(
            flag_variable.name, attributes, global_attributes, is_text=not is_numeric(flag_variable)
        )
        if not rule.conditions:
            return
        axes = list_axes(flag_variable)
        if len(set(axes)) < len(axes):
            raise ValueError("it has one dimension twice")
        if not set(axes) <= set(zip(variable.dimensions, variable.shape)):
            raise ValueError(f"it has a dimension that {variable.name} lacks")
        self.rules.append(rule)
        self.variables.append(flag_variable)

    def is_bad(self, part: tuple[slice, ...]) -> Booleans:
        """Return where a part of the variable is bad, in a shape that broadcasts to that part."""
        wanted = dict(zip(self.dimensions, part))
        is_bad = np.zeros((), bool)
        for rule, flag_variable in zip(self.rules, self.variables):
            index = tuple(wanted.get(name, 0) for name in flag_variable.dimensions)
            marks = rule.marks(values.read_stored(flag_variable, index or ...))
            flag_dimensions = [name for name, _ in list_axes(flag_variable)]
            is_bad = is_bad | values.align_axes(marks, flag_dimensions, self.dimensions)
        return is_bad
