"""Noticing that a netCDF file is damaged or cut short, and saying so plainly.

`check_whole` runs before a file is opened. Later reads are wrapped in `refusing_damage`, because
the library finds some damage only when it comes to that part.

In the classic formats, one dimension may grow, which is usually the time. The values of all
variables at one of its steps are stored together, as a record.
"""

import errno
import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, NamedTuple

from trendtools.errors import InputError
from trendtools.formats.netcdf.signatures import CLASSIC

# netCDF4 reports damage as any of these, by the part of the file that it was reading.
DAMAGE = (OSError, EOFError, LookupError, ValueError, OverflowError, RuntimeError, AttributeError)
# The size of each type of the classic formats, by its code. The codes start at 1.
TYPE_BYTES = (0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)
# The classic formats have tags and type codes of this size, and pad everything to a multiple of it.
WORD_BYTES = 4


class VariableExtent(NamedTuple):
    """Where a variable's bytes begin, and how many it has in all, or else in each record."""

    begin: int
    size: int
    has_records: bool


def pad(size: int) -> int:
    """Round a size up to a whole number of words."""
    return size + -size % WORD_BYTES


class ClassicHeader:
    """A reader of the header of netCDF-3, in versions 1, 2 and 5.

    After the version come the number of records, and then the lists of dimensions, of attributes
    and of variables. The methods must be called in that order.
    """

    def __init__(self, stream: IO[bytes]) -> None:
        self.stream = stream
        version = stream.read(WORD_BYTES)[3]
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def read_integer(self, size: int) -> int:
        data = self.stream.read(size)
        if len(data) < size:
            raise EOFError
        return int.from_bytes(data, "big")

    def read_count(self) -> int:
        return self.read_integer(self.count_bytes)

    def read_type_size(self) -> int:
        return TYPE_BYTES[self.read_integer(WORD_BYTES)]

    def skip(self, size: int) -> None:
        self.stream.seek(pad(size), io.SEEK_CUR)

    def visit_entries(self) -> Iterator[None]:
        """Pause after the name of each entry of a list, so that the caller can read the rest."""
        self.read_integer(WORD_BYTES)  # This tag says which list follows.
        for _ in range(self.read_count()):
            self.skip(self.read_count())
            yield

    def skip_attributes(self) -> None:
        for _ in self.visit_entries():
            type_size = self.read_type_size()
            self.skip(type_size * self.read_count())

    def read_variable_entry(self, lengths: list[int]) -> VariableExtent:
        """Read one variable's entry. Of the dimensions' `lengths`, that of the records is 0."""
        dimension_count = self.read_count()
        shape = [lengths[self.read_count()] for _ in range(dimension_count)]
        self.skip_attributes()
        size = self.read_type_size() * math.prod(filter(None, shape))
        self.read_count()  # This is the size again, but it overflows for a large variable.
        begin = self.read_integer(self.offset_bytes)
        return VariableExtent(begin, size, has_records=bool(shape) and shape[0] == 0)


def read_promised_size(stream: IO[bytes]) -> int:
    """Return how many bytes a classic file must have, according to its header."""
    header = ClassicHeader(stream)
    record_count = header.read_count()
    lengths = [header.read_count() for _ in header.visit_entries()]
    header.skip_attributes()
    extents = [header.read_variable_entry(lengths) for _ in header.visit_entries()]

    ends = [extent.begin + extent.size for extent in extents if not extent.has_records]
    in_records = [extent for extent in extents if extent.has_records]
    # A file that was written as a stream has all bits set in place of its number of records.
    is_streamed = record_count == 256**header.count_bytes - 1
    if in_records and record_count and not is_streamed:
        record_size = sum(pad(extent.size) for extent in in_records)
        if len(in_records) == 1:
            # The only variable of a record is not padded.
            record_size = in_records[0].size
        to_last_record = (record_count - 1) * record_size
        ends += [extent.begin + to_last_record + extent.size for extent in in_records]
    return max(ends, default=0)


def check_whole(stream: IO[bytes]) -> None:
    """Raise EOFError if a classic file is cut short. The library would read zeros for the rest."""
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    if stream.read(WORD_BYTES) not in CLASSIC:
        return
    stream.seek(0)
    promised = read_promised_size(stream)
    if promised > size:
        raise EOFError(f"it has {size:,} of {promised:,} bytes")


def explain_damage(error: Exception, where: str = "") -> str:
    """Put a library's error into words for the user. `where` names the part that was being read."""
    if getattr(error, "errno", None) == errno.EMFILE:
        return "too many files are open; join some, as with cdo mergetime"
    reason = getattr(error, "strerror", None) or str(error) or "its header is incomplete"
    if where:
        reason = f"{where}: {reason}"
    return f"the file is damaged or cut short ({reason}); fetch it again"


@contextmanager
def refusing_damage(where: str) -> Iterator[None]:
    """Turn a library's failure to read a part of an open file into a refusal."""
    try:
        yield
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(explain_damage(error, where)) from None
