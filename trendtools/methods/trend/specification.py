"""What a run of `trend` is asked to do.

The options are resolved here, once, before any reading is looked at. Options that imply each other
are completed, and those that exclude each other are refused. Single runs, batches and reports all
read the result.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from trendtools import caps
from trendtools.arguments import Options, option
from trendtools.errors import InputError
from trendtools.methods.trend.model import TrendAssumptions
from trendtools.methods.trend.times import period_text
from trendtools.parallel import DEFAULT_SEED
from trendtools.series.averaging import PERS, Averaging
from trendtools.series.cycles import Cycle

# The options that give a value for each reading.
COLUMNS = ("minus", "errors", "effort", "site", "censored")
# The pairs that make no sense together. "sum" stands for how="sum".
EXCLUDED = {
    "counts": ("errors", "censored", "minus", "extremes", "sum"),
    "errors": ("censored", "extremes"),
    "censored": ("minus",),
    "site": ("extremes", "cycle", "sum"),
    "extremes": ("sum",),
}


@dataclass(frozen=True)
class Questions:
    """What is asked of the fitted trend beside its main figures. Times are as they were typed."""

    compare: tuple[str, ...] = ()
    forecast: int = 0
    exceed: float | None = None
    below: float | None = None
    classify: bool = False
    kendall: bool = False
    baseline: str | None = None
    reaches: float | None = None
    return_periods: tuple[float, ...] = ()

    @property
    def asks_chances(self) -> bool:
        return self.exceed is not None or self.below is not None


@dataclass(frozen=True)
class TrendSpecification:
    """The resolved options of `trend`.

    Attributes
    ----------
    log
        Whether the model is on the log scale, which it always is for counts.
    averaging
        The blocks that were asked for. Its `per` may be "auto" or "none".
    columns
        Those of COLUMNS that were given.
    requires_extremes
        Whether a distribution of extremes was asked for by name, and not only implied by `how`.
    spelt
        The options that can exclude each other, as the caller wrote them.
    """

    log: bool = False
    averaging: Averaging = Averaging("auto")  # noqa: RUF009 (a tuple)
    cycles: tuple[Cycle, ...] = ()
    shifts: tuple[str, ...] = ()
    assumed: TrendAssumptions = TrendAssumptions()  # noqa: RUF009 (a tuple)
    counts: bool = False
    columns: frozenset[str] = frozenset()
    requires_extremes: bool = False
    questions: Questions = Questions()
    seed: int = DEFAULT_SEED
    spelt: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)

    @property
    def extreme_sign(self) -> int:
        """1 if the blocks are maxima, -1 if they are minima, and else 0."""
        return {"max": 1, "min": -1}.get(self.averaging.how, 0)

    @property
    def is_plain(self) -> bool:
        """Whether the readings are plain measurements, of which the main figures are wanted."""
        has_other_kind = self.counts or self.columns or self.extreme_sign
        return not has_other_kind and not self.shifts and self.questions == Questions()

    def check_detection_limits(self) -> None:
        """Refuse the options that cannot take readings which are written as limits, like <0.5."""
        written = f"values beyond a limit of detection (written as <0.5, or {option('censored')})"
        refuse_pairs({"censored": written, **self.spelt})

    def without_counts(self) -> "TrendSpecification":
        """Return the specification that takes the same readings as plain measurements."""
        questions = replace(self.questions, classify=False)
        columns = self.columns - {"effort", "site"}
        return replace(self, log=False, counts=False, columns=columns, questions=questions)


def specify(options: Options) -> TrendSpecification:
    """Resolve the checked options of `trend`."""
    caps.MAX_BLOCKS.check(options.forecast)
    spelt = spell_options(options)
    refuse_pairs(spelt)
    if options.effort is not None and not options.counts:
        raise InputError(f"{option('effort')} needs {option('counts', True)}")
    requires_extremes = bool(options.extremes or options.return_period)
    averaging = resolve_averaging(options, requires_extremes)
    if options.return_period and averaging.per in PERS[1:]:
        raise InputError(
            f"{option('return_period')} needs yearly blocks; give {option('per', 'year')}"
        )
    questions = Questions(
        compare=tuple(period_text("compare", when) for when in options.compare or ()),
        forecast=options.forecast,
        exceed=options.exceed,
        below=options.below,
        classify=options.classify or options.counts,
        kendall=options.kendall,
        baseline=options.baseline or None,
        reaches=options.reaches,
        return_periods=options.return_period,
    )
    return TrendSpecification(
        log=options.log or options.counts,
        averaging=averaging,
        cycles=options.cycle or (),
        shifts=options.shift_at,
        assumed=TrendAssumptions(options.straight, options.independent),
        counts=options.counts,
        columns=frozenset(name for name in COLUMNS if name in spelt),
        requires_extremes=requires_extremes,
        questions=questions,
        seed=options.seed,
        spelt=spelt,
    )


def resolve_averaging(options: Options, requires_extremes: bool) -> Averaging:
    pers = ("auto", "none", *PERS)
    averaging = Averaging.checked(options.per or "none", options.how, options.months, pers=pers)
    if requires_extremes and averaging.how == "mean":
        # Of several maxima in a block, the largest is its maximum.
        averaging = averaging._replace(how="max")
    if options.cycle and averaging.per == "auto":
        # The length of a cycle counts the steps of the readings, so they stay as they are.
        averaging = averaging._replace(per="none")
    return averaging


def spell_options(options: Options) -> dict[str, str]:
    """Return the given options that appear in EXCLUDED or COLUMNS, as the caller wrote them."""
    spelt = {name: option(name) for name in COLUMNS if getattr(options, name) is not None}
    spelt |= {name: option(name) for name in ("counts", "cycle") if getattr(options, name)}
    how = options.how if isinstance(options.how, str) else None
    if how == "sum":
        spelt["sum"] = option("how", how)
    if how in ("min", "max"):
        spelt["extremes"] = option("how", how)
    elif options.extremes:
        spelt["extremes"] = option("extremes")
    elif options.return_period:
        spelt["extremes"] = option("return_period")
    return spelt


def refuse_pairs(spelt: Mapping[str, str]) -> None:
    for name, others in EXCLUDED.items():
        for other in others:
            if name in spelt and other in spelt:
                raise InputError(f"{spelt[name]} and {spelt[other]} cannot be combined")
