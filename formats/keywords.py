"""Spelling the flags in a reader's messages as the keywords of `trendtools.read`."""

import re
from collections.abc import Collection

WORD = r"""(?:'[^']*'|"[^"]*"|[^\s'";]*[^\s'";,.:)])+"""
FLAG = re.compile(rf"(?<![^\s(`])--([a-z]+(?:-[a-z]+)*)(?![\w.=-]\w)(?: (?!--)({WORD}))?")
# After these words a flag comes with its value, if it has one.
ADVICE = re.compile(r"\b(give|as in|such as|or|and) $")
JOINING = ("to", "or", "and", "if", "for", "with", "as", "instead", "too")
VERBS = ("is", "takes", "needs", "chooses", "averages", "names", "gives", "says", "must")


def as_keywords(message: str, keywords: Collection[str]) -> str:
    """Rewrite "give --time year" as "give time='year'". Other flags are left as they are."""

    def spelt(found: re.Match[str]) -> str:
        keyword, word = found[1].replace("-", "_"), found[2] or ""
        if keyword not in keywords:
            return found[0]
        if keyword != "monthly" and is_value(word, message[: found.start()]):
            return with_value(keyword, unquoted(word))
        bare = "monthly=True" if keyword == "monthly" else f"{keyword}="
        return f"{bare} {word}".rstrip()

    text = FLAG.sub(spelt, message).replace("} where={", ", ")
    return re.sub(r"`(?:trendtools )?(trend|batch)`", r"trendtools.\1", text)


def is_value(word: str, before: str) -> bool:
    """Return whether the word after a flag is its value, and not the rest of the sentence."""
    if not word or word in JOINING + VERBS:
        return False
    return word == "none" or not (word.isalpha() and word.islower()) or bool(ADVICE.search(before))


def unquoted(word: str) -> str:
    return re.sub(r"""'([^']*)'|"([^"]*)\"""", lambda part: part[1] or part[2] or "", word)


def with_value(keyword: str, value: str) -> str:
    if keyword == "where" and "=" in value:
        return f"where={dict([value.split('=', 1)])}"
    return f"{keyword}={value if keyword == 'header' and value.isdecimal() else repr(value)}"
