"""The keywords of `kalman` that follow from the flags and from a TrendSpotter options file.

The `kalman` command and its batch call `apply_flags` before the fit. The old program has a starting
value for each variance ratio q, and an optimisation flag whose bits say which groups of parameters
are estimated. `kalman` has one list, with None for each ratio to estimate. Both forms are worked
out here, because the listings show the old one.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.legacy.trendspotter.options import (
    FREES_ALL,
    FREES_ARMA,
    FREES_OTHERS,
    FREES_TREND,
    TrendSpotterOptions,
)
from trendtools.methods.kalman.specification import (
    DEFAULT_TUNE_IN,
    TREND_RATIOS,
    check_ratios,
    name_ratios,
)
from trendtools.series.series import Series

# Each of these flags simply replaces the field of `ModelChoices` that has its name.
OVERRIDING_FLAGS = ("trend", "cycle", "optimise", "tune_in", "log", "standardise")
# The usual code for a missing value is -999.
FEWEST_NINES = 3


class ModelChoices(NamedTuple):
    """A model in the terms of an options file. The defaults are those for a table.

    `q` holds starting values. A ratio stays at its value unless a bit of `optimise` frees it.
    """

    trend: str = "irw"
    cycle: int = 0
    q: tuple[float, ...] = ()
    tune_in: int = DEFAULT_TUNE_IN
    optimise: int = FREES_ALL
    log: bool = False
    standardise: str = "none"

    @classmethod
    def from_options(cls, options: TrendSpotterOptions) -> "ModelChoices":
        return cls(
            trend=options.trend,
            cycle=options.cycle,
            q=options.q,
            tune_in=options.tune_in,
            optimise=options.optimise,
            log=options.log,
            standardise=options.standardise,
        )


class ChosenModel(NamedTuple):
    """One model in two forms: for the listings, and as the keywords of `kalman`."""

    model: ModelChoices
    keywords: dict[str, Any]


def choose_missing_code(series: Sequence[Series]) -> float:
    """Return -999, or a code with as many more nines as it takes to lie below every value."""
    lowest = min(float(np.fmin.reduce(column.values, initial=0.0)) for column in series)
    digits = int(np.log10(1 - lowest)) + 1
    nines = max(FEWEST_NINES, digits + 1)
    return float(1 - 10**nines)


def drop_unset(**flags: Any) -> dict[str, Any]:
    """Return the flags that the user gave, which are those that are not None."""
    return {name: value for name, value in flags.items() if value is not None}


def apply_flags(
    options: TrendSpotterOptions | None,
    flags: Mapping[str, Any],
    regressors: int,
    warnings: list[str],
) -> ChosenModel:
    """Return the model of an options file, as changed by the flags that the user gave.

    `flags` holds keywords of `kalman`, and "optimise". A table has no `options`.
    """
    arima = flags.get("arima")
    if arima and "trend" in flags:
        raise InputError("--arima is a trend of its own, so give either it or --trend")
    original = ModelChoices.from_options(options) if options else ModelChoices()
    overrides = drop_unset(**{name: flags.get(name) for name in OVERRIDING_FLAGS})
    model = original._replace(**overrides)

    trend = "arima" if arima else model.trend
    names = name_ratios(trend, model.cycle, regressors)
    # The trend's ratios come first, and have another bit than those of the cycle and the weights.
    bits = [FREES_TREND] * len(TREND_RATIOS[trend])
    bits += [FREES_OTHERS] * (len(names) - len(bits))
    optimise_flag = flags.get("optimise") or 0
    if flags.get("q"):
        # --q fixes its ratios whatever the options file says. Only --optimise frees them again.
        given_ratios = check_ratios(flags["q"], names)
        starting_values = tuple(ratio or 0.0 for ratio in given_ratios)
        q = free_ratios(given_ratios, bits, optimise_flag)
    else:
        starting_values = carry_over_ratios(original, names, regressors)
        q = free_ratios(starting_values, bits, model.optimise)

    optimise = model.optimise
    if flags.get("q") or options is None:
        # The listings must show which ratios are really estimated.
        optimise &= FREES_ARMA
        for bit, ratio in zip(bits, q):
            if ratio is None:
                optimise |= bit
    # The default for a table frees everything, which is no mistake of the user's.
    if options or optimise_flag or arima:
        warnings += arma_flag_warnings(optimise, arima)
    if not arima:
        optimise &= ~FREES_ARMA

    start = flags.get("start")
    if not start:
        start = "legacy" if options else "diffuse"
    keywords = {name: value for name, value in flags.items() if name != "optimise"}
    keywords |= {
        "trend": model.trend,
        "cycle": model.cycle,
        "q": q,
        "estimate_arma": bool(optimise & FREES_ARMA),
        "start": start,
        # A diffuse start needs no tune-in, so it takes none from the options file.
        "tune_in": model.tune_in if start == "legacy" else flags.get("tune_in"),
        "log": model.log,
        "standardise": model.standardise,
    }
    return ChosenModel(model._replace(q=starting_values, optimise=optimise), keywords)


def carry_over_ratios(
    original: ModelChoices, names: Sequence[str], regressors: int
) -> tuple[float, ...]:
    """Return the `original` value of each ratio in `names`, or 0 for a part that a flag added."""
    original_names = name_ratios(original.trend, original.cycle, regressors)
    ratios = dict(zip(original_names, original.q))
    # If a flag changes the kind of trend, the ratio of the level serves for the new one.
    ratios.setdefault("trend", ratios.get("level", 0.0))
    return tuple(ratios.get(name, 0.0) for name in names)


def free_ratios(
    ratios: Sequence[float | None], bits: Sequence[int], optimise: int
) -> list[float | None]:
    """Return the ratios, with None (to be estimated) for each whose bit is set in `optimise`."""
    return [None if optimise & bit else ratio for bit, ratio in zip(bits, ratios)]


def arma_flag_warnings(optimise: int, arima: Sequence[int] | None) -> list[str]:
    """Warn if the optimisation flag frees ARMA parameters that do not exist, or fixes real ones."""
    frees_arma = optimise & FREES_ARMA
    if frees_arma and not arima:
        return [
            "the optimisation flag frees ARMA parameters, but there are none without --arima P,D,Q"
        ]
    if arima and not frees_arma:
        ar_order, _, ma_order = arima
        if ar_order or ma_order:
            return [
                "the ARMA parameters stay 0, "
                "since the optimisation flag does not free them; add 4 to it"
            ]
    return []
