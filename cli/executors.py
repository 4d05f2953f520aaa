"""Where the chunks of a batch run: here, in a process per core, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from trendtools.cli.terminal import warn
from trendtools.errors import InputError
from trendtools.parallel import core_count, in_order

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
"""Like `map`: outcomes in order, with only a few pieces drawn ahead."""

RESUME = "run the same command again to go on from the finished chunks"


def follow_parent() -> None:
    """A worker leaves Ctrl-C to the parent, and ends when the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


@contextmanager
def on_processes(workers: int) -> Iterator[Mapper]:
    """Processes, since the Python around a short series takes as long as its kernels."""
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), follow_parent) as executor:
        try:
            yield partial(in_order, executor, window=3 * workers)
        except BaseException as error:
            for child in multiprocessing.active_children():
                child.terminate()
            if isinstance(error, BrokenExecutor):
                raise OSError(f"a worker process was killed; {RESUME}") from None
            raise


@contextmanager
def on_cluster(address: str) -> Iterator[Mapper]:
    """Dask schedules the chunks, and runs again those of a worker that is lost."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--scheduler needs the 'cluster' extra: pip install 'dask[distributed]'") from None
    from concurrent.futures import CancelledError

    try:
        client = Client(address, set_as_default=False)
    except ValueError as error:
        raise InputError(f"{address!r} is not a scheduler's address, such as tcp://127.0.0.1:8786 ({error})") from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            warn("the cluster has no workers yet; waiting for one")
        try:
            yield partial(in_order, client.get_executor(pure=False), window=3 * max(threads, 4))
        except (KilledWorker, CancelledError):
            raise OSError(f"the cluster lost a chunk for good; {RESUME}") from None


@contextmanager
def mapper(chunks: int, jobs: int | None, scheduler: str | None) -> Iterator[Mapper]:
    workers = min(core_count(jobs), chunks, 61 if os.name == "nt" else chunks)
    if not scheduler and workers <= 1:
        yield map
        return
    with on_cluster(scheduler) if scheduler else on_processes(workers) as chosen:
        yield chosen
