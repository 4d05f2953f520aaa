"""Long-term trends with measured uncertainty, and five published time-series methods."""

from importlib import import_module
from typing import TYPE_CHECKING

from trendtools import old_modules
from trendtools.errors import InputError

if TYPE_CHECKING:
    from trendtools.batching.fit import batch
    from trendtools.formats.read import read
    from trendtools.methods.arfit.fit import arfit
    from trendtools.methods.arfit.results import ArfitResult
    from trendtools.methods.breaks.fit import breaks
    from trendtools.methods.breaks.results import BreaksResult
    from trendtools.methods.kalman.fit import kalman
    from trendtools.methods.kalman.results import KalmanResult
    from trendtools.methods.mixheight.fit import mixheight
    from trendtools.methods.mixheight.results import MixheightResult
    from trendtools.methods.seasonal.fit import seasonal
    from trendtools.methods.seasonal.results import SeasonalResult
    from trendtools.methods.trend.fit import trend
    from trendtools.methods.trend.results import TrendResult
    from trendtools.series.readings import Readings

__version__ = "1.2.0"
__all__ = [
    "ArfitResult",
    "BreaksResult",
    "InputError",
    "KalmanResult",
    "MixheightResult",
    "Readings",
    "SeasonalResult",
    "TrendResult",
    "arfit",
    "batch",
    "breaks",
    "kalman",
    "mixheight",
    "read",
    "seasonal",
    "trend",
]
# The modules of the public names that are neither a method nor its result.
_OTHER_MODULES = {"batch": "batching.fit", "read": "formats.read", "Readings": "series.readings"}

old_modules.install()


def _load(name: str) -> object:
    """Load a method on first use, so that no command pays for the others."""
    if name not in __all__:
        raise AttributeError(f"module 'trendtools' has no attribute {name!r}")
    if name in _OTHER_MODULES:
        module = _OTHER_MODULES[name]
    elif name.endswith("Result"):
        method = name.removesuffix("Result").lower()
        module = f"methods.{method}.results"
    else:
        module = f"methods.{name}.fit"
    return getattr(import_module(f"trendtools.{module}"), name)


# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:
    __getattr__ = _load


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
