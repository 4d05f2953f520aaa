"""The usual names of the time and of its parts. Each pattern takes a whole folded name."""

import re

YEAR = re.compile(
    r"(year|yr|jaar|jahr|ann[eé]e|a[nñ]o|anno|år|vuosi|rok|yyyy|yy|jjjj|jj)s?"
    r"|(water|calendar|fiscal)[ _]?year|(year|age)[ _]?\(?(ce|ad)\)?"
)
MONTH = re.compile(r"month|mon|mnth|mth|mo|mn|mm|maand|monat|mois|mes|mese|månad")
QUARTER = re.compile(r"quarter|qtr|q|kwartaal|quartal|trimestre")
WEEK = re.compile(
    r"((iso|epi|mmwr|calendar)[ _.-]?)?(week|wk)([ _.-]?(no|nr|number))?|woche|kw|sema[in]+[ae]"
)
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
MAYBE_TIME = re.compile(
    r"(t|time|valid_time|tijd|zeit|temps|period|perioden|step|index|week|age)(\b|_).*"
)
TIME_WORD = re.compile(
    r".*(date|datum|time|p[eé]riod|year|jahr|jaar|month|day|yyyy|aaaamm|jjjjmm|年月).*"
)
EPOCH = re.compile(r"(.*[ _.])?(epoch|yr|when)([ _.].*)?|dec.?yr|yr.?(dec|frac).*")
# Columns that number the series of a long table. From 1 to 12 they are still no months.
SERIES_NUMBER = re.compile(
    r"(.*[ _.])?(id|code|no|nr|station|site|plot|point|well|species|region|district|age|group|class"
    r"|type|rep(licate)?|trial|member|run|level|layer|depth|channel|sensor|transect|visit)s?"
    r"([ _.]?(id|code|no|nr|number))?"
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
