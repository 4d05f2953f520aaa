"""Caps on size, which are checked before anything large is allocated.

Readers and methods call the `check` of a cap. A mistaken option or a damaged file then gives a
clear error, and does not use up the memory.
"""

from typing import NamedTuple

from trendtools.errors import InputError

# A size from here on, which may be infinite, is not printed in digits.
LARGEST_PRINTED = 1e18


class SizeCap(NamedTuple):
    """The `most` that is allowed of something, and its `name` in the error message."""

    name: str
    most: int

    def check(self, size: float, where: str = "") -> None:
        """Raise an InputError if the size exceeds the cap. `where` may name the file."""
        if size > self.most:
            prefix = f"{where}: " if where else ""
            needed = f"{int(size):,}" if size < LARGEST_PRINTED else "far more"
            raise InputError(
                f"{prefix}the limit on {self.name} is {self.most:,}, and this needs {needed}"
            )


MAX_FILE_BYTES = SizeCap("bytes per text file (1 GiB)", 2**30)
MAX_READINGS = SizeCap("readings", 10_000_000)
MAX_SHEET_CELLS = SizeCap("cells in a sheet, up to its last", 30_000_000)
MAX_STATES = SizeCap("states", 400)
MAX_ARIMA_ORDER = SizeCap("an ARIMA order", 12)
MAX_FORMAT_DEPTH = SizeCap("FORMAT nesting", 32)
MAX_FORMAT_ITEMS = SizeCap("expanded FORMAT items", 1_000_000)
MAX_FORMAT_WIDTH = SizeCap("a FORMAT width or count", 1_000_000)
MAX_BLOCKS = SizeCap("blocks for trend", 200_000)
MAX_SITE_BLOCKS = SizeCap("blocks with many sites", 2_000)
MAX_KENDALL_PAIRS = SizeCap("pairs of values in the Kendall test", 50_000_000)
MAX_BREAK_POINTS = SizeCap("points for breaks", 20_000)
MAX_BREAKS = SizeCap("breaks per model", 50)
MAX_DRAWS = SizeCap("Monte-Carlo draws", 10_000_000)
MAX_AR_PREDICTORS = SizeCap("lagged predictors (variables times order)", 4_000)
MAX_RESULT_CELLS = SizeCap("numbers in a result", 100_000_000)
