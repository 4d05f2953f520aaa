"""Recognising a file by its content, and reading its soundings as a stream."""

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
from trendtools.formats.netcdf.files import MAGIC
from trendtools.formats.soundings import igra, ncar, netcdf, plain, spc, wyoming
from trendtools.formats.soundings.columns import Chosen
from trendtools.formats.soundings.sounding import Sounding, TimeWindow, ascent, dated
from trendtools.formats.tables.options import TableOptions

AS_TABLE = "save pressure, height, temperature and dewpoint as CSV"
FORMATS = (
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
HEAD_BYTES = 1 << 16
LONGEST_LINE = 1 << 20
DAMAGED_ARCHIVE = (
    OSError,
    EOFError,
    zlib.error,
    zipfile.BadZipFile,
    NotImplementedError,
    RuntimeError,
)


def refuse_by_name(head: str) -> None:
    for pattern, name, way in FORMATS:
        if re.search(pattern, head[:4000], re.DOTALL):
            raise InputError(f"this is {name}, and cannot be read; {way}")


class SoundingFile:
    """Iterates over a file's soundings.

    A fault of the file as a whole comes as one more, with an `error`.
    """

    def __init__(
        self, path: Path, period: TimeWindow, options: TableOptions, chosen: Chosen
    ) -> None:
        self.source = decoding.source_name(path)
        self.period, self.options, self.chosen = period, options, chosen
        self.stream = (
            io.BytesIO(decoding.read_bytes(path))
            if not path.is_file()
            else decoding.open_binary(path)
        )
        self.size = self.stream.seek(0, io.SEEK_END)
        self.stream.seek(0)

    @property
    def share_read(self) -> float:
        return self.stream.tell() / max(self.size, 1)

    def __iter__(self) -> Iterator[Sounding]:
        with self.stream:
            try:
                for stream in self.members():
                    for sounding in self.read(stream):
                        if not self.period.excludes(sounding.time):
                            yield dated(sounding, self.period)
            except InputError as error:
                yield Sounding(None, None, error=str(error).removeprefix(self.source).lstrip(":, "))
            except DAMAGED_ARCHIVE as error:
                yield Sounding(None, None, error=f"the file is damaged or cut short ({error})")

    def members(self) -> Iterator[IO[bytes]]:
        magic = self.stream.read(4)
        self.stream.seek(0)
        if magic.startswith(decoding.GZIP):
            yield cast(IO[bytes], gzip.GzipFile(fileobj=self.stream))
        elif (
            magic == decoding.ZIP
            and "[Content_Types].xml" not in (archive := zipfile.ZipFile(self.stream)).namelist()
        ):
            for member in archive.infolist():
                caps.MAX_FILE_BYTES.check(member.file_size)
                if not member.is_dir() and not member.filename.startswith("__MACOSX"):
                    with archive.open(member) as stream:
                        yield stream
        else:
            caps.MAX_FILE_BYTES.check(self.size)
            self.stream.seek(0)
            yield self.stream

    def read(self, stream: IO[bytes]) -> Iterator[Sounding]:
        start = stream.read(HEAD_BYTES)
        stream.seek(0)
        encoding = decoding.marked_encoding(start) or "utf-8"
        head = start.decode(encoding, "replace")
        lines, chosen = stream_lines(stream, encoding), self.chosen
        if start.startswith(MAGIC):
            found = netcdf.soundings(decoding.read_limited(stream, self.source), chosen)
            return map(ascent, found)
        refuse_by_name(head if encoding != "utf-8" else start.decode("latin-1"))
        if igra.recognises(head):
            return self.with_fixed_columns(igra.soundings(lines, self.period))
        if spc.recognises(head):
            return self.with_fixed_columns(spc.soundings(lines))
        if ncar.recognises(head):
            return map(ascent, ncar.soundings(lines, chosen))
        if wyoming.is_csv(head):
            return wyoming.csv_soundings(lines, self.options, chosen)
        if wyoming.is_list(head):
            return self.with_fixed_columns(wyoming.list_soundings(lines))
        data = decoding.read_limited(stream, self.source)
        return map(ascent, plain.soundings(data, self.source, self.options, chosen))

    def with_fixed_columns(self, soundings: Iterator[Sounding]) -> Iterator[Sounding]:
        if not self.chosen:
            return soundings
        note = "--column is not used, since this format fixes its columns"
        return (one._replace(warnings=[*one.warnings, note]) for one in soundings)


def stream_lines(stream: IO[bytes], encoding: str) -> Iterator[str]:
    text = io.TextIOWrapper(stream, encoding, "replace")
    size = 0
    try:
        while line := text.readline(LONGEST_LINE):
            size += len(line)
            if size > caps.MAX_FILE_BYTES.most:
                caps.MAX_FILE_BYTES.check(size)
            yield line.rstrip("\n")
    finally:
        if not stream.closed:
            text.detach()
