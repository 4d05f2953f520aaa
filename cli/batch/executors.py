"""Where the chunks of a batch run: here, in a process per core, or on a Dask cluster."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from trendtools.batching.driver import Mapper
from trendtools.batching.methods import method_class
from trendtools.formats import system
from trendtools.parallel import core_count, in_order

if TYPE_CHECKING:
    if sys.platform == "win32":
        from multiprocessing.connection import PipeConnection as Connection
    else:
        from multiprocessing.connection import Connection

RESUME = "run the same command again to go on from the finished chunks"


# In a worker: the end of a pipe that the parent closes when it wants no more results.
stop_signal: "Connection | None" = None


def follow_parent(stop: "Connection") -> None:
    """Make a worker leave Ctrl-C to the parent, and end when the parent is killed."""
    global stop_signal
    stop_signal = stop
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def check_stop(done: int, total: int) -> None:
    if stop_signal and stop_signal.poll():
        raise CancelledError


def load(method: str) -> None:
    """Import a method in a worker, while the parent is still reading."""
    method_class(method)
    gc.freeze()  # spares the collector, and the exit, a search through every module


def start_workers(executor: ProcessPoolExecutor, count: int, method: str) -> None:
    """Start the workers with Ctrl-C held back, so that none dies of it while it starts."""
    if sys.platform != "win32":
        previous = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            for _ in range(count):
                executor.submit(load, method)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, previous)


@contextmanager
def on_processes(workers: int, method: str) -> Iterator[Mapper]:
    """Run chunks in processes. Threads would wait for the Python around the kernels.

    Workers are asked to stop, not killed: a pool that loses one while work is cancelled can hang.
    """
    # With this, glibc keeps the memory that one chunk frees for the next.
    os.environ.setdefault("MALLOC_TOP_PAD_", str(1 << 26))
    context = multiprocessing.get_context("spawn")
    stop, going = context.Pipe(duplex=False)
    with stop, ProcessPoolExecutor(workers, context, follow_parent, (stop,)) as executor, going:
        try:
            start_workers(executor, workers, method)
            yield lambda work, pieces: in_order(
                executor, partial(work, progress=check_stop), pieces, 3 * workers
            )
        except BrokenExecutor:
            raise OSError(f"a worker process was killed; {RESUME}") from None


@contextmanager
def mapper(chunks: int, jobs: int | None, scheduler: str | None, method: str) -> Iterator[Mapper]:
    # Windows can wait for no more processes than this.
    workers = min(core_count(jobs), chunks, 61 if system.WINDOWS else chunks)
    if not chunks or (not scheduler and workers <= 1):
        yield map
        return
    if scheduler:
        from trendtools.cli.batch.cluster import on_cluster

    with on_cluster(scheduler) if scheduler else on_processes(workers, method) as chosen:
        yield chosen
