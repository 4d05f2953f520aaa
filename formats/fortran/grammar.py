"""Parsing a FORMAT, and expanding it to a flat list of edit descriptors."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

import pyparsing as pp

from trendtools import limits
from trendtools.errors import InputError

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
    if len(text) > 9 or abs(int(text)) > limits.FORMAT_WIDTH.most:
        raise FortranError(
            f"the limit on {limits.FORMAT_WIDTH.name} is {limits.FORMAT_WIDTH.most:,}, "
            f"not {text[:20]}"
        )
    return int(text)


def repeated(
    count: str | None, items: tuple[Edit | Repeat, ...], bracketed: bool = False
) -> list[Repeat]:
    if number(count, 1) == 0:
        raise FortranError("a repeat count cannot be 0")
    return [Repeat(number(count, 1), items, bracketed)]


def data_edit(found: pp.ParseResults) -> list[Repeat]:
    edit = Edit(
        found["code"],
        number(found.get("width")),
        number(found.get("decimals")),
        number(found.get("exponent")),
    )
    return repeated(found.get("count"), (edit,))


def literal(found: pp.ParseResults) -> list[Edit]:
    quote = found[0][0]
    return [Edit("text", text=found[0][1:-1].replace(2 * quote, quote))]


@cache
def grammar() -> pp.ParserElement:
    count = r"(?P<count>[0-9]+)?"
    size = r"(?P<width>[0-9]+)\.(?P<decimals>[0-9]+)"
    data = (
        pp.Regex(count + r"(?P<code>ES|E|G)" + size + r"(?:E(?P<exponent>[0-9]+)(?![0-9.]))?")
        | pp.Regex(count + r"(?P<code>[FD])" + size)
        | pp.Regex(count + r"(?P<code>I)(?P<width>[0-9]+)(?:\.(?P<decimals>[0-9]+))?")
        | pp.Regex(count + r"(?P<code>A)(?P<width>[0-9]+)?")
    ).set_parse_action(data_edit)
    control = (
        pp.Regex(r"(?P<width>[0-9]+)?(?P<code>X)")
        | pp.Regex(r"(?P<width>[-+]?[0-9]+)(?P<code>P)")
        | pp.Regex(r"(?P<code>TL|TR|T)(?P<width>[0-9]+)")
        | pp.Regex(r"(?P<code>BN|BZ|SP|SS|S|:)")
    ).set_parse_action(lambda found: [Edit(found["code"], number(found.get("width"), 1))])
    slash = pp.Regex(count + "/").set_parse_action(
        lambda found: repeated(found.get("count"), (Edit("/"),))
    )
    group = pp.Forward()
    item = data | control | slash | pp.Regex(QUOTED).set_parse_action(literal) | group
    # The TrendSpotter manual prints a dot where a comma belongs.
    items = pp.ZeroOrMore(item + pp.Opt(pp.Suppress(pp.Char(",."))))
    group <<= (pp.Regex(r"[0-9]*\(") - items + pp.Suppress(")")).set_parse_action(close_group)
    return group.parse_with_tabs()


def close_group(found: pp.ParseResults) -> list[Repeat]:
    opening, *items = found
    return repeated(opening[:-1], tuple(items), bracketed=True)


def parse(format: str) -> Repeat:
    # Outside quotes, blanks and letter case mean nothing.
    pieces = re.split(f"({QUOTED})", format)
    pieces[::2] = ["".join(piece.split()).upper() for piece in pieces[::2]]
    depth = 0
    for bracket in re.findall("[()]", "".join(pieces[::2])):
        depth += 1 if bracket == "(" else -1
        if depth > limits.FORMAT_DEPTH.most:
            raise FortranError(
                f"the limit on {limits.FORMAT_DEPTH.name} is {limits.FORMAT_DEPTH.most}"
            )
    text = "".join(pieces)
    if not text.startswith("("):
        raise FortranError(f"the format {format[:60]!r} must begin with '('")
    try:
        tree: Repeat = grammar().parse_string(text, parse_all=True)[0]
    except pp.ParseBaseException as error:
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
    if size(tree) > limits.FORMAT_ITEMS.most:
        raise FortranError(
            f"the limit on {limits.FORMAT_ITEMS.name} is {limits.FORMAT_ITEMS.most:,}"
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
