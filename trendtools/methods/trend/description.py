"""What was fitted, in words: names for the summary, notes, and the methods sentence.

`analysis.py` calls this at the end of a run. The `Naming` is attached to the result, and pickled
with it, so that the reports can name the blocks and draw the readings.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trendtools import __version__
from trendtools.arrays import Floats
from trendtools.methods.trend.grid import TrendAssumptions
from trendtools.methods.trend.times import AskedTimes
from trendtools.series.averaging import ADJECTIVES, pluralise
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
    """What a report needs to know beside the numbers of a result.

    Attributes
    ----------
    blocks, block
        A series that has the names of the blocks, and the words for one, such as "yearly mean".
    readings
        Those that were used. It is None for many sites.
    forecasts
        The names of the future blocks.
    compared, periods
        The names of the two compared times or periods, and the times in each.
    period
        That of the first season in units of time, or 0.
    seasons
        Each fitted season and cycle by itself.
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
        """The word that follows "per" in a rate."""
        timeline = self.blocks.timeline
        if self.is_dated:
            return "year"
        if timeline.unit == "row":
            return "step"
        if timeline.measure:
            return timeline.measure
        return "unit of time" if timeline.name == "time" else f"unit of {timeline.name}"

    @property
    def step_name(self) -> str:
        """The word for the step from block to block, in which return periods count."""
        timeline = self.blocks.timeline
        is_calendar_block = self.block.split()[0] in ADJECTIVES.values()
        return timeline.unit if is_calendar_block else timeline.step_noun

    def blocks_noun(self, are_averaged: bool) -> str:
        """Return the plural for the blocks, which are plain readings unless they are averaged."""
        return pluralise(self.block) if are_averaged else "readings"


def make_naming(observed: "Observed", asked: AskedTimes, weights: Floats) -> Naming:
    """Return the names for a fit, in which the design's columns have these `weights`."""
    survey = observed.survey
    series = survey.series
    blocks = survey.blocks
    # The caller's own labels of the rows only fit if each reading is a block.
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
        for season, values in zip(design.seasons, design.evaluate_seasons(weights))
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


def list_level_notes(observed: "Observed") -> list[str]:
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


def describe_data(observed: "Observed") -> str:
    """Return what was fitted, such as "120 yearly means of 43,830 readings"."""
    survey = observed.survey
    specification = survey.specification
    blocks = survey.blocks
    count = len(blocks.times)
    text = f"{survey.reading_count:,} {observed.kind.reading_noun}s"
    are_single_readings = count == survey.reading_count and specification.averaging.how == "mean"
    if survey.sites is not None or specification.counts:
        if not are_single_readings:
            text += f" at {count:,} times"
    elif blocks.per == "span":
        means = pluralise(observed.kind.block_noun(observed)).removeprefix("span ")
        text = f"{count:,} {means} over equal spans of {text}"
    elif blocks.per and not are_single_readings:
        text = f"{count:,} {pluralise(observed.kind.block_noun(observed))} of {text}"
    if specification.log and not specification.counts:
        text = f"the logarithms of {text}"
    if "minus" in specification.columns:
        text += f" of {survey.series.name}"
    return text


def describe_assumptions(assumed: TrendAssumptions) -> str:
    """Return what the credible intervals include and assume, to follow the word "which"."""
    if assumed.independent and assumed.straight:
        return "assume independent noise"
    if assumed.independent:
        return "include the uncertainty in its flexibility, and assume independent noise"
    if assumed.straight:
        return "include the uncertainty in the autocorrelation of the noise"
    return "include the uncertainty in its flexibility and in the autocorrelation of the noise"


def describe_kendall(kendall: Kendall, observed: "Observed") -> str:
    """Return the sentence that says which Kendall test was run, and on what."""
    test = "Mann-Kendall test"
    if kendall.seasons > 1:
        test = f"seasonal Kendall test ({kendall.seasons} seasons)"
    values = "the values"
    if observed.survey.sample.regressors:
        values += ", less the fitted regressors,"
    sentence = f"The {test} and Sen's slope take {values} as independent"
    if observed.survey.specification.shifts:
        sentence += ", and compare none across a shift"
    return f"{sentence}."


def describe_fit(observed: "Observed") -> str:
    """Return the sentence that says what kind of trend was fitted, to what, and beside what."""
    design = observed.design
    if design.specification.assumed.straight:
        opening = "The trend was assumed to be a straight line, and was"
    else:
        opening = "A smooth trend (an integrated Wiener process) was"
    sentence = f"{opening} fitted with trendtools {__version__} to {describe_data(observed)}"

    terms = [season.name for season in design.seasons]
    terms += design.regressors.names
    terms += [f"a shift at {text}" for text in design.specification.shifts]
    if len(terms) == 1:
        sentence += f", allowing for {terms[0]}"
    elif terms:
        sentence += f", allowing for {', '.join(terms[:-1])} and {terms[-1]}"
    return f"{sentence}."


def describe_method(
    observed: "Observed",
    asked: AskedTimes,
    kendall: Kendall | None,
    distribution_sentences: Sequence[str],
) -> str:
    """Return what was done, in words for a paper.

    `distribution_sentences` say how a block is distributed around the trend, if not normally.
    """
    specification = observed.survey.specification
    sentences = [
        describe_fit(observed),
        *observed.kind.sentences(observed),
        *distribution_sentences,
        "The limits are Bayesian 95% credible intervals,",
        f"which {describe_assumptions(specification.assumed)}.",
    ]
    if any(len(period.times) > 1 for period in asked.compared):
        sentences.append("Periods are compared by the mean of the trend over each.")
    if asked.baseline:
        sentences.append(f"Levels are relative to the trend's mean over {asked.baseline.label}.")
    level = specification.questions.reaches
    if level is not None:
        sentences.append(
            f"The time of reaching {level:g} is when the trend first passes that level, "
            "and its limits are when the trend's limits do."
        )
    if kendall:
        sentences.append(describe_kendall(kendall, observed))
    return " ".join(sentences)
