"""Choosing the cells of a field with --where, as in `--where lat=52 --where lon=5`.

The readers of one cell and of a batch call `narrow_field` on a new `Field`. A name must match, a
number takes the nearest value, and a dimension with no coordinate takes an index from 0.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats.netcdf import values
from trendtools.formats.netcdf.coordinates import (
    SHORT_NAMES,
    identify_kind,
    is_place,
    read_positions,
)
from trendtools.formats.netcdf.field import Field
from trendtools.formats.netcdf.variables import is_numeric, list_dimensions, read_text_attribute
from trendtools.formats.tables.table import format_listing

# Integers under such a name identify something, so the nearest one will not do.
IDENTIFIERS = re.compile(r"station|site|member|realization|(^|_)id$", re.IGNORECASE)
# A refusal lists this many of the names that are there.
MAX_LISTED_NAMES = 12
# A smaller relative difference is only the rounding of single precision.
SINGLE_PRECISION = 1e-6
# At a pole all longitudes meet, but this little weight still lets the nearest one win.
LEAST_LONGITUDE_WEIGHT = 1e-6


class CellCondition(NamedTuple):
    """One --where. `coordinate` is a variable, or the name of a dimension that has none."""

    coordinate: Any
    text: str

    @property
    def is_index(self) -> bool:
        return isinstance(self.coordinate, str)

    @property
    def name(self) -> str:
        return str(self.coordinate if self.is_index else self.coordinate.name)

    @property
    def kind(self) -> str:
        """The kind of the coordinate, such as "latitude". An index has none."""
        return "" if self.is_index else identify_kind(self.coordinate)

    @property
    def dimensions(self) -> tuple[str, ...]:
        return (self.name,) if self.is_index else list_dimensions(self.coordinate)


def narrow_field(field: Field, texts: Sequence[str]) -> list[str]:
    """Set the field's `part` by --where, and return what was chosen, such as "lat=52.5"."""
    chosen = []
    for dimensions, conditions in group_conditions(field, texts).items():
        gaps = [measure_gaps(field, condition) for condition in conditions]
        if len(conditions) < len(dimensions):
            raise InputError(
                f"{field.source}: {conditions[0].name} varies along {' and '.join(dimensions)}, so "
                "it chooses no cell alone; give both latitude and longitude, or those dimensions"
            )
        index = find_nearest_cell(field, conditions, gaps)
        for name, position in zip(dimensions, index):
            field.part[name] = slice(position, position + 1)
        for condition, gap in zip(conditions, gaps):
            label = label_choice(condition, index)
            chosen.append(label)
            field.warnings += inexact_warnings(condition, gap[index], label)
    return chosen


def group_conditions(
    field: Field, texts: Sequence[str]
) -> dict[tuple[str, ...], list[CellCondition]]:
    """Read the conditions, and group those over the same dimensions, which choose together."""
    groups: dict[tuple[str, ...], list[CellCondition]] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--where takes COORDINATE=VALUE, not {text!r}")
        name = name.strip()
        condition = CellCondition(find_coordinate(field, name), value.strip())
        group = groups.setdefault(condition.dimensions, [])
        if any(condition.coordinate is other.coordinate for other in group):
            raise InputError(f"--where {name} is given twice; in netCDF it chooses one value")
        group.append(condition)
    return groups


def find_coordinate(field: Field, name: str) -> Any:
    """Return the variable that the user means, or the name of a dimension that has none.

    The user may give its name, its kind such as "lat", or the dimension whose stations it names.
    """
    usable = [
        coordinate for coordinate in field.coordinates.values() if list_dimensions(coordinate)
    ]
    for coordinate in usable:
        if coordinate.name.casefold() == name.casefold():
            return coordinate
    kind = SHORT_NAMES.get(name.lower(), name.lower())
    for coordinate in usable:
        if identify_kind(coordinate) == kind:
            return coordinate
    for coordinate in usable:
        if list_dimensions(coordinate) == (name,) and read_text_attribute(coordinate, "cf_role"):
            return coordinate
    if name in field.dimensions:
        return name
    names = [coordinate.name for coordinate in usable] + field.dimensions
    known = format_listing(list(dict.fromkeys(names)))
    raise InputError(
        f"{field.source}: there is no coordinate {name!r}; there are {known or 'none'}"
    )


def holds_names(coordinate: Any) -> bool:
    """Return whether a coordinate holds names. A station's number is a name too."""
    is_identifier = IDENTIFIERS.search(coordinate.name) and np.dtype(coordinate.dtype).kind in "iu"
    return bool(
        not is_numeric(coordinate) or read_text_attribute(coordinate, "cf_role") or is_identifier
    )


def measure_gaps(field: Field, condition: CellCondition) -> Floats:
    """Return how far each entry of a coordinate lies from what is asked."""
    if not condition.is_index and holds_names(condition.coordinate):
        return measure_name_gaps(field, condition)
    return measure_number_gaps(field, condition)


