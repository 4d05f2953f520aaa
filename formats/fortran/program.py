"""A format compiled to a flat list of edits, once however often it is used."""

from functools import lru_cache
from typing import NamedTuple

from trendtools import limits
from trendtools.formats.fortran.errors import FortranError
from trendtools.formats.fortran.grammar import Edit, Repeat, parse

DATA_CODES = frozenset({"F", "E", "ES", "D", "G", "I", "A"})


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
