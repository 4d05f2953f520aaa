"""How a message names a choice: as a keyword in Python, as a flag on the command line."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_AS_FLAGS = ContextVar("as_flags", default=False)


@contextmanager
def as_flags(wanted: bool = True) -> Iterator[None]:
    token = _AS_FLAGS.set(wanted)
    try:
        yield
    finally:
        _AS_FLAGS.reset(token)


def uses_flags() -> bool:
    return _AS_FLAGS.get()


def option(keyword: str, value: object = None) -> str:
    """`--max-breaks 0`, or `max_breaks=0`. With no value, the name alone."""
    if not uses_flags():
        return keyword if value is None else f"{keyword}={value!r}"
    flag = "--" + keyword.replace("_", "-")
    return flag if value is None or value is True else f"{flag} {value}"
