"""Codes for missing values that the text around a table declares, such as "Missing: -99.9".

`reading` passes the lines above and below the data, and keeps the codes in the table's provenance.
`column_values` later turns the values that equal them into NaN.
"""

import re
from collections.abc import Sequence

from trendtools.series.missing_codes import CODE

NUMBER = re.compile(r"(?<![\w.])-?[0-9]+(?:\.[0-9]+)?")
# These mean "missing" in English, Dutch, German, French and Swedish.
WORDS = r"missing|no.?data|fill.?value|ontbrekend|fehl(?:wert|kennung|end)|manquant|saknade"
MENTION = re.compile(WORDS, re.IGNORECASE)
# After a colon or an equals sign, the code may be any negative number or a run of nines.
STATED_CODE = re.compile(
    rf"(?:{WORDS})(?:[ _]?(?:values?|data|codes?|flag))* ?[:=] ?"
    r"(-[0-9]+(?:\.[0-9]+)?|99+(?:\.9+)?)(?![0-9%])",
    re.IGNORECASE,
)
# In prose, the code is looked for within about a sentence: so many characters around the word.
CHARACTERS_BEFORE = 30
CHARACTERS_AFTER = 80
# There it must also lie below this, because a number such as -9 or 99 may mean something else.
PROSE_CODE_BELOW = -90
# Only the start of a longer line is searched, which bounds the time that the patterns take.
MAX_LINE_LENGTH = 500


def find_declared_codes(around: Sequence[str]) -> list[float]:
    """Return the codes for missing values that the lines `around` a table give."""
    # A sentence may run over several lines of comments, so the lines are joined.
    bare_lines = [line.strip(' ,;\t#%!"')[:MAX_LINE_LENGTH] for line in around]
    text = " ".join(" ".join(bare_lines).split())
    codes = [float(match[1]) for match in STATED_CODE.finditer(text)]
    for mention in MENTION.finditer(text):
        start = max(mention.start() - CHARACTERS_BEFORE, 0)
        nearby = text[start : mention.end() + CHARACTERS_AFTER]
        for number in NUMBER.findall(nearby):
            if CODE.fullmatch(number) and float(number) < PROSE_CODE_BELOW:
                codes.append(float(number))
    return list(dict.fromkeys(codes))
