"""What the user can say about a table, where the file alone does not settle it."""

from typing import NamedTuple


class TableOptions(NamedTuple):
    time: str | None = None
    value: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    format: str | None = None
    monthly: bool = False
    decimal: str | None = None
    dates: str | None = None
    step: str | None = None
    sheet: str | None = None
