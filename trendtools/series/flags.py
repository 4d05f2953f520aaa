"""The values that quality flags call bad, for netCDF, zarr, soundings and xarray alike.

A variable of flags explains itself in one of three ways: by the CF conventions, by those of the
Atmospheric Radiation Measurement programme (ARM), or by naming the table of Argo and OceanSITES.
A reader passes its attributes to `read_rule`. The resulting `FlagRule` marks the stored flags that
are bad, and the reader makes those values missing.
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
# The bad entries of that table, written as the attributes of CF.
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
SUSPICIOUS_SHARE = 0.5


class FlagCondition(NamedTuple):
    """One way for a flag to be bad: its bits under `mask` equal `value`.

    With no mask all bits count, and with no value any bit that is set is enough.
    """

    meaning: str
    mask: int | None = None
    value: int | str | None = None


class FlagRule(NamedTuple):
    """The conditions under which the flags of this `name` are bad. `fills` mean no flag."""

    name: str
    conditions: list[FlagCondition]
    fills: list[float]

    def marks(self, stored: NDArray[Any]) -> Booleans:
        """Return where stored flags meet any condition, and so call their value bad."""
        if stored.dtype.kind not in "fiub":
            return self.marks_text(stored)
        is_number = np.ones((), bool)
        byte_count = stored.itemsize
        if stored.dtype.kind == "f":
            # Flags may be stored as floats, with NaN or a huge fill value where there is none.
            is_number = np.abs(stored) < 2.0**63
            byte_count = 8
        type_code = stored.dtype.str[1:]
        fills = [*self.fills, DEFAULT_FILLS.get(type_code, np.nan)]
        is_written = is_number & ~np.isin(stored, fills)
        # Signed and unsigned flags are compared by their bits.
        every_bit = 256**byte_count - 1
        bits = np.where(is_number, stored, 0).astype(np.int64).astype(np.uint64)

        is_bad = np.zeros(stored.shape, bool)
        for condition in self.conditions:
            if condition.mask is None:
                # A fill value may have a meaning of its own, as "missing" often is.
                masked = bits & np.uint64(every_bit)
                is_judged = is_number
            else:
                masked = bits & np.uint64(condition.mask & every_bit)
                is_judged = is_written
            if condition.value is None:
                is_bad |= is_judged & (masked != 0)
            else:
                is_bad |= is_judged & (masked == np.uint64(int(condition.value) & every_bit))
        return is_bad

    def marks_text(self, stored: NDArray[Any]) -> Booleans:
        """Return where flags that are stored as characters, as Argo's are, call a value bad."""
        if stored.dtype.kind == "S":
            stored = np.char.decode(stored, "latin-1")
        texts = np.char.strip(stored.astype(str))
        return np.isin(texts, [str(condition.value) for condition in self.conditions])


def as_text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode("latin-1")
    return str(value)


def split_entries(attributes: Attributes, name: str) -> list[str]:
    """Return the entries of an attribute: a list, or one text that commas or blanks divide."""
    entries = [as_text(entry) for entry in np.ravel(attributes.get(name, []))]
    if len(entries) != 1:
        return entries
    text = entries[0]
    separator = "," if "," in text else None
    return [entry.strip() for entry in text.split(separator) if entry.strip()]


def parse_whole(entry: str) -> int:
    """Read a number, which may keep the letter of its type, as in 4b."""
    entry = entry.strip("[]").rstrip("bBsSuULf")
    return int(entry) if entry.isdecimal() else int(float(entry))


def list_ancillaries(attributes: Attributes) -> list[str]:
    """Return the variables that CF's attribute links to this one: flags or uncertainties."""
    return " ".join(split_entries(attributes, "ancillary_variables")).split()


def list_namesakes(name: str) -> list[str]:
    """Return the names under which ARM and Argo keep a variable's flags without listing them."""
    return [f"qc_{name}", f"{name}_qc", f"{name}_QC"]


def find_assessments(
    name: str, attributes: Attributes, file_attributes: Attributes
) -> dict[tuple[str, int], str]:
    """Return ARM's verdict on each bit or value of a flag, as in {("bit", 2): "Bad"}.

    A qc variable that explains nothing itself takes the verdicts from the attributes of its file.
    """
    owners = [attributes]
    is_qc = name.startswith("qc_") or name.endswith("_qc")
    if is_qc and not {"flag_meanings", "flag_assessments"} & set(attributes):
        owners.append(file_attributes)
    for owner in owners:
        verdicts = {}
        for key in owner:
            match = ASSESSMENT.fullmatch(key)
            if match:
                kind, number = match.groups()
                verdicts[kind, int(number)] = as_text(owner[key])
        if verdicts:
            return verdicts
    return {}


