"""The values that quality flags call bad, for netCDF, zarr, soundings and xarray alike.

A variable of flags explains itself in CF's way, in ARM's, or by naming the table of Argo and
OceanSITES. Its attributes give a `Rule`, and the rule marks its stored values.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arrays import Booleans
from trendtools.series import flag_meanings

Attributes = Mapping[str, Any]

ASSESSMENT = re.compile(r"(?:qc_)?(bit|flag)_([0-9]{1,5})_assessment")
OCEAN_TABLE = re.compile(r"(argo|oceansites|in ?situ) reference table 2\b", re.IGNORECASE)
OCEAN_FAULTS = {"flag_values": "3 4 9", "flag_meanings": "probably_bad bad missing"}
# What a variable holds where nothing was written. Bytes have no such value.
DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": 1 - 2**31,
    "u4": 2**32 - 1,
    "i8": 2 - 2**63,
    "u8": 2**64 - 2,
}
# Flags that reject more than this share of the values may well have been misunderstood.
MOST = 0.5


class Condition(NamedTuple):
    """A flag meets it if its bits under `mask` equal `value`.

    With no mask all bits count, and with no value any bit is enough.
    """

    meaning: str
    mask: int | None = None
    value: int | str | None = None


class Rule(NamedTuple):
    """The conditions under which the flags of this `name` are bad. `fills` mean no flag."""

    name: str
    conditions: list[Condition]
    fills: list[float]

    def marks(self, stored: NDArray[Any]) -> Booleans:
        """Return where stored flags meet any condition."""
        if stored.dtype.kind not in "fiub":
            return self.marks_text(stored)
        is_number = np.ones((), bool)
        width = stored.itemsize
        if stored.dtype.kind == "f":
            is_number = np.abs(stored) < 2.0**63
            width = 8
        fills = [*self.fills, DEFAULT_FILLS.get(stored.dtype.str[1:], np.nan)]
        is_set = is_number & ~np.isin(stored, fills)
        # Signed and unsigned flags are compared by their bits.
        every_bit = 256**width - 1
        bits = np.where(is_number, stored, 0).astype(np.int64).astype(np.uint64)
        found = np.zeros(stored.shape, bool)
        for _, mask, value in self.conditions:
            if mask is None:
                # A fill value may have a meaning of its own, as "missing" often is.
                under = bits & np.uint64(every_bit)
                counts = is_number
            else:
                under = bits & np.uint64(mask & every_bit)
                counts = is_set
            if value is None:
                found |= counts & (under != 0)
            else:
                found |= counts & (under == np.uint64(int(value) & every_bit))
        return found

    def marks_text(self, stored: NDArray[Any]) -> Booleans:
        if stored.dtype.kind == "S":
            stored = np.char.decode(stored, "latin-1")
        texts = np.char.strip(stored.astype(str))
        return np.isin(texts, [str(one.value) for one in self.conditions])


def as_text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode("latin-1")
    return str(value)


def split_entries(given: Attributes, name: str) -> list[str]:
    """Return the entries of an attribute, which is a list or one text."""
    found = [as_text(one) for one in np.ravel(given.get(name, []))]
    if len(found) != 1:
        return found
    separator = "," if "," in found[0] else None
    return [one.strip() for one in found[0].split(separator) if one.strip()]


def parse_whole(entry: str) -> int:
    """Read a number, which may keep the letter of its type, as in 4b."""
    entry = entry.strip("[]").rstrip("bBsSuULf")
    return int(entry) if entry.isdecimal() else int(float(entry))


def list_ancillaries(given: Attributes) -> list[str]:
    """Return the variables that one names as its own. They may be flags or uncertainties."""
    return " ".join(split_entries(given, "ancillary_variables")).split()


def list_namesakes(name: str) -> list[str]:
    """Return the names under which ARM and Argo keep a variable's flags without listing them."""
    return [f"qc_{name}", f"{name}_qc", f"{name}_QC"]


