"""Codes for missing values that the text around a table declares."""

import re
from collections.abc import Sequence

from trendtools.series.missing_codes import CODE

NUMBER = re.compile(r"(?<![\w.])-?[0-9]+(?:\.[0-9]+)?")
WORDS = r"missing|no.?data|fill.?value|ontbrekend|fehl(?:wert|kennung|end)|manquant|saknade"
MENTION = re.compile(WORDS, re.IGNORECASE)
# After a colon or an equals sign, a code may be small or positive too.
STATED = re.compile(
    rf"(?:{WORDS})(?:[ _]?(?:values?|data|codes?|flag))* ?[:=] ?"
    r"(-[0-9]+(?:\.[0-9]+)?|99+(?:\.9+)?)(?![0-9%])",
    re.IGNORECASE,
)


def declared_codes(around: Sequence[str]) -> list[float]:
    """Return the codes that the text around a table gives for missing values."""
    text = " ".join(" ".join(line.strip(' ,;\t#%!"')[:500] for line in around).split())
    found = [match[1] for match in STATED.finditer(text)]
    for match in MENTION.finditer(text):
        nearby = text[max(match.start() - 30, 0) : match.end() + 80]
        codes = filter(CODE.fullmatch, NUMBER.findall(nearby))
        found += [code for code in codes if float(code) < -90]
    return list(dict.fromkeys(map(float, found)))
