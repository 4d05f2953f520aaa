"""Respelling the flags in a reader's messages as the keywords of `trendtools.read`.

The readers write their advice for the command line. `read` passes each of their errors and warnings
through `respell_flags`, so that a Python user is advised in Python.
"""

import re
from collections.abc import Collection

# A word may have quoted parts, and does not include the punctuation after it.
WORD = r"""(?:'[^']*'|"[^"]*"|[^\s'";]*[^\s'";,.:)])+"""
# This finds a flag and the next word, which may be its value or just the rest of the sentence.
FLAG = re.compile(
    rf"(?<![^\s(`])--(?P<flag>[a-z]+(?:-[a-z]+)*)(?![\w.=-]\w)(?: (?!--)(?P<word>{WORD}))?"
)
# After these words a flag comes with its value, if it has one.
ADVICE = re.compile(r"\b(give|as in|such as|or|and) $")
# These words after a flag continue the sentence.
LINKING_WORDS = ("to", "or", "and", "if", "for", "with", "as", "instead", "too")
VERBS = ("is", "takes", "needs", "chooses", "averages", "names", "gives", "says", "must")


def respell_flags(message: str, keywords: Collection[str]) -> str:
    """Rewrite "give --time year" as "give time='year'". Flags that are no `keywords` are kept."""

    def respell(match: re.Match[str]) -> str:
        keyword = match["flag"].replace("-", "_")
        next_word = match["word"] or ""
        if keyword not in keywords:
            return match[0]
        if keyword == "monthly":
            return f"monthly=True {next_word}".rstrip()
        if is_flag_value(next_word, message[: match.start()]):
            return format_keyword(keyword, unquote(next_word))
        return f"{keyword}= {next_word}".rstrip()

    text = FLAG.sub(respell, message)
    # Several --where in a row become one dict.
    text = text.replace("} where={", ", ")
    return re.sub(r"`(?:trendtools )?(trend|batch)`", r"trendtools.\1", text)


def is_flag_value(word: str, text_before: str) -> bool:
    """Return whether the word after a flag is its value, and not the rest of the sentence."""
    if not word or word in LINKING_WORDS or word in VERBS:
        return False
    may_be_prose = word.isalpha() and word.islower() and word != "none"
    return not may_be_prose or bool(ADVICE.search(text_before))


def unquote(word: str) -> str:
    """Return a word without the quotes that a shell needs."""
    return re.sub(r"""'([^']*)'|"([^"]*)\"""", lambda quoted: quoted[1] or quoted[2] or "", word)


def format_keyword(keyword: str, value: str) -> str:
    """Return a flag's value as a keyword argument in Python."""
    if keyword == "where" and "=" in value:
        column, _, wanted = value.partition("=")
        condition = {column: wanted}
        return f"where={condition}"
    if keyword == "header" and value.isdecimal():
        return f"header={value}"
    return f"{keyword}={value!r}"
