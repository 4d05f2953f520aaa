"""What differs between Windows and the other systems: quoting, file names and locks."""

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
DEVICE_NAME = re.compile(r"(con|prn|aux|nul|com[0-9]|lpt[0-9]) *(\..*)?", re.IGNORECASE)
RESERVED_SIGN = re.compile(r'[<>:"|?*\x00-\x1f]|[. ]$')


def quoted(word: str) -> str:
    """Return a word as it must be typed in this system's shell."""
    if not WINDOWS:
        return shlex.quote(word)
    if re.fullmatch(r"[\w.:/\\=-]+", word):
        return word
    # cmd.exe and PowerShell both know double quotes. A backslash before one must be doubled.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(quoted, words))


def matching_files(argument: Path) -> list[Path]:
    """Return the files that an argument means. The shells of Windows leave * and ? to us."""
    if not WINDOWS or not re.search(r"[*?]", str(argument)):
        return [argument]
    import glob

    pattern = str(argument).replace("[", "[[]")
    return sorted(map(Path, glob.glob(pattern, recursive=True))) or [argument]  # noqa: PTH207


def check_name(output: Path) -> None:
    """Refuse a name that Windows would take for a device, or would change in silence."""
    parts = output.parts[1:] if output.anchor else output.parts
    is_meant = str(output).lower() in ("nul", "con")
    for part in parts if WINDOWS and not is_meant else ():
        if part != ".." and (DEVICE_NAME.fullmatch(part) or RESERVED_SIGN.search(part)):
            raise InputError(f"Windows allows no file named {part!r}; give the output another name")


def is_closed_pipe(error: OSError) -> bool:
    is_nameless = WINDOWS and error.errno == errno.EINVAL and error.filename is None
    return is_nameless or isinstance(error, BrokenPipeError)


def take_lock(folder: Path, stack: ExitStack) -> None:
    """Lock a folder until `stack` closes, or raise BlockingIOError. A kill frees the lock too."""
    if not WINDOWS:
        fcntl = import_module("fcntl")
        handle = os.open(folder, os.O_RDONLY)
        stack.callback(os.close, handle)
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return
    # Windows locks only files. It also refuses to remove one that a waiting run has open.
    msvcrt = import_module("msvcrt")
    last = stack.enter_context(ExitStack())
    handle = os.open(folder / LOCK_FILE, os.O_RDWR | os.O_CREAT)
    stack.callback(os.close, handle)
    try:
        msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
    except PermissionError:
        raise BlockingIOError from None
    stack.callback(msvcrt.locking, handle, msvcrt.LK_UNLCK, 1)
    last.callback(remove, folder / LOCK_FILE)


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
                break
            else:
                yield True
                return
        time.sleep(0.05)
    yield False


def remove(path: Path) -> None:
    """Remove a file that is no longer needed, if the system allows it."""
    with suppress(OSError):
        path.unlink()


def replace(source: Path, target: Path) -> None:
    """Move a file onto another. On Windows a virus scanner may hold either for a moment."""
    for pause in (0.05, 0.2, 0.5) if WINDOWS else ():
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)
