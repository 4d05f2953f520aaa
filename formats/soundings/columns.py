"""From a file's named columns to the levels that `mixheight` takes, in its units.

The readers of tables, NCAR files and netCDF describe their columns as `SoundingColumn`s. Then
`find_roles` decides which column holds each quantity, or role, and `read_levels` reads and converts
those columns. `chosen` is always what the user has said with --column, by role.

CF stands for the Climate and Forecast conventions for netCDF files.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.formats.soundings.quantities import (
    LAST_RESORT,
    UNITS,
    Meaning,
    Unit,
    find_meaning,
    find_unit,
    normalise,
)
from trendtools.formats.tables.table import format_listing
from trendtools.methods.mixheight import thermodynamics as air

# The measures of humidity that `mixheight` takes, and those that are converted to one of them.
HUMIDITIES = {"dewpoint", "relative_humidity", "mixing_ratio"}
ALL_HUMIDITIES = {*HUMIDITIES, "dewpoint_depression", "specific_humidity"}
# Any one of these sets of roles is enough for a profile.
SUFFICIENT_ROLES = ({"height", "theta_v"}, {"height", "theta"}, {"pressure", "temperature"})
# A column with such a unit holds quality codes, whatever its name.
FLAG_UNITS = ("code", "flag", "bitfield")
# A longer run of digits is a name, and not the number of a column.
MAX_COLUMN_DIGITS = 8

# Where no unit is stated, these sizes tell it. A sonde meets neither 150 C nor 150 K.
HIGHEST_CELSIUS = 150
# The pressure near the ground is about 100,000 Pa, 1,000 hPa or 100 kPa.
LOWEST_PASCALS = 20_000
LOWEST_KILOPASCALS = 50
HIGHEST_KILOPASCALS = 110
# No air holds more vapour than this in kg/kg, so a larger value is in g/kg.
HIGHEST_MIXING_RATIO = 0.1
# A relative humidity is a fraction if it stays below this, which allows for a sensor's error.
HIGHEST_FRACTION = 1.05
# Balloons seldom pass this height in km, so heights that stay below it may be kilometres.
HIGHEST_KILOMETRES = 40
# No station is so high that its pressure is below this, in hPa.
LOWEST_GROUND_PRESSURE = 400


class SoundingColumn(NamedTuple):
    """One column of a file. `read` is called only if it is used. `standard_name` is that of CF."""

    name: str
    unit: str
    read: Callable[[], Floats]
    is_empty: bool = False
    standard_name: str = ""


class ColumnChoice(NamedTuple):
    """A column as the user names it for a role."""

    name: str
    unit: Unit | None = None


class RoleColumn(NamedTuple):
    """The column that fills a role. Its `unit` is None if only its values can tell it."""

    column: SoundingColumn
    unit: Unit | None


ColumnChoices = Mapping[str, ColumnChoice]


def parse_choices(texts: Sequence[str]) -> dict[str, ColumnChoice]:
    """Read the choices of --column, each written ROLE=NAME[:UNIT]."""
    chosen = {}
    for text in texts:
        role_text, _, column_text = text.partition("=")
        role = parse_role(role_text)
        if role not in UNITS or not column_text:
            raise InputError(
                f"--column takes ROLE=NAME[:UNIT], not {text!r}; the roles are {', '.join(UNITS)}"
            )
        name, colon, unit_text = column_text.rpartition(":")
        if not colon:
            chosen[role] = ColumnChoice(column_text)
            continue
        unit = find_unit(unit_text, role)
        if not unit:
            raise InputError(
                f"--column {text}: {unit_text!r} is not a unit of {role} that is known"
            )
        chosen[role] = ColumnChoice(name, unit)
    return chosen


def parse_role(text: str) -> str:
    """Return the role that the user means, who may also write a column's usual name, such as rh."""
    role = normalise(text).replace(" ", "_")
    if role in UNITS:
        return role
    meaning = find_meaning(text)
    return meaning.role if meaning else role


