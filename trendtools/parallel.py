"""Running independent pieces of work in order, on threads or on any executor.

Methods use this for their simulations, and batches for their series. Outcomes always come in the
order of the pieces, so a result does not depend on the number of cores.
"""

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

# A fixed seed makes two runs on the same input give the same result.
DEFAULT_SEED = 2004
# So many pieces are queued for each thread. That keeps it busy without holding them all in memory.
PIECES_PER_THREAD = 4


def ignore_progress(done: int, total: int) -> None:
    """Report nothing. The call still lets Python act on a pending Ctrl-C."""


def count_cores(jobs: int | None = None) -> int:
    """Return `jobs` if it is given, and else the number of cores that this process may use."""
    if jobs:
        return jobs
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_in_order(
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


def map_on_threads(
    work: Callable[[Piece, Progress], Outcome], pieces: Iterable[Piece], jobs: int | None
) -> Iterator[Outcome]:
    """Run the pieces on threads, and yield their outcomes in order.

    `work` gets a callback that raises once the caller has stopped, as after Ctrl-C.
    """
    from concurrent.futures import CancelledError, ThreadPoolExecutor

    stopped = False

    def raise_if_stopped(done: int, total: int) -> None:
        if stopped:
            raise CancelledError

    def run_piece(piece: Piece) -> Outcome:
        return work(piece, raise_if_stopped)

    threads = count_cores(jobs)
    with ThreadPoolExecutor(threads) as executor:
        try:
            yield from map_in_order(executor, run_piece, pieces, PIECES_PER_THREAD * threads)
        finally:
            stopped = True
