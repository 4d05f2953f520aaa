"""What the user can say about a table, where the file alone does not settle it."""

from typing import Any, NamedTuple

from trendtools import arguments
from trendtools.series.averaging import PERS, Averaging


def checked_scale(given: object) -> float:
    scale = arguments.as_float(given)
    if not 1e-50 <= abs(scale) <= 1e50:
        raise arguments.wrong("scale", "a factor other than 0, such as 0.1", given)
    return scale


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
    # Set by the commands that take uneven times, and by `trend`, to which gaps do not matter.
    uneven: bool = False
    warns_of_gaps: bool = True
    # Set where several series are expected, so that a time which starts again is no new table.
    grouped: bool = False
    # Set by the commands that take values beyond a limit of detection, and many sites.
    takes_limits: bool = False
    site: str | None = None

    def averaging(self, log: bool = False) -> Averaging:
        return Averaging.checked(self.per, self.how, self.months, log)

    @property
    def has_blocks(self) -> bool:
        return self.per in PERS

    @property
    def finds_codes(self) -> bool:
        """Whether codes for missing values are looked for, beside those that the user gives."""
        return "none" not in map(str.lower, self.missing)

    @property
    def is_long(self) -> bool:
        return self.grouped or bool(self.where)

    def flags(self) -> dict[str, Any]:
        """Return what the user has said, without what a command sets for itself."""
        names = self._fields[: self._fields.index("uneven")]
        return {name: getattr(self, name) for name in names}

    def flags_for_text(self) -> list[str]:
        """Return the flags that were given and that only describe the text of a table."""
        names = ("format", "decimal", "dates", "date_format", "header", "lines", "encoding")
        return ["--" + name.replace("_", "-") for name in names if getattr(self, name)]

    def for_trend(self, site: str | None = None) -> "TableOptions":
        settled = self._replace(uneven=True, warns_of_gaps=False, takes_limits=True)
        return settled._replace(site=site, grouped=True) if site else settled

    def block_keywords(self) -> dict[str, Any]:
        return {"per": self.per or "auto", "how": self.how or "mean", "months": self.months}
