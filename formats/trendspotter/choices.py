"""The model that flags make of an options file's choices, or of the defaults for a table."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from trendtools.dated.series import Series
from trendtools.errors import InputError
from trendtools.flexible_trend.specification import (
    DEFAULT_TUNE_IN,
    TREND_RATIOS,
    checked_ratios,
    ratio_names,
)
from trendtools.formats.trendspotter.options import (
    FREES_ARMA,
    FREES_OTHERS,
    FREES_TREND,
    RunOptions,
)

SHARED_FLAGS = ("trend", "cycle", "optimise", "tune_in", "log", "standardise")


class ModelFlags(NamedTuple):
    """None is a flag that was not given."""

    trend: str | None = None
    arima: tuple[int, ...] | None = None
    cycle: int | None = None
    q: tuple[float | None, ...] | None = None
    optimise: int | None = None
    start: str | None = None
    tune_in: int | None = None
    log: bool | None = None
    standardise: str | None = None


def unused_code(series: Sequence[Series]) -> float:
    """-999, or as many more nines as it takes to stay below every value."""
    lowest = min(float(np.fmin.reduce(one.values, initial=0.0)) for one in series)
    return float(1 - 10 ** max(3, int(np.log10(1 - lowest)) + 2))


class Model(NamedTuple):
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
    options: RunOptions | None, flags: ModelFlags, regressors: int, warnings: list[str]
) -> tuple[Model, dict[str, Any]]:
    """The model after the flags, and its keywords for `kalman`. A table has no `options`."""
    if flags.arima and flags.trend:
        raise InputError("--arima is a trend of its own, so give either it or --trend")
    from_file = options is not None
    model = Model(*(getattr(options, name) for name in Model._fields)) if options else Model()
    in_file = dict(zip(ratio_names(model.trend, model.cycle, regressors), model.q))
    in_file.setdefault("trend", in_file.get("level", 0.0))
    model = model._replace(**given(**{name: getattr(flags, name) for name in SHARED_FLAGS}))
    trend = "arima" if flags.arima else model.trend
    names, in_trend = ratio_names(trend, model.cycle, regressors), len(TREND_RATIOS[trend])
    bits = [FREES_TREND if index < in_trend else FREES_OTHERS for index in range(len(names))]
    starting = [in_file.get(name, 0.0) for name in names]
    q = [None if model.optimise & bit else ratio for bit, ratio in zip(bits, starting)]
    optimise = model.optimise
    if flags.q is not None:
        fixed = checked_ratios(flags.q, names)
        starting = [ratio or 0.0 for ratio in fixed]
        q = [None if (flags.optimise or 0) & bit else ratio for bit, ratio in zip(bits, fixed)]
    if flags.q is not None or not from_file:
        optimise = optimise & FREES_ARMA | sum(
            {bit for bit, ratio in zip(bits, q) if ratio is None}
        )

    if optimise & FREES_ARMA and not flags.arima:
        if from_file or flags.optimise:
            warnings.append(
                "the optimisation flag frees ARMA parameters, "
                "but there are none without --arima P,D,Q"
            )
        optimise &= ~FREES_ARMA
    if flags.arima and (flags.arima[0] or flags.arima[-1]) and not optimise & FREES_ARMA:
        warnings.append(
            "the ARMA parameters stay 0, "
            "since the optimisation flag does not free them; add 4 to it"
        )
    start = flags.start or ("legacy" if from_file else "diffuse")
    keywords = {
        "trend": model.trend,
        "arima": flags.arima,
        "cycle": model.cycle,
        "q": q,
        "estimate_arma": bool(optimise & FREES_ARMA),
        "start": start,
        "tune_in": model.tune_in if start == "legacy" else flags.tune_in,
        "log": model.log,
        "standardise": model.standardise,
    }
    return model._replace(q=tuple(starting), optimise=optimise), keywords
