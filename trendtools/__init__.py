"""Trends whose limits hold, and five published time-series methods."""

from importlib import import_module
from typing import TYPE_CHECKING

from trendtools.errors import InputError

if TYPE_CHECKING:
    from trendtools.autoregression.fit import arfit
    from trendtools.autoregression.results import ArfitResult
    from trendtools.batching.fit import batch
    from trendtools.flexible_trend.fit import kalman
    from trendtools.flexible_trend.results import KalmanResult
    from trendtools.mixing_layer.fit import mixheight
    from trendtools.mixing_layer.results import MixheightResult
    from trendtools.piecewise.fit import breaks
    from trendtools.piecewise.results import BreaksResult
    from trendtools.smooth_trend.fit import trend
    from trendtools.smooth_trend.results import TrendResult
    from trendtools.unit_roots.fit import seasonal
    from trendtools.unit_roots.results import SeasonalResult

__version__ = "1.1.0"
__all__ = [
    "ArfitResult",
    "BreaksResult",
    "InputError",
    "KalmanResult",
    "MixheightResult",
    "SeasonalResult",
    "TrendResult",
    "arfit",
    "batch",
    "breaks",
    "kalman",
    "mixheight",
    "seasonal",
    "trend",
]

_PACKAGES = {
    "trend": "smooth_trend",
    "kalman": "flexible_trend",
    "breaks": "piecewise",
    "arfit": "autoregression",
    "seasonal": "unit_roots",
    "mixheight": "mixing_layer",
    "batch": "batching",
}


def _load(name: str) -> object:
    """Load a method on first use, so that no command pays for the others."""
    if name not in __all__:
        raise AttributeError(f"module 'trendtools' has no attribute {name!r}")
    package = _PACKAGES[name.removesuffix("Result").lower()]
    return getattr(
        import_module(f"trendtools.{package}.{'results' if name.endswith('Result') else 'fit'}"),
        name,
    )


# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:
    __getattr__ = _load


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
