"""Parsing a FORMAT, and expanding it to a flat list of edit descriptors."""

import re
from collections.abc import Callable
from functools import cache, lru_cache
from typing import TYPE_CHECKING, NamedTuple

from trendtools import caps
from trendtools.errors import InputError

if TYPE_CHECKING:
    from pyparsing import ParserElement

DATA_CODES = frozenset({"F", "E", "ES", "D", "G", "I", "A"})


class FortranError(InputError):
    """A bad format or value.

    `line` counts the given lines from 1, and `cause` is the message without it.
    """

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause if line is None else f"line {line}: {cause}")
        self.cause = cause
        self.line = line


class EndOfFileError(FortranError):
    """The lines ran out before all values were read."""


class Edit(NamedTuple):
    """An edit descriptor.

    `width` is also the count of X, T and P; -1 stands for a number left out.
    """

    code: str
    width: int = -1
    decimals: int = -1
    exponent: int = -1
    text: str = ""


class Repeat(NamedTuple):
    times: int
    items: tuple["Edit | Repeat", ...]
    bracketed: bool = False


QUOTED = r"""'(?:[^']|'')*'|"(?:[^"]|"")*\""""


def number(text: str | None, default: int = -1) -> int:
    if not text:
        return default
    if len(text) > 9 or abs(int(text)) > caps.MAX_FORMAT_WIDTH.most:
        raise FortranError(
            f"the limit on {caps.MAX_FORMAT_WIDTH.name} is {caps.MAX_FORMAT_WIDTH.most:,}, "
            f"not {text[:20]}"
        )
    return int(text)


def repeated(
    count: str | None, items: tuple[Edit | Repeat, ...], bracketed: bool = False
) -> list[Repeat]:
    if number(count, 1) == 0:
        raise FortranError("a repeat count cannot be 0")
    return [Repeat(number(count, 1), items, bracketed)]


def data_edit(found: re.Match[str]) -> list[Repeat]:
    given = found.groupdict()
    width, decimals, exponent = (
        number(given.get(name)) for name in ("width", "decimals", "exponent")
    )
    return repeated(given["count"], (Edit(given["code"], width, decimals, exponent),))


def control_edit(found: re.Match[str]) -> list[Edit]:
    return [Edit(found["code"], number(found.groupdict().get("width"), 1))]


def literal(found: re.Match[str]) -> list[Edit]:
    quote = found[0][0]
    return [Edit("text", text=found[0][1:-1].replace(2 * quote, quote))]


COUNT, SIZE = r"(?P<count>[0-9]+)?", r"(?P<width>[0-9]+)\.(?P<decimals>[0-9]+)"
# Each descriptor's pattern, and what a match stands for. The first that matches counts.
DESCRIPTORS: dict[str, Callable[[re.Match[str]], list[Edit] | list[Repeat]]] = {
    COUNT + r"(?P<code>[FD])" + SIZE: data_edit,
    r"(?P<width>[0-9]+)?(?P<code>X)": control_edit,
    COUNT + r"(?P<code>I)(?P<width>[0-9]+)(?:\.(?P<decimals>[0-9]+))?": data_edit,
    COUNT + r"(?P<code>ES|E|G)" + SIZE + r"(?:E(?P<exponent>[0-9]+)(?![0-9.]))?": data_edit,
    COUNT + r"(?P<code>A)(?P<width>[0-9]+)?": data_edit,
    r"(?P<width>[-+]?[0-9]+)(?P<code>P)": control_edit,
    r"(?P<code>TL|TR|T)(?P<width>[0-9]+)": control_edit,
    r"(?P<code>BN|BZ|SP|SS|S|:)": control_edit,
    COUNT + "/": lambda found: repeated(found["count"], (Edit("/"),)),
    QUOTED: literal,
}
# The TrendSpotter manual prints a dot where a comma belongs.
SEPARATORS = ",."


