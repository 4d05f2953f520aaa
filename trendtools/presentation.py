"""What every result can show of itself: a summary, a dictionary, tables and figures.

Each method's result derives from `Presented`, whose methods use the same reports as the command
line. Those are loaded on first use. Apart from the export of `read`, this module is the one place
where the core imports from `trendtools.formats`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from trendtools.formats.reports.report import Report

Result = TypeVar("Result", bound="Presented")


class Presented:
    # What the views need beside the fields, such as the input's names and dates. As a slot it stays
    # out of vars(result), which holds the fields alone.
    __slots__ = ("_context",)
    # The name of the method, which is also that of its module in formats/reports.
    _method: ClassVar[str]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_context": getattr(self, "_context", ())}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Results are frozen, so plain assignment would be refused.
        for name, value in state.items():
            object.__setattr__(self, name, value)
        # Only the pickles of release 1.0.0 have no context.
        if "_context" not in state:
            for name, value in self._fields_since_first_release().items():
                object.__setattr__(self, name, value)

    def _fields_since_first_release(self) -> dict[str, Any]:
        """Return values for the fields that a pickle of release 1.0.0 lacks."""
        return {}

    def _view(self) -> "Report":
        module = import_module(f"trendtools.formats.reports.{self._method}")
        report: Report = module.make_report(self, *get_context(self))
        return report

    def summary(self) -> str:
        """Return the text that the command prints."""
        return "\n".join(self._view().summary())

    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with ``--json``, as plain lists, numbers and None."""
        return self._view().as_dict()

    def to_frame(self, table: str | None = None) -> Any:
        """Return the main table as a pandas DataFrame, on the input's index where it runs over
        time.

        `table` names another of the tables that the command writes with ``--out``.
        """
        return self._view().as_frame(table)

    def plot(self) -> "list[Figure]":
        """Return the figures that the command draws with ``--plot``, the main one first."""
        return self._view().as_figures()

    def __repr__(self) -> str:
        return self._view().as_brief(type(self).__name__)

    def _repr_html_(self) -> str:
        return self._view().as_html()


def attach_context(result: Result, *context: Any) -> Result:
    """Give a result what its report needs beside its fields, such as the names of the input.

    The context is passed on to the `make_report` of the method. It is no field, so the fields stay
    those that the manual lists.
    """
    object.__setattr__(result, "_context", context)
    return result


def get_context(result: Presented) -> tuple[Any, ...]:
    """Return what `attach_context` gave a result, or nothing."""
    return getattr(result, "_context", ())
