"""The values that a variable's `ancillary_variables` flag as bad, by the rules of CF and ARM."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from trendtools.arrays import Booleans
from trendtools.formats.netcdf import values
from trendtools.formats.netcdf.files import attributes_of, every_variable, is_numeric, text_of

BAD = re.compile(
    r"\b(bad|fail(s|ed|ure)?|invalid|reject(ed)?|discard(ed)?|missing|erroneous|errors?|wrong"
    r"|incorrect|faulty?|corrupt(ed)?|unusable|unacceptable|non ?functional|malfunction\w*"
    r"|no data|not (good|valid|usable)|do not use|out(side| of)( \w+)? range)\b"
)
# These words before a bad one deny it, as in "no_test_failed".
DENIED = re.compile(r"\b(no|not|non|none|never|without|low|small)\b")
# A value that is called good, or that was mended, is kept whatever else is said of it.
KEPT = re.compile(r"(?<!not )\b(good|filled|interpolated|replaced|corrected|estimated)\b")
ASSESSMENT = re.compile(r"(?:qc_)?(bit|flag)_([0-9]{1,5})_assessment")


class Condition(NamedTuple):
    """A flag meets it if its bits under `mask` equal `value`.

    With no mask all bits count, and with no value any bit is enough.
    """

    mask: int | None
    value: int | str | None


def means_bad(meaning: str) -> bool:
    words = " ".join(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", meaning).lower()))
    found = BAD.search(words)
    return bool(found and not DENIED.search(words[: found.start()]) and not KEPT.search(words))


def entries(given: Mapping[str, Any], name: str) -> list[str]:
    """Return the entries of an attribute, which is a list or one text."""
    found = [str(one) for one in np.ravel(given.get(name, []))]
    if len(found) != 1:
        return found
    return [one.strip() for one in found[0].split("," if "," in found[0] else None) if one.strip()]


def whole(entry: str) -> int:
    """Read a number, which may keep the letter of its type, as in 4b."""
    entry = entry.strip("[]").rstrip("bBsSuULf")
    return int(entry) if entry.isdecimal() else int(float(entry))


def by_meanings(given: Mapping[str, Any], is_text: bool) -> list[Condition]:
    meanings = entries(given, "flag_assessments") or entries(given, "flag_meanings")
    bad = [at for at, meaning in enumerate(meanings) if means_bad(meaning)]
    masks, codes = entries(given, "flag_masks"), entries(given, "flag_values")
    if bad and {len(masks), len(codes)} - {0} != {len(meanings)}:
        raise ValueError("it has not one value for each meaning")
    if is_text:
        return [Condition(None, codes[at]) for at in bad if codes]
    return [
        Condition(whole(masks[at]) if masks else None, whole(codes[at]) if codes else None)
        for at in bad
    ]


def assessments(flags: Any) -> dict[tuple[str, int], str]:
    """Return ARM's verdict on each bit or value. The file's own serve a qc_ variable with none."""
    is_standard = flags.name.startswith("qc_") and "flag_meanings" not in flags.ncattrs()
    for owner in (flags, flags.group()) if is_standard else (flags,):
        if named := list(filter(None, map(ASSESSMENT.fullmatch, owner.ncattrs()))):
            return {(one[1], int(one[2])): text_of(owner, one[0]) for one in named}
    return {}


def is_flag(variable: Any) -> bool:
    return "flag_meanings" in variable.ncattrs() or bool(assessments(variable))


def bad_conditions(flags: Any) -> list[Condition]:
    if not (verdicts := assessments(flags)):
        return by_meanings(attributes_of(flags), not is_numeric(flags))
    # ARM counts bits from 1.
    return [
        Condition(1 << number - 1, None) if kind == "bit" else Condition(None, number)
        for (kind, number), verdict in verdicts.items()
        if means_bad(verdict)
    ]


def ancillaries(variable: Any) -> list[Any]:
    """Return the variables of flags that a variable names, each from the nearest group."""
    found = []
    for name in text_of(variable, "ancillary_variables").replace(",", " ").split():
        group, path = variable.group(), re.sub(r"^(\.{0,2}/)+", "", name)
        while path not in (inside := every_variable(group)) and group.parent is not None:
            group = group.parent
        if path in inside and inside[path] is not variable and is_flag(inside[path]):
            found.append(inside[path])
    return found


def meets(flags: Any, conditions: list[Condition], part: Any) -> Booleans:
    stored = values.raw(flags, part)
    if not is_numeric(flags):
        texts = np.char.decode(stored, "latin-1") if stored.dtype.kind == "S" else stored
        return np.isin(np.char.strip(texts.astype(str)), [str(one.value) for one in conditions])
    given = attributes_of(flags)
    fills = [*values.stated(given, "_FillValue"), *values.stated(given, "missing_value")]
    fills.append(values.DEFAULT_FILLS.get(stored.dtype.str[1:], np.nan))
    is_number = np.abs(stored) < 2.0**63 if stored.dtype.kind == "f" else np.True_
    is_set = is_number & ~np.isin(stored, fills)
    # Signed and unsigned flags are compared by their bits.
    every_bit = 256 ** (8 if stored.dtype.kind == "f" else stored.itemsize) - 1
    bits = np.where(is_number, stored, 0).astype(np.int64).astype(np.uint64)
    found = np.zeros(stored.shape, bool)
    for mask, value in conditions:
        under = bits & np.uint64(every_bit if mask is None else mask & every_bit)
        is_met = under != 0 if value is None else under == np.uint64(int(value) & every_bit)
        found |= is_met & (is_number if mask is None else is_set)
    return found


class Quality:
    """The flags of one variable that can call a value bad. `warnings` name those not understood."""

    def __init__(self, variable: Any) -> None:
        self.dimensions: tuple[str, ...] = variable.dimensions
        self.rules: list[tuple[Any, list[Condition]]] = []
        self.warnings: list[str] = []
        sizes = set(zip(variable.dimensions, variable.shape))
        for flags in ancillaries(variable):
            try:
                if conditions := bad_conditions(flags):
                    if not set(zip(flags.dimensions, flags.shape)) <= sizes:
                        raise ValueError(f"it has a dimension that {variable.name} lacks")
                    self.rules.append((flags, conditions))
            except (ValueError, OverflowError) as error:
                self.warnings.append(f"the flags in {flags.name} are not applied: {error}")
        self.names = " or ".join(flags.name for flags, _ in self.rules)

    def is_bad(self, part: tuple[slice, ...]) -> Booleans:
        """Return where a part of the variable is bad, in a shape that broadcasts to that part."""
        wanted, found = dict(zip(self.dimensions, part)), np.zeros((), bool)
        for flags, conditions in self.rules:
            own = list(flags.dimensions)
            met = meets(flags, conditions, tuple(wanted[name] for name in own) or ...)
            met = met.transpose([own.index(name) for name in self.dimensions if name in own])
            lacking = [axis for axis, name in enumerate(self.dimensions) if name not in own]
            found = found | np.expand_dims(met, lacking)
        return found
