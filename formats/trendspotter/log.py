"""The log of a legacy run."""

from collections.abc import Sequence

from trendtools import __version__
from trendtools.formats.originals import LOG_MARK
from trendtools.formats.trendspotter.parset import Parset


def log_lines(parset: Parset, warnings: Sequence[str], outcome: str) -> list[str]:
    return [
        f"trendtools {__version__}, {LOG_MARK}",
        *([f"parset:   {parset.path}"] if parset.path else []),
        *([f"options:  {parset.options}"] if parset.options else []),
        f"data:     {parset.data}",
        f"listing:  {parset.uitvoer}",
        f"plotting: {parset.writeall}",
        *(f"note: {note}" for note in parset.notes),
        *(f"warning: {warning}" for warning in warnings),
        outcome,
    ]
