"""Judging from its words whether the meaning of a quality flag calls a value bad.

The CF conventions leave the meanings free, so `flags` has to read texts such as "sensor_failed" and
"no_error_detected". A meaning that names no fault, such as "suspect", keeps its value.
"""

import re
from collections.abc import Sequence

FAULT = re.compile(
    r"\b(bad(data|values?)?|fail\w*|invalid\w*|reject\w*|discard(ed)?|missing\w*|erroneous"
    r"|errors?|wrong|incorrect|faulty?|corrupt(ed)?|unusable|unacceptable|non ?functional"
    r"|malfunction\w*|no ?data|no (good|valid|usable)|not (good|valid|usable|pass(ed)?)|do not use"
    r"|out(side| of)( \w+)? range)\b"
)
# In "no_data_gap" the word "no" denies the gap, and not the data.
DATA_FAULT = re.compile(
    r"\bno data (?!or\b|and\b)(\w+ ){0,2}?(inconsisten|problem|issue|anomal|gap|loss|lost|drop"
    r"|flagged|spike|outlier|error|fail|fault|missing|reject|discard|corrupt|invalid|out of)"
)
# A denial reaches no further than its own clause.
CLAUSES = re.compile(r"\b(?:thus|so|hence|therefore|because|due|since|but)\b")
DENIED_BEFORE = re.compile(r"\b(no|not|non|none|never|neither|without|free (of|from)|passed)\b")
DENIED_AFTER = re.compile(
    r" (free|none|absent|false|not (detected|found|present|set)|(\w+ )?(test|check) (passed|ok))\b"
)
# An error is also an uncertainty, and a small one is no fault.
SMALL_BEFORE = re.compile(r"\b(low|small|zero|minor|negligible|acceptable)\b")
SMALL_AFTER = re.compile(r" (is )?(within|below|less|low|small|negligible|acceptable)\b")
# A value that is called good, or that was mended, is kept whatever else is said of it.
KEPT = re.compile(
    r"(?<!\bnot )(?<!\bno )(?<!not be )\b(good|filled|interpolated|replaced|corrected|estimated)\b"
)
# ESA's soil moisture names each fault by its cause alone, such as "dense_vegetation".
SOIL_MOISTURE = ("no data inconsistency detected", "snow coverage or temperature below zero")
# Among those meanings, these are the ones that reject no value.
NO_CAUSE = re.compile(
    r"\b(no data inconsistency|advisory|suspect|questionable|not used|unused|nan)\b"
)


def split_words(meaning: str) -> str:
    """Return the words of a meaning in lower case, whether underscores or capitals parted them."""
    parted = re.sub("(?<=[a-z])(?=[A-Z])", " ", meaning)
    return " ".join(re.findall("[a-z]+", parted.lower()))


def means_bad(meaning: str) -> bool:
    """Return whether a meaning names a fault, and neither denies it nor says it was mended."""
    words = split_words(meaning)
    if KEPT.search(words):
        return False
    return any(map(asserts_fault, CLAUSES.split(words)))


def asserts_fault(clause: str) -> bool:
    """Return whether a clause names a fault, without denying it or calling it small."""
    fault = FAULT.search(clause)
    if fault is None or DATA_FAULT.match(clause, fault.start()):
        return False
    before = clause[: fault.start()]
    after = clause[fault.end() :]
    if DENIED_BEFORE.search(before) or DENIED_AFTER.match(after):
        return False
    is_small = SMALL_BEFORE.search(before) or SMALL_AFTER.match(after)
    return not (fault[0].startswith("error") and is_small)


def lists_causes(meanings: Sequence[str]) -> bool:
    """Return whether these are the meanings of ESA's soil moisture."""
    return any(split_words(meaning) in SOIL_MOISTURE for meaning in meanings)


def find_bad(meanings: Sequence[str]) -> list[int]:
    """Return the positions of the bad ones among all the meanings of a flag."""
    judge = is_cause if lists_causes(meanings) else means_bad
    return [position for position, meaning in enumerate(meanings) if judge(meaning)]


def is_cause(meaning: str) -> bool:
    """Return whether a meaning of ESA's soil moisture is a reason to reject the value.

    There every meaning is one, unless it says that all is well or only advises care.
    """
    words = split_words(meaning)
    if FAULT.search(words):
        return means_bad(meaning)
    return not (NO_CAUSE.search(words) or KEPT.search(words))
