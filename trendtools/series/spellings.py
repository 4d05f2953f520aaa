"""Finding names that differ only in blanks or letter case."""

from collections.abc import Iterable, Mapping

MOST_NAMED = 3


def first_spellings(names: Iterable[str]) -> dict[str, str]:
    """Return for each name the first one that differs from it only in blanks or letter case."""
    by_key: dict[str, str] = {}
    found = {}
    for name in dict.fromkeys(names):
        key = "".join(name.split()).casefold()
        found[name] = by_key.setdefault(key, name)
    return found


def spelling_notes(spellings: Mapping[str, str], noun: str) -> list[str]:
    """Return a note on the names that were merged into one `noun`, if there are any."""
    merged = [f"{name!r} is {first!r}" for name, first in spellings.items() if name != first]
    if not merged:
        return []
    listed = ", ".join(merged[:MOST_NAMED])
    if len(merged) > MOST_NAMED:
        listed += f" and {len(merged) - MOST_NAMED} more"
    return [f"names that differ only in blanks or letter case are one {noun}: {listed}"]
