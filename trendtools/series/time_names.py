"""The usual names of the time and of its parts, in several languages.

`time_choice`, `time_parts` and the reader of tables match headings against these patterns. Each
pattern is meant for a whole heading, in lower case and with single blanks.
"""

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
# Names that begin with a word for a time or a count of steps, such as "time (s)".
MAYBE_TIME = re.compile(
    r"(t|time|valid_time|tijd|zeit|temps|period|perioden|step|index|week|age)(\b|_).*"
)
# Names that have a word for a time anywhere in them, such as "sample_date".
TIME_WORD = re.compile(
    r".*(date|datum|time|p[eé]riod|year|jahr|jaar|month|day|yyyy|aaaamm|jjjjmm|年月).*"
)
# Names that are a time only if the values look like one too.
EPOCH = re.compile(r"(.*[ _.])?(epoch|yr|when)([ _.].*)?|dec.?yr|yr.?(dec|frac).*")
# Columns that number the series of a long table. From 1 to 12 they are still no months.
SERIES_NUMBER = re.compile(
    r"(.*[ _.])?(id|code|no|nr|station|site|plot|point|well|species|region|district|age|group|class"
    r"|type|rep(licate)?|trial|member|run|level|layer|depth|channel|sensor|transect|visit)s?"
    r"([ _.]?(id|code|no|nr|number))?"
)


def fold_name(name: str) -> str:
    """Return a heading in lower case and with single blanks, as the patterns expect it."""
    return " ".join(name.split()).casefold()


def is_time_name(name: str) -> bool:
    """Return whether a name is that of the time or of a part of it, and nothing else."""
    patterns = (YEAR, MONTH, QUARTER, DAY, DATE, MAYBE_TIME)
    return any(pattern.fullmatch(fold_name(name)) for pattern in patterns)


def is_time_part(name: str) -> bool:
    """Return whether a name is that of the year, month, day or hour."""
    return any(part.fullmatch(fold_name(name)) for part in (YEAR, MONTH, DAY, HOUR))


def names_time(name: str) -> bool:
    """Return whether a name is that of a time, or has a word for one anywhere in it."""
    return is_time_name(name) or bool(TIME_WORD.fullmatch(fold_name(name)))
