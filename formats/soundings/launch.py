"""The station, launch time and ground that a table's preamble or first row gives."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import PurePath

from trendtools.dated import dates
from trendtools.errors import InputError
from trendtools.formats.soundings.quantities import words
from trendtools.formats.soundings.sounding import Sounding, moment

FACT = re.compile(r"[#\s]*([^:;,=\t]{2,60}?)\s*(?:[:;,=\t]|  )\s*(.*)")
STATION = re.compile(r"station( name| position| id)?|launch ?site|site( name)?")
GROUND = re.compile(r"(release point height from sea level|(station )?(altitude|elevation))( m)?")
LAUNCH = re.compile(r"(utc |balloon )?(release|launch|start) (date and time|date|time)( utc)?")
CLOCK_PARTS = ("year", "month", "day", "hour", "minute", "second")


def time_of(text: str, order: str = "") -> datetime | None:
    """None if it is no date, or if day and month can be told apart only by an `order`."""
    with suppress(InputError, ValueError):
        found = dates.from_text([re.sub(r"(?<=:[0-9]{2})\.[0-9]+", "", text.strip(' []"'))])
        stamps = [found[order]] if order in found else found.values()
        moments = {stamp[0].item() for stamp in stamps} - {None}
        if len(moments) == 1 and isinstance(time := moments.pop(), datetime):
            return time
    return None


def facts_of(preamble: Sequence[str]) -> dict[str, str]:
    """Lines of a key and a value. Of a repeated key the first counts."""
    found = (FACT.fullmatch(line[:300]) for line in reversed(preamble))
    return {words(match[1]): match[2].strip(' \t;,"') for match in found if match}


def stated_time(facts: Mapping[str, str]) -> tuple[datetime | None, str]:
    """The launch time, and the text that should give it."""
    if all(facts.get(part, "").isdecimal() for part in CLOCK_PARTS[:5]):
        parts = [facts.get(part, "0")[:4] for part in CLOCK_PARTS]
        return moment(*(int(part) for part in parts if part.isdecimal())), "-".join(parts)
    keys = sorted(filter(LAUNCH.fullmatch, facts), key=lambda key: "date" not in key)
    text = " ".join(facts[key] for key in keys[:2])
    # With points the day comes first, which also places a year of two digits.
    if dotted := re.fullmatch(r"(\d\d)\.(\d\d)\.(\d\d|\d{4}) (\d\d):(\d\d):(\d\d)", text):
        day, month, year, *clock = map(int, dotted.groups())
        return moment(year, month, day, *clock), text
    return (time_of(text) if ":" in text else None), text


def from_preamble(preamble: Sequence[str]) -> Sounding:
    facts = facts_of(preamble)
    station = next((facts[key] for key in facts if STATION.fullmatch(key) and facts[key]), None)
    heights = (
        re.match(r"-?[0-9]+(\.[0-9]+)?(?! ?f)", facts[key])
        for key in facts
        if GROUND.fullmatch(key)
    )
    ground = min((float(found[0]) for found in heights if found), default=None)
    time, text = stated_time(facts)
    return Sounding(station, time, ground=ground, date_text=text)


def from_file_name(source: str, seconds: float) -> datetime | None:
    """Meteomodem's rows have seconds since midnight, and the file's name the nominal hour."""
    found = re.search(r"(\d{4})(\d\d)(\d\d)(\d\d)(?!\d)", PurePath(source).name)
    nominal = moment(*map(int, found.groups())) if found else None
    if nominal is None or not 0 <= seconds < 86_400:
        return None
    late = (seconds - 3600 * nominal.hour + 43_200) % 86_400 - 43_200
    return nominal + timedelta(seconds=round(late))
