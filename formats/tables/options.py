"""What the user can say about a table, where the file alone does not settle it.

The command line and `trendtools.read` each build a `TableOptions`. It travels with the `Table`, so
every step of the reader can consult it.
"""

from typing import Any, NamedTuple

from trendtools import arguments
from trendtools.series.averaging import PERS, Averaging

# A factor beyond these is no change of units, and could make the values overflow or vanish.
SMALLEST_SCALE = 1e-50
LARGEST_SCALE = 1e50
DECIMAL_MARKS = {"point": ".", "comma": ","}


def parse_scale(given: object) -> float:
    """Return the factor of --scale as a number, and refuse one that is 0 or extreme."""
    scale = arguments.as_float(given)
    if not SMALLEST_SCALE <= abs(scale) <= LARGEST_SCALE:
        raise arguments.make_option_error("scale", "a factor other than 0, such as 0.1", given)
    return scale


class TableOptions(NamedTuple):
    """The user's flags for reading a table, and then what the command sets for itself.

    The flags are the fields before `uneven`. The docstring of `trendtools.read` describes them.
    """

    time: str | None = None
    value: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    format: str | None = None
    monthly: bool = False
    decimal: str | None = None
    dates: str | None = None
    step: str | None = None
    sheet: str | None = None
    where: tuple[str, ...] = ()
    lines: str | None = None
    encoding: str | None = None
    per: str | None = None
    how: str | None = None
    months: str | None = None
    variable: str | None = None
    censored: str | None = None
    header: int | None = None
    date_format: str | None = None
    scale: float | None = None
    # The command takes unevenly spaced times.
    uneven: bool = False
    # Long gaps draw a warning, except in `trend`, to which they do not matter.
    warns_of_gaps: bool = True
    # Several series are expected, so a time that starts again begins no new table.
    grouped: bool = False
    # The command takes non-detects, which are values beyond a detection limit, and many sites.
    takes_non_detects: bool = False
    site: str | None = None

    def averaging(self, log: bool = False) -> Averaging:
        """Return the checked form of --per, --how and --months."""
        return Averaging.checked(self.per, self.how, self.months, log)

    @property
    def decimal_mark(self) -> str | None:
        """The character that --decimal names, if it was given."""
        return DECIMAL_MARKS[self.decimal] if self.decimal else None

    @property
    def has_blocks(self) -> bool:
        """Whether --per asks for blocks of the calendar, such as years."""
        return self.per in PERS

    @property
    def finds_codes(self) -> bool:
        """Whether codes for missing values are looked for, beside those that the user gives."""
        return "none" not in map(str.lower, self.missing)

    @property
    def is_long(self) -> bool:
        """Whether the table is expected to hold several series under each other."""
        return self.grouped or bool(self.where)

    def flags(self) -> dict[str, Any]:
        """Return what the user has said, without what a command sets for itself."""
        names = self._fields[: self._fields.index("uneven")]
        return {name: getattr(self, name) for name in names}

    def list_text_flags(self) -> list[str]:
        """Return the flags that were given and that only describe the text of a table."""
        names = ("format", "decimal", "dates", "date_format", "header", "lines", "encoding")
        return ["--" + name.replace("_", "-") for name in names if getattr(self, name)]

    def for_trend(self, site: str | None = None) -> "TableOptions":
        """Return these options as `trend` needs them, with its column of sites if it has one."""
        options = self._replace(uneven=True, warns_of_gaps=False, takes_non_detects=True)
        if site:
            return options._replace(site=site, grouped=True)
        return options

    def block_keywords(self) -> dict[str, Any]:
        """Return --per, --how and --months as keywords for a method that averages by itself."""
        return {"per": self.per or "auto", "how": self.how or "mean", "months": self.months}
