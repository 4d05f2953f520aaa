"""Writing a run's files all together or not at all."""

import errno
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
from trendtools.formats import system
from trendtools.formats.legacy.backups import backup_names, copier, namesakes, new_records

Content = bytes | Iterable[bytes] | Callable[[Path], None]
"""A file's bytes, whole or in pieces, or a function that writes them to the path it is given."""

NEWLINES = {"lf": "\n", "crlf": "\r\n", None: os.linesep}
STAGED, KEPT = ".trendtools-new", ".trendtools-old"
# The seconds for which a run waits while another writes in its folder.
PATIENCE = 20.0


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
    try:
        mode = path.stat().st_mode
    except (OSError, ValueError):
        return False
    return not stat.S_ISREG(mode) and not stat.S_ISDIR(mode)


def check_targets(targets: Sequence[Path], inputs: Collection[Path]) -> None:
    for target in targets:
        system.check_name(target)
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
    """Make runs in one folder take turns, and clear what a killed one left."""
    with ExitStack() as stack:
        try:
            is_alone = stack.enter_context(system.folder_lock(folder, PATIENCE))
        except BlockingIOError:
            problem = OSError(errno.EAGAIN, "another run is writing in this folder")
            raise unchanged(problem, folder) from None
        with suppress(OSError):
            # Names alone are far quicker than paths in a large folder.
            for name in os.listdir(folder) if is_alone else ():  # noqa: PTH208
                if name.startswith(".") and name.endswith((STAGED, KEPT)):
                    system.remove(folder / name)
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


@contextmanager
def naming_in_errors(path: Path) -> Iterator[None]:
    """Add a path to an error of the system. That of a full disk has none of its own."""
    try:
        yield
    except OSError as error:
        raise unchanged(error, path) from None


def refuse_protected(target: Path) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise unchanged(PermissionError(errno.EACCES, "Permission denied"), target)


def stage(move: Move, content: Content) -> None:
    target, staged = move.target, move.staged
    refuse_protected(target)
    with naming_in_errors(target):
        fill(staged, content)
        with staged.open("r+b") as stream:
            os.fsync(stream.fileno())
        if target.exists():
            staged.chmod(stat.S_IMODE(target.stat().st_mode))


def keep_earlier(move: Move) -> None:
    # Windows cannot remove a link to a file that another program holds open.
    if not system.WINDOWS:
        with suppress(OSError):
            os.link(move.target, move.kept)
            return
    try:
        copier(move.target)(move.kept)
    except OSError as error:
        raise unchanged(in_use(error), move.target) from None


def in_use(error: OSError) -> OSError:
    """Name the usual cause of a refusal on Windows, whose own words are "Access is denied"."""
    if system.WINDOWS and isinstance(error, PermissionError):
        return OSError(errno.EBUSY, "another program has this file open; close it and run again")
    return error


def move_into_place(moves: Sequence[Move]) -> None:
    """Move the new files into place, and undo the earlier moves if one fails.

    They are undone last first, so a backup goes only once its original is back.
    """
    replacing = {move for move in moves if move.target.exists()}
    for move in replacing:
        keep_earlier(move)
    for done, move in enumerate(moves):
        try:
            system.replace(move.staged, move.target)
        except OSError as error:
            for moved in reversed(moves[:done]):
                if moved in replacing:
                    system.replace(moved.kept, moved.target)
                else:
                    moved.target.unlink()
            raise unchanged(in_use(error), move.target) from None


def write_files(
    files: Sequence[tuple[Path, Content]],
    inputs: Collection[Path] = (),
    guarded: Collection[Path] = (),
) -> dict[Path, Path]:
    """Write all files or none, and back up any file at a `guarded` path that is not ours.

    Returns those backups. A guarded file is also one whose name differs only in letter case.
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
            with naming_in_errors(folder):
                folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(folder))
        try:
            earlier = {old: target for target in named for old in namesakes(target)}
            backups = backup_names(earlier, regular)
            for target, backup in backups.items():
                refuse_protected(target)
                staged(backup, copier(target))
            new = {target: staged(target, content) for target, content in regular.items()}
            for record, checksums in new_records({target: new[target] for target in named}):
                staged(record, checksums)
            with uninterrupted():
                move_into_place(moves)
                for old, target in earlier.items():
                    if old.exists() and not old.samefile(target):
                        system.remove(old)
        finally:
            for move in moves:
                system.remove(move.staged)
                system.remove(move.kept)
    for path, content in files:
        if is_device(path):
            fill(path, content)
    return {as_named(old, named[earlier[old]]): backup for old, backup in backups.items()}


def as_named(old: Path, given: Path) -> Path:
    """Return an earlier output as the user named its folder."""
    return given.with_name(old.name) if old.name.casefold() == given.name.casefold() else given
