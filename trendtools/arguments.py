"""Declaring and checking the options of a method, and naming them in messages.

An option is declared once, as a keyword of the method's function that is annotated with `Option`.
Python callers and batches have their values checked against that declaration, and the command line
makes its flag from it.

Each check takes the option's keyword and the caller's value. It returns the value in the type that
the method uses, or raises an InputError that names the option.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    NamedTuple,
    SupportsFloat,
    TypeAlias,
    TypeVar,
    get_args,
)

import numpy as np

from trendtools.errors import InputError
from trendtools.parallel import Progress, count_cores, ignore_progress

# A wrong value is cut to so many characters in a message, since it may be a whole array.
MAX_SHOWN_LENGTH = 60
_AS_FLAGS = ContextVar("as_flags", default=False)
Word = TypeVar("Word", bound=str)
Real: TypeAlias = float | np.floating[Any] | np.integer[Any]
Count: TypeAlias = int | Real
"""A whole number, perhaps written as 1e3."""
Seed: TypeAlias = "int | np.integer[Any] | np.random.Generator | None"


@contextmanager
def naming_options_as_flags(wanted: bool = True) -> Iterator[None]:
    """Within this context, messages spell options as flags of the command line."""
    token = _AS_FLAGS.set(wanted)
    try:
        yield
    finally:
        _AS_FLAGS.reset(token)


def uses_flags() -> bool:
    return _AS_FLAGS.get()


def spell_option(keyword: str, value: object = None) -> str:
    """Spell an option as `--max-breaks 0` or as `max_breaks=0`, to suit the caller."""
    if not uses_flags():
        if value is None:
            return keyword
        return f"{keyword}={value!r}"
    flag = "--" + keyword.replace("_", "-")
    if value is None or value is True:
        return flag
    return f"{flag} {value}"


def make_option_error(keyword: str, expected: str, value: object) -> InputError:
    """Return the error for an option whose value is not what is `expected`."""
    if isinstance(value, np.generic):
        # A message should show 3, and not np.int64(3).
        value = value.item()
    shown = repr(value)[:MAX_SHOWN_LENGTH]
    return InputError(f"{spell_option(keyword)} must be {expected}, not {shown}")


def as_float(value: object) -> float:
    """Return a single number as a float, and NaN for anything else."""
    if isinstance(value, str | bytes) or not isinstance(value, SupportsFloat):
        return math.nan
    try:
        if np.ndim(value) or np.iscomplexobj(value):  # type: ignore[arg-type]
            return math.nan
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def check_number(keyword: str, value: object, least: float = -math.inf) -> float:
    """Check a finite number of at least `least`."""
    converted = as_float(value)
    if not (math.isfinite(converted) and converted >= least):
        bound = f" of at least {least:g}" if math.isfinite(least) else ""
        raise make_option_error(keyword, f"a finite number{bound}", value)
    return converted


def check_whole(keyword: str, value: object, least: int = 0) -> int:
    """Check a whole number of at least `least`. It may be written as a float, such as 1e3."""
    if isinstance(value, int | np.integer) and value >= least:
        return int(value)
    converted = as_float(value)
    if not (converted.is_integer() and converted >= least):
        raise make_option_error(keyword, f"a whole number of at least {least}", value)
    return int(converted)


def check_switch(keyword: str, value: object) -> bool:
    """Check a true-or-false option. Text is refused, since "no" would count as true."""
    if value is not None and math.isnan(as_float(value)):
        raise make_option_error(keyword, "True or False", value)
    return bool(value)


def check_choice(keyword: str, value: object, known: Sequence[Word]) -> Word:
    """Check that the value is one of the `known` words."""
    if not isinstance(value, str) or value not in known:
        raise make_option_error(keyword, f"one of {', '.join(known)}", value)
    return known[known.index(value)]


def check_list(keyword: str, value: object, expected: str, count: int | None = None) -> list[Any]:
    """Check a list of values, of `count` items if that is given. Text is no such list."""
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise make_option_error(keyword, expected, value)
    if getattr(value, "ndim", 1) == 0:
        raise make_option_error(keyword, expected, value)
    items = list(value)
    if count is not None and len(items) != count:
        raise make_option_error(keyword, expected, value)
    return items


def check_names(keyword: str, value: object, count: int) -> tuple[str, ...]:
    """Check the names of `count` columns. Text names one column, or each by a letter."""
    if isinstance(value, str) and value and count == 1:
        return (value,)
    if value is None or isinstance(value, str):
        return tuple(value or ())
    return tuple(map(str, check_list(keyword, value, "a list of names")))


def check_seed(keyword: str, value: object) -> int:
    """Check a seed. None gives fresh random numbers, and a Generator is drawn from once."""
    if value is None or isinstance(value, np.random.Generator):
        return int(np.random.default_rng(value).integers(2**63))
    return check_whole(keyword, value)


def check_jobs(keyword: str, value: object) -> int | None:
    """Check a number of cores. -1 is all of them, -2 all but one, and so on. None or 0 is all."""
    if value is None:
        return None
    if not as_float(value).is_integer():
        raise make_option_error(keyword, "a number of cores, or -1 or None for all", value)
    count = int(as_float(value))
    if count == 0:
        return None
    if count < 0:
        return max(1, count_cores() + 1 + count)
    return count


def check_callback(keyword: str, value: Progress | None) -> Progress:
    """Check a function that is told of progress. None gives one that does nothing."""
    if value is None:
        return ignore_progress
    if not callable(value):
        raise make_option_error(keyword, "a function of the work done and the total", value)
    return value


class Option(NamedTuple):
    """How a keyword is checked and, if it has `help`, how it appears as a flag.

    `check` takes the keyword's name and value. The flag's text is read as `kind`, or by `parse`.
    It takes `nargs` values at a time. A `negatable` switch also has a form with --no-. The flag
    of an option that `is_column` names a column of the table, whose values the method then gets.
    """

    check: Callable[[str, Any], Any] | None = None
    help: str = ""
    metavar: str | None = None
    kind: type = str
    choices: tuple[str, ...] = ()
    parse: Callable[[Any], Any] | None = None
    nargs: int = 1
    repeatable: bool = False
    negatable: bool = False
    is_column: bool = False

    def __repr__(self) -> str:
        # This keeps the signature of a method short where help() shows it.
        return "..."

    @classmethod
    def switch(cls, help: str = "", *, negatable: bool = False) -> "Option":
        return cls(check_switch, help, kind=bool, negatable=negatable)

    @classmethod
    def whole(cls, help: str = "", metavar: str = "N", least: int = 0) -> "Option":
        return cls(partial(check_whole, least=least), help, metavar, int)

    @classmethod
    def number(cls, help: str = "", metavar: str = "X", least: float = -math.inf) -> "Option":
        return cls(partial(check_number, least=least), help, metavar, float)

    @classmethod
    def choice(cls, literal: Any, help: str = "") -> "Option":
        known = get_args(literal)
        return cls(partial(check_choice, known=known), help, choices=known)

    @classmethod
    def column(cls, help: str) -> "Option":
        return cls(None, help, "COL", is_column=True)

    @classmethod
    def pair(cls, help: str, metavar: str) -> "Option":
        return cls(check_two_times, help, metavar, nargs=2)


def check_two_times(keyword: str, value: object) -> list[Any]:
    """Check a pair of times. An empty list means that the option is not used."""
    if isinstance(value, tuple | list) and not value:
        return []
    return check_list(keyword, value, "two times", 2)


class Options:
    """The checked options of a method, as attributes that cannot be changed."""

    def __init__(self, **values: Any) -> None:
        vars(self).update(values)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"options cannot be changed; use replaced({name}=...)")

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def replaced(self, **changes: Any) -> "Options":
        """Return a copy in which these options have other values."""
        return Options(**vars(self) | changes)


class DeclaredOption(NamedTuple):
    """An option of a method, with the default that the method's signature gives it."""

    declaration: Option
    default: Any


def list_options(method: Callable[..., Any]) -> dict[str, DeclaredOption]:
    """Return the options of a method's function: the keywords that are annotated with `Option`."""
    defaults = method.__kwdefaults__ or {}
    options = {}
    for name, hint in method.__annotations__.items():
        if hasattr(hint, "__metadata__"):
            options[name] = DeclaredOption(hint.__metadata__[0], defaults[name])
    return options


def select_column_options(method: Callable[..., Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the `given` options that hold a value for each reading."""
    columns = {}
    for name, entry in list_options(method).items():
        if entry.declaration.is_column and given.get(name) is not None:
            columns[name] = given[name]
    return columns


def check_options(method: Callable[..., Any], given: Mapping[str, Any]) -> Options:
    """Return all options of a method: those that are `given`, checked, and else their defaults."""
    values = {}
    for name, entry in list_options(method).items():
        value = given.get(name, entry.default)
        check = entry.declaration.check
        if check and value is not entry.default:
            value = check(name, value)
        values[name] = value
    return Options(**values)


ProgressOption = Annotated[Progress | None, Option(check_callback)]
JobsOption = Annotated[Count | None, Option(check_jobs)]
SeedOption = Annotated[Seed, Option(check_seed, "The seed of the random numbers.", "N", int)]
