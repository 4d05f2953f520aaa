"""The warnings of `trend`, and its sentence for a methods section."""

import numpy as np

from trendtools import __version__
from trendtools.dated.averaging import plural
from trendtools.dated.calendar import name_months
from trendtools.dated.grouping import sampled_months
from trendtools.smooth_trend.checks import Signs
from trendtools.smooth_trend.setting import Setting
from trendtools.spelling import option

SEASONS = {
    "quarter effects": "an effect for each quarter",
    "month effects": "an effect for each month",
    "annual wave": "an annual sine and cosine",
}


def doubts(setting: Setting, signs: Signs, change: float, is_positive: bool) -> dict[str, str]:
    """Each sign that the model does not hold, with its warning."""
    found = {}
    if reason := setting.season_doubt:
        found["season"] = f"{reason}, so the season cannot be told from the trend"
    if signs.without_season:
        rate = np.expm1(signs.without_season) * 100 if setting.choices.log else signs.without_season
        shown = "{:+.3g}{unit} ({:+.3g} to {:+.3g})".format(*rate, unit="%" * setting.choices.log)
        found["season"] = (
            "the season cannot be told from the trend, and makes the limits over three times as "
            f"wide; if the readings have no season, the mean rate is {shown}"
        )
    if signs.spread:
        ratio, way = (signs.spread, "larger") if signs.spread > 1 else (1 / signs.spread, "smaller")
        size = f"{ratio:.2g} times" if ratio < 100 else "far"
        advice = "the limits suit some periods better than others"
        if is_positive and not setting.choices.log and (signs.spread > 1) == (change > 0):
            advice = f"it grows with the values, so try {option('log', True)}"
        found["spread"] = (
            f"the spread is {size} {way} in the last third than in the first; {advice}"
        )
    if signs.step:
        block, jump = signs.step
        when = setting.blocks.timeline.label(block)
        found["step"] = (
            f"the series seems to step by {jump:+.3g} at {when}, which a smooth trend does not "
            f"hold; if that is a change of site or method, add {option('shift_at', when)}"
        )
    if signs.wanders:
        found["wanders"] = (
            "the series wanders: a random walk with no trend, such as a price, "
            "shows a significant change in a third of cases"
        )
    return found


def level_notes(setting: Setting) -> list[str]:
    """What the level stands for, where that is not plain."""
    notes = months_note(setting)
    if setting.choices.shifts:
        notes.append(
            "the trend leaves the shifts out, so its level is on the scale from before them"
        )
    return notes


def months_note(setting: Setting) -> list[str]:
    calendar, averaging = setting.blocks.calendar, setting.choices.averaging
    if calendar is None or setting.timeline.unit == "quarter" or calendar.step > 0.9:
        return []
    sampled = sampled_months(calendar.months)
    if len(sampled) == 12 or (calendar.times[-1] - calendar.times[0] < 1 and not averaging.months):
        return []
    if setting.blocks.per is None and len(sampled) > 6:
        return []
    return [f"the level stands for {name_months(sampled)} alone"]


def material(setting: Setting) -> str:
    """What was fitted, such as "120 yearly means of 43,830 readings"."""
    blocks = setting.blocks
    count, readings = len(blocks.times), len(blocks.rows) - blocks.left_out
    if blocks.per is None or (count == readings and setting.choices.averaging.how == "mean"):
        return f"{readings:,} readings"
    if blocks.per == "span":
        return f"{count:,} means over equal spans of {readings:,} readings"
    noun = setting.choices.averaging._replace(per=blocks.per).noun
    return f"{count:,} {plural(noun)} of {readings:,} readings"


def method(setting: Setting) -> str:
    season, choices = setting.season.kind, setting.choices
    terms = [SEASONS.get(season) or f"a cycle of {choices.cycle:g} steps"] if season else []
    terms += [f"a {name}" if name.startswith("shift at") else name for name in setting.names]
    listed = " and ".join(filter(None, [", ".join(terms[:-1]), *terms[-1:]]))
    data = f"the logarithms of {material(setting)}" if choices.log else material(setting)
    return (
        "A smooth trend (an integrated Wiener process) "
        f"was fitted with trendtools {__version__} to {data}"
        f"{f', allowing for {listed}' if terms else ''}. The 95% limits include the uncertainty "
        f"in its flexibility and in the autocorrelation of the noise."
    )
