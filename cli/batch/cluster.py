"""Running the chunks of a batch on a Dask cluster.

`executors.open_mapper` comes here for --scheduler. Most of the code watches for a lost scheduler,
lost workers or a wrong version, so that the user gets one plain message and no endless wait.
"""

import asyncio
import logging
import pkgutil
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from trendtools import __version__
from trendtools.batching.driver import Mapper
from trendtools.cli.batch.executors import CHUNKS_AHEAD, RESUME
from trendtools.cli.streams import warn
from trendtools.errors import InputError

# In seconds: for the scheduler to answer, and between two looks at the workers.
PATIENCE = 30
POLL = 2
# Dask raises any of these when the scheduler does not answer, depending on when it was lost.
UNANSWERED = (OSError, RuntimeError, AttributeError, CancelledError, asyncio.TimeoutError)
# Work is sent ahead for at least so many threads, because more workers may still join.
FEWEST_THREADS = 4


@contextmanager
def run_on_cluster(address: str) -> Iterator[Mapper]:
    """Run chunks on a Dask cluster, which repeats those of a worker that is lost."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "--scheduler needs the 'cluster' extra: pip install 'dask[distributed]'"
        ) from None

    # Dask would else follow our one line with pages of its own.
    logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
    try:
        client = Client(address, set_as_default=False, timeout=PATIENCE)
    except ValueError as error:
        raise InputError(
            f"{address!r} is not a scheduler's address, such as tcp://127.0.0.1:8786 ({error})"
        ) from None
    except OSError:
        raise OSError(f"no scheduler answers at {address}") from None
    watch = ClusterWatch(client)
    try:
        yield watch.map_in_order
    except (KilledWorker, CancelledError, SchedulerLostError):
        if watch.count_threads() is None:
            raise OSError(f"the scheduler at {address} is lost; {RESUME}") from None
        raise OSError(f"the cluster lost a chunk for good; {RESUME}") from None
    finally:
        with suppress(OSError):
            client.close(timeout=POLL)


class SchedulerLostError(Exception):
    """The scheduler no longer answers."""


class ClusterWatch:
    """Waits for a cluster's results, and says why when none can come."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self.has_workers = True

    def count_threads(self) -> int | None:
        """Return the number of threads of all workers, or None if the scheduler is lost."""
        with suppress(*UNANSWERED):
            if self.client.status == "running":
                return sum(self.client.nthreads(callback_timeout=PATIENCE).values())
        return None

    def check_cluster(self) -> int:
        """Return the number of threads, and warn once when the last worker has gone."""
        threads = self.count_threads()
        if threads is None:
            raise SchedulerLostError
        if self.has_workers and not threads:
            warn("the cluster has no worker left; waiting for one")
        self.has_workers = bool(threads)
        self.check_versions()
        return threads

    def check_versions(self) -> None:
        """Refuse a worker without this trendtools, since its rows could differ from the others'."""
        versions = {}
        with suppress(*UNANSWERED):
            # The function is Python's own, so that any worker can run it.
            versions = self.client.run(
                pkgutil.resolve_name,
                "trendtools:__version__",
                on_error="return",
                callback_timeout=PATIENCE,
            )
        for worker, version in sorted(versions.items()):
            if isinstance(version, str | ImportError) and version != __version__:
                fault = f"trendtools {version}" if isinstance(version, str) else "no trendtools"
                raise OSError(
                    f"the worker at {worker} has {fault}; install {__version__} there, and {RESUME}"
                )

    def wait_for(self, future: Any) -> Any:
        """Return a chunk's result, and check the cluster at intervals while waiting."""
        while True:
            try:
                return future.result(timeout=POLL)
            except (TimeoutError, asyncio.TimeoutError):
                self.check_cluster()
            except Exception:
                # A wrong version may be the cause, and makes the more useful message.
                self.check_versions()
                raise

    def map_in_order(self, work: Callable[..., Any], pieces: Iterable[Any]) -> Iterator[Any]:
        """Yield the result of `work` on each piece in order, with only a few sent ahead."""
        window = CHUNKS_AHEAD * max(self.check_cluster(), FEWEST_THREADS)
        pending: deque[Any] = deque()
        for piece in pieces:
            if self.client.status != "running":
                raise SchedulerLostError
            pending.append(self.client.submit(work, piece, pure=False))
            if len(pending) >= window:
                yield self.wait_for(pending.popleft())
        while pending:
            yield self.wait_for(pending.popleft())
        self.check_versions()
