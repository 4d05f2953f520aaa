"""What Fortran input and output can raise."""

from trendtools.errors import InputError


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
