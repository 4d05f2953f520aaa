"""What the usual names of columns and rows mean. Each pattern takes a whole folded name."""

import re

# A season or a fiscal year, such as 2019/20.
YEAR_PAIR = re.compile(r"([12][0-9]{3}) ?[-/\u2013] ?([0-9]{2}|[12][0-9]{3})")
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
    r"|(.*[ _.])?(lower|upper|low|high|lo|hi|[lu]c[il]|ci)[ _.]?(ci|cl|limit|bound)?[ _.]?"
    r"(68|80|90|95|99)%?([ _.]?(ci|cl|limit|bound))?|(.*[ _.])?([lu]c[il]|[qp]?(2\.5|97\.5)%?)"
    r"|(.*[ _.])?(lat|lon|long|latitude|longitude|easting|northing)"
)
UNITS_NAME = re.compile(
    r"(units?|unit of measure(ment)?|uom|einheit|eenheid|unité|result.*measureunit(code)?)\s*:?"
)
# The first cell of a row of facts about each column.
FACT = re.compile(
    r".*\b(units?|multiplier|decimals|currency|frequency|type|source|release|update|notes?|id|cdid"
    r"|comment|identifier|publication|description|category|collection|einheit|stand vom)\b.*"
)
UNIT = re.compile(
    r"[%‰]|°.*|deg.*|10\^.*|\w+ ?/ ?\w+.*|(?i:years?|yr|days|hours|mm|cm|km|m|k|c|f|hpa|pa|mb|ppm"
    r"|ppb|kg|g|s|t|ka|ma|kyr|percent|millimet(re|er)s?|met(re|er)s?|feet|ft|in|inches|cfs|usd|eur)"
)


def units_in(name: str) -> str:
    """Return those in brackets at the end of a name, such as "Anomaly (deg C)"."""
    found = re.search(r"[(\[]([^()\[\]]+)[)\]]$", name)
    return found[1] if found and UNIT.fullmatch(found[1]) else ""
