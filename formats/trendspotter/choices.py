"""An options file's choices as keywords of `kalman`, and command-line flags as changes to them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from trendtools.errors import InputError
from trendtools.flexible_trend.specification import (
    DEFAULT_TUNE_IN,
    TREND_RATIOS,
    checked_ratios,
    ratio_names,
)
from trendtools.formats.tables.series import Series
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


def table_options(regressors: Sequence[str]) -> RunOptions:
    """The options file a table stands for before any flag: everything estimated and smoothed."""
    return RunOptions(
        title="",
        trend="irw",
        cycle=0,
        q=(0.0,) * (1 + len(regressors)),
        tune_in=DEFAULT_TUNE_IN,
        optimise=FREES_OTHERS | FREES_TREND | FREES_ARMA,
        log=False,
        smooth=True,
        responses=False,
        standardise="none",
        uses_code=True,
        missing_code=-999.0,
        missing_ranges=(),
        increments=True,
        regressor_titles=tuple(regressors),
        readings=0,
        forecast=0,
        reads_on=True,
        format="",
        columns=(),
    )


def overridden(options: RunOptions, **flags: Any) -> RunOptions:
    return options._replace(**{name: value for name, value in flags.items() if value is not None})


def apply_flags(
    options: RunOptions, flags: ModelFlags, from_file: bool, warnings: list[str]
) -> tuple[RunOptions, dict[str, Any]]:
    """The options after the flags, and the model's keywords for `kalman`."""
    if flags.arima and flags.trend:
        raise InputError("--arima is a trend of its own, so give either it or --trend")
    regressors = len(options.regressor_titles)
    in_file = dict(zip(ratio_names(options.trend, options.cycle, regressors), options.q))
    in_file.setdefault("trend", in_file.get("level", 0.0))
    options = overridden(options, **{name: getattr(flags, name) for name in SHARED_FLAGS})
    trend = "arima" if flags.arima else options.trend
    names, in_trend = ratio_names(trend, options.cycle, regressors), len(TREND_RATIOS[trend])
    bits = [FREES_TREND if index < in_trend else FREES_OTHERS for index in range(len(names))]
    starting = [in_file.get(name, 0.0) for name in names]
    q = [None if options.optimise & bit else ratio for bit, ratio in zip(bits, starting)]
    optimise = options.optimise
    if flags.q is not None:
        given = checked_ratios(flags.q, names)
        starting = [ratio or 0.0 for ratio in given]
        q = [None if (flags.optimise or 0) & bit else ratio for bit, ratio in zip(bits, given)]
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
        "trend": options.trend,
        "arima": flags.arima,
        "cycle": options.cycle,
        "q": q,
        "estimate_arma": bool(optimise & FREES_ARMA),
        "start": start,
        "tune_in": options.tune_in if start == "legacy" else flags.tune_in,
        "log": options.log,
        "standardise": options.standardise,
        "smooth": options.smooth,
    }
    return options._replace(q=tuple(starting), optimise=optimise), keywords
