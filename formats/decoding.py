"""From a file's bytes to its lines, however it was saved.

Every reader of text begins here. `read_bytes` applies the cap on size and undoes gzip. `decode`
then finds the encoding and the line ends. `read_text` does both for the files of the old DOS
programs, whose names `find_in_any_case` finds.
"""

import codecs
import io
import re
import sys
from pathlib import Path
from typing import IO, NamedTuple

from trendtools import caps
from trendtools.errors import InputError

STANDARD_INPUT = Path("-")
# Files of these kinds begin with these bytes.
GZIP = b"\x1f\x8b"
ZIP = b"PK\x03\x04"
OLD_OFFICE = b"\xd0\xcf\x11\xe0"
PNG_OR_NETCDF4 = b"\x89"
# DOS ends a text file at this character.
CTRL_Z = b"\x1a"
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# These are tried in turn on a file with no mark. The last accepts any bytes.
GUESSED_ENCODINGS = ("utf-8", "cp1252", "latin-1")
# In UTF-16, every second byte of Latin text is zero. More than this share of them must be so, among
# the first bytes of the file.
UTF16_ZERO_SHARE = 0.8
HEAD_BYTES = 200
# A stream is read in blocks of this size, so that an endless one meets the cap in time.
BLOCK_BYTES = 1 << 24
# Deflate, the compression of gzip, expands its input at most about a thousandfold.
MAX_EXPANSION = 1100
# For speed, only so much is searched for data after a Ctrl-Z, and for a Ctrl-Z at the end.
BYTES_AFTER_CTRL_Z = 100_000
TAIL_CHARACTERS = 1024
# Beside its readings, and an empty line after each, a file may have so many lines of other text.
MAX_PREAMBLE_LINES = 10_000


class NumberedLine(NamedTuple):
    """A line of a file, with its number from 1 for messages."""

    number: int
    text: str


class DecodedText(NamedTuple):
    lines: list[str]
    encoding: str
    has_quotes: bool


def name_source(path: Path) -> str:
    """Return the name of an input, as messages give it."""
    return "standard input" if path == STANDARD_INPUT else str(path)


def open_binary(path: Path) -> IO[bytes]:
    """Open a file or standard input, and raise InputError if it cannot be read."""
    try:
        return sys.stdin.buffer if path == STANDARD_INPUT else path.open("rb")
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None


def read_capped(stream: IO[bytes], source: str) -> bytes:
    """Read a stream to its end, and refuse it as soon as it passes the cap on size."""
    blocks = []
    size = 0
    while block := stream.read(BLOCK_BYTES):
        size += len(block)
        caps.MAX_FILE_BYTES.check(size, source)
        blocks.append(block)
    return b"".join(blocks)


def gunzip(data: bytes, source: str) -> bytes:
    """Return the content of a gzip file, and refuse one that is damaged or expands too far."""
    import gzip
    import zlib

    cap = caps.MAX_FILE_BYTES
    try:
        if len(data) * MAX_EXPANSION > cap.most:
            # Seeking measures the content without keeping it in memory.
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
                size = stream.seek(cap.most + 1)
            cap.check(size, source)
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{source}: the gzip file is damaged or cut short ({error})") from None


def read_bytes(path: Path) -> bytes:
    """Return the content of a file or of standard input, unpacked if it is in gzip form."""
    source = name_source(path)
    if path == STANDARD_INPUT:
        data = read_capped(open_binary(path), source)
    else:
        with open_binary(path) as stream:
            caps.MAX_FILE_BYTES.check(path.stat().st_size, source)
            data = read_capped(stream, source)
    if data.startswith(GZIP):
        return gunzip(data, source)
    return data