def follows_ocean_table(attributes: Attributes) -> bool:
    return bool(OCEAN_TABLE.search(as_text(attributes.get("conventions", ""))))


def is_explained(name: str, attributes: Attributes, file_attributes: Attributes) -> bool:
    """Return whether a variable holds flags and says what they mean."""
    if (
        "flag_meanings" in attributes
        or "flag_assessments" in attributes
        or follows_ocean_table(attributes)
    ):
        return True
    return bool(find_assessments(name, attributes, file_attributes))


def read_meanings(attributes: Attributes, is_text: bool) -> list[FlagCondition]:
    """Return the bad conditions of CF's flags."""
    meanings = split_entries(attributes, "flag_assessments") or split_entries(
        attributes, "flag_meanings"
    )
    masks = split_entries(attributes, "flag_masks")
    codes = split_entries(attributes, "flag_values")
    bad = flag_meanings.find_bad(meanings)
    given_lengths = {len(entries) for entries in (masks, codes) if entries}
    if bad and given_lengths != {len(meanings)}:
        raise ValueError("it has not one value for each meaning")
    if is_text:
        if not codes:
            return []
        return [FlagCondition(meanings[position], value=codes[position]) for position in bad]
    adds_up = flag_meanings.lists_causes(meanings)
    conditions = []
    for position in bad:
        mask = parse_whole(masks[position]) if masks else None
        value = parse_whole(codes[position]) if codes else None
        if adds_up and mask is None and value and value.bit_count() == 1:
            # Causes are bits, and a file need not list every sum of them.
            mask = value
        conditions.append(FlagCondition(meanings[position], mask, value))
    return conditions


def read_assessments(verdicts: Mapping[tuple[str, int], str]) -> list[FlagCondition]:
    """Return the bad conditions of ARM's flags, whose bits count from 1."""
    conditions = []
    for (kind, number), verdict in verdicts.items():
        if not flag_meanings.means_bad(verdict):
            continue
        if kind == "bit":
            conditions.append(FlagCondition(f"bit {number}", mask=1 << (number - 1)))
        else:
            conditions.append(FlagCondition(f"flag {number}", value=number))
    return conditions


def read_fills(attributes: Attributes) -> list[float]:
    """Return the whole numbers that stand where no flag was written."""
    fills: list[float] = []
    for entry in split_entries(attributes, "_FillValue") + split_entries(
        attributes, "missing_value"
    ):
        try:
            fills.append(parse_whole(entry))
        except (ValueError, OverflowError):
            continue  # NaN and text are no flags in any case.
    return fills


def read_rule(
    name: str, attributes: Attributes, file_attributes: Attributes, *, is_text: bool
) -> FlagRule:
    """Return the rule for a variable of flags. Raises ValueError if they cannot be understood.

    `attributes` are its own, and `file_attributes` those of its file or group.
    """
    try:
        verdicts = find_assessments(name, attributes, file_attributes)
        if verdicts:
            conditions = read_assessments(verdicts)
        elif "flag_meanings" in attributes or "flag_assessments" in attributes:
            conditions = read_meanings(attributes, is_text)
        elif follows_ocean_table(attributes):
            conditions = read_meanings(OCEAN_FAULTS, is_text)
        else:
            raise ValueError("it does not say what they mean")
    except OverflowError:
        raise ValueError("one of its values is infinite") from None
    return FlagRule(name, conditions, read_fills(attributes))


def assume_zero_is_good(name: str, attributes: Attributes) -> FlagRule:
    """Return the rule under which any flag but 0 is bad."""
    return FlagRule(name, [FlagCondition("any flag but 0", mask=-1)], read_fills(attributes))


def explain_unapplied(name: str, reason: object) -> str:
    return f"the flags in {name} are not applied: {reason}"


def join_names(rules: Sequence[FlagRule]) -> str:
    return " or ".join(rule.name for rule in rules)


def mass_rejection_warnings(
    name: str, rules: Sequence[FlagRule], rejected: int, present: int
) -> list[str]:
    """Return a warning if flags reject most of the values that are present."""
    if rejected <= SUSPICIOUS_SHARE * present:
        return []
    meanings = dict.fromkeys(condition.meaning for rule in rules for condition in rule.conditions)
    return [
        f"the flags in {join_names(rules)} reject most values of {name} "
        f"({rejected:,} of {present:,}); check that these mean a bad value: {', '.join(meanings)}"
    ]
