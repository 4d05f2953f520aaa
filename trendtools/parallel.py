"""Running independent pieces of work in order, on threads or on any executor."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")

Progress = Callable[[int, int], None]
"""Called with the work done and the total (0 when unknown). It may raise to stop the work."""

DEFAULT_SEED = 2004


def no_progress(done: int, total: int) -> None:
    """Report nothing. The call still lets Python act on a pending Ctrl-C."""


def core_count(jobs: int | None = None) -> int:
    if jobs:
        return jobs
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(
    executor: "Executor", work: Callable[[Piece], Outcome], pieces: Iterable[Piece], window: int
) -> Iterator[Outcome]:
    """Map like Executor.map, but with at most `window` pieces drawn and unfinished."""
    pending: deque[Future[Outcome]] = deque()
    try:
        for piece in pieces:
            pending.append(executor.submit(work, piece))
            if len(pending) >= window:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def on_threads(
    work: Callable[[Piece, Progress], Outcome], pieces: Iterable[Piece], jobs: int | None
) -> Iterator[Outcome]:
    """Run the pieces on threads, and yield their outcomes in order.

    `work` gets a callback that raises once the caller has stopped, as after Ctrl-C.
    """
    from concurrent.futures import CancelledError, ThreadPoolExecutor

    stopped = False

    def check(done: int, total: int) -> None:
        if stopped:
            raise CancelledError

    threads = core_count(jobs)
    with ThreadPoolExecutor(threads) as executor:
        try:
            yield from in_order(executor, lambda piece: work(piece, check), pieces, 4 * threads)
        finally:
            stopped = True
