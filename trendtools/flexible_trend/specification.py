"""Which structural model to fit, and its translation into state-space form."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from trendtools import arguments, limits
from trendtools.arguments import Count, Real
from trendtools.errors import InputError
from trendtools.statespace import components
from trendtools.statespace.model import Model, combine

TREND_RATIOS = {
    "irw": ("trend",),
    "ll": ("level", "slope"),
    "level": ("level",),
    "none": (),
    "arima": ("trend",),
}
LEGACY_PRIOR_VARIANCE = 100.0
DEFAULT_TUNE_IN = 20


@dataclass(frozen=True)
class Specification:
    """The model as asked for.

    Attributes
    ----------
    trend : str
        "irw", "ll", "level", "none" or "arima".
    arima : (int, int, int)
        The orders of an ARIMA trend, else zeros.
    regressors, states : int
        How many the model has.
    q : tuple of (float or None)
        The variance ratios, with None for each that is estimated.
    q_names : tuple of str
        The part that each belongs to.
    cycle, estimate_arma, start, tune_in, log, standardise, smooth, regressor_names
        The arguments of `kalman`, with defaults filled in.
    """

    trend: str
    arima: tuple[int, int, int]
    cycle: int
    regressors: int
    q: tuple[float | None, ...]
    estimate_arma: bool
    start: str
    tune_in: int
    log: bool
    standardise: str
    smooth: bool
    regressor_names: tuple[str, ...] = ()

    def regressor(self, number: int) -> str:
        """How messages call a regressor, counted from 1."""
        return f"regressor {number}" + (
            f" ({self.regressor_names[number - 1]})" if self.regressor_names else ""
        )

    @cached_property
    def q_names(self) -> tuple[str, ...]:
        return ratio_names(self.trend, self.cycle, self.regressors)

    @property
    def states(self) -> int:
        ar_order, differences, ma_order = self.arima
        in_trend = {"irw": 2, "ll": 2, "level": 1, "none": 0}.get(self.trend)
        if in_trend is None:
            in_trend = max(differences, 1) + max(ar_order, ma_order + 1)
        return in_trend + max(self.cycle - 1, 0) + self.regressors

    def model(self, regressor_scales: Sequence[float]) -> Model:
        """The state-space form, for regressors that have been divided by `regressor_scales`."""
        builders: dict[str, Callable[[], Model]] = {
            "irw": components.integrated_random_walk,
            "ll": components.local_linear_trend,
            "level": components.local_level,
            "arima": lambda: components.arima_trend(*self.arima),
        }
        parts = [builders[self.trend]()] if self.trend != "none" else []
        if self.cycle:
            parts.append(components.cycle(self.cycle))
        legacy = self.start == "legacy"
        parts += [
            components.weight(number, scale if legacy else 1)
            for number, scale in enumerate(regressor_scales, 1)
        ]
        return combine(parts, 1 / LEGACY_PRIOR_VARIANCE if legacy else 0.0)


def ratio_names(trend: str, cycle: int, regressors: int) -> tuple[str, ...]:
    weights = (f"weight {number}" for number in range(1, regressors + 1))
    return (*TREND_RATIOS[trend], *(["cycle"] if cycle else []), *weights)


def specify(
    *,
    trend: str = "irw",
    arima: Iterable[Count] | None = None,
    cycle: Count = 0,
    regressors: int = 0,
    q: Real | Iterable[Real | None] | None = None,
    estimate_arma: bool = True,
    start: str = "diffuse",
    tune_in: Count | None = None,
    log: bool = False,
    standardise: str = "none",
    smooth: bool = True,
    regressor_names: Iterable[str] = (),
) -> Specification:
    """Check the choices, and fill in those that depend on others."""
    trend = arguments.choice("trend", trend, ("irw", "ll", "level", "none"))
    start = arguments.choice("start", start, ("diffuse", "legacy"))
    standardise = arguments.choice("standardise", standardise, ("none", "regressors", "all"))
    orders = (0, 0, 0)
    if arima is not None:
        trend, orders = "arima", checked_orders(arima)
    if (cycle := arguments.whole("cycle", cycle)) == 1:
        raise arguments.wrong("cycle", "a whole number of steps, at least 2", cycle)
    if trend == "none" and not cycle and not regressors:
        raise InputError("there is nothing to fit: choose a trend, a cycle or a regressor")
    if tune_in is None:
        tune_in = DEFAULT_TUNE_IN if start == "legacy" else 0
    names = arguments.names("regressor_names", regressor_names, regressors)
    specification = Specification(
        trend=trend,
        arima=orders,
        cycle=cycle,
        regressors=regressors,
        q=checked_ratios(q, ratio_names(trend, cycle, regressors)),
        estimate_arma=arguments.switch("estimate_arma", estimate_arma),
        start=start,
        tune_in=arguments.whole("tune_in", tune_in),
        log=arguments.switch("log", log),
        standardise=standardise,
        smooth=arguments.switch("smooth", smooth),
        regressor_names=names if any(names) else (),
    )
    limits.STATES.check(specification.states)
    return specification


def checked_orders(arima: object) -> tuple[int, int, int]:
    expected = "three whole numbers P,D,Q, with D at most 3"
    given = arguments.several("arima", arima, expected, 3)
    ar_order, differences, ma_order = (arguments.whole("arima", order) for order in given)
    if differences > 3:
        raise arguments.wrong("arima", expected, arima)
    limits.ARIMA_ORDER.check(max(ar_order, ma_order))
    return ar_order, differences, ma_order


def checked_ratios(q: object, names: tuple[str, ...]) -> tuple[float | None, ...]:
    if q is None:
        return (None,) * len(names)
    is_single = not math.isnan(arguments.as_float(q))
    given = (
        [q] if is_single else arguments.several("q", q, "a ratio of variances, or a list of them")
    )
    if len(given) != len(names):
        raise InputError(f"this model needs {len(names)} q ({', '.join(names)}), not {len(given)}")
    return tuple(None if ratio is None else arguments.number("q", ratio, 0) for ratio in given)
