"""The structural model that the user chose, and its state-space form.

`kalman` and its batches call `specify` with their options, and `solver` has the `Specification`
build its matrices. The parsers and checks of the options `arima` and `q` are here too. A q is the
variance of one part's random steps, as a ratio to the variance of the noise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from trendtools import arguments, caps
from trendtools.arguments import Options
from trendtools.errors import InputError
from trendtools.statespace import components
from trendtools.statespace.model import StateSpaceModel, combine

# For each kind of trend, these are the names of its variance ratios.
TREND_RATIOS = {
    "irw": ("trend",),
    "ll": ("level", "slope"),
    "level": ("level",),
    "none": (),
    "arima": ("trend",),
}
# These are the numbers of states in the textbook form. Those of an ARIMA trend follow its orders.
TREND_STATES = {"irw": 2, "ll": 2, "level": 1, "none": 0}
# TrendSpotter starts each state with this variance, in units of the noise variance.
LEGACY_PRIOR_VARIANCE = 100.0
# The legacy start leaves this many steps out of the likelihood, while the filter forgets its prior.
DEFAULT_TUNE_IN = 20
MAX_DIFFERENCES = 3
# A longer order is far beyond any cap, and is refused before Python tries to convert it.
MAX_ORDER_DIGITS = 9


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
        if not self.regressor_names:
            return f"regressor {number}"
        return f"regressor {number} ({self.regressor_names[number - 1]})"

    @cached_property
    def q_names(self) -> tuple[str, ...]:
        return name_ratios(self.trend, self.cycle, self.regressors)

    @property
    def states(self) -> int:
        if self.trend == "arima":
            ar_order, differences, ma_order = self.arima
            arma_states = max(ar_order, ma_order + 1)
            trend_states = components.count_level_states(differences) + arma_states
        else:
            trend_states = TREND_STATES[self.trend]
        cycle_states = max(self.cycle - 1, 0)
        return trend_states + cycle_states + self.regressors

    def model(self, regressor_scales: Sequence[float]) -> StateSpaceModel:
        """Return the state-space form, for regressors divided by `regressor_scales`."""
        parts = []
        if self.trend == "irw":
            parts.append(components.build_integrated_random_walk())
        elif self.trend == "ll":
            parts.append(components.build_local_linear_trend())
        elif self.trend == "level":
            parts.append(components.build_local_level())
        elif self.trend == "arima":
            parts.append(components.build_arima_trend(*self.arima))
        if self.cycle:
            parts.append(components.build_cycle(self.cycle))

        is_legacy = self.start == "legacy"
        for number, scale in enumerate(regressor_scales, 1):
            # The legacy prior holds for the weight of the regressor in its original units.
            prior_scale = scale if is_legacy else 1
            parts.append(components.build_weight(number, prior_scale))
        prior_precision = 1 / LEGACY_PRIOR_VARIANCE if is_legacy else 0.0
        return combine(parts, prior_precision)


def name_ratios(trend: str, cycle: int, regressors: int) -> tuple[str, ...]:
    """Return the names of a model's variance ratios, in the order of q."""
    names = list(TREND_RATIOS[trend])
    if cycle:
        names.append("cycle")
    names += [f"weight {number}" for number in range(1, regressors + 1)]
    return tuple(names)


def find_first_weight(specification: Specification) -> int:
    """Return the index in q at which the ratios of the regressors' weights begin."""
    return len(specification.q) - specification.regressors


def specify(options: Options, regressor_names: Sequence[str] = ()) -> Specification:
    """Return the model that the options of `kalman` ask for, or refuse an impossible one.

    `regressor_names` has an entry for each regressor, which is empty for one without a name.
    """
    trend = "arima" if options.arima else options.trend
    regressors = len(regressor_names)
    if options.cycle == 1:
        raise arguments.make_option_error("cycle", "a whole number of steps, at least 2", 1)
    if trend == "none" and not options.cycle and not regressors:
        raise InputError("there is nothing to fit: choose a trend, a cycle or a regressor")
    tune_in = options.tune_in
    if tune_in is None:
        tune_in = DEFAULT_TUNE_IN if options.start == "legacy" else 0
    specification = Specification(
        trend=trend,
        arima=options.arima or (0, 0, 0),
        cycle=options.cycle,
        regressors=regressors,
        q=check_ratios(options.q, name_ratios(trend, options.cycle, regressors)),
        estimate_arma=options.estimate_arma,
        start=options.start,
        tune_in=tune_in,
        log=options.log,
        standardise=options.standardise,
        smooth=options.smooth,
        regressor_names=tuple(regressor_names) if any(regressor_names) else (),
    )
    caps.MAX_STATES.check(specification.states)
    return specification


def parse_orders(text: str) -> tuple[int, ...]:
    """Return the three orders in the text of --arima, such as "1,1,0"."""
    words = [word.strip() for word in text.split(",")]
    are_whole = all(word.isdecimal() and len(word) <= MAX_ORDER_DIGITS for word in words)
    if len(words) != 3 or not are_whole:
        raise arguments.make_option_error("arima", "three whole numbers P,D,Q, such as 1,1,0", text)
    return tuple(map(int, words))


def parse_ratios(texts: Sequence[str]) -> tuple[float | None, ...] | None:
    """Return the ratios in the texts of all --q flags, with None for each "auto".

    If there are no ratios the result is None, which has them all estimated.
    """
    words = " ".join(texts).replace(",", " ").split()
    if not words:
        return None
    try:
        return tuple(None if word == "auto" else float(word) for word in words)
    except ValueError:
        raise arguments.make_option_error(
            "q", "numbers or 'auto', separated by commas", texts[0]
        ) from None


def check_orders(keyword: str, arima: object) -> tuple[int, int, int]:
    """Return the caller's ARIMA orders as three whole numbers, or raise InputError."""
    expected = f"three whole numbers P,D,Q, with D at most {MAX_DIFFERENCES}"
    given = arguments.check_list(keyword, arima, expected, 3)
    ar_order, differences, ma_order = (arguments.check_whole(keyword, order) for order in given)
    if differences > MAX_DIFFERENCES:
        raise arguments.make_option_error(keyword, expected, arima)
    caps.MAX_ARIMA_ORDER.check(max(ar_order, ma_order))
    return ar_order, differences, ma_order


def check_ratios(q: object, names: tuple[str, ...]) -> tuple[float | None, ...]:
    """Return the caller's `q` as a ratio for each of `names`, with None for each to estimate."""
    if q is None:
        return (None,) * len(names)
    is_one_number = not math.isnan(arguments.as_float(q))
    if is_one_number:
        given = [q]
    else:
        given = list(arguments.check_list("q", q, "a ratio of variances, or a list of them"))
    if len(given) != len(names):
        raise InputError(f"this model needs {len(names)} q ({', '.join(names)}), not {len(given)}")
    return tuple(
        None if ratio is None else arguments.check_number("q", ratio, 0) for ratio in given
    )
