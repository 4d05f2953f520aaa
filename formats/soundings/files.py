"""Recognising a file by its content, and reading its soundings as a stream."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

from trendtools import limits
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.soundings import arm, igra, plain, spc, wyoming_csv, wyoming_list
from trendtools.formats.soundings.sounding import Period, Sounding
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import table_of

HEAD_BYTES = 1 << 16
LONGEST_LINE = 1 << 20
HDF5 = b"\x89HDF"
DAMAGED_ARCHIVE = (
    OSError,
    EOFError,
    zlib.error,
    zipfile.BadZipFile,
    NotImplementedError,
    RuntimeError,
)


class SoundingFile:
    """Iterates over a file's soundings.

    A fault of the file as a whole comes as one more, with an `error`.
    """

    def __init__(self, path: Path, period: Period, options: TableOptions) -> None:
        self.source = decoding.source_name(path)
        self.period, self.options = period, options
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
                        if self.period.holds(sounding.time) or (
                            sounding.error and sounding.time is None
                        ):
                            yield sounding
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
                limits.FILE_BYTES.check(member.file_size)
                if not member.is_dir() and not member.filename.startswith("__MACOSX"):
                    with archive.open(member) as stream:
                        yield stream
        else:
            limits.FILE_BYTES.check(self.size)
            self.stream.seek(0)
            yield self.stream

    def read(self, stream: IO[bytes]) -> Iterator[Sounding]:
        start = stream.read(HEAD_BYTES)
        stream.seek(0)
        encoding = decoding.marked_encoding(start) or "utf-8"
        head = start.decode(encoding, "replace")
        if start.startswith(arm.MAGIC):
            yield arm.sounding(decoding.read_limited(stream, self.source))
        elif start.startswith(HDF5):
            raise InputError("this is netCDF-4; convert it to netCDF-3 with: nccopy -k classic")
        elif igra.recognises(head):
            yield from igra.soundings(stream_lines(stream, encoding), self.period)
        elif spc.recognises(head):
            yield from spc.soundings(stream_lines(stream, encoding))
        elif wyoming_csv.recognises(head):
            yield from wyoming_csv.soundings(stream_lines(stream, encoding), self.options)
        elif wyoming_list.recognises(head):
            yield from wyoming_list.soundings(stream_lines(stream, encoding))
        else:
            table = table_of(
                decoding.read_limited(stream, self.source),
                self.source,
                self.options._replace(grouped=True),
            )
            yield from plain.soundings(table)


def stream_lines(stream: IO[bytes], encoding: str) -> Iterator[str]:
    text = io.TextIOWrapper(stream, encoding, "replace")
    size = 0
    try:
        while line := text.readline(LONGEST_LINE):
            size += len(line)
            if size > limits.FILE_BYTES.most:
                limits.FILE_BYTES.check(size)
            yield line.rstrip("\n")
    finally:
        if not stream.closed:
            text.detach()
