"""The choice of a structural model, and its state-space form."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from trendtools import arguments, caps
from trendtools.arguments import Options
from trendtools.errors import InputError
from trendtools.statespace import components
from trendtools.statespace.model import StateSpaceModel, combine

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
        """Return how messages call a regressor, counted from 1."""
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

    def model(self, regressor_scales: Sequence[float]) -> StateSpaceModel:
        """Return the state-space form, for regressors divided by `regressor_scales`."""
        builders: dict[str, Callable[[], StateSpaceModel]] = {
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


def specify(options: Options, regressor_names: Sequence[str] = ()) -> Specification:
    """Return the model that the options of `kalman` ask for. A regressor's name may be empty."""
    trend, regressors = "arima" if options.arima else options.trend, len(regressor_names)
    if options.cycle == 1:
        raise arguments.wrong("cycle", "a whole number of steps, at least 2", 1)
    if trend == "none" and not options.cycle and not regressors:
        raise InputError("there is nothing to fit: choose a trend, a cycle or a regressor")
    usual_tune_in = DEFAULT_TUNE_IN if options.start == "legacy" else 0
    specification = Specification(
        trend=trend,
        arima=options.arima or (0, 0, 0),
        cycle=options.cycle,
        regressors=regressors,
        q=checked_ratios(options.q, ratio_names(trend, options.cycle, regressors)),
        estimate_arma=options.estimate_arma,
        start=options.start,
        tune_in=usual_tune_in if options.tune_in is None else options.tune_in,
        log=options.log,
        standardise=options.standardise,
        smooth=options.smooth,
        regressor_names=tuple(regressor_names) if any(regressor_names) else (),
    )
    caps.MAX_STATES.check(specification.states)
    return specification


def parse_orders(text: str) -> tuple[int, ...]:
    orders = [order.strip() for order in text.split(",")]
    if len(orders) != 3 or not all(order.isdecimal() and len(order) < 10 for order in orders):
        raise arguments.wrong("arima", "three whole numbers P,D,Q, such as 1,1,0", text)
    return tuple(map(int, orders))


def parse_ratios(texts: Sequence[str]) -> tuple[float | None, ...] | None:
    words = " ".join(texts).replace(",", " ").split()
    try:
        return tuple(None if word == "auto" else float(word) for word in words) or None
    except ValueError:
        raise arguments.wrong("q", "numbers or 'auto', separated by commas", texts[0]) from None


def checked_orders(keyword: str, arima: object) -> tuple[int, int, int]:
    expected = "three whole numbers P,D,Q, with D at most 3"
    given = arguments.several(keyword, arima, expected, 3)
    ar_order, differences, ma_order = (arguments.whole(keyword, order) for order in given)
    if differences > 3:
        raise arguments.wrong(keyword, expected, arima)
    caps.MAX_ARIMA_ORDER.check(max(ar_order, ma_order))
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
