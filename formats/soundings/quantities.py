"""The names and units that soundings' columns go by. A new name is one line of NAMES.

`columns.py` asks this module what a heading means. A role is the quantity that a column holds, such
as "pressure". The standard units are those of `mixheight`: m, hPa, K, %, kg/kg and m/s.
"""

import re
from typing import NamedTuple

from trendtools.methods.mixheight.thermodynamics import FREEZING, GRAVITY

KNOT = 1852 / 3600  # m/s
# Headings come from any file, so only this much of one is searched.
MAX_NAME_LENGTH = 200
MAX_UNIT_WORDS = 8
# A name of this rank counts only with a unit of its role.
LAST_RESORT = 2

# The role; a pattern for the start of the name, as lower-case words; the unit that the name
# implies; and its rank, where a file has several columns for one role. The first match counts.
NAMES = (
    ("theta_v", r"theta ?v|thtv|th ?v|\u03b8 ?v|vptmp|vpt|virt(ual)? pot\w*( temp\w*)?", "", 0),
    ("theta", r"theta|thta|\u03b8|pot(ential)? ?temp\w*", "", 0),
    ("dewpoint_depression", r"(dew ?(point|pt)?|td|dp) ?(temp\w* )?(dep\w*|spread|diff\w*)", "", 0),
    ("dewpoint_depression", r"dpd|dpdp|depr|depression|spread|t td", "", 0),
    ("dewpoint", r"dwpc|tdc", "c", 0),
    ("dewpoint", r"dwpk", "k", 0),
    ("dewpoint", r"dwpf", "f", 0),
    ("dewpoint", r"dew ?(point|pt)( temp\w*)?|dew\w*|dwpt|t ?dew|td|dp|dpt|taupunkt", "", 0),
    ("specific_humidity", r"spec(ific)? ?hum\w*|spfh|sphum|hus|q|qv", "", 0),
    ("specific_humidity", r"hum(idity)?(?= k?g kg)", "", 0),
    ("relative_humidity", r"u(?= percent)", "", 0),
    ("mixing_ratio", r"(humidity |water vapou?r )?mix(ing)? ?rat\w*|mixr|mr|wvmr", "", 0),
    ("relative_humidity", r"rel\w* ?hum\w*|relh|rh|humidity|hum|hur|feuchte", "", 0),
    ("pressure", r"pres\w*( level)?|p|plev|(luft)?druck", "", 0),
    ("pressure", r"level|lev|isobaric\w*", "", LAST_RESORT),
    ("temperature", r"tmpc|tempc|tc", "c", 0),
    ("temperature", r"tmpk|tempk|tk", "k", 0),
    ("temperature", r"tmpf|tempf", "f", 0),
    ("temperature", r"temp\w*|tdry|tair|ta|tmp|t|dry bulb( temp\w*)?|lufttemperatur", "", 0),
    ("height", r"gps ?(alt\w*|height\w*)|gpm agl|radar ?h|elevation", "", 1),
    ("height", r"(geo\w* )?(height\w*|hght|hgt|alt\w*)|gph|gpm|z|zg|h|hoogte|h\u00f6he", "", 0),
    ("height", r"geopo ?alt|geopot|geopotential", "", 0),
    ("wind_u", r"u ?(wind|cmp|wnd)|wind u|eastward wind|u component of wind|u", "", 0),
    ("wind_v", r"v ?(wind|cmp|wnd)|wind v|northward wind|v component of wind|v", "", 0),
    ("wind_speed", r"sknt", "kt", 0),
    ("wind_speed", r"w(ind)? ?(speed|spd|velocity)|speed|spd|sped|ws|ff|windf", "", 0),
)
# Words before a name that do not change its meaning.
FILLERS = re.compile(r"((filtered|calculated|corrected|ambient|air|sonde) )+")
# Words after a name that make it something else.
VETOES = re.compile(
    r"\b(flag|qc|quality|status|ok|err\w*|unc\w*|uc|sd|std\w*|resolution|corr\w*|dir\w*|rate|"
    r"gradient|ice|virt\w*|pot\w*|wet|e|w|es|time|m3)\b"
)

