"""From a file's named columns to the levels that `mixheight` takes, in its units."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats.soundings.quantities import (
    LAST_RESORT,
    UNITS,
    Meaning,
    Unit,
    meaning_of,
    unit_in,
    words,
)
from trendtools.formats.tables.table import listing
from trendtools.methods.mixheight import thermodynamics as air

HUMIDITIES = {"dewpoint", "relative_humidity", "mixing_ratio"}


class Column(NamedTuple):
    """`read` is called only if the column is used. `standard_name` is that of CF."""

    name: str
    unit: str
    read: Callable[[], Floats]
    is_empty: bool = False
    standard_name: str = ""


class Named(NamedTuple):
    """A column as the user names it for a role."""

    name: str
    unit: Unit | None = None


class FoundColumn(NamedTuple):
    column: Column
    unit: Unit | None


Chosen = Mapping[str, Named]


def parse_choices(texts: Sequence[str]) -> dict[str, Named]:
    """Read the choices of --column, each written ROLE=NAME[:UNIT]."""
    chosen = {}
    for text in texts:
        spelt, _, name = text.partition("=")
        role = words(spelt).replace(" ", "_")
        if role not in UNITS and (meaning := meaning_of(spelt)):
            role = meaning.role
        if role not in UNITS or not name:
            raise InputError(
                f"--column takes ROLE=NAME[:UNIT], not {text!r}; the roles are {', '.join(UNITS)}"
            )
        start, colon, unit = name.rpartition(":")
        if colon and not unit_in(unit, role):
            raise InputError(f"--column {text}: {unit!r} is not a unit of {role} that is known")
        chosen[role] = Named(start, unit_in(unit, role)) if colon else Named(name)
    return chosen


def named_column(columns: Sequence[Column], name: str) -> Column:
    for spell in (str, words):
        for column in columns:
            if spell(column.name) == spell(name):
                return column
    if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(columns):
        return columns[int(name) - 1]
    names = listing([column.name for column in columns])
    raise InputError(f"there is no column {name!r}; the columns are {names}")


def find_roles(
    columns: Sequence[Column], chosen: Chosen, strict: bool = False
) -> dict[str, FoundColumn]:
    """Return the best column for each role. With `strict`, a name must be known as a whole."""
    found = {}
    for role, named in chosen.items():
        column = named_column(columns, named.name)
        own = meaning_of(column.name)
        in_name = own.unit if own and own.role == role else unit_in(column.name, role)
        found[role] = FoundColumn(column, named.unit or unit_in(column.unit, role) or in_name)
    taken = [one.column for one in found.values()]
    candidates = []
    for place, column in enumerate(columns):
        meaning = meaning_of(column.standard_name or column.name)
        is_flag = words(column.unit) in ("code", "flag", "bitfield")
        if meaning and (meaning.is_whole or not strict) and not (column in taken or is_flag):
            order = column.is_empty, meaning.rank, doubt(column, meaning), place
            candidates.append((order, meaning))
    for (*_, place), meaning in sorted(candidates):
        unit = unit_in(columns[place].unit, meaning.role) or meaning.unit
        if unit or meaning.rank < LAST_RESORT:
            found.setdefault(meaning.role, FoundColumn(columns[place], unit))
    return without_rivals(found, chosen)


def doubt(column: Column, meaning: Meaning) -> int:
    """Say why a column with no unit may be something else: `t` the time, or `h` the hour."""
    if meaning.unit or unit_in(column.unit, meaning.role):
        return 0
    is_letter = len(words(column.standard_name or column.name)) == 1
    return 2 if not meaning.is_whole or column.unit else int(is_letter)


def without_rivals(found: dict[str, FoundColumn], chosen: Chosen) -> dict[str, FoundColumn]:
    """Drop the columns that would be preferred to the one that the user named."""
    humidities = {*HUMIDITIES, "dewpoint_depression", "specific_humidity"}
    dropped = humidities if humidities & set(chosen) else set()
    dropped |= {"theta_v"} if {"temperature", "theta", *humidities} & set(chosen) else set()
    return {role: one for role, one in found.items() if role in chosen or role not in dropped}


def suffices(roles: Mapping[str, object]) -> bool:
    needs = ({"height", "theta_v"}, {"height", "theta"}, {"pressure", "temperature"})
    return any(need <= set(roles) for need in needs)


def unit_by_size(role: str, values: Floats) -> Unit:
    """Infer the unit from the size of the values: K or Celsius, Pa or hPa, g/kg or kg/kg.

    The highest tenth is passed over, so that no stray value decides.
    """
    present = values[~np.isnan(values)]
    high = np.percentile(present, 90, method="lower") if len(present) else np.nan
    if role in ("theta_v", "theta", "temperature", "dewpoint") and high < 150:
        return Unit(1, air.FREEZING)
    if role == "pressure":
        return Unit(0.01 if high > 20_000 else 10 if 50 < high < 110 else 1)
    if role in ("mixing_ratio", "specific_humidity") and high > 0.1:
        return Unit(0.001)
    return Unit(100 if role == "relative_humidity" and high <= 1.05 else 1)


def in_standard_units(role: str, found: FoundColumn, warnings: list[str]) -> Floats:
    column, values = found.column, found.column.read()
    if column.unit and found.unit is None and words(column.unit) not in ("", "deg", "degrees"):
        warnings.append(
            f"the unit {column.unit[:30]!r} of {column.name} is not known, so it is judged by "
            f"size; --column {role}=NAME:UNIT settles it"
        )
    factor, offset = found.unit or unit_by_size(role, values)
    return values * factor + offset


def levels_of(
    columns: Sequence[Column], roles: Mapping[str, FoundColumn], warnings: list[str]
) -> dict[str, Floats]:
    if not suffices(roles):
        raise InputError(
            "a sounding needs height and theta_v, or pressure and temperature, and the columns "
            f"are {listing([column.name for column in columns])}; "
            "name them with --column ROLE=NAME[:UNIT]"
        )
    unused = {"wind_u", "wind_v"}
    if "wind_speed" not in roles and unused <= set(roles):
        unused = set()
    if "theta_v" in roles or {"pressure", "temperature"} <= set(roles):
        unused.add("theta")
    levels = {
        role: in_standard_units(role, found, warnings)
        for role, found in roles.items()
        if role not in unused
    }
    derive(levels)
    if "pressure" not in levels and 0 < np.fmax.reduce(levels["height"], initial=0) < 40:
        warnings.append(
            "the heights are taken as metres; if they are kilometres, give --column height=NAME:km"
        )
    if 0 < (highest := np.fmax.reduce(levels.get("pressure", ()), initial=0)) < 400:
        warnings.append(
            f"the highest pressure is {highest:.4g} hPa, far from any ground; if that is not its "
            "unit, give --column pressure=NAME:UNIT"
        )
    is_dry = all(np.isnan(levels[role]).all() for role in HUMIDITIES & set(levels))
    if "theta_v" not in roles and is_dry:
        warnings.append(
            "no humidity is found (dewpoint, rh, mixing ratio), so the air counts as dry"
        )
    return levels


def derive(levels: dict[str, Floats]) -> None:
    """Replace the quantities that `mixheight` does not take by those that it does."""
    if "wind_u" in levels:
        levels["wind_speed"] = np.hypot(levels.pop("wind_u"), levels.pop("wind_v"))
    if (specific := levels.pop("specific_humidity", None)) is not None:
        levels.setdefault("mixing_ratio", specific / (1 - np.minimum(specific, 0.5)))
    if (theta := levels.pop("theta", None)) is not None:
        if "pressure" in levels:
            levels["temperature"] = theta * (np.abs(levels["pressure"]) / 1000) ** (2 / 7)
        else:
            ratio = np.nan_to_num(levels.get("mixing_ratio", np.zeros(1))).clip(0, 0.1)
            levels["theta_v"] = air.virtual_temperature(theta, ratio)
            for unusable in ("dewpoint", "relative_humidity"):
                levels.pop(unusable, None)
    depression = levels.pop("dewpoint_depression", None)
    if depression is not None and "temperature" in levels:
        levels.setdefault("dewpoint", levels["temperature"] - depression)