@cache
def grammar() -> "ParserElement":
    import pyparsing as pp

    def descriptor(pattern: str) -> "ParserElement":
        meaning = DESCRIPTORS[pattern]
        return pp.Regex(pattern, as_match=True).set_parse_action(lambda found: meaning(found[0]))

    group = pp.Forward()
    item = pp.MatchFirst([*map(descriptor, DESCRIPTORS), group])
    items = pp.ZeroOrMore(item + pp.Opt(pp.Suppress(pp.Char(SEPARATORS))))
    group <<= (pp.Regex(r"[0-9]*\(") - items + pp.Suppress(")")).set_parse_action(
        lambda found: repeated(found[0][:-1], tuple(found[1:]), bracketed=True)
    )
    return group.parse_with_tabs()


def flat_format(text: str) -> Repeat | None:
    """Read a format with no inner brackets and no fault, or return None.

    Most formats are such, and loading pyparsing takes longer than a whole legacy run.
    """
    items: list[Edit | Repeat] = []
    position = 1
    while (position, text[-1]) != (len(text) - 1, ")"):
        matches = ((re.compile(one).match(text, position), one) for one in DESCRIPTORS)
        found, pattern = next((pair for pair in matches if pair[0]), (None, ""))
        if found is None:
            return None
        items += DESCRIPTORS[pattern](found)
        position = found.end() + text.startswith(tuple(SEPARATORS), found.end())
    return Repeat(1, tuple(items), bracketed=True)


def parse(format: str) -> Repeat:
    # Outside quotes, blanks and letter case mean nothing.
    pieces = re.split(f"({QUOTED})", format)
    pieces[::2] = ["".join(piece.split()).upper() for piece in pieces[::2]]
    depth = 0
    for bracket in re.findall("[()]", "".join(pieces[::2])):
        depth += 1 if bracket == "(" else -1
        if depth > caps.MAX_FORMAT_DEPTH.most:
            raise FortranError(
                f"the limit on {caps.MAX_FORMAT_DEPTH.name} is {caps.MAX_FORMAT_DEPTH.most}"
            )
    text = "".join(pieces)
    if not text.startswith("("):
        raise FortranError(f"the format {format[:60]!r} must begin with '('")
    return flat_format(text) or nested_format(text, format)


def nested_format(text: str, format: str) -> Repeat:
    from pyparsing import ParseBaseException

    try:
        tree: Repeat = grammar().parse_string(text, parse_all=True)[0]
    except ParseBaseException as error:
        rest = text[error.loc : error.loc + 12]
        problem = f"cannot be understood at {rest!r}" if rest else "lacks a closing bracket"
        raise FortranError(f"the format {format[:60]!r} {problem}") from None
    return tree


class Program(NamedTuple):
    """When values remain after `edits`, a new record starts with `again`.

    That is the last bracketed group onwards.
    """

    edits: tuple[Edit, ...]
    again: tuple[Edit, ...]
    fields: int
    can_revert: bool


def size(item: Edit | Repeat) -> int:
    return 1 if isinstance(item, Edit) else item.times * max(1, sum(map(size, item.items)))


def expand(item: Edit | Repeat) -> list[Edit]:
    if isinstance(item, Edit):
        return [item]
    return [edit for inner in item.items for edit in expand(inner)] * item.times


@lru_cache(maxsize=128)
def compile_format(format: str) -> Program:
    tree = parse(format)
    if size(tree) > caps.MAX_FORMAT_ITEMS.most:
        raise FortranError(
            f"the limit on {caps.MAX_FORMAT_ITEMS.name} is {caps.MAX_FORMAT_ITEMS.most:,}"
        )
    groups = [
        index
        for index, item in enumerate(tree.items)
        if isinstance(item, Repeat) and item.bracketed
    ]
    edits = tuple(expand(tree))
    again = tuple(expand(Repeat(1, tree.items[groups[-1] :]))) if groups else edits
    if any(edit.code in ("T", "TL", "TR", "X") and edit.width == 0 for edit in edits):
        raise FortranError(f"the format {format[:60]!r} has a position or skip of 0")
    fields = sum(edit.code in DATA_CODES for edit in edits)
    return Program(edits, again, fields, any(edit.code in DATA_CODES for edit in again))
