"""Applying the quality flags that an xarray DataArray carries among its coordinates.

`intake` and the batches call `mask_flagged`, so that an array from Python loses the same values as
it would if its file were read by a command. The rules themselves are in `flags`.
"""

import re
from typing import Any

import numpy as np

from trendtools.series import flags

# Other ancillary variables are uncertainties and counts, which nobody expects to be applied.
FLAG_NAME = re.compile(r"qc|flag|qual", re.IGNORECASE)


def mask_flagged(array: Any, warnings: list[str]) -> Any:
    """Return a DataArray with NaN where its flags are bad. Anything else is returned as it is."""
    if not (hasattr(array, "coords") and hasattr(array, "dtype")) or array.dtype.kind not in "fiu":
        return array
    rules = find_rules(array, warnings)
    if not rules:
        return array
    is_present = array.notnull().to_numpy()
    is_bad = np.zeros(array.shape, bool)
    for rule in rules:
        stored = array.coords[rule.name].variable
        marks = stored.copy(data=rule.marks(stored.to_numpy()))
        # A flag may have fewer dimensions than the values, and then holds along the others.
        is_bad |= marks.set_dims(array.sizes).to_numpy() & is_present
    count = int(is_bad.sum())
    if not count:
        return array
    name = str(array.name or "the series")
    warnings.append(
        f"values of {name} that {flags.join_names(rules)} flags as bad count as missing: "
        f"{count:,}; drop that coordinate to keep them"
    )
    warnings += flags.mass_rejection_warnings(name, rules, count, int(is_present.sum()))
    return array.copy(data=np.where(is_bad, np.nan, array.to_numpy()))


def find_rules(array: Any, warnings: list[str]) -> list[flags.FlagRule]:
    """Return the rules that can call a value bad, and warn of flags that cannot be applied."""
    listed = flags.list_ancillaries(array.attrs)
    namesakes = [name for name in flags.list_namesakes(str(array.name)) if name in array.coords]
    rules = []
    for name in dict.fromkeys(listed + namesakes):
        if name not in array.coords:
            if FLAG_NAME.search(name):
                advice = f"they are not among the coordinates; see Dataset.set_coords({name!r})"
                warnings.append(flags.explain_unapplied(name, advice))
            continue
        stored = array.coords[name]
        if name not in namesakes and not flags.is_explained(name, stored.attrs, {}):
            continue
        try:
            rule = flags.read_rule(name, stored.attrs, {}, is_text=stored.dtype.kind not in "fiub")
        except ValueError as error:
            warnings.append(flags.explain_unapplied(name, error))
            continue
        if rule.conditions:
            rules.append(rule)
    return rules
