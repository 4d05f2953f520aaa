"""Writing a run's files all together or not at all.

A command ends by passing all its outputs to `write_files`. Each is first staged, which means
written under a temporary name beside its target. Only when all are complete do they replace their
targets, so a failure or an interruption leaves the earlier results as they were.
"""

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
from trendtools.formats.legacy.backups import (
    choose_backup_paths,
    find_namesakes,
    make_copier,
    update_checksums,
)

Content = bytes | Iterable[bytes] | Callable[[Path], None]
"""A file's bytes, whole or in pieces, or a function that writes them to the path it is given."""

NEWLINES = {"lf": "\n", "crlf": "\r\n", None: os.linesep}
# The temporary names of new and of earlier content end in these.
STAGED = ".trendtools-new"
KEPT = ".trendtools-old"
# A run waits for so many seconds while another writes in its folder.
PATIENCE = 20.0
# Lines are encoded in blocks, which is fast and yet needs little memory.
LINES_PER_BLOCK = 4096


def encode_lines(
    lines: Iterable[str], newline: str = "\n", encoding: str = "utf-8"
) -> Iterator[bytes]:
    """Yield the bytes of some lines. A character that the encoding lacks becomes a "?"."""
    remaining = iter(lines)
    while block := list(islice(remaining, LINES_PER_BLOCK)):
        text = "\n".join([*block, ""])
        yield text.replace("\n", newline).encode(encoding, "replace")


def resolve_path(path: Path) -> Path:
    """Return the absolute path with all links followed. The file need not exist."""
    return Path(os.path.realpath(path))


def is_same_file(first: Path, second: Path) -> bool:
    """Return whether two paths name one file, in any letter case."""
    with suppress(OSError):
        if first.samefile(second):
            return True
    return os.path.realpath(first).casefold() == os.path.realpath(second).casefold()


def is_device(path: Path) -> bool:
    """Return whether a path is a device or a pipe, which can be written but not replaced."""
    try:
        mode = path.stat().st_mode
    except (OSError, ValueError):
        return False
    return not stat.S_ISREG(mode) and not stat.S_ISDIR(mode)


def check_targets(targets: Sequence[Path], inputs: Collection[Path]) -> None:
    """Refuse outputs that would replace an input or each other, or that cannot be files."""
    for target in targets:
        system.check_name(target)
    files = [target for target in targets if not is_device(target)]
    for index, target in enumerate(files):
        if any(is_same_file(target, source) for source in inputs):
            raise InputError(f"the output {target} would replace an input; give it another name")
        if any(is_same_file(target, other) for other in files[:index]):
            raise InputError(f"two outputs are both named {target}; give one another name")
        if target.is_dir():
            raise InputError(f"the output {target} is a folder; give a file name")
        for parent in target.parents:
            if parent.is_file():
                raise InputError(f"the output {target} cannot be made, since {parent} is a file")


@contextmanager
def locking(folder: Path) -> Iterator[None]:
    """Make runs in one folder take turns, and clear what a killed one left."""
    with ExitStack() as stack:
        try:
            is_alone = stack.enter_context(system.folder_lock(folder, PATIENCE))
        except BlockingIOError:
            problem = OSError(errno.EAGAIN, "another run is writing in this folder")
            raise make_write_error(problem, folder) from None
        # Without a lock, the temporary files might belong to a run that is still busy.
        if is_alone:
            remove_leftovers(folder)
        yield


def remove_leftovers(folder: Path) -> None:
    """Remove the temporary files that a killed run left in a folder."""
    with suppress(OSError):
        # Names alone are far quicker than paths in a large folder.
        for name in os.listdir(folder):  # noqa: PTH208
            if name.startswith(".") and name.endswith((STAGED, KEPT)):
                system.remove(folder / name)


@contextmanager
def delaying_interrupts() -> Iterator[None]:
    """Hold back Ctrl-C and a request to terminate until the block ends."""
    received: list[int] = []
    previous_handlers = {}
    # Python lets only the main thread handle signals.
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            previous = signal.signal(number, lambda caught, _: received.append(caught))
            previous_handlers[number] = previous
    try:
        yield
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)
        for caught in received:
            signal.raise_signal(caught)


class Move(NamedTuple):
    """The paths for replacing one file.

    The new content waits in `staged`. The earlier content stays in `kept` until all have moved.
    """

    target: Path
    staged: Path
    kept: Path

    @classmethod
    def from_target(cls, target: Path) -> "Move":
        # The target's name is not used, because it may already be as long as a name can be.
        stem = f".{os.urandom(8).hex()}"
        return cls(target, target.with_name(stem + STAGED), target.with_name(stem + KEPT))