def measure_name_gaps(field: Field, condition: CellCondition) -> Floats:
    """Return 0 where a name matches and infinity elsewhere. Case is ignored if need be."""
    names = values.read_labels(condition.coordinate)
    matches = names == condition.text
    if not matches.any():
        matches = np.char.lower(names) == condition.text.lower()
    if not matches.any():
        known = format_listing(names.ravel().tolist(), MAX_LISTED_NAMES)
        raise InputError(
            f"{field.source}: no {condition.name} is {condition.text!r}; it has {known}"
        )
    return np.where(matches, 0.0, np.inf)


def wrap_degrees(difference: Floats) -> Floats:
    """Return differences of longitude the short way round, from -180 to 180."""
    return (difference + 180) % 360 - 180


def measure_number_gaps(field: Field, condition: CellCondition) -> Floats:
    """Return each entry's distance from a number. Refuse a number that is outside the grid."""
    name = condition.name
    text = condition.text
    try:
        target = float(text)
    except ValueError:
        raise InputError(f"--where {name} takes a number, not {text!r}") from None
    if condition.is_index:
        positions = np.arange(float(field.sizes[name]))
    else:
        positions = read_positions(condition.coordinate)
    positions = np.where(np.isfinite(positions) & np.isfinite(target), positions, np.nan)
    gaps = positions.astype(float) - target
    steps = np.concatenate(
        [np.diff(positions, axis=axis).ravel() for axis in range(positions.ndim)]
    )
    if condition.kind == "longitude":
        gaps = wrap_degrees(gaps)
        steps = wrap_degrees(steps)
    gaps = np.where(np.isnan(gaps), np.inf, np.abs(gaps))
    if not np.isfinite(gaps.min()):
        raise InputError(f"{field.source}: no {name} is near {text}")

    # An index must be exact. A value may be off by the largest step, or by anything with no step.
    allowed = np.fmax.reduce(np.abs(steps), initial=0)
    if condition.is_index:
        allowed = 0
    elif allowed == 0:
        allowed = np.inf
    if gaps.min() > allowed:
        span = f"{np.nanmin(positions):g} to {np.nanmax(positions):g}"
        raise InputError(f"{field.source}: {name}={text} lies outside the grid, which has {span}")
    return gaps


def find_nearest_cell(
    field: Field, conditions: list[CellCondition], gaps: list[Floats]
) -> tuple[int, ...]:
    """Return the index with the least sum of squared gaps. This rescales the gaps of longitude."""
    kinds = [condition.kind for condition in conditions]
    is_point_on_earth = "latitude" in kinds and "longitude" in kinds
    if is_point_on_earth:
        # A degree of longitude shrinks with the cosine of the latitude.
        latitude = float(conditions[kinds.index("latitude")].text)
        gaps[kinds.index("longitude")] *= max(np.cos(np.radians(latitude)), LEAST_LONGITUDE_WEIGHT)
    squares = np.sum(np.square(gaps), axis=0)
    if not np.isfinite(squares.min()):
        raise InputError(f"{field.source}: no cell meets every --where")
    index = tuple(map(int, np.unravel_index(squares.argmin(), squares.shape)))
    if is_point_on_earth and len(conditions[0].dimensions) == 2:
        refuse_beyond_edge(field, np.sqrt(squares), index)
    return index


def refuse_beyond_edge(field: Field, distances: Floats, index: tuple[int, ...]) -> None:
    """Refuse a place that lies outside a curved grid, though inside its bounding box."""
    if all(0 < position < size - 1 for position, size in zip(index, distances.shape)):
        return
    # The nearest cell is on the edge. The distances around it differ by about the size of a cell.
    neighbours = tuple(slice(max(position - 1, 0), position + 2) for position in index)
    cell_size = np.ptp(distances[neighbours])
    if 0 < 2 * cell_size < distances[index]:
        away = f"{distances[index]:.2g} degrees from the nearest cell"
        raise InputError(f"{field.source}: the place lies outside the grid, {away}")


def label_choice(condition: CellCondition, index: tuple[int, ...]) -> str:
    """Return a condition with the value that the chosen cell really has."""
    if condition.is_index:
        return f"{condition.name}={condition.text}"
    return f"{condition.name}={values.read_labels(condition.coordinate)[index]}"


def inexact_warnings(condition: CellCondition, gap: float, label: str) -> list[str]:
    """Warn if a value was not met exactly, since a level in other units is easily overlooked.

    Nobody expects a latitude or a longitude to be met exactly.
    """
    if condition.is_index or not gap or is_place(condition.coordinate):
        return []
    if gap <= SINGLE_PRECISION * abs(float(condition.text)):
        return []
    taken = f"{label} {read_text_attribute(condition.coordinate, 'units')}".strip()
    return [f"no {condition.name} is {condition.text}; the nearest is taken, {taken}"]
