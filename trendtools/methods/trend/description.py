"""What was fitted, in words: names for the summary, notes, and the methods sentence."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trendtools import __version__
from trendtools.arrays import Floats
from trendtools.methods.trend.model import TrendAssumptions
from trendtools.methods.trend.times import AskedTimes
from trendtools.series.averaging import ADJECTIVES, plural
from trendtools.series.series import Series
from trendtools.stats.kendall import Kendall

if TYPE_CHECKING:
    from trendtools.methods.trend.readings.measurements import Observed


class SeasonalPart(NamedTuple):
    """A fitted season or cycle at each block. `phases` count the cycles that have passed."""

    name: str
    period: float
    phases: Floats
    values: Floats


class Naming(NamedTuple):
    """`blocks` has their names, and `block` says what one is, such as "yearly mean".

    `readings` are those that were used. `period` is that of the season in units of time, or 0.
    `compared` has the names of the two times or periods, and `periods` the times in each.
    `seasons` has each season and cycle by itself.
    """

    blocks: Series
    block: str = "reading"
    readings: Series | None = None
    forecasts: Sequence[str] = ()
    compared: Sequence[str] = ()
    period: float = 0.0
    is_dated: bool = False
    periods: Sequence[Floats] = ()
    seasons: Sequence[SeasonalPart] = ()
    is_straight: bool = False

    @property
    def rate_unit(self) -> str:
        timeline = self.blocks.timeline
        if self.is_dated or timeline.unit == "row":
            return "year" if self.is_dated else "step"
        if timeline.measure:
            return timeline.measure
        return "unit of time" if timeline.name == "time" else f"unit of {timeline.name}"

    @property
    def step_name(self) -> str:
        timeline = self.blocks.timeline
        by_calendar = self.block.split()[0] in ADJECTIVES.values()
        return timeline.unit if by_calendar else timeline.step_noun

    def blocks_noun(self, are_averaged: bool) -> str:
        return plural(self.block) if are_averaged else "readings"


def name_parts(observed: "Observed", asked: AskedTimes, weights: Floats) -> Naming:
    """Return the names for a fit, in which the design's columns have these `weights`."""
    survey = observed.survey
    series = survey.series
    blocks = survey.blocks
    are_readings = blocks.per is None and len(blocks.rows) == len(blocks.times)
    named_blocks = series._replace(
        timeline=blocks.timeline,
        values=blocks.times,
        lines=series.lines[blocks.starts],
        row_labels=series.row_labels if are_readings else None,
        sides=None,
    )
    readings = series._replace(
        timeline=series.timeline.only(blocks.rows)._replace(values=blocks.reading_times),
        values=series.values[blocks.rows],
        lines=np.zeros(0, np.intp),
        row_labels=None,
        sides=None if series.sides is None else series.sides[blocks.rows],
    )
    design = observed.design
    seasons = [
        SeasonalPart(season.name, season.period, season.phases(blocks.times), values)
        for season, values in zip(design.seasons, design.seasonal_parts(weights))
    ]
    return Naming(
        blocks=named_blocks,
        block=observed.kind.block_noun(observed),
        readings=readings if survey.sites is None else None,
        forecasts=asked.ahead.labels,
        compared=[period.label for period in asked.compared],
        period=seasons[0].period if seasons else 0.0,
        is_dated=blocks.calendar is not None,
        periods=[period.times for period in asked.compared],
        seasons=seasons,
        is_straight=design.specification.assumed.straight,
    )


def level_notes(observed: "Observed") -> list[str]:
    """Return what the levels and the forecasts stand for, where that is not plain."""
    survey = observed.survey
    specification = survey.specification
    notes = list(survey.blocks.sampling.notes)
    if specification.shifts:
        notes.append(
            "the trend leaves the shifts out, so its level is on the scale from before them"
        )
    notes += observed.kind.level_notes(observed)
    for weight in observed.blocks.local_weights.values():
        notes.append(
            f"{weight.name} differs between the sites, so its weight is fitted to the readings; "
            "the blocks and any forecasts have it at its mean"
        )
    if observed.model.errors and specification.questions.forecast:
        notes.append("the forecasts leave out the error of measuring or counting")
    return notes


def material(observed: "Observed") -> str:
    """Return what was fitted, such as "120 yearly means of 43,830 readings"."""
    survey = observed.survey
    specification = survey.specification
    blocks = survey.blocks
    count = len(blocks.times)
    text = f"{survey.reading_count:,} {observed.kind.reading_noun}s"
    are_single = count == survey.reading_count and specification.averaging.how == "mean"
    if survey.sites is not None or specification.counts:
        text += "" if are_single else f" at {count:,} times"
    elif blocks.per == "span":
        means = plural(observed.kind.block_noun(observed)).removeprefix("span ")
        text = f"{count:,} {means} over equal spans of {text}"
    elif blocks.per and not are_single:
        text = f"{count:,} {plural(observed.kind.block_noun(observed))} of {text}"
    if specification.log and not specification.counts:
        text = f"the logarithms of {text}"
    if "minus" in specification.columns:
        text += f" of {survey.series.name}"
    return text


def noise_clause(assumed: TrendAssumptions) -> str:
    if assumed.independent and assumed.straight:
        return "assume independent noise"
    if assumed.independent:
        return "include the uncertainty in its flexibility, and assume independent noise"
    if assumed.straight:
        return "include the uncertainty in the autocorrelation of the noise"
    return "include the uncertainty in its flexibility and in the autocorrelation of the noise"


def kendall_sentence(found: Kendall, observed: "Observed") -> str:
    test = "Mann-Kendall test"
    if found.seasons > 1:
        test = f"seasonal Kendall test ({found.seasons} seasons)"
    adjusted = ", less the fitted regressors," if observed.survey.sample.regressors else ""
    apart = ", and compare none across a shift" if observed.survey.specification.shifts else ""
    return f"The {test} and Sen's slope take the values{adjusted} as independent{apart}."


def fit_sentence(observed: "Observed") -> str:
    design = observed.design
    terms = [season.name for season in design.seasons]
    terms += design.regressors.names
    terms += [f"a shift at {text}" for text in design.specification.shifts]
    listed = " and ".join(filter(None, [", ".join(terms[:-1]), *terms[-1:]]))
    allowing = f", allowing for {listed}" if terms else ""
    shape = "A smooth trend (an integrated Wiener process) was"
    if design.specification.assumed.straight:
        shape = "The trend was assumed to be a straight line, and was"
    return f"{shape} fitted with trendtools {__version__} to {material(observed)}{allowing}."


def methods_text(
    observed: "Observed", asked: AskedTimes, kendall: Kendall | None, of_blocks: Sequence[str]
) -> str:
    """Return what was done, in words for a paper. `of_blocks` describe their distribution."""
    specification = observed.survey.specification
    sentences = [
        fit_sentence(observed),
        *observed.kind.sentences(observed),
        *of_blocks,
        "The limits are Bayesian 95% credible intervals,",
        f"which {noise_clause(specification.assumed)}.",
    ]
    if any(len(period.times) > 1 for period in asked.compared):
        sentences.append("Periods are compared by the mean of the trend over each.")
    if asked.baseline:
        sentences.append(f"Levels are relative to the trend's mean over {asked.baseline.label}.")
    if (level := specification.questions.reaches) is not None:
        sentences.append(
            f"The time of reaching {level:g} is when the trend first passes that level, "
            "and its limits are when the trend's limits do."
        )
    if kendall:
        sentences.append(kendall_sentence(kendall, observed))
    return " ".join(sentences)
