"""Size limits, checked before anything large is allocated."""

from typing import NamedTuple

from trendtools.errors import InputError


class Limit(NamedTuple):
    name: str
    most: int

    def check(self, found: float, where: str = "") -> None:
        if found > self.most:
            prefix = f"{where}: " if where else ""
            size = f"{int(found):,}" if found < 1e18 else "far more"
            raise InputError(
                f"{prefix}the limit on {self.name} is {self.most:,}, and this needs {size}"
            )


FILE_BYTES = Limit("bytes per text file (1 GiB)", 2**30)
READINGS = Limit("readings", 10_000_000)
SHEET_CELLS = Limit("cells in a sheet, up to its last", 30_000_000)
STATES = Limit("states", 400)
ARIMA_ORDER = Limit("an ARIMA order", 12)
FORMAT_DEPTH = Limit("FORMAT nesting", 32)
FORMAT_ITEMS = Limit("expanded FORMAT items", 1_000_000)
FORMAT_WIDTH = Limit("a FORMAT width or count", 1_000_000)
BLOCKS = Limit("blocks for trend", 200_000)
SITE_BLOCKS = Limit("blocks with many sites", 2_000)
KENDALL_PAIRS = Limit("pairs of values in the Kendall test", 50_000_000)
BREAK_POINTS = Limit("points for breaks", 20_000)
BREAKS = Limit("breaks per model", 50)
DRAWS = Limit("Monte-Carlo draws", 10_000_000)
AR_PREDICTORS = Limit("lagged predictors (variables times order)", 4_000)
RESULT_CELLS = Limit("numbers in a result", 100_000_000)