def find_column(columns: Sequence[SoundingColumn], name: str) -> SoundingColumn:
    """Return a column by its exact name, or else by its words, or else by its number from 1."""
    for column in columns:
        if column.name == name:
            return column
    for column in columns:
        if normalise(column.name) == normalise(name):
            return column
    if name.isdecimal() and len(name) <= MAX_COLUMN_DIGITS and 1 <= int(name) <= len(columns):
        return columns[int(name) - 1]
    names = format_listing([column.name for column in columns])
    raise InputError(f"there is no column {name!r}; the columns are {names}")


def resolve_choice(
    columns: Sequence[SoundingColumn], role: str, choice: ColumnChoice
) -> RoleColumn:
    """Return the user's column, with the user's unit, or else the stated one, or its name's."""
    column = find_column(columns, choice.name)
    meaning = find_meaning(column.name)
    unit_in_name = find_unit(column.name, role)
    if meaning and meaning.role == role:
        unit_in_name = meaning.unit
    return RoleColumn(column, choice.unit or find_unit(column.unit, role) or unit_in_name)


def find_roles(
    columns: Sequence[SoundingColumn], chosen: ColumnChoices, whole_names: bool = False
) -> dict[str, RoleColumn]:
    """Return the best column for each role. The user's choices come first.

    With `whole_names`, a name that only begins like a known one does not count.
    """
    roles = {role: resolve_choice(columns, role, choice) for role, choice in chosen.items()}
    taken = [entry.column for entry in roles.values()]
    candidates = []
    for position, column in enumerate(columns):
        meaning = find_meaning(column.standard_name or column.name)
        if not meaning or (whole_names and not meaning.is_whole):
            continue
        if column in taken or normalise(column.unit) in FLAG_UNITS:
            continue
        demerits = (column.is_empty, meaning.rank, score_doubt(column, meaning))
        candidates.append((demerits, position, meaning))
    for _demerits, position, meaning in sorted(candidates):
        column = columns[position]
        unit = find_unit(column.unit, meaning.role) or meaning.unit
        if unit or meaning.rank < LAST_RESORT:
            roles.setdefault(meaning.role, RoleColumn(column, unit))
    return drop_rivals(roles, chosen)


def score_doubt(column: SoundingColumn, meaning: Meaning) -> int:
    """Score from 0 to 2 how likely a column is to be something other than its name suggests."""
    if meaning.unit or find_unit(column.unit, meaning.role):
        return 0
    # Further words in the name, or a unit that does not suit the role, point to another quantity.
    if not meaning.is_whole or column.unit:
        return 2
    # A single letter is ambiguous: `t` may be the time, and `h` the hour.
    is_letter = len(normalise(column.standard_name or column.name)) == 1
    return 1 if is_letter else 0


def drop_rivals(roles: dict[str, RoleColumn], chosen: ColumnChoices) -> dict[str, RoleColumn]:
    """Drop the columns that `mixheight` would prefer to one that the user named."""
    rivals = set()
    if ALL_HUMIDITIES & set(chosen):
        rivals |= ALL_HUMIDITIES
    # A ready theta_v would be used in place of all that it is computed from.
    if {"temperature", "theta", *ALL_HUMIDITIES} & set(chosen):
        rivals.add("theta_v")
    return {role: entry for role, entry in roles.items() if role in chosen or role not in rivals}


def are_sufficient(roles: Collection[str]) -> bool:
    """Return whether a profile of theta_v can be made from these roles."""
    return any(needed <= set(roles) for needed in SUFFICIENT_ROLES)


def infer_unit(role: str, values: Floats) -> Unit:
    """Infer the unit from the size of the values: K or Celsius, Pa or hPa, g/kg or kg/kg.

    The highest tenth is passed over, so that no stray value decides.
    """
    present = values[~np.isnan(values)]
    if not len(present):
        return Unit(1)
    high = np.percentile(present, 90, method="lower")
    if role in ("theta_v", "theta", "temperature", "dewpoint") and high < HIGHEST_CELSIUS:
        return Unit(1, air.FREEZING)
    if role == "pressure" and high > LOWEST_PASCALS:
        return Unit(0.01)
    if role == "pressure" and LOWEST_KILOPASCALS < high < HIGHEST_KILOPASCALS:
        return Unit(10)
    if role in ("mixing_ratio", "specific_humidity") and high > HIGHEST_MIXING_RATIO:
        return Unit(0.001)
    if role == "relative_humidity" and high <= HIGHEST_FRACTION:
        return Unit(100)
    return Unit(1)


