"""The station, ground and launch time of a sounding that comes as a table.

`plain.py` passes the preamble, which is the lines above the first level. Ground stations write
their facts there as a key and a value, each maker with keys of its own.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import PurePath

from trendtools.errors import InputError
from trendtools.formats.soundings.quantities import normalise
from trendtools.formats.soundings.sounding import Sounding, make_time
from trendtools.series import dates

# A key and its value, with a sign, a tab or two blanks between them.
FACT = re.compile(r"[#\s]*(?P<key>[^:;,=\t]{2,60}?)\s*(?:[:;,=\t]|  )\s*(?P<value>.*)")
# The rest of a longer line is not searched.
MAX_FACT_LENGTH = 300
# These three match whole keys, as `normalise` spells them.
STATION = re.compile(r"station( name| position| id)?|launch ?site|site( name)?")
GROUND = re.compile(r"(release point height from sea level|(station )?(altitude|elevation))( m)?")
LAUNCH = re.compile(r"(utc |balloon )?(release|launch|start) (date and time|date|time)( utc)?")
# Some files give each part of the time a line of its own. The second may be absent.
NEEDED_TIME_PARTS = ("year", "month", "day", "hour", "minute")
# A number that is not followed by the unit feet.
METRES = re.compile(r"-?[0-9]+(\.[0-9]+)?(?! ?f)")
DOTTED_TIME = re.compile(r"(\d\d)\.(\d\d)\.(\d\d|\d{4}) (\d\d):(\d\d):(\d\d)")
FRACTION_OF_SECOND = re.compile(r"(?<=:[0-9]{2})\.[0-9]+")
SECONDS_PER_DAY = 86_400


def parse_time(text: str, order: str = "") -> datetime | None:
    """Read a launch time, or return None if it is no date or is ambiguous.

    An `order`, such as "mdy", settles which of the day and the month comes first.
    """
    text = FRACTION_OF_SECOND.sub("", text.strip(' []"'))
    with suppress(InputError, ValueError):
        by_order = dates.from_text([text])
        if order in by_order:
            by_order = {order: by_order[order]}
        times = {stamps[0].item() for stamps in by_order.values()} - {None}
        if len(times) == 1:
            time = times.pop()
            if isinstance(time, datetime):
                return time
    return None


def read_facts(preamble: Sequence[str]) -> dict[str, str]:
    """Read lines of a key and a value. Of a repeated key the first counts."""
    facts = {}
    for line in reversed(preamble):
        match = FACT.fullmatch(line[:MAX_FACT_LENGTH])
        if match:
            facts[normalise(match["key"])] = match["value"].strip(' \t;,"')
    return facts


def find_launch_time(facts: Mapping[str, str]) -> tuple[datetime | None, str]:
    """Return the launch time, and the text that should give it."""
    if all(facts.get(key, "").isdecimal() for key in NEEDED_TIME_PARTS):
        # No part of a time has more than four digits.
        parts = [facts.get(key, "0")[:4] for key in (*NEEDED_TIME_PARTS, "second")]
        numbers = [int(part) for part in parts if part.isdecimal()]
        return make_time(*numbers), "-".join(parts)
    # The date and the time may have a line each, and the date is put first.
    keys = sorted(filter(LAUNCH.fullmatch, facts), key=lambda key: "date" not in key)
    text = " ".join(facts[key] for key in keys[:2])
    dotted = DOTTED_TIME.fullmatch(text)
    if dotted:
        # With points the day comes first, which also places a year of two digits.
        day, month, year, *clock = map(int, dotted.groups())
        return make_time(year, month, day, *clock), text
    if ":" in text:
        return parse_time(text), text
    return None, text


def find_ground(facts: Mapping[str, str]) -> float | None:
    """Return the lowest height that is stated for the station or the point of release."""
    heights = []
    for key in filter(GROUND.fullmatch, facts):
        match = METRES.match(facts[key])
        if match:
            heights.append(float(match[0]))
    return min(heights, default=None)


def read_preamble(preamble: Sequence[str]) -> Sounding:
    """Return a sounding with the facts of a preamble, and as yet no levels."""
    facts = read_facts(preamble)
    stations = (value for key, value in facts.items() if value and STATION.fullmatch(key))
    time, text = find_launch_time(facts)
    return Sounding(next(stations, None), time, ground=find_ground(facts), date_text=text)


def find_meteomodem_time(source: str, seconds: float) -> datetime | None:
    """Return the launch time, from the nominal hour in a file's name and the seconds of the day."""
    match = re.search(r"(\d{4})(\d\d)(\d\d)(\d\d)(?!\d)", PurePath(source).name)
    if not match:
        return None
    nominal = make_time(*map(int, match.groups()))
    if nominal is None or not 0 <= seconds < SECONDS_PER_DAY:
        return None
    # The launch is within half a day of the nominal hour, and may fall on the day before.
    half_day = SECONDS_PER_DAY // 2
    delay = (seconds - 3600 * nominal.hour + half_day) % SECONDS_PER_DAY - half_day
    return nominal + timedelta(seconds=round(delay))
