"""A result as text, JSON, tables and figures."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from trendtools.dated.series import Series
from trendtools.formats.tidy import Columns, Record, plain
from trendtools.presentation import Presented

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from trendtools.formats.figures.sheets import Sheets

BRIEF_LINES = 7


class Outcome(NamedTuple):
    """Each view is made only if it is asked for.

    `main` names the main table. If `along` is given, that table has a row for each of its times.
    """

    title: str
    warnings: Sequence[str]
    summary: Callable[[], list[str]]
    record: Callable[[], Record]
    tables: Callable[[], Mapping[str, Columns]]
    sheets: Callable[[], "Sheets"]
    main: str = ""
    along: Series | None = None

    def after(self, warnings: Sequence[str]) -> "Outcome":
        """With earlier warnings, such as the reader's, before its own."""
        return self._replace(warnings=list(dict.fromkeys([*warnings, *self.warnings])))

    def full_record(self) -> Record:
        return self.record() | {"warnings": list(dict.fromkeys(self.warnings))}

    def as_dict(self) -> Record:
        found: Record = plain(self.full_record())
        return found

    def as_brief(self, kind: str) -> str:
        """The summary's heading and first paragraph."""
        heading, *rest = self.summary()
        answer = "\n".join(rest).strip("\n").partition("\n\n")[0].splitlines()
        lines = [f"{kind}: {heading}", *answer[:BRIEF_LINES]]
        if self.warnings:
            more = f" (and {len(self.warnings) - 1} more)" if len(self.warnings) > 1 else ""
            lines.append(f"warning: {self.warnings[0]}{more}")
        return "\n".join(lines)

    def as_html(self) -> str:
        from trendtools.formats.views.notebook import summary_html

        return summary_html(self.summary(), self.warnings)

    def as_figures(self) -> "list[Figure]":
        from trendtools.formats.figures.gallery import Gallery

        return Gallery.of(self.sheets())

    def as_frame(self, table: str | None) -> Any:
        from trendtools.formats.views.notebook import frame

        name = self.main if table is None else table
        return frame(self.tables(), name, self.along if name == self.main else None)


def view_of(result: Presented) -> Outcome:
    """With the names and dates that the method was given."""
    return result._view()
