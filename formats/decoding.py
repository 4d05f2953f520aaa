"""From a file's bytes to its lines, however it was saved."""

import codecs
import io
import re
import sys
from pathlib import Path
from typing import IO, NamedTuple

from trendtools import caps
from trendtools.errors import InputError

STANDARD_INPUT = Path("-")
GZIP, ZIP, OLD_OFFICE = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Text(NamedTuple):
    lines: list[str]
    encoding: str


def source_name(path: Path) -> str:
    return "standard input" if path == STANDARD_INPUT else str(path)


def open_binary(path: Path) -> IO[bytes]:
    try:
        return sys.stdin.buffer if path == STANDARD_INPUT else path.open("rb")
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None


def read_limited(stream: IO[bytes], source: str) -> bytes:
    blocks, size = [], 0
    while block := stream.read(1 << 24):
        size += len(block)
        caps.MAX_FILE_BYTES.check(size, source)
        blocks.append(block)
    return b"".join(blocks)


def gunzip(data: bytes, source: str) -> bytes:
    import gzip
    import zlib

    try:
        # Deflate expands at most about a thousandfold. Where that could pass the limit, measure
        # before keeping.
        if len(data) * 1100 > caps.MAX_FILE_BYTES.most:
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
                caps.MAX_FILE_BYTES.check(stream.seek(caps.MAX_FILE_BYTES.most + 1), source)
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{source}: the gzip file is damaged or cut short ({error})") from None


def read_bytes(path: Path) -> bytes:
    source = source_name(path)
    stream = open_binary(path)
    try:
        if path != STANDARD_INPUT:
            caps.MAX_FILE_BYTES.check(path.stat().st_size, source)
        data = read_limited(stream, source)
    finally:
        if path != STANDARD_INPUT:
            stream.close()
    return gunzip(data, source) if data.startswith(GZIP) else data


def marked_encoding(head: bytes) -> str | None:
    """Return the encoding that a byte-order mark declares, or UTF-16 if zero bytes show it."""
    for mark, encoding in MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:200:2], head[1:200:2]
    if len(odd) > 1 and odd.count(0) > 0.8 * len(odd) and not even.count(0):
        return "utf-16-le"
    if len(odd) > 1 and even.count(0) > 0.8 * len(even) and not odd.count(0):
        return "utf-16-be"
    return None


def decode_as(data: bytes, source: str, encoding: str) -> str:
    try:
        return data.decode(encoding).removeprefix("\ufeff")
    except UnicodeError as error:
        raise InputError(f"{source}: this is not {encoding}: {error}") from None
    except (LookupError, ValueError):
        raise InputError(
            f"--encoding is a name such as cp1251 or utf-16, not {encoding!r}"
        ) from None


def split_at_ctrl_z(data: bytes) -> tuple[bytes, bytes]:
    """Return what stands before and after the mark at which DOS ends a text file."""
    # The byte is an ordinary part of UTF-16, and of the heads of PNG and netCDF-4 files.
    if data.startswith(b"\x89") or marked_encoding(data[:200]) not in (None, "utf-8-sig"):
        return data, b""
    before, _, after = data.partition(b"\x1a")
    return before, after


def looks_like_data(rest: bytes) -> bool:
    lines = re.split(rb"[\r\n\x1a]", rest[:100_000])
    return any(re.search(rb"[0-9]", line) and not re.search(rb"[\0-\x08]", line) for line in lines)


def decode_legacy(data: bytes, source: str, warnings: list[str]) -> Text:
    """Decode a file as the old programs did, for which it ended at its first Ctrl-Z."""
    data, rest = split_at_ctrl_z(data)
    text = decode(data, source)
    if looks_like_data(rest):
        warnings.append(
            f"{source}: a Ctrl-Z ends the file after line {len(text.lines)}, so the data that "
            "follow it are ignored; remove that character to use them"
        )
    return text


def decode(data: bytes, source: str, given: str | None = None) -> Text:
    if given:
        return split_lines(decode_as(data, source, given), given, source)
    before, rest = split_at_ctrl_z(data)
    # In a table the sign may also stand for a letter that a database could not write.
    if rest and not looks_like_data(rest):
        data = before
    marked = marked_encoding(data[:200])
    if marked and marked != "utf-8-sig":
        data = data.removesuffix(b"\x1a") if len(data) % 2 else data
    for encoding in [marked] if marked else ["utf-8", "cp1252", "latin-1"]:
        try:
            text = data.decode(encoding)
            break
        except UnicodeDecodeError:
            continue
    else:
        raise InputError(f"{source}: the file is marked as {marked} but is damaged")
    return split_lines(text, encoding, source)


def split_lines(text: str, encoding: str, source: str) -> Text:
    if "\0" in text:
        raise InputError(
            f"{source}: this is not a text file, since it holds zero bytes; save it as plain text"
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x1a" in text[-1024:]:
        text = text.rstrip("\x1a\n")
    # Room for a line between every two readings, and a preamble.
    room = 2 * caps.MAX_READINGS.most + 10_000
    if len(text) > room and text.count("\n") > room:
        caps.MAX_READINGS.check(text.count("\n"), source)
    lines = text.split("\n")
    if not lines[-1]:
        lines.pop()
    return Text(lines, encoding)


def read_text(path: Path, warnings: list[str] | None = None) -> Text:
    """Read a file of an old program."""
    return decode_legacy(read_bytes(path), source_name(path), [] if warnings is None else warnings)


def has_other_spellings(path: Path) -> bool:
    """Return whether the name exists in other letters too, as all do on Windows and macOS."""
    other = path.name.swapcase()
    return other != path.name and path.with_name(other).exists()


def in_any_case(path: Path) -> Path:
    """Return the file that `path` names in any letter case, as it is spelt on the disk."""
    try:
        if path.parent == path or (path.exists() and not has_other_spellings(path)):
            return path
        folder = in_any_case(path.parent)
        matches = sorted(
            entry for entry in folder.iterdir() if entry.name.casefold() == path.name.casefold()
        )
    except (OSError, ValueError):
        return path
    if path.name in (match.name for match in matches):
        return folder / path.name
    if len(matches) > 1:
        raise InputError(
            f"{path} could be {' or '.join(match.name for match in matches)}; give the exact name"
        )
    return matches[0] if matches else path
