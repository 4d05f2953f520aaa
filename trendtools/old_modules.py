"""The module names of earlier releases, which their pickles and some programs still use.

A pickle names the module of each class. `trendtools` installs this import hook when it is loaded,
so that an old name still leads to the class.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# For each old module, the modules that now hold its names. All are under `trendtools`.
MOVED = {
    "smooth_trend.fit": "methods.trend.fit",
    "smooth_trend.results": "methods.trend.results",
    "smooth_trend.naming": "methods.trend.description",
    "flexible_trend.fit": "methods.kalman.fit",
    "flexible_trend.results": "methods.kalman.results",
    "flexible_trend.specification": "methods.kalman.specification",
    "piecewise.fit": "methods.breaks.fit",
    "piecewise.results": "methods.breaks.results",
    "autoregression.fit": "methods.arfit.fit",
    "autoregression.results": "methods.arfit.results",
    "unit_roots.fit": "methods.seasonal.fit",
    "unit_roots.results": "methods.seasonal.results",
    "mixing_layer.fit": "methods.mixheight.fit",
    "mixing_layer.results": "methods.mixheight.results",
    "chances": "stats.exceedance stats.classification",
    "diagnostics": "stats.diagnostics",
    "dated.series": "series.series",
    "dated.timeline": "series.timeline",
    "formats.fortran.errors": "formats.fortran.grammar",
    "formats.fortran.listed": "formats.fortran.reading",
}
# The packages that held those modules and no longer exist. They are imported as empty ones.
OLD_PACKAGES = {name.rpartition(".")[0] for name in MOVED} - {"", "formats.fortran"}


class OldModules:
    """An import hook that fills an old module with the names of its successors."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        """Claim the import of an old module, and leave all others to Python."""
        package, _dot, inner = name.partition(".")
        if package != "trendtools" or not (inner in MOVED or inner in OLD_PACKAGES):
            return None
        return ModuleSpec(name, self, is_package=inner in OLD_PACKAGES)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python create the empty module in its usual way."""
        return

    def exec_module(self, module: ModuleType) -> None:
        """Copy the public names of its successors into an old module."""
        old_name = module.__name__.removeprefix("trendtools.")
        for successor in MOVED.get(old_name, "").split():
            contents = vars(import_module(f"trendtools.{successor}"))
            for name, value in contents.items():
                if not name.startswith("_"):
                    setattr(module, name, value)


def install() -> None:
    sys.meta_path.insert(0, OldModules())
