"""Writing a run's files all together or not at all."""

import os
import signal
import stat
import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from trendtools.errors import InputError
from trendtools.formats.legacy.backups import backup_names, copier, new_records

Content = bytes | Iterable[bytes] | Callable[[Path], None]
"""A file's bytes, whole or in pieces, or a function that writes them to the path it is given."""

NEWLINES = {"lf": "\n", "crlf": "\r\n", None: os.linesep}
STAGED, KEPT = ".trendtools-new", ".trendtools-old"


def encode_lines(
    lines: Iterable[str], newline: str = "\n", encoding: str = "utf-8"
) -> Iterator[bytes]:
    remaining = iter(lines)
    while block := list(islice(remaining, 4096)):
        yield "\n".join([*block, ""]).replace("\n", newline).encode(encoding, "replace")


def real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def same_file(first: Path, second: Path) -> bool:
    """Return whether two paths name one file, in any letter case."""
    with suppress(OSError):
        if first.samefile(second):
            return True
    return os.path.realpath(first).casefold() == os.path.realpath(second).casefold()


def is_device(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


def check_targets(targets: Sequence[Path], inputs: Collection[Path]) -> None:
    files = [target for target in targets if not is_device(target)]
    for index, target in enumerate(files):
        if any(same_file(target, source) for source in inputs):
            raise InputError(f"the output {target} would replace an input; give it another name")
        if any(same_file(target, other) for other in files[:index]):
            raise InputError(f"two outputs are both named {target}; give one another name")
        if target.is_dir():
            raise InputError(f"the output {target} is a folder; give a file name")
        if blocking := next((parent for parent in target.parents if parent.is_file()), None):
            raise InputError(f"the output {target} cannot be made, since {blocking} is a file")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make runs in one folder take turns, and clear what a killed one left.

    Without locks, do neither.
    """
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX)
            for name in os.listdir(folder):  # noqa: PTH208 (names alone are far quicker in a large folder)
                if name.startswith(".") and name.endswith((STAGED, KEPT)):
                    (folder / name).unlink()
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a polite kill until the block ends."""
    received: list[int] = []
    held = (
        (signal.SIGINT, signal.SIGTERM)
        if threading.current_thread() is threading.main_thread()
        else ()
    )
    previous = [signal.signal(number, lambda caught, _: received.append(caught)) for number in held]
    try:
        yield
    finally:
        for number, handler in zip(held, previous):
            signal.signal(number, handler)
        for caught in received:
            signal.raise_signal(caught)


class Move(NamedTuple):
    """A file's new content waits in `staged`, its earlier one in `kept` until all have moved."""

    target: Path
    staged: Path
    kept: Path

    @classmethod
    def to(cls, target: Path) -> "Move":
        # Nothing of the target's name is used: it may be as long as a name can be.
        stem = f".{os.urandom(8).hex()}"
        return cls(target, target.with_name(stem + STAGED), target.with_name(stem + KEPT))


def fill(path: Path, content: Content) -> None:
    if callable(content):
        content(path)
        return
    with path.open("wb") as stream:
        stream.writelines([content] if isinstance(content, bytes) else content)


def unchanged(error: OSError, target: Path) -> OSError:
    return OSError(error.errno, f"{error.strerror or error}; no results were changed", str(target))


def refuse_protected(target: Path) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise unchanged(PermissionError(13, "Permission denied"), target)


def stage(move: Move, content: Content) -> None:
    target, staged = move.target, move.staged
    refuse_protected(target)
    try:
        fill(staged, content)
        with staged.open("r+b") as stream:
            os.fsync(stream.fileno())
        if target.exists():
            staged.chmod(stat.S_IMODE(target.stat().st_mode))
    except OSError as error:
        raise unchanged(error, target) from None


def keep_earlier(move: Move) -> None:
    try:
        os.link(move.target, move.kept)
    except OSError:
        import shutil

        shutil.copy2(move.target, move.kept)


def move_into_place(moves: Sequence[Move]) -> None:
    """Move the new files into place, and undo the earlier moves if one fails.

    They are undone last first, so a backup goes only once its original is back.
    """
    replacing = {move for move in moves if move.target.exists()}
    for move in replacing:
        keep_earlier(move)
    for done, move in enumerate(moves):
        try:
            move.staged.replace(move.target)
        except OSError as error:
            for moved in reversed(moves[:done]):
                if moved in replacing:
                    moved.kept.replace(moved.target)
                else:
                    moved.target.unlink()
            raise unchanged(error, move.target) from None


def write_files(
    files: Sequence[tuple[Path, Content]],
    inputs: Collection[Path] = (),
    guarded: Collection[Path] = (),
) -> dict[Path, Path]:
    """Write all files or none, and back up any file at a `guarded` path that is not ours.

    Returns those backups.
    """
    check_targets([path for path, _ in files], inputs)
    regular = {real(path): content for path, content in files if not is_device(path)}
    named = {real(path): path for path in guarded if real(path) in regular}
    moves: list[Move] = []

    def staged(target: Path, content: Content) -> Path:
        moves.append(Move.to(target))
        stage(moves[-1], content)
        return moves[-1].staged

    with ExitStack() as stack:
        for folder in sorted({target.parent for target in regular}):
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(folder))
        try:
            backups = backup_names(named, regular)
            for target, backup in backups.items():
                refuse_protected(target)
                staged(backup, copier(target))
            new = {target: staged(target, content) for target, content in regular.items()}
            for record, checksums in new_records({target: new[target] for target in named}):
                staged(record, checksums)
            with uninterrupted():
                move_into_place(moves)
        finally:
            for move in moves:
                for temporary in (move.staged, move.kept):
                    with suppress(OSError):
                        temporary.unlink()
    for path, content in files:
        if is_device(path):
            fill(path, content)
    return {named[target]: backup for target, backup in backups.items()}
