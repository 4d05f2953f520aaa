"""The parser of a Fortran FORMAT, such as (I4,2X,3F8.2).

`reading` and `writing` call `compile_format`, which gives a flat list of edit descriptors with all
repeat counts written out. These descriptors are known:

    F E ES D G I A    a field for a real, a whole number or a text
    X T TL TR         a move to another position in the line
    /                 a move to the next line
    :                 a stop, if no values remain
    P                 a scale factor for the reals that follow
    BN BZ             whether blanks within a number are ignored, or read as zeros
    S SS SP           whether a plus sign is written
    'text'            a text that is written as it stands
"""

import re
from collections.abc import Callable
from functools import cache, lru_cache
from typing import TYPE_CHECKING, NamedTuple

from trendtools import caps
from trendtools.errors import InputError

if TYPE_CHECKING:
    from pyparsing import ParserElement

# Each of these descriptors reads or writes one value.
DATA_CODES = frozenset({"F", "E", "ES", "D", "G", "I", "A"})
POSITION_CODES = frozenset({"X", "T", "TL", "TR"})
# This stands for a number that a descriptor leaves out.
OMITTED = -1
# Within quotes, a doubled quote stands for one.
QUOTED = r"""'(?:[^']|'')*'|"(?:[^"]|"")*\""""
# The TrendSpotter manual prints a dot where a comma belongs, so both are accepted.
SEPARATORS = (",", ".")
# A longer number is far beyond any cap, and is refused before Python tries to convert it.
MAX_DIGITS = 9
# Messages quote at most this much of a format, of a number in it, and of the place of a fault.
QUOTED_FORMAT_LENGTH = 60
QUOTED_NUMBER_LENGTH = 20
QUOTED_FAULT_LENGTH = 12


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


class EditDescriptor(NamedTuple):
    """One item of a format. E12.4E3 has the code "E", width 12, 4 decimals and 3 exponent digits.

    `width` also holds the number that goes with X, T, TL, TR and P. For I, `decimals` is the least
    number of digits. A quoted text has the code "text".
    """

    code: str
    width: int = OMITTED
    decimals: int = OMITTED
    exponent_digits: int = OMITTED
    text: str = ""


class RepeatGroup(NamedTuple):
    """Items with a repeat count. `bracketed` tells a group like 3(F8.2) from a plain 3F8.2."""

    times: int
    items: tuple["EditDescriptor | RepeatGroup", ...]
    bracketed: bool = False


FormatItem = EditDescriptor | RepeatGroup


class CompiledFormat(NamedTuple):
    """A format as a flat list of `descriptors`, of which `fields` take a value.

    If values remain at the end of a format, Fortran starts a new line and goes on with `reversion`.
    That is the format from its last outer group onwards, or all of it if it has no groups.
    `can_revert` tells whether that part has a field, without which it would never end.
    """

    descriptors: tuple[EditDescriptor, ...]
    reversion: tuple[EditDescriptor, ...]
    fields: int
    can_revert: bool


def parse_number(text: str | None, default: int = OMITTED) -> int:
    """Return a width or count in a format, or `default` if it is left out. Refuse a huge one."""
    if not text:
        return default
    cap = caps.MAX_FORMAT_WIDTH
    if len(text) > MAX_DIGITS or abs(int(text)) > cap.most:
        raise FortranError(
            f"the limit on {cap.name} is {cap.most:,}, not {text[:QUOTED_NUMBER_LENGTH]}"
        )
    return int(text)


def make_group(
    count: str | None, items: tuple[FormatItem, ...], bracketed: bool = False
) -> RepeatGroup:
    times = parse_number(count, default=1)
    if times == 0:
        raise FortranError("a repeat count cannot be 0")
    return RepeatGroup(times, items, bracketed)


