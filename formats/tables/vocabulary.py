"""What the usual names of columns and rows mean.

The steps that guess the role of a column or a row look its name up here. A pattern for names must
match the whole name, after `time_names.fold_name` has put it in lower case.
"""

import re

# A season or a fiscal year is written as a pair of years, such as 2019/20.
YEAR_PAIR = re.compile(r"([12][0-9]{3}) ?[-/\u2013] ?([0-9]{2}|[12][0-9]{3})")
# These columns identify or flag a reading, and are never the reading itself.
LABEL = re.compile(
    r"(.*[ _])?(id|souid|staid|stn|code|cd|flags?|qc|quality|status|source|qn)|(q|qc|qn|flag)_.*"
    r"|site_no|.*station (number|no\.?)"
)
# These columns say where a reading was taken.
PLACE = re.compile(
    r"(stations?|site|entity|country|location|region|geo)([ _]?(id|name|code|no))?|num_poste"
)
# This is text and not a compiled pattern, because it is built into longer ones.
STANDARD_ERROR = (
    r"s\.?e\.?m?|std?[ _.]?err(or)?|standard[ _.]?error|err(or)?|sigma|std|sd|unc(ertainty)?|se_\w+"
)
# These columns hold counts or quality flags, provided that their numbers are whole.
COUNT_OR_FLAG = re.compile(
    r"#|no\.?|nr\.?|n|record|row|(n|no|nr|num|number|#)[ _.]?(of)?[ _.]?"
    r"(days?|obs\w*|samples?|stations?|values|hours|months)|.*(obs|sample|day)s?[ _.]?count"
    r"|.*(flag|qualit|quality code).*|.*(品質情報|均質番号|現象なし情報)"
)
# These columns only accompany a reading, whatever their numbers are.
UNCERTAINTY_OR_COORDINATE = re.compile(
    rf"(.*[ _.])?({STANDARD_ERROR}|s\.?dev|st\.?d?[ _.]?dev\w*|standard[ _.]deviation|ci|conf\.?)"
    r"|.*(uncertaint|confidence).*|(.*[ _.])(lower|upper)( .*)?"
    r"|(lower|upper)([ _.](bound|limit|ci).*)?|(percent|pct)[ _.]?complete"
    r"|(.*[ _.])?(lower|upper|low|high|lo|hi|[lu]c[il]|ci)[ _.]?(ci|cl|limit|bound)?[ _.]?"
    r"(68|80|90|95|99)%?([ _.]?(ci|cl|limit|bound))?|(.*[ _.])?([lu]c[il]|[qp]?(2\.5|97\.5)%?)"
    r"|(.*[ _.])?(lat|lon|long|latitude|longitude|easting|northing)"
)
# This names a column or a row that holds units.
UNITS_NAME = re.compile(
    r"(units?|unit of measure(ment)?|uom|einheit|eenheid|unité|result.*measureunit(code)?)\s*:?"
)
# This is the first cell of a row that states a fact about each column, such as its source.
FACT = re.compile(
    r".*\b(units?|multiplier|decimals|currency|frequency|type|source|release|update|notes?|id|cdid"
    r"|comment|identifier|publication|description|category|collection|einheit|stand vom)\b.*"
)
# These are the units themselves, as they are written.
UNIT = re.compile(
    r"[%‰]|°.*|deg.*|10\^.*|\w+ ?/ ?\w+.*|(?i:years?|yr|days|hours|mm|cm|km|m|k|c|f|hpa|pa|mb|ppm"
    r"|ppb|kg|g|s|t|ka|ma|kyr|percent|millimet(re|er)s?|met(re|er)s?|feet|ft|in|inches|cfs|usd|eur)"
)


def find_units_in_name(name: str) -> str:
    """Return the units at the end of a name such as "Anomaly (deg C)", or else an empty text."""
    brackets = re.search(r"[(\[]([^()\[\]]+)[)\]]$", name)
    if brackets and UNIT.fullmatch(brackets[1]):
        return brackets[1]
    return ""
