"""Where the chunks of a batch run: here, in a process per core, or on a Dask cluster.

`run_batch` calls `open_mapper`, and gets a function that acts like `map` in each case.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from trendtools.batching.driver import Mapper
from trendtools.batching.methods import load_batch_method
from trendtools.formats import system
from trendtools.parallel import count_cores, map_in_order

if TYPE_CHECKING:
    if sys.platform == "win32":
        from multiprocessing.connection import PipeConnection as Connection
    else:
        from multiprocessing.connection import Connection

RESUME = "run the same command again to go on from the finished chunks"
# So many chunks for each worker are sent ahead. That keeps it busy, and still bounds the memory.
CHUNKS_AHEAD = 3
# Windows can wait for no more processes than this.
MAX_WINDOWS_WORKERS = 61
# glibc keeps so many bytes that one chunk frees for the next, in place of returning them.
KEPT_MEMORY = 1 << 26

# In a worker: the end of a pipe that the parent closes when it wants no more results.
stop_signal: "Connection | None" = None


def follow_parent(stop: "Connection") -> None:
    """Make a worker leave Ctrl-C to the parent, and end when the parent is killed."""
    global stop_signal
    stop_signal = stop
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_with_parent() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()


def check_stop(done: int, total: int) -> None:
    """End a worker's chunk if the parent has stopped. It stands in for a progress callback."""
    if stop_signal and stop_signal.poll():
        raise CancelledError


def import_method(method: str) -> None:
    """Import a method in a worker, while the parent is still reading."""
    load_batch_method(method)
    # This spares the garbage collector a search through every module, also at the exit.
    gc.freeze()


def start_workers(executor: ProcessPoolExecutor, count: int, method: str) -> None:
    """Start the workers with Ctrl-C held back, so that none dies of it while it starts."""
    if sys.platform != "win32":
        previous = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            for _ in range(count):
                executor.submit(import_method, method)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, previous)


@contextmanager
def run_on_processes(workers: int, method: str) -> Iterator[Mapper]:
    """Run chunks in processes. Threads would wait for the Python around the kernels.

    Workers are asked to stop, not killed: a pool that loses one while work is cancelled can hang.
    """
    os.environ.setdefault("MALLOC_TOP_PAD_", str(KEPT_MEMORY))
    context = multiprocessing.get_context("spawn")
    stop_reader, stop_writer = context.Pipe(duplex=False)
    # These close in reverse order, so the workers get the signal before the pool waits for them.
    with (
        stop_reader,
        ProcessPoolExecutor(workers, context, follow_parent, (stop_reader,)) as executor,
        stop_writer,
    ):

        def map_on_workers(work: Callable[..., Any], pieces: Iterable[Any]) -> Iterator[Any]:
            stoppable = partial(work, progress=check_stop)
            return map_in_order(executor, stoppable, pieces, CHUNKS_AHEAD * workers)

        try:
            start_workers(executor, workers, method)
            yield map_on_workers
        except BrokenExecutor:
            raise OSError(f"a worker process was killed; {RESUME}") from None


@contextmanager
def open_mapper(
    chunks: int, jobs: int | None, scheduler: str | None, method: str
) -> Iterator[Mapper]:
    """Yield the function that runs so many chunks. It is plain `map` if one process suffices."""
    workers = min(count_cores(jobs), chunks)
    if system.WINDOWS:
        workers = min(workers, MAX_WINDOWS_WORKERS)
    if scheduler and chunks:
        from trendtools.cli.batch.cluster import run_on_cluster

        with run_on_cluster(scheduler) as mapper:
            yield mapper
    elif workers > 1:
        with run_on_processes(workers, method) as mapper:
            yield mapper
    else:
        yield map
