"""Recognising a file by its content, and reading its soundings as a stream.

The `mixheight` command makes a `SoundingFile` of each path, and iterates over it. An archive may
hold decades of soundings, so the text formats are read line by line.
"""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

from trendtools import caps
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.netcdf.signatures import MAGIC
from trendtools.formats.soundings import igra, ncar, netcdf, plain, spc, wyoming
from trendtools.formats.soundings.columns import ColumnChoices
from trendtools.formats.soundings.sounding import Sounding, TimeWindow, check_date, keep_ascent
from trendtools.formats.tables.options import TableOptions

AS_TABLE = "save pressure, height, temperature and dewpoint as CSV"
# Formats that cannot be read: a pattern for the file's start, the name, and what to do instead.
REFUSED_FORMATS = (
    (r"\A.{0,100}BUFR.{3}[\x02-\x04]", "BUFR", f"decode it with ecCodes or pdbufr, and {AS_TABLE}"),
    (r"\A.{0,100}GRIB.{3}[\x01\x02]", "GRIB", f"take out one column with ecCodes, and {AS_TABLE}"),
    (
        r"\bSNPARM *=",
        "a BUFKIT file",
        f"export one profile in SPC format with SHARPpy, or {AS_TABLE}",
    ),
    (
        r"(?m)^ +1 [^\n]{9,80}\n +2 [^\n]{9,80}\n +3 [^\n]{9,80}\b(kt|ms)\b",
        "the GSD (FSL) format",
        f"get the sounding from IGRA 2 or Wyoming, or {AS_TABLE}",
    ),
    (
        r"\A\s*#\w{11} [0-9]{4} [^\n]{100}",
        "an IGRA derived file",
        "use the station's file that ends in -data.txt",
    ),
    (r"\bTTAA +[0-9]{4}[0-9/] +[0-9]{5}", "WMO TEMP code", f"decode it, and {AS_TABLE}"),
)
# A format is recognised from this much of the file, and a refused one from its very start.
HEAD_BYTES = 1 << 16
REFUSAL_CHARACTERS = 4000
# A binary file may have no line ends, so a longer line is read in pieces.
MAX_LINE_LENGTH = 1 << 20
# zipfile raises RuntimeError for a password, and NotImplementedError for an unknown compression.
DAMAGED_ARCHIVE = (
    OSError,
    EOFError,
    zlib.error,
    zipfile.BadZipFile,
    NotImplementedError,
    RuntimeError,
)


def refuse_known_format(head: str) -> None:
    """Refuse a format that is known but cannot be read, and say how to convert it."""
    for pattern, name, remedy in REFUSED_FORMATS:
        if re.search(pattern, head[:REFUSAL_CHARACTERS], re.DOTALL):
            raise InputError(f"this is {name}, and cannot be read; {remedy}")


class SoundingFile:
    """The soundings of one file, which may be zipped or gzipped, within a period.

    A fault of the file as a whole comes as one more sounding, with an `error`, so that the other
    files of a run are still fitted.
    """

    def __init__(
        self, path: Path, period: TimeWindow, options: TableOptions, chosen: ColumnChoices
    ) -> None:
        self.source = decoding.name_source(path)
        self.period = period
        self.options = options
        self.chosen = chosen
        self.stream: IO[bytes]
        if path.is_file():
            self.stream = decoding.open_binary(path)
        else:
            # The readers go back to the start, which a pipe cannot do.
            self.stream = io.BytesIO(decoding.read_bytes(path))
        self.size = self.stream.seek(0, io.SEEK_END)
        self.stream.seek(0)

    @property
    def share_read(self) -> float:
        """The share of the file's bytes that has been read, for the progress bar."""
        return self.stream.tell() / max(self.size, 1)

    def __iter__(self) -> Iterator[Sounding]:
        with self.stream:
            try:
                for stream in self.open_members():
                    for sounding in self.read(stream):
                        if not self.period.excludes(sounding.time):
                            yield check_date(sounding, self.period)
            except InputError as error:
                # The report names the file itself.
                message = str(error).removeprefix(self.source).lstrip(":, ")
                yield Sounding(None, None, error=message)
            except DAMAGED_ARCHIVE as error:
                yield Sounding(None, None, error=f"the file is damaged or cut short ({error})")

    def open_members(self) -> Iterator[IO[bytes]]:
        """Yield a stream for each file inside an archive, or else the file's own stream."""
        magic = self.stream.read(4)
        self.stream.seek(0)
        if magic.startswith(decoding.GZIP):
            yield cast(IO[bytes], gzip.GzipFile(fileobj=self.stream))
            return
        if magic == decoding.ZIP:
            archive = zipfile.ZipFile(self.stream)
            # An Excel workbook is a zip file too, but it is read whole, as a table.
            if "[Content_Types].xml" not in archive.namelist():
                yield from open_zip_members(archive)
                return
        caps.MAX_FILE_BYTES.check(self.size)
        self.stream.seek(0)
        yield self.stream

    def read(self, stream: IO[bytes]) -> Iterator[Sounding]:
        """Recognise a stream's format, and hand it to that reader. The last resort is a table."""
        start = stream.read(HEAD_BYTES)
        stream.seek(0)
        encoding = decoding.find_marked_encoding(start) or "utf-8"
        head = start.decode(encoding, "replace")
        lines = stream_lines(stream, encoding)
        chosen = self.chosen
        if start.startswith(MAGIC):
            data = decoding.read_capped(stream, self.source)
            return map(keep_ascent, netcdf.read_soundings(data, chosen))
        # Latin-1 keeps each byte as one character, which the patterns of binary formats need.
        refuse_known_format(head if encoding != "utf-8" else start.decode("latin-1"))
        if igra.recognises(head):
            return self.warn_of_unused_choices(igra.read_soundings(lines, self.period))
        if spc.recognises(head):
            return self.warn_of_unused_choices(spc.read_soundings(lines))
        if ncar.recognises(head):
            return map(keep_ascent, ncar.read_soundings(lines, chosen))
        if wyoming.is_csv(head):
            return wyoming.read_csv_soundings(lines, self.options, chosen)
        if wyoming.is_list(head):
            return self.warn_of_unused_choices(wyoming.read_list_soundings(lines))
        data = decoding.read_capped(stream, self.source)
        return map(keep_ascent, plain.read_soundings(data, self.source, self.options, chosen))

    def warn_of_unused_choices(self, soundings: Iterator[Sounding]) -> Iterator[Sounding]:
        """Add a warning to the soundings of a fixed format, if --column was given."""
        if not self.chosen:
            return soundings
        warning = "--column is not used, since this format fixes its columns"
        return (sounding.with_warning(warning) for sounding in soundings)


def open_zip_members(archive: zipfile.ZipFile) -> Iterator[IO[bytes]]:
    """Yield a stream for each file of a zip file, except for the extra files that macOS adds."""
    for member in archive.infolist():
        caps.MAX_FILE_BYTES.check(member.file_size)
        if not member.is_dir() and not member.filename.startswith("__MACOSX"):
            with archive.open(member) as stream:
                yield stream


def stream_lines(stream: IO[bytes], encoding: str) -> Iterator[str]:
    """Yield the lines. Their size is capped here, since gzip does not announce it."""
    text = io.TextIOWrapper(stream, encoding, "replace")
    size = 0
    try:
        while line := text.readline(MAX_LINE_LENGTH):
            size += len(line)
            if size > caps.MAX_FILE_BYTES.most:
                caps.MAX_FILE_BYTES.check(size)
            yield line.rstrip("\n")
    finally:
        # The wrapper would otherwise close the stream, which its owner still needs.
        if not stream.closed:
            text.detach()