def make_data_item(match: re.Match[str]) -> FormatItem:
    """Return the item for a field with its repeat count, such as 3F8.2."""
    parts = match.groupdict()
    descriptor = EditDescriptor(
        code=match["code"],
        width=parse_number(parts.get("width")),
        decimals=parse_number(parts.get("decimals")),
        exponent_digits=parse_number(parts.get("exponent")),
    )
    return make_group(match["count"], (descriptor,))


def make_control_item(match: re.Match[str]) -> FormatItem:
    """Return the item for a descriptor that takes no value, such as 2X. A bare X means 1X."""
    number = parse_number(match.groupdict().get("width"), default=1)
    return EditDescriptor(match["code"], number)


def make_new_line_item(match: re.Match[str]) -> FormatItem:
    return make_group(match["count"], (EditDescriptor("/"),))


def make_text_item(match: re.Match[str]) -> FormatItem:
    """Return the item for a quoted text, without its quotes and with doubled quotes made single."""
    quoted = match[0]
    quote = quoted[0]
    return EditDescriptor("text", text=quoted[1:-1].replace(2 * quote, quote))


COUNT = r"(?P<count>[0-9]+)?"
SIZE = r"(?P<width>[0-9]+)\.(?P<decimals>[0-9]+)"
# For the pattern of each descriptor, this has the function that turns a match into an item. The
# patterns are tried in this order.
ITEM_MAKERS: dict[str, Callable[[re.Match[str]], FormatItem]] = {
    COUNT + r"(?P<code>[FD])" + SIZE: make_data_item,
    r"(?P<width>[0-9]+)?(?P<code>X)": make_control_item,
    COUNT + r"(?P<code>I)(?P<width>[0-9]+)(?:\.(?P<decimals>[0-9]+))?": make_data_item,
    COUNT + r"(?P<code>ES|E|G)" + SIZE + r"(?:E(?P<exponent>[0-9]+)(?![0-9.]))?": make_data_item,
    COUNT + r"(?P<code>A)(?P<width>[0-9]+)?": make_data_item,
    r"(?P<width>[-+]?[0-9]+)(?P<code>P)": make_control_item,
    r"(?P<code>TL|TR|T)(?P<width>[0-9]+)": make_control_item,
    r"(?P<code>BN|BZ|SP|SS|S|:)": make_control_item,
    COUNT + "/": make_new_line_item,
    QUOTED: make_text_item,
}


# A table is written row by row with one format, so the latest formats are remembered.
@lru_cache(maxsize=128)
def compile_format(format: str) -> CompiledFormat:
    """Return the flat list of descriptors for a format, or raise FortranError."""
    tree = parse_format(format)
    cap = caps.MAX_FORMAT_ITEMS
    if count_descriptors(tree) > cap.most:
        raise FortranError(f"the limit on {cap.name} is {cap.most:,}")
    descriptors = tuple(expand_repeats(tree))
    for descriptor in descriptors:
        if descriptor.code in POSITION_CODES and descriptor.width == 0:
            raise FortranError(f"{quote_format(format)} has a position or skip of 0")

    group_indices = [
        index
        for index, item in enumerate(tree.items)
        if isinstance(item, RepeatGroup) and item.bracketed
    ]
    reversion = descriptors
    if group_indices:
        from_last_group = RepeatGroup(1, tree.items[group_indices[-1] :])
        reversion = tuple(expand_repeats(from_last_group))
    return CompiledFormat(
        descriptors=descriptors,
        reversion=reversion,
        fields=sum(descriptor.code in DATA_CODES for descriptor in descriptors),
        can_revert=any(descriptor.code in DATA_CODES for descriptor in reversion),
    )


def quote_format(format: str) -> str:
    return f"the format {format[:QUOTED_FORMAT_LENGTH]!r}"


def count_descriptors(item: FormatItem) -> int:
    """Return the length of an item once it is expanded, so that a huge one can be refused first.

    An empty group counts as 1, so that nested repeats of nothing are capped too.
    """
    if isinstance(item, EditDescriptor):
        return 1
    per_repeat = sum(count_descriptors(inner) for inner in item.items)
    return item.times * max(1, per_repeat)


