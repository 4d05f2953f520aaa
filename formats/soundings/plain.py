"""Soundings in a plain table, whose header names the quantities and may name their units."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import groupby

import numpy as np

from trendtools.arrays import Floats
from trendtools.dated import dates
from trendtools.errors import InputError
from trendtools.formats.soundings.sounding import KNOT, Sounding
from trendtools.formats.tables import roles
from trendtools.formats.tables.table import Table, listing
from trendtools.mixing_layer.thermodynamics import FREEZING

# Tried in this order on each name, written as lower-case words.
QUANTITIES = {
    "theta_v": r"theta ?v|thtv|th ?v|\u03b8 ?v|vptmp|vpt|virtual pot\w*",
    "dewpoint": r"dew\w*|dwpt|tdew|td|dp|dpt",
    "relative_humidity": r"rel\w* ?hum\w*|relh|rh|humidity(?! wrt)|hum",
    "mixing_ratio": r"mixing ratio|mixr",
    "specific_humidity": r"specific hum\w*",
    "pressure": r"(air )?pres\w*|p",
    "temperature": r"(air )?temp\w*|tdry|t",
    "height": r"(geopot\w* |geometric )?(height|hght|hgt|alt\w*|gph|z|h|elevation|hoogte)",
    "wind_speed": r"wind ?speed|wspd|sknt|speed|ws|ff",
}
FACTORS: dict[str, dict[str, float]] = {
    "height": {"km": 1000, "ft": 0.3048, "feet": 0.3048},
    "pressure": {"kpa": 10},
    "wind_speed": {
        "sknt": KNOT,
        "kt": KNOT,
        "kts": KNOT,
        "kn": KNOT,
        "knot": KNOT,
        "knots": KNOT,
        "km": 1 / 3.6,
    },
}
LABELS = re.compile(r"station|site|sounding|profile|id|launch|date|time|datetime")


def words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.lower()))


def find_quantities(table: Table) -> dict[str, int]:
    found: dict[str, int] = {}
    numeric = roles.value_columns(table, ())
    for column, name in enumerate(map(words, table.headings)):
        matches = [
            quantity
            for quantity, pattern in QUANTITIES.items()
            if re.match(rf"(?:{pattern})\b", name)
        ]
        if matches and (column in numeric or not table.sample(column)):
            found.setdefault(matches[0], column)
    if (
        len(numeric) == 2
        and found.get("height", numeric[0]) == numeric[0]
        and found.get("theta_v", numeric[1]) == numeric[1]
    ):
        found = (
            found
            if set(found) - {"height", "theta_v"}
            else {"height": numeric[0], "theta_v": numeric[1]}
        )
    if not ({"height", "theta_v"} <= set(found) or {"pressure", "temperature"} <= set(found)):
        raise table.error(
            None,
            "a table needs columns named height and theta_v, or height, pressure, "
            "temperature and dewpoint or rh; "
            f"it has {listing(table.names)}",
        )
    return found


def in_standard_units(quantity: str, name: str, values: Floats) -> Floats:
    """Units in the name come first.

    Kelvin and Celsius, Pa and hPa, g/kg and kg/kg are too far apart to confuse.
    """
    units = words(name).replace("k pa", "kpa").split()
    largest = np.fmax.reduce(values, initial=-np.inf)
    factor = next(
        (factor for unit, factor in FACTORS.get(quantity, {}).items() if unit in units), None
    )
    if quantity in ("theta_v", "temperature", "dewpoint"):
        if "f" in units or "degf" in units:
            return (values - 32) / 1.8 + FREEZING
        return values + FREEZING if largest < 150 and "k" not in units else values
    if quantity == "pressure" and largest > 20_000:
        factor = 0.01
    if quantity in ("mixing_ratio", "specific_humidity") and ("g" in units or largest > 0.1):
        factor = 0.001
    if quantity == "relative_humidity" and "%" not in name and largest <= 1.05:
        factor = 100
    return values * (factor or 1)


def levels_of(table: Table, warnings: list[str]) -> dict[str, Floats]:
    columns = find_quantities(table)
    levels = {
        name: in_standard_units(name, table.names[at], table.numbers(at))
        for name, at in columns.items()
    }
    if (
        "dewpoint" in columns
        and "dep" in words(table.names[columns["dewpoint"]])
        and "temperature" in levels
    ):
        levels["dewpoint"] = levels["temperature"] - table.numbers(columns["dewpoint"])
    if (specific := levels.pop("specific_humidity", None)) is not None:
        levels.setdefault("mixing_ratio", specific / (1 - np.minimum(specific, 0.5)))
    if "height" in levels and 0 < np.fmax.reduce(levels["height"], initial=0) < 40:
        warnings.append(
            "the heights are taken as metres; if they are kilometres, name the column height_km"
        )
    if not {"theta_v", "dewpoint", "relative_humidity", "mixing_ratio"} & set(levels):
        warnings.append(
            "no column of humidity is recognised (dewpoint, rh, mixing ratio), "
            "so the air counts as dry"
        )
    return levels


def time_of(text: str) -> datetime | None:
    with suppress(InputError, ValueError):
        moments = {stamps[0].item() for stamps in dates.from_text([text]).values()} - {None}
        if len(moments) == 1 and isinstance(time := moments.pop(), datetime):
            return time
    return None


def soundings(table: Table) -> Iterator[Sounding]:
    """One sounding, or one per run of rows with the same station and time."""
    warnings: list[str] = []
    levels = levels_of(table, warnings)
    warnings += table.warnings
    labels = [
        table.text(at) for at, name in enumerate(table.headings) if LABELS.fullmatch(words(name))
    ]
    # A time that ticks on with the levels does not tell soundings apart.
    steady = [column for column in labels if len(set(column)) <= len(column) / 3]
    begin = 0
    for _, run in groupby(zip(*steady) if steady else [()] * len(table.lines)):
        rows = slice(begin, begin + sum(1 for _ in run))
        time = next(filter(None, (time_of(column[begin]) for column in labels)), None)
        station = next((column[begin] for column in steady if not time_of(column[begin])), None)
        part = {name: values[rows] for name, values in levels.items()}
        yield Sounding(
            station,
            time,
            part,
            table.lines[rows].tolist(),
            warnings=warnings + order_warnings(part),
        )
        begin = rows.stop


def order_warnings(levels: dict[str, Floats]) -> list[str]:
    coordinate = levels["height"] if "height" in levels else levels["pressure"]
    steps = np.diff(coordinate[np.abs(coordinate) < 1e100])
    if min(steps[steps > 0].sum(), -steps[steps < 0].sum()) > 0.25 * np.abs(steps).sum():
        return [
            "the levels go both up and down and are sorted into one profile; "
            "give several soundings a time column"
        ]
    return []