# A unit's spellings, without blanks or signs, then its factor and offset to the standard unit.
DEGREES = (
    (r"(deg\w*?)?(c|celsius)", 1, FREEZING),
    (r"(deg\w*?)?(k|kelvin)", 1, 0),
    (r"(deg\w*?)?(f|fahrenheit)", 1 / 1.8, FREEZING - 32 / 1.8),
)
RATIOS = ((r"(g|grams?)(per)?kg1?", 0.001, 0), (r"kg(per)?kg1?|gg1?|1", 1, 0))
SPEEDS = (
    (r"m(et(er|re)s?)?(per|p)?s(ec(ond)?)?1?", 1, 0),
    (r"kts?|kn|knots?", KNOT, 0),
    (r"km(per|p)?(h|hr|hour)1?|kph|km", 1 / 3.6, 0),
    (r"mph", 0.44704, 0),
)
# The units that each role may have.
UNITS = {
    "height": (
        (r"m2s2|jkg1?", 1 / GRAVITY, 0),
        (r"g?p?m|met(er|re)s?|ma?sl|magl", 1, 0),
        (r"km|kilomet(er|re)s?", 1000, 0),
        (r"ft|feet|foot", 0.3048, 0),
        (r"kft", 304.8, 0),
        (r"(gp)?dam", 10, 0),
    ),
    "pressure": (
        (r"hpa|mb|mbar|millibars?|hectopascals?", 1, 0),
        (r"kpa", 10, 0),
        (r"pa|pascals?", 0.01, 0),
        (r"inhg", 33.8639, 0),
        (r"mmhg|torr", 1.333224, 0),
    ),
    "temperature": DEGREES,
    "dewpoint": DEGREES,
    "dewpoint_depression": tuple((spelling, factor, 0) for spelling, factor, _ in DEGREES),
    "relative_humidity": ((r"percent|pct", 1, 0), (r"fraction|1", 100, 0)),
    "mixing_ratio": RATIOS,
    "specific_humidity": RATIOS,
    "theta_v": DEGREES,
    "theta": DEGREES,
    "wind_speed": SPEEDS,
    "wind_u": SPEEDS,
    "wind_v": SPEEDS,
}


class Unit(NamedTuple):
    """A value in the standard unit is the file's value times `factor`, plus `offset`."""

    factor: float
    offset: float = 0.0


class Meaning(NamedTuple):
    """What a heading says. Of several columns for one role, the lowest `rank` is preferred.

    `is_whole` says that the name has no words left over, beside a unit.
    """

    role: str
    unit: Unit | None
    rank: int
    is_whole: bool


def normalise(name: str) -> str:
    """Return a name as lower-case words with single blanks, the form that the patterns match."""
    text = name[:MAX_NAME_LENGTH].lower()
    text = text.replace("%", " percent ")
    text = text.replace("\u00b2", "2")
    # This sign is often typed for a degree, and it would count as a letter.
    text = text.replace("\u00ba", "")
    return " ".join(re.findall(r"[^\W_]+", text))


def find_unit(text: str, role: str) -> Unit | None:
    """Return the unit that the longest run of the text's words spells."""
    parts = normalise(text).split()[:MAX_UNIT_WORDS]
    for length in range(len(parts), 0, -1):
        for begin in range(len(parts) - length + 1):
            run = "".join(parts[begin : begin + length])
            for spelling, factor, offset in UNITS[role]:
                # A 1 beside other words numbers a sensor.
                if re.fullmatch(spelling, run) and (run != "1" or text.strip() == "1"):
                    return Unit(factor, offset)
    return None


def find_meaning(name: str) -> Meaning | None:
    """Return what a column's name means. Capitals may part its words, as in AirPressure."""
    as_written = match_name(normalise(name))
    with_blanks = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name[:MAX_NAME_LENGTH])
    parted = match_name(normalise(with_blanks))
    if as_written is None:
        return parted
    # A capital may also be the unit, as in TemperatureK.
    if parted and parted.unit and not as_written.unit:
        return parted
    return as_written


def match_name(name: str) -> Meaning | None:
    """Return the meaning of a normalised name by the first row of NAMES that fits its start."""
    filler = FILLERS.match(name)
    if filler:
        name = name[filler.end() :]
    for role, pattern, implied_unit, rank in NAMES:
        match = re.match(rf"(?:{pattern})\b", name)
        if not match:
            continue
        rest = name[match.end() :]
        if VETOES.search(rest):
            return None
        unit = find_unit(rest, role) or find_unit(implied_unit, role)
        return Meaning(role, unit, rank, is_whole=not rest)
    return None
