"""Joining one netCDF variable from several files along time.

Archives often hold a file for each year or day. `grid.open_grid` checks each file against the first
with `check_alike`, and then gets the one timeline of them all from `join_times`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trendtools.errors import InputError
from trendtools.formats.netcdf import times, values, versions
from trendtools.formats.netcdf.coordinates import is_place
from trendtools.formats.netcdf.field import Field, is_station_label
from trendtools.formats.netcdf.variables import is_numeric, list_dimensions
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.table import format_listing
from trendtools.series.placement import Placement

# Coordinates are the same if they agree to this tolerance, since files may differ in precision.
COORDINATE_TOLERANCE = 1e-6
# A warning lists at most so many times.
MAX_LISTED_TIMES = 5


def check_alike(first: Field, other: Field) -> None:
    """Refuse a field that cannot be joined to the first along time."""
    if other is first:
        return
    if first.own_rows is not None or other.own_rows is not None:
        raise InputError("stations with times of their own cannot be joined; give one file")
    for field in (first, other):
        if isinstance(field.axis, str):
            raise InputError(
                f"{field.source}: {field.axis} has no coordinate, so the files cannot be put in "
                "order; name the variable that holds the times with --time"
            )

    difference = find_difference(first, other)
    if difference:
        raise InputError(
            f"{first.source} and {other.source} have different {difference}, so they cannot be "
            "joined along time; run them apart"
        )


def find_difference(first: Field, other: Field) -> str | None:
    """Return the words for the first thing in which two fields differ, apart from their times."""
    if first.name != other.name:
        return "variables"
    if first.units != other.units:
        return f"units ({first.units}, {other.units})"
    if classify_times(first) != classify_times(other):
        return "calendars"
    if first.dimensions != other.dimensions or first.shape != other.shape:
        return "grids"
    if not all(has_same_coordinate(first, other, name) for name in first.coordinates):
        return "grids"
    return None


def classify_times(field: Field) -> tuple[str, str]:
    """Return whether the times are dates or numbers, as numpy's kind, and their calendar."""
    # These two calendars agree from 1582 on.
    calendar = field.times.calendar.replace("proleptic_gregorian", "standard")
    return field.times.moments.dtype.kind, calendar


def has_same_coordinate(first: Field, second: Field, name: str) -> bool:
    """Return whether a coordinate of the first field has the same values in the second."""
    coordinate = first.coordinates[name]
    other = second.coordinates.get(name)
    dimension_count = len(list_dimensions(coordinate))
    is_scalar = dimension_count == 0
    if other is None:
        return is_scalar
    # A scalar such as a reference time may differ between files, but not one that gives the place.
    if is_scalar and not (is_place(coordinate) or is_station_label(coordinate)):
        return True
    if coordinate.shape[:dimension_count] != other.shape[: len(list_dimensions(other))]:
        return False
    if is_numeric(coordinate) and is_numeric(other):
        return np.allclose(
            values.read_numbers(coordinate),
            values.read_numbers(other),
            rtol=COORDINATE_TOLERANCE,
            atol=COORDINATE_TOLERANCE,
            equal_nan=True,
        )
    return np.array_equal(values.read_labels(coordinate), values.read_labels(other))


def join_times(fields: Sequence[Field], options: TableOptions, warnings: list[str]) -> Placement:
    """Place the times of all files on one timeline. Its rows count through the files in turn.

    A time is dropped if an earlier file has it too, or if it holds preliminary values for which a
    final version exists.
    """
    with fields[0].reading_times():
        moments: NDArray[Any] = np.concatenate([field.times.moments for field in fields])
        stamps = times.make_exact_stamps(moments)
        lengths = [len(field.times.moments) for field in fields]
        file_of_row = np.repeat(np.arange(len(fields)), lengths)
        version_numbers = np.concatenate([field.versions for field in fields])
        current = np.flatnonzero(~versions.is_superseded(stamps, version_numbers))

        # For each current row, find the first row that has the same time.
        _, firsts, inverse = np.unique(stamps[current], return_index=True, return_inverse=True)
        first_rows = current[firsts[inverse]]
        is_in_earlier_file = file_of_row[current] != file_of_row[first_rows]
        kept = current[~is_in_earlier_file]
        placement = times.place_times(fields[0].times._replace(moments=moments[kept]), options)
    placement = placement._replace(rows=kept[placement.rows])
    if is_in_earlier_file.any():
        repeated = placement.places[np.isin(placement.rows, first_rows[is_in_earlier_file])]
        labels = [placement.timeline.label(int(place)) for place in repeated]
        names = format_listing(labels, MAX_LISTED_TIMES)
        warnings.append(f"times that are in two files count once, from the earlier file: {names}")
    return placement