def fill(path: Path, content: Content) -> None:
    """Write any form of content straight to a path."""
    if callable(content):
        content(path)
        return
    pieces = [content] if isinstance(content, bytes) else content
    with path.open("wb") as stream:
        stream.writelines(pieces)


def make_write_error(error: OSError, target: Path) -> OSError:
    """Return an error that names the target, and says that the earlier results are intact."""
    return OSError(error.errno, f"{error.strerror or error}; no results were changed", str(target))


@contextmanager
def naming_in_errors(path: Path) -> Iterator[None]:
    """Add a path to any error of the system, since some, such as a full disk, name none."""
    try:
        yield
    except OSError as error:
        raise make_write_error(error, path) from None


def refuse_protected(target: Path) -> None:
    """Refuse a read-only file, which a move would otherwise replace without complaint."""
    if target.exists() and not os.access(target, os.W_OK):
        raise make_write_error(PermissionError(errno.EACCES, "Permission denied"), target)


def stage(move: Move, content: Content) -> None:
    """Write the new content safely to disk, with the permissions of the file it replaces."""
    target = move.target
    staged = move.staged
    refuse_protected(target)
    with naming_in_errors(target):
        fill(staged, content)
        with staged.open("r+b") as stream:
            os.fsync(stream.fileno())
        if target.exists():
            staged.chmod(stat.S_IMODE(target.stat().st_mode))


def keep_earlier(move: Move) -> None:
    """Keep a target's content, by a link or else a copy, so that its move can be undone."""
    # Windows cannot remove a link to a file that another program holds open.
    if not system.WINDOWS:
        with suppress(OSError):
            os.link(move.target, move.kept)
            return
    try:
        make_copier(move.target)(move.kept)
    except OSError as error:
        raise make_write_error(explain_refusal(error), move.target) from None


def explain_refusal(error: OSError) -> OSError:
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
    for position, move in enumerate(moves):
        try:
            system.replace(move.staged, move.target)
        except OSError as error:
            for moved in reversed(moves[:position]):
                if moved in replacing:
                    system.replace(moved.kept, moved.target)
                else:
                    moved.target.unlink()
            raise make_write_error(explain_refusal(error), move.target) from None


def write_files(
    files: Sequence[tuple[Path, Content]],
    inputs: Collection[Path] = (),
    guarded: Collection[Path] = (),
) -> dict[Path, Path]:
    """Write all files or none, and never replace one of the `inputs`.

    A `guarded` path may hold the result of an old program, perhaps in another letter case. Such a
    file is backed up unless we wrote it. The return value maps each of them to its backup.
    """
    check_targets([path for path, _ in files], inputs)
    contents = {resolve_path(path): content for path, content in files if not is_device(path)}
    # This maps each guarded target to the path that the user gave for it.
    guarded_targets = {
        resolve_path(path): path for path in guarded if resolve_path(path) in contents
    }
    moves: list[Move] = []

    def add_move(target: Path, content: Content) -> Path:
        move = Move.from_target(target)
        # The move is listed first, so that a half-written file is cleared away too.
        moves.append(move)
        stage(move, content)
        return move.staged

    with ExitStack() as stack:
        # All runs lock their folders in one order, so that no two wait for each other.
        for folder in sorted({target.parent for target in contents}):
            with naming_in_errors(folder):
                folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locking(folder))
        try:
            target_of = {
                old: target for target in guarded_targets for old in find_namesakes(target)
            }
            backups = choose_backup_paths(target_of, contents)
            for old, backup in backups.items():
                refuse_protected(old)
                add_move(backup, make_copier(old))
            staged = {target: add_move(target, content) for target, content in contents.items()}
            # The checksums let a later run know these files as ours, which need no backup.
            staged_guarded = {target: staged[target] for target in guarded_targets}
            for record, checksums in update_checksums(staged_guarded):
                add_move(record, checksums)
            with delaying_interrupts():
                move_into_place(moves)
                # An earlier output in another letter case would otherwise stay beside the new one.
                for old, target in target_of.items():
                    if old.exists() and not old.samefile(target):
                        system.remove(old)
        finally:
            for move in moves:
                system.remove(move.staged)
                system.remove(move.kept)

    # Writing to a device cannot be undone, so it comes last.
    for path, content in files:
        if is_device(path):
            fill(path, content)
    return {
        spell_as_given(old, guarded_targets[target_of[old]]): backup
        for old, backup in backups.items()
    }


def spell_as_given(old: Path, given: Path) -> Path:
    """Return an earlier output with its own letter case, in the folder as the user named it."""
    if old.name.casefold() == given.name.casefold():
        return given.with_name(old.name)
    return given