def read_in_standard_unit(role: str, entry: RoleColumn, warnings: list[str]) -> Floats:
    """Read a column and convert it, with a warning if it states a unit that is not known."""
    column = entry.column
    values = column.read()
    # Bare degrees are a known unit, which only leaves open the scale.
    states_unit = normalise(column.unit) not in ("", "deg", "degrees")
    if states_unit and entry.unit is None:
        warnings.append(
            f"the unit {column.unit[:30]!r} of {column.name} is not known, so it is judged by "
            f"size; --column {role}=NAME:UNIT settles it"
        )
    unit = entry.unit or infer_unit(role, values)
    return values * unit.factor + unit.offset


def read_levels(
    columns: Sequence[SoundingColumn], roles: Mapping[str, RoleColumn], warnings: list[str]
) -> dict[str, Floats]:
    """Read the columns that are needed, and return them as keywords of `mixheight`."""
    if not are_sufficient(roles):
        raise InputError(
            "a sounding needs height and theta_v, or pressure and temperature, and the columns "
            f"are {format_listing([column.name for column in columns])}; "
            "name them with --column ROLE=NAME[:UNIT]"
        )
    # The wind's components, and theta, are used only in the absence of something better.
    unused = set()
    if "wind_speed" in roles or not {"wind_u", "wind_v"} <= set(roles):
        unused |= {"wind_u", "wind_v"}
    if "theta_v" in roles or {"pressure", "temperature"} <= set(roles):
        unused.add("theta")
    levels = {
        role: read_in_standard_unit(role, entry, warnings)
        for role, entry in roles.items()
        if role not in unused
    }
    derive_quantities(levels)
    warnings += unit_warnings(levels)
    is_dry = all(np.isnan(levels[role]).all() for role in HUMIDITIES & set(levels))
    if "theta_v" not in roles and is_dry:
        warnings.append(
            "no humidity is found (dewpoint, rh, mixing ratio), so the air counts as dry"
        )
    return levels


def unit_warnings(levels: Mapping[str, Floats]) -> list[str]:
    """Warn of heights or pressures that are so small that their unit is probably another."""
    if "pressure" in levels:
        highest = np.fmax.reduce(levels["pressure"], initial=0)
        if 0 < highest < LOWEST_GROUND_PRESSURE:
            return [
                f"the highest pressure is {highest:.4g} hPa, far from any ground; if that is not "
                "its unit, give --column pressure=NAME:UNIT"
            ]
    elif 0 < np.fmax.reduce(levels["height"], initial=0) < HIGHEST_KILOMETRES:
        return [
            "the heights are taken as metres; if they are kilometres, give --column height=NAME:km"
        ]
    return []


def derive_quantities(levels: dict[str, Floats]) -> None:
    """Replace the quantities that `mixheight` does not take by those that it does."""
    if "wind_u" in levels:
        levels["wind_speed"] = np.hypot(levels.pop("wind_u"), levels.pop("wind_v"))
    if "specific_humidity" in levels:
        specific = levels.pop("specific_humidity")
        # The ratio is q / (1 - q). The bound keeps a faulty q from making the divisor 0.
        levels.setdefault("mixing_ratio", specific / (1 - np.minimum(specific, 0.5)))
    if "theta" in levels:
        convert_theta(levels)
    depression = levels.pop("dewpoint_depression", None)
    if depression is not None and "temperature" in levels:
        levels.setdefault("dewpoint", levels["temperature"] - depression)


def convert_theta(levels: dict[str, Floats]) -> None:
    """Replace the potential temperature by the temperature, or with no pressure by theta_v."""
    theta = levels.pop("theta")
    if "pressure" in levels:
        relative_pressure = np.abs(levels["pressure"]) / air.REFERENCE_PRESSURE
        levels["temperature"] = theta * relative_pressure**air.POISSON_EXPONENT
        return
    ratio = np.nan_to_num(levels.get("mixing_ratio", np.zeros(1)))
    levels["theta_v"] = air.virtual_temperature(theta, ratio.clip(0, HIGHEST_MIXING_RATIO))
    # These two give a mixing ratio only together with a pressure.
    levels.pop("dewpoint", None)
    levels.pop("relative_humidity", None)
