"""Finding names that differ only in blanks or letter case.

Sites and series are often typed by hand, so "Well 3" and "well3" are merged, and the user is told.
"""

from collections.abc import Iterable, Mapping

# A message lists so many merged names, and counts the rest.
MAX_NAMED = 3


def find_first_spellings(names: Iterable[str]) -> dict[str, str]:
    """Return for each name the first one that differs from it only in blanks or letter case."""
    by_key: dict[str, str] = {}
    spellings = {}
    for name in dict.fromkeys(names):
        key = "".join(name.split()).casefold()
        spellings[name] = by_key.setdefault(key, name)
    return spellings


def spelling_warnings(spellings: Mapping[str, str], noun: str) -> list[str]:
    """Return a note on the names that were merged into one `noun`, if there are any."""
    merged = [f"{name!r} is {first!r}" for name, first in spellings.items() if name != first]
    if not merged:
        return []
    listed = ", ".join(merged[:MAX_NAMED])
    if len(merged) > MAX_NAMED:
        listed += f" and {len(merged) - MAX_NAMED} more"
    return [f"names that differ only in blanks or letter case are one {noun}: {listed}"]