def expand_repeats(item: FormatItem) -> list[EditDescriptor]:
    """Return the descriptors of an item in order, with every repeat written out."""
    if isinstance(item, EditDescriptor):
        return [item]
    descriptors = []
    for inner in item.items:
        descriptors += expand_repeats(inner)
    return descriptors * item.times


def parse_format(format: str) -> RepeatGroup:
    """Return a format as a tree of groups, whose root stands for the outer brackets."""
    # The even pieces lie outside quotes. There, blanks and letter case mean nothing.
    pieces = re.split(f"({QUOTED})", format)
    unquoted = ["".join(piece.split()).upper() for piece in pieces[::2]]
    pieces[::2] = unquoted
    check_depth("".join(unquoted))
    text = "".join(pieces)
    if not text.startswith("("):
        raise FortranError(f"{quote_format(format)} must begin with '('")
    tree = parse_flat_format(text)
    if tree is None:
        tree = parse_nested_format(text, format)
    return tree


def check_depth(text: str) -> None:
    """Refuse brackets that are nested so deeply that the recursive parser could overflow."""
    cap = caps.MAX_FORMAT_DEPTH
    depth = 0
    for bracket in re.findall("[()]", text):
        depth += 1 if bracket == "(" else -1
        if depth > cap.most:
            raise FortranError(f"the limit on {cap.name} is {cap.most}")


def parse_flat_format(text: str) -> RepeatGroup | None:
    """Parse a format that has no inner brackets and no fault, or return None for any other.

    Most formats are this simple. They are parsed without pyparsing, which takes longer to load than
    a whole legacy run takes. `text` starts with "(", and has no blanks outside quotes.
    """
    items = []
    position = 1
    while not (position == len(text) - 1 and text.endswith(")")):
        for pattern, make_item in ITEM_MAKERS.items():
            match = re.compile(pattern).match(text, position)
            if match:
                items.append(make_item(match))
                position = match.end()
                break
        else:
            # No descriptor starts here.
            return None
        if text.startswith(SEPARATORS, position):
            position += 1
    return RepeatGroup(1, tuple(items), bracketed=True)


def parse_nested_format(text: str, format: str) -> RepeatGroup:
    """Parse any format, or say where it is wrong. `text` is `format` without its blanks."""
    from pyparsing import ParseBaseException

    try:
        tree: RepeatGroup = build_grammar().parse_string(text, parse_all=True)[0]
    except ParseBaseException as error:
        rest = text[error.loc : error.loc + QUOTED_FAULT_LENGTH]
        problem = f"cannot be understood at {rest!r}" if rest else "lacks a closing bracket"
        raise FortranError(f"{quote_format(format)} {problem}") from None
    return tree


@cache
def build_grammar() -> "ParserElement":
    """Return the parser of a group: a repeat count, and descriptors or groups in brackets."""
    import pyparsing as pp

    # Each action returns its item in a list, so that pyparsing takes it as a single token.
    def build_descriptor(pattern: str) -> "ParserElement":
        make_item = ITEM_MAKERS[pattern]
        regex = pp.Regex(pattern, as_match=True)
        return regex.set_parse_action(lambda tokens: [make_item(tokens[0])])

    def convert_group(tokens: pp.ParseResults) -> list[RepeatGroup]:
        opening, *items = tokens
        return [make_group(opening.removesuffix("("), tuple(items), bracketed=True)]

    group = pp.Forward()
    item = pp.MatchFirst([*map(build_descriptor, ITEM_MAKERS), group])
    separator = pp.Suppress(pp.Char("".join(SEPARATORS)))
    items = pp.ZeroOrMore(item + pp.Opt(separator))
    # The minus forbids backtracking after an opening bracket, so an error points at the fault.
    bracketed = pp.Regex(r"[0-9]*\(") - items + pp.Suppress(")")
    group <<= bracketed.set_parse_action(convert_group)
    return group.parse_with_tabs()