def find_marked_encoding(head: bytes) -> str | None:
    """Return the encoding that a byte-order mark declares, or UTF-16 if zero bytes show it."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    even_bytes = head[0:HEAD_BYTES:2]
    odd_bytes = head[1:HEAD_BYTES:2]
    if len(odd_bytes) < 2:
        return None
    if is_mostly_zero(odd_bytes) and 0 not in even_bytes:
        return "utf-16-le"
    if is_mostly_zero(even_bytes) and 0 not in odd_bytes:
        return "utf-16-be"
    return None


def is_mostly_zero(data: bytes) -> bool:
    return data.count(0) > UTF16_ZERO_SHARE * len(data)


def has_wide_characters(data: bytes) -> bool:
    """Return whether a file is in UTF-16 or UTF-32."""
    return find_marked_encoding(data[:HEAD_BYTES]) not in (None, "utf-8-sig")


def decode_as(data: bytes, source: str, encoding: str) -> str:
    """Decode bytes in the encoding that the user gave, without any byte-order mark."""
    try:
        return data.decode(encoding).removeprefix("\ufeff")
    except UnicodeError as error:
        raise InputError(f"{source}: this is not {encoding}: {error}") from None
    except (LookupError, ValueError):
        fault = f"--encoding is a name such as cp1251 or utf-16, not {encoding!r}"
        raise InputError(fault) from None


def split_at_ctrl_z(data: bytes) -> tuple[bytes, bytes]:
    """Return what stands before and after the character at which DOS ends a text file."""
    # That byte is an ordinary part of wide characters, and of the heads of some binary files.
    if data.startswith(PNG_OR_NETCDF4) or has_wide_characters(data):
        return data, b""
    before, _, after = data.partition(CTRL_Z)
    return before, after


def looks_like_data(rest: bytes) -> bool:
    """Return whether the bytes after a Ctrl-Z have a line of text with digits, unlike padding."""
    for line in re.split(rb"[\r\n\x1a]", rest[:BYTES_AFTER_CTRL_Z]):
        is_binary = re.search(rb"[\0-\x08]", line)
        if not is_binary and re.search(rb"[0-9]", line):
            return True
    return False


def decode_legacy(data: bytes, source: str, warnings: list[str]) -> DecodedText:
    """Decode a file as the old programs did, for which it ended at its first Ctrl-Z."""
    before, after = split_at_ctrl_z(data)
    text = decode(before, source)
    if looks_like_data(after):
        warnings.append(
            f"{source}: a Ctrl-Z ends the file after line {len(text.lines)}, so the data that "
            "follow it are ignored; remove that character to use them"
        )
    return text


def decode(data: bytes, source: str, given_encoding: str | None = None) -> DecodedText:
    """Return the lines of a file in the given encoding, or else in the first one that fits."""
    if given_encoding:
        return split_lines(decode_as(data, source, given_encoding), given_encoding, source)
    before, after = split_at_ctrl_z(data)
    # If data follow it, a Ctrl-Z is no end. It stands for a letter that a database could not write.
    if after and not looks_like_data(after):
        data = before
    if has_wide_characters(data) and len(data) % 2 == 1:
        # DOS may have added its single byte to the end of a file of wide characters.
        data = data.removesuffix(CTRL_Z)

    marked = find_marked_encoding(data[:HEAD_BYTES])
    encodings = (marked,) if marked else GUESSED_ENCODINGS
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        return split_lines(text, encoding, source)
    raise InputError(f"{source}: the file is marked as {marked} but is damaged")


def split_lines(text: str, encoding: str, source: str) -> DecodedText:
    """Split text at the line ends of any system, and refuse binary data or too many lines."""
    if "\0" in text:
        raise InputError(
            f"{source}: this is not a text file, since it holds zero bytes; save it as plain text"
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    ctrl_z = CTRL_Z.decode()
    if ctrl_z in text[-TAIL_CHARACTERS:]:
        text = text.rstrip(ctrl_z + "\n")
    # The lines are counted before they are split, since a list of them takes far more memory.
    most_lines = 2 * caps.MAX_READINGS.most + MAX_PREAMBLE_LINES
    if len(text) > most_lines and text.count("\n") > most_lines:
        caps.MAX_READINGS.check(text.count("\n"), source)
    lines = text.split("\n")
    if not lines[-1]:
        lines.pop()
    return DecodedText(lines, encoding, has_quotes='"' in text)


def read_text(path: Path, warnings: list[str] | None = None) -> DecodedText:
    """Return the lines of a file as an old program read them, up to any Ctrl-Z."""
    if warnings is None:
        warnings = []
    return decode_legacy(read_bytes(path), name_source(path), warnings)


def has_other_spellings(path: Path) -> bool:
    """Return whether the name exists in another letter case too, as all do on Windows and macOS."""
    swapped = path.name.swapcase()
    return swapped != path.name and path.with_name(swapped).exists()


def find_in_any_case(path: Path) -> Path:
    """Return the file that `path` names in any letter case, as it is spelt on the disk.

    The old programs ignored case, so their files often name each other in the wrong one. A path
    that matches nothing is returned unchanged.
    """
    try:
        is_root = path.parent == path
        if is_root or (path.exists() and not has_other_spellings(path)):
            return path
        folder = find_in_any_case(path.parent)
        wanted = path.name.casefold()
        matches = sorted(entry for entry in folder.iterdir() if entry.name.casefold() == wanted)
    except (OSError, ValueError):
        return path
    names = [match.name for match in matches]
    if path.name in names:
        return folder / path.name
    if len(matches) > 1:
        raise InputError(f"{path} could be {' or '.join(names)}; give the exact name")
    return matches[0] if matches else path
