"""What the usual names of columns and rows mean. Each pattern takes a whole folded name."""

import re

YEAR = re.compile(
    r"(year|yr|jaar|jahr|ann[eé]e|a[nñ]o|anno|år|vuosi|rok|yyyy|yy|jjjj|jj)s?"
    r"|(water|calendar|fiscal)[ _]?year|(year|age)[ _]?\(?(ce|ad)\)?"
)
MONTH = re.compile(r"month|mon|mnth|mth|mo|mn|mm|maand|monat|mois|mes|mese|månad")
QUARTER = re.compile(r"quarter|qtr|q|kwartaal|quartal|trimestre")
DAY = re.compile(r"day|dy|da|dd|dag|tag|jour|d[ií]a|giorno")
DAY_OF_YEAR = re.compile(
    r"(doy|yday|jday|year[ _.]?day|day[ _.-]?(of|in)[ _.-]?(the[ _.-])?year|julian([ _.]?day)?)"
    r"( ?\(.*\))?"
)
HOUR = re.compile(r"hour|hr|hh|uur|stunde|heure|hora")
MINUTE = re.compile(r"minutes?|min|mi|mm")
DATE = re.compile(
    r"(decimal.?)?(date|datum|fecha|year)(.?time)?|(yyyy|aaaa|jjjj)mm(dd|jj|tt)?(hh)?|timestamp"
)
DECIMAL_DATE = re.compile(
    r"decimal|(dec(imal)?|frac(tional)?).?(date|year|time)|(date|year).?dec(imal)?"
)
JULIAN_DATE = re.compile(r"[mhb]?jd|(modified[ _.])?julian[ _.]date")
CALENDAR_DATE = re.compile(r"(date|datum|fecha)(.?time)?")
MAYBE_TIME = re.compile(r"(t|time|tijd|zeit|temps|period|perioden|step|index|week|age)(\b|_).*")
TIME_WORD = re.compile(
    r".*(date|datum|time|p[eé]riod|year|jahr|jaar|month|day|yyyy|aaaamm|jjjjmm|年月).*"
)

EPOCH = re.compile(r"(.*[ _.])?(epoch|yr|when)([ _.].*)?|dec.?yr|yr.?(dec|frac).*")

# Columns that describe a reading and are never the reading.
LABEL = re.compile(
    r"(.*[ _])?(id|souid|staid|stn|code|cd|flags?|qc|quality|status|source|qn)|(q|qc|qn|flag)_.*"
    r"|site_no|.*station (number|no\.?)"
)
PLACE = re.compile(
    r"(stations?|site|entity|country|location|region|geo)([ _]?(id|name|code|no))?|num_poste"
)
STANDARD_ERROR = (
    r"s\.?e\.?m?|std?[ _.]?err(or)?|standard[ _.]?error|err(or)?|sigma|std|sd|unc(ertainty)?|se_\w+"
)
# Columns that only accompany a reading: those that hold whole numbers, and any others.
TALLY = re.compile(
    r"#|no\.?|nr\.?|n|record|row|(n|no|nr|num|number|#)[ _.]?(of)?[ _.]?"
    r"(days?|obs\w*|samples?|stations?|values|hours|months)|.*(obs|sample|day)s?[ _.]?count"
    r"|.*(flag|qualit|quality code).*|.*(品質情報|均質番号|現象なし情報)"
)
BOUND = re.compile(
    rf"(.*[ _.])?({STANDARD_ERROR}|s\.?dev|st\.?d?[ _.]?dev\w*|standard[ _.]deviation|ci|conf\.?)"
    r"|.*(uncertaint|confidence).*|(.*[ _.])(lower|upper)( .*)?"
    r"|(lower|upper)([ _.](bound|limit|ci).*)?|(percent|pct)[ _.]?complete"
    r"|(.*[ _.])?(lat|lon|long|latitude|longitude|easting|northing)"
)
UNITS_NAME = re.compile(r"(units?|unit of measure(ment)?|uom|einheit|eenheid|unité)\s*:?")
# The first cell of a row of facts about each column.
FACT = re.compile(
    r".*\b(units?|multiplier|decimals|currency|frequency|type|source|release|update|notes?|id|cdid"
    r"|comment|identifier|publication|description|category|collection|einheit|stand vom)\b.*"
)
UNIT = re.compile(
    r"[%‰]|°.*|deg.*|10\^.*|\w+ ?/ ?\w+.*|(?i:years?|yr|days|hours|mm|cm|km|m|k|c|f|hpa|pa|mb|ppm"
    r"|ppb|kg|g|s|t|ka|ma|kyr|percent|millimet(re|er)s?|met(re|er)s?|feet|ft|in|inches|cfs|usd|eur)"
)


def folded(name: str) -> str:
    return " ".join(name.split()).casefold()


def is_time_name(name: str) -> bool:
    """Return whether a name is that of the time or of a part of it, and nothing else."""
    patterns = (YEAR, MONTH, QUARTER, DAY, DATE, MAYBE_TIME)
    return any(pattern.fullmatch(folded(name)) for pattern in patterns)


def is_time_part(name: str) -> bool:
    return any(part.fullmatch(folded(name)) for part in (YEAR, MONTH, DAY, HOUR))


def names_time(name: str) -> bool:
    return is_time_name(name) or bool(TIME_WORD.fullmatch(folded(name)))


def units_in(name: str) -> str:
    """Return those in brackets at the end of a name, such as "Anomaly (deg C)"."""
    found = re.search(r"[(\[]([^()\[\]]+)[)\]]$", name)
    return found[1] if found and UNIT.fullmatch(found[1]) else ""