def find_assessments(name: str, given: Attributes, file: Attributes) -> dict[tuple[str, int], str]:
    """Return ARM's verdict on each bit or value. The file's own serve a qc variable with none."""
    owners = [given]
    is_qc = name.startswith("qc_") or name.endswith("_qc")
    if is_qc and not {"flag_meanings", "flag_assessments"} & set(given):
        owners.append(file)
    for owner in owners:
        if named := list(filter(None, map(ASSESSMENT.fullmatch, owner))):
            return {(one[1], int(one[2])): as_text(owner[one[0]]) for one in named}
    return {}


def follows_ocean_table(given: Attributes) -> bool:
    return bool(OCEAN_TABLE.search(as_text(given.get("conventions", ""))))


def is_explained(name: str, given: Attributes, file: Attributes) -> bool:
    """Return whether a variable holds flags and says what they mean."""
    if "flag_meanings" in given or "flag_assessments" in given or follows_ocean_table(given):
        return True
    return bool(find_assessments(name, given, file))


def read_meanings(given: Attributes, is_text: bool) -> list[Condition]:
    """Return the bad conditions of CF's flags."""
    meanings = split_entries(given, "flag_assessments") or split_entries(given, "flag_meanings")
    masks = split_entries(given, "flag_masks")
    codes = split_entries(given, "flag_values")
    bad = flag_meanings.find_bad(meanings)
    if bad and {len(masks), len(codes)} - {0} != {len(meanings)}:
        raise ValueError("it has not one value for each meaning")
    if is_text:
        return [Condition(meanings[at], value=codes[at]) for at in bad if codes]
    adds_up = flag_meanings.lists_causes(meanings)
    conditions = []
    for at in bad:
        mask = parse_whole(masks[at]) if masks else None
        value = parse_whole(codes[at]) if codes else None
        if adds_up and mask is None and value and value.bit_count() == 1:
            # Causes are bits, and a file need not list every sum of them.
            mask = value
        conditions.append(Condition(meanings[at], mask, value))
    return conditions


def read_assessments(verdicts: Mapping[tuple[str, int], str]) -> list[Condition]:
    """Return the bad conditions of ARM's flags, whose bits count from 1."""
    conditions = []
    for (kind, number), verdict in verdicts.items():
        if not flag_meanings.means_bad(verdict):
            continue
        if kind == "bit":
            conditions.append(Condition(f"bit {number}", mask=1 << (number - 1)))
        else:
            conditions.append(Condition(f"flag {number}", value=number))
    return conditions


def read_fills(given: Attributes) -> list[float]:
    fills: list[float] = []
    for entry in split_entries(given, "_FillValue") + split_entries(given, "missing_value"):
        try:
            fills.append(parse_whole(entry))
        except (ValueError, OverflowError):
            continue  # NaN and text are no flags in any case.
    return fills


def read_rule(name: str, given: Attributes, file: Attributes, *, is_text: bool) -> Rule:
    """Return the rule for a variable of flags. Raises ValueError if they cannot be understood.

    `given` are its attributes, and `file` those of its file or group.
    """
    try:
        if verdicts := find_assessments(name, given, file):
            conditions = read_assessments(verdicts)
        elif "flag_meanings" in given or "flag_assessments" in given:
            conditions = read_meanings(given, is_text)
        elif follows_ocean_table(given):
            conditions = read_meanings(OCEAN_FAULTS, is_text)
        else:
            raise ValueError("it does not say what they mean")
    except OverflowError:
        raise ValueError("one of its values is infinite") from None
    return Rule(name, conditions, read_fills(given))


def assume_zero_is_good(name: str, given: Attributes) -> Rule:
    """Return the rule under which any flag but 0 is bad."""
    return Rule(name, [Condition("any flag but 0", mask=-1)], read_fills(given))


def explain_unapplied(name: str, reason: object) -> str:
    return f"the flags in {name} are not applied: {reason}"


def join_names(rules: Sequence[Rule]) -> str:
    return " or ".join(rule.name for rule in rules)


def warn_of_most(name: str, rules: Sequence[Rule], rejected: int, present: int) -> list[str]:
    """Return a warning if flags reject most of the values that are present."""
    if rejected <= MOST * present:
        return []
    meanings = dict.fromkeys(one.meaning for rule in rules for one in rule.conditions)
    return [
        f"the flags in {join_names(rules)} reject most values of {name} "
        f"({rejected:,} of {present:,}); check that these mean a bad value: {', '.join(meanings)}"
    ]
