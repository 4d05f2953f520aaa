"""What a run of `trend` is asked to do.

The options are resolved here, once, before any reading is looked at. Options that imply each other
are completed, and those that exclude each other are refused. Single runs, batches and reports all
read the result.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from trendtools import caps
from trendtools.arguments import Options, spell_option
from trendtools.errors import InputError
from trendtools.methods.trend.grid import TrendAssumptions
from trendtools.methods.trend.times import format_period
from trendtools.parallel import DEFAULT_SEED
from trendtools.series.averaging import PERS, Averaging
from trendtools.series.cycles import Cycle

# The options that give a value for each reading.
COLUMN_OPTIONS = ("minus", "errors", "effort", "site", "censored")
# Each option, with those that make no sense beside it. "sum" stands for how="sum".
EXCLUDED_PAIRS = {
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
        """Whether the chance of lying above or below a level is asked for."""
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
    shifts
        The times of the known steps, as they were typed.
    columns
        Those of COLUMN_OPTIONS that were given.
    requires_extremes
        Whether a distribution of extremes was asked for by name, and not only implied by `how`.
    spellings
        The given options that can exclude each other, as a message should name them.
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
    spellings: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)

    @property
    def extreme_sign(self) -> int:
        """1 if the blocks are maxima, -1 if they are minima, and else 0."""
        return {"max": 1, "min": -1}.get(self.averaging.how, 0)

    @property
    def is_plain(self) -> bool:
        """Whether the readings are plain measurements, of which the main figures are wanted.

        A batch can fit such series side by side.
        """
        if self.counts or self.columns or self.extreme_sign or self.shifts:
            return False
        return self.questions == Questions()

    def check_detection_limits(self) -> None:
        """Refuse the options that cannot take readings beyond a detection limit, such as <0.5."""
        written = (
            f"values beyond a limit of detection (written as <0.5, or {spell_option('censored')})"
        )
        refuse_pairs({"censored": written, **self.spellings})

    def without_counts(self) -> "TrendSpecification":
        """Return the specification that takes the same readings as plain measurements.

        It serves counts that are all 0, which have no logarithm.
        """
        questions = replace(self.questions, classify=False)
        columns = self.columns - {"effort", "site"}
        return replace(self, log=False, counts=False, columns=columns, questions=questions)


def resolve_options(options: Options) -> TrendSpecification:
    """Complete the options that imply each other, and refuse those that exclude each other."""
    caps.MAX_BLOCKS.check(options.forecast)
    spellings = spell_options(options)
    refuse_pairs(spellings)
    if options.effort is not None and not options.counts:
        raise InputError(f"{spell_option('effort')} needs {spell_option('counts', True)}")
    requires_extremes = bool(options.extremes or options.return_period)
    averaging = resolve_averaging(options, requires_extremes)
    has_blocks_under_a_year = averaging.per in PERS and averaging.per != "year"
    if options.return_period and has_blocks_under_a_year:
        per_year = spell_option("per", "year")
        raise InputError(f"{spell_option('return_period')} needs yearly blocks; give {per_year}")
    questions = Questions(
        compare=tuple(format_period("compare", when) for when in options.compare or ()),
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
        columns=frozenset(name for name in COLUMN_OPTIONS if name in spellings),
        requires_extremes=requires_extremes,
        questions=questions,
        seed=options.seed,
        spellings=spellings,
    )


def resolve_averaging(options: Options, requires_extremes: bool) -> Averaging:
    """Return the blocks that the options ask for, or that extremes or a cycle imply."""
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
    """Return each given option that can exclude another, as a message should name it.

    Three options ask for extremes, and the message must name the one that the caller used.
    """
    spellings = {}
    for name in COLUMN_OPTIONS:
        if getattr(options, name) is not None:
            spellings[name] = spell_option(name)
    if options.counts:
        spellings["counts"] = spell_option("counts")
    if options.cycle:
        spellings["cycle"] = spell_option("cycle")
    # `how` is only checked later, so it may still be anything here.
    how = options.how if isinstance(options.how, str) else None
    if how == "sum":
        spellings["sum"] = spell_option("how", how)
    if how in ("min", "max"):
        spellings["extremes"] = spell_option("how", how)
    elif options.extremes:
        spellings["extremes"] = spell_option("extremes")
    elif options.return_period:
        spellings["extremes"] = spell_option("return_period")
    return spellings


def refuse_pairs(spellings: Mapping[str, str]) -> None:
    """Refuse the first two of the given options that exclude each other."""
    for name, others in EXCLUDED_PAIRS.items():
        for other in others:
            if name in spellings and other in spellings:
                raise InputError(f"{spellings[name]} and {spellings[other]} cannot be combined")
