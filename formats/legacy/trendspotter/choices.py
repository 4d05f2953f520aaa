"""Combining the flags with an options file's choices, to give the keywords of `kalman`."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from trendtools.errors import InputError
from trendtools.formats.legacy.trendspotter.options import (
    FREES_ARMA,
    FREES_OTHERS,
    FREES_TREND,
    RunOptions,
)
from trendtools.methods.kalman.specification import (
    DEFAULT_TUNE_IN,
    TREND_RATIOS,
    checked_ratios,
    ratio_names,
)
from trendtools.series.series import Series

SHARED_FLAGS = ("trend", "cycle", "optimise", "tune_in", "log", "standardise")


def unused_code(series: Sequence[Series]) -> float:
    """Return -999, or a code with as many more nines as it takes to lie below every value."""
    lowest = min(float(np.fmin.reduce(one.values, initial=0.0)) for one in series)
    return float(1 - 10 ** max(3, int(np.log10(1 - lowest)) + 2))


class ModelChoices(NamedTuple):
    """The defaults are those for a table. `q` are starting values, and `optimise` frees them."""

    trend: str = "irw"
    cycle: int = 0
    q: tuple[float, ...] = ()
    tune_in: int = DEFAULT_TUNE_IN
    optimise: int = FREES_OTHERS | FREES_TREND | FREES_ARMA
    log: bool = False
    standardise: str = "none"


def given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


def apply_flags(
    options: RunOptions | None, flags: Mapping[str, Any], regressors: int, warnings: list[str]
) -> tuple[ModelChoices, dict[str, Any]]:
    """Return the model after the flags that were given, and all keywords for `kalman`.

    `flags` are keywords of `kalman`, and `optimise`. A table has no `options`.
    """
    arima, asked = flags.get("arima"), flags.get("optimise")
    if arima and "trend" in flags:
        raise InputError("--arima is a trend of its own, so give either it or --trend")
    from_file = options is not None
    model = (
        ModelChoices(*(getattr(options, name) for name in ModelChoices._fields))
        if options
        else ModelChoices()
    )
    in_file = dict(zip(ratio_names(model.trend, model.cycle, regressors), model.q))
    in_file.setdefault("trend", in_file.get("level", 0.0))
    model = model._replace(**given(**{name: flags.get(name) for name in SHARED_FLAGS}))
    trend = "arima" if arima else model.trend
    names, in_trend = ratio_names(trend, model.cycle, regressors), len(TREND_RATIOS[trend])
    bits = [FREES_TREND if index < in_trend else FREES_OTHERS for index in range(len(names))]
    starting = [in_file.get(name, 0.0) for name in names]
    q = [None if model.optimise & bit else ratio for bit, ratio in zip(bits, starting)]
    optimise = model.optimise
    if flags.get("q"):
        fixed = checked_ratios(flags["q"], names)
        starting = [ratio or 0.0 for ratio in fixed]
        q = [None if (asked or 0) & bit else ratio for bit, ratio in zip(bits, fixed)]
    if flags.get("q") or not from_file:
        optimise = optimise & FREES_ARMA | sum(
            {bit for bit, ratio in zip(bits, q) if ratio is None}
        )

    if optimise & FREES_ARMA and not arima:
        if from_file or asked:
            warnings.append(
                "the optimisation flag frees ARMA parameters, "
                "but there are none without --arima P,D,Q"
            )
        optimise &= ~FREES_ARMA
    if arima and (arima[0] or arima[-1]) and not optimise & FREES_ARMA:
        warnings.append(
            "the ARMA parameters stay 0, "
            "since the optimisation flag does not free them; add 4 to it"
        )
    start = flags.get("start") or ("legacy" if from_file else "diffuse")
    keywords = {name: value for name, value in flags.items() if name != "optimise"} | {
        "trend": model.trend,
        "cycle": model.cycle,
        "q": q,
        "estimate_arma": bool(optimise & FREES_ARMA),
        "start": start,
        "tune_in": model.tune_in if start == "legacy" else flags.get("tune_in"),
        "log": model.log,
        "standardise": model.standardise,
    }
    return model._replace(q=tuple(starting), optimise=optimise), keywords
