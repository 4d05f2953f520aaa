"""Writing a run's files all together or not at all."""

import os
import signal
import stat
import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from pathlib import Path

from trendtools.errors import InputError

Content = bytes | Iterable[bytes] | Callable[[Path], None]
"""A file's bytes, whole or in pieces, or a function that writes them to the path it is given."""

NEWLINES = {"lf": "\n", "crlf": "\r\n", None: os.linesep}
STAGED, KEPT = ".trendtools-new", ".trendtools-old"


def encode_lines(lines: Iterable[str], newline: str = "\n", encoding: str = "utf-8") -> Iterator[bytes]:
    remaining = iter(lines)
    while block := list(islice(remaining, 4096)):
        yield "\n".join([*block, ""]).replace("\n", newline).encode(encoding, "replace")


def same_file(first: Path, second: Path) -> bool:
    """Letter case is ignored, since input names match in any case and folders move between systems."""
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
    """Make runs in one folder take turns, and clear what a killed one left. Without locks, do neither."""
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
    held = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    previous = [signal.signal(number, lambda caught, _: received.append(caught)) for number in held]
    try:
        yield
    finally:
        for number, handler in zip(held, previous):
            signal.signal(number, handler)
        for caught in received:
            signal.raise_signal(caught)


def beside(target: Path, suffix: str) -> Path:
    return target.with_name(f".{target.name[:100]}.{os.getpid()}{suffix}")


def fill(path: Path, content: Content) -> None:
    if callable(content):
        content(path)
        return
    with path.open("wb") as stream:
        stream.writelines([content] if isinstance(content, bytes) else content)


def stage(target: Path, content: Content) -> None:
    staged = beside(target, STAGED)
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(13, "Permission denied")
        fill(staged, content)
        with staged.open("r+b") as stream:
            os.fsync(stream.fileno())
        if target.exists():
            staged.chmod(stat.S_IMODE(target.stat().st_mode))
    except OSError as error:
        raise OSError(error.errno, f"{error.strerror or error}; no results were changed", str(target)) from None


def move_into_place(targets: Sequence[Path]) -> None:
    """Should one move fail, as on Windows when a file is open elsewhere, the earlier ones are undone."""
    moved = []
    try:
        for target in targets:
            if target.exists():
                try:
                    os.link(target, beside(target, KEPT))
                except OSError:
                    import shutil

                    shutil.copy2(target, beside(target, KEPT))
        for target in targets:
            beside(target, STAGED).replace(target)
            moved.append(target)
    except OSError:
        for target in moved:
            if beside(target, KEPT).exists():
                beside(target, KEPT).replace(target)
            else:
                target.unlink()
        raise


def write_files(files: Sequence[tuple[Path, Content]], inputs: Collection[Path] = ()) -> None:
    check_targets([path for path, _ in files], inputs)
    regular = {Path(os.path.realpath(path)): content for path, content in files if not is_device(path)}
    with ExitStack() as stack:
        for folder in sorted({target.parent for target in regular}):
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(folder))
        try:
            for target, content in regular.items():
                stage(target, content)
            with uninterrupted():
                move_into_place(list(regular))
        finally:
            for target in regular:
                for suffix in (STAGED, KEPT):
                    with suppress(OSError):
                        beside(target, suffix).unlink()
    for path, content in files:
        if is_device(path):
            fill(path, content)
