"""What differs between Windows and the other systems: quoting, file names and locks.

Messages use `quote_for_shell` for the flags that they advise, and `output` uses the rest when it
writes files. Tests set `WINDOWS` to run that branch on any system.
"""

import errno
import os
import re
import shlex
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path

from trendtools.errors import InputError

WINDOWS = os.name == "nt"
LOCK_FILE = ".trendtools-lock"
# Windows takes these names for devices, in any folder and with any extension.
DEVICE_NAME = re.compile(r"(con|prn|aux|nul|com[0-9]|lpt[0-9]) *(\..*)?", re.IGNORECASE)
# It forbids these characters in a name, and drops a final dot or blank.
RESERVED_SIGN = re.compile(r'[<>:"|?*\x00-\x1f]|[. ]$')
# A run that waits for a lock tries again after so many seconds.
LOCK_RETRY_SECONDS = 0.05
# A refused move is tried again after each of these pauses, in seconds.
REPLACE_PAUSES = (0.05, 0.2, 0.5)


def quote_for_shell(word: str) -> str:
    """Return a word as it must be typed in this system's shell."""
    if not WINDOWS:
        return shlex.quote(word)
    if re.fullmatch(r"[\w.:/\\=-]+", word):
        return word
    # cmd.exe and PowerShell both know double quotes. A backslash before one must be doubled.
    escaped = re.sub(r'(\\+)(?="|$)', r"\1\1", word)
    escaped = escaped.replace('"', '""')
    return f'"{escaped}"'


def format_command_line(words: Iterable[str]) -> str:
    """Return a command as it must be typed in this system's shell."""
    return " ".join(map(quote_for_shell, words))


def find_matching_files(argument: Path) -> list[Path]:
    """Return the files that an argument means. The shells of Windows leave * and ? to us."""
    if not WINDOWS or not re.search(r"[*?]", str(argument)):
        return [argument]
    import glob

    # A bracket is an ordinary character on Windows, so it is hidden from glob.
    pattern = str(argument).replace("[", "[[]")
    matches = sorted(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207
    return matches or [argument]


def check_name(output: Path) -> None:
    """Refuse a name that Windows would take for a device, or would change in silence."""
    is_device_on_purpose = str(output).lower() in ("nul", "con")
    if not WINDOWS or is_device_on_purpose:
        return
    # The drive, as in C:, may hold a colon.
    parts = output.parts[1:] if output.anchor else output.parts
    for part in parts:
        if part != ".." and (DEVICE_NAME.fullmatch(part) or RESERVED_SIGN.search(part)):
            raise InputError(f"Windows allows no file named {part!r}; give the output another name")


def is_closed_pipe(error: OSError) -> bool:
    """Return whether an error means that the reader of our output, such as `head`, has stopped."""
    if isinstance(error, BrokenPipeError):
        return True
    # Windows reports it as an invalid argument, with no file name.
    return WINDOWS and error.errno == errno.EINVAL and error.filename is None


def take_lock(folder: Path, stack: ExitStack) -> None:
    """Lock a folder until `stack` closes, or raise BlockingIOError. A kill frees the lock too."""
    if WINDOWS:
        take_windows_lock(folder, stack)
        return
    fcntl = import_module("fcntl")
    handle = os.open(folder, os.O_RDONLY)
    stack.callback(os.close, handle)
    fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)


def take_windows_lock(folder: Path, stack: ExitStack) -> None:
    """Lock a file in the folder, since Windows cannot lock the folder itself."""
    msvcrt = import_module("msvcrt")
    # Windows removes no open file. So the removal must come after the closing, and it does no harm
    # while a waiting run has the file open.
    after_closing = stack.enter_context(ExitStack())
    handle = os.open(folder / LOCK_FILE, os.O_RDWR | os.O_CREAT)
    stack.callback(os.close, handle)
    try:
        msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
    except PermissionError:
        raise BlockingIOError from None
    stack.callback(msvcrt.locking, handle, msvcrt.LK_UNLCK, 1)
    after_closing.callback(remove, folder / LOCK_FILE)


@contextmanager
def folder_lock(folder: Path, patience: float) -> Iterator[bool]:
    """Keep other runs out of a folder, and yield whether its file system allows that.

    Raises BlockingIOError if another run holds the folder for over `patience` seconds.
    """
    deadline = time.monotonic() + patience
    while True:
        with ExitStack() as stack:
            try:
                take_lock(folder, stack)
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    raise
            except OSError:
                # This file system has no locks.
                break
            else:
                yield True
                return
        time.sleep(LOCK_RETRY_SECONDS)
    yield False


def remove(path: Path) -> None:
    """Remove a file that is no longer needed, if the system allows it."""
    with suppress(OSError):
        path.unlink()


def replace(source: Path, target: Path) -> None:
    """Move a file onto another. On Windows a virus scanner may hold either for a moment."""
    if WINDOWS:
        for pause in REPLACE_PAUSES:
            with suppress(PermissionError):
                source.replace(target)
                return
            time.sleep(pause)
    source.replace(target)
