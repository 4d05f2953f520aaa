"""The variables of an open dataset: their attributes, their dimensions, and how they are linked.

The other modules of this package ask these questions of netCDF4's groups and variables. A
variable's scope is the other variables that it can refer to by name, such as its coordinates.
"""

from typing import Any

from trendtools.formats.netcdf.damage import refusing_damage

# The attributes by which a variable names others that only describe it.
REFERENCES = ("coordinates", "bounds", "climatology", "grid_mapping", "cell_measures")


def read_text_attribute(owner: Any, attribute: str) -> str:
    """Return an attribute of a variable or group as text, which is empty if it is absent."""
    with refusing_damage("an attribute"):
        if attribute not in owner.ncattrs():
            return ""
        return str(owner.getncattr(attribute)).strip()


def read_attributes(owner: Any) -> dict[str, Any]:
    """Return all the attributes of a variable or group."""
    with refusing_damage("an attribute"):
        return {name: owner.getncattr(name) for name in owner.ncattrs()}


def collect_variables(group: Any, prefix: str = "") -> dict[str, Any]:
    """Return the variables of a group and its inner groups, by paths such as "Grid/rain"."""
    variables = {prefix + name: variable for name, variable in group.variables.items()}
    for name, inner in group.groups.items():
        variables |= collect_variables(inner, f"{prefix}{name}/")
    return variables


def find_scope(variable: Any) -> dict[str, Any]:
    """Return the variables that a variable can refer to, by name.

    These are the variables of its own group and of the outer ones, of which the nearest counts.
    Coordinates in any other group are added if the variable names them and has their dimensions.
    """
    group = variable.group()
    scope = dict(group.variables)
    while group.parent is not None:
        group = group.parent
        scope = dict(group.variables) | scope
    root = group
    if not root.groups:
        return scope

    dimensions = identify_dimensions(variable)
    stated_paths = " ".join(read_text_attribute(variable, name) for name in REFERENCES).split()
    wanted = (*variable.dimensions, *list_references(variable, *REFERENCES))
    for path, other in collect_variables(root, "/").items():
        # A full path overrules a nearer variable of the same name.
        is_hidden = other.name in scope and path not in stated_paths
        if other.name not in wanted or is_hidden or not identify_dimensions(other) <= dimensions:
            continue
        siblings = other.group().variables
        for name in list_references(other, "bounds"):
            if name in siblings:
                scope[name] = siblings[name]
        scope[other.name] = other
    return scope


def identify_dimensions(variable: Any) -> set[tuple[str, str]]:
    """Return the group and name of each dimension, since one name may occur in several groups."""
    dimensions = variable.get_dims()[: len(list_dimensions(variable))]
    return {(dimension.group().path, dimension.name) for dimension in dimensions}


def list_references(variable: Any, *attributes: str) -> list[str]:
    """Return the names in attributes such as "coordinates", without their paths or colons."""
    names = []
    for attribute in attributes:
        for word in read_text_attribute(variable, attribute).split():
            _group, _, name = word.rstrip(":").rpartition("/")
            names.append(name)
    return names


def is_numeric(variable: Any) -> bool:
    """Return whether each entry of a variable is one number, and not text or a list of numbers."""
    is_ragged = type(variable.datatype).__name__ == "VLType"
    return getattr(variable.dtype, "kind", "O") in "fiu" and not is_ragged


def list_dimensions(variable: Any) -> tuple[str, ...]:
    """Return a variable's dimensions, without the last if that runs over the letters of a text."""
    if getattr(variable.dtype, "kind", "O") == "S":
        return tuple(variable.dimensions[:-1])
    return tuple(variable.dimensions)
