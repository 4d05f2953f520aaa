"""The syntax of a cycle that the user names: its length S in steps, or S:K with K harmonics.

A method with such an option checks it with `parse_cycles`, from Python and the command line alike.
"""

from collections.abc import Iterable
from typing import NamedTuple

from trendtools import arguments

# Readings cannot show a cycle of under two steps (the Nyquist limit).
SHORTEST_CYCLE = 2


class Cycle(NamedTuple):
    """A cycle of so many `steps`, which need not be whole.

    `harmonics` is the number of sine waves that describe it, or None if the method may choose.
    """

    steps: float
    harmonics: int | None = None

    @property
    def possible_harmonics(self) -> int:
        """The number of harmonics that are no shorter than two steps."""
        return int(self.steps // SHORTEST_CYCLE)


def parse_cycles(keyword: str, given: object) -> tuple[Cycle, ...]:
    """Check one cycle or a list of them. A length of 0 stands for no cycle."""
    if isinstance(given, Cycle | str) or not isinstance(given, Iterable):
        items = [given]
    else:
        items = arguments.check_list(keyword, given, "a number of steps, or a list of them")
    cycles = (parse_cycle(keyword, item) for item in items if item is not None)
    return tuple(dict.fromkeys(cycle for cycle in cycles if cycle))


def parse_cycle(keyword: str, given: object) -> Cycle | None:
    """Check one cycle, given as a number or as text. Return None for a length of 0."""
    if isinstance(given, Cycle):
        return given
    harmonics = None
    if isinstance(given, str):
        length, has_harmonics, count = given.partition(":")
        try:
            harmonics = int(count) if has_harmonics else None
            given = float(length)
        except ValueError:
            expected = "a number of steps such as 365.25, or 365.25:2 for two harmonics"
            raise arguments.make_option_error(keyword, expected, given) from None
    if arguments.as_float(given) == 0:
        return None
    cycle = Cycle(arguments.check_number(keyword, given, SHORTEST_CYCLE), harmonics)
    if harmonics is not None and not 1 <= harmonics <= cycle.possible_harmonics:
        expected = f"{cycle.steps:g}:K with K from 1 to {cycle.possible_harmonics}"
        raise arguments.make_option_error(keyword, expected, f"{cycle.steps:g}:{harmonics}")
    return cycle
