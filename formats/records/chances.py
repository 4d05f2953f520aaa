"""The chances of exceeding a level, or of staying below it, as CSV."""

from trendtools.chances import Exceedance
from trendtools.formats.tidy import Record


def chance_columns(found: Exceedance) -> Record:
    return {name: values for name, values in vars(found).items() if name not in ("level", "below")}
