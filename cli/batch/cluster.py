"""Running the chunks of a batch on a Dask cluster."""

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
from trendtools.cli.batch.executors import RESUME
from trendtools.cli.streams import warn
from trendtools.errors import InputError

# In seconds: for the scheduler to answer, and between two looks at the workers.
PATIENCE, POLL = 30, 2
UNANSWERED = OSError, RuntimeError, AttributeError, CancelledError, asyncio.TimeoutError


@contextmanager
def on_cluster(address: str) -> Iterator[Mapper]:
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
    watch = Watch(client)
    try:
        yield watch.in_order
    except (KilledWorker, CancelledError, SchedulerLostError):
        if watch.workers() is None:
            raise OSError(f"the scheduler at {address} is lost; {RESUME}") from None
        raise OSError(f"the cluster lost a chunk for good; {RESUME}") from None
    finally:
        with suppress(OSError):
            client.close(timeout=POLL)


class SchedulerLostError(Exception):
    pass


class Watch:
    """Waits for a cluster's results, and says why when none can come."""

    def __init__(self, client: Any) -> None:
        self.client, self.is_staffed = client, True

    def workers(self) -> int | None:
        """Return the threads at work, or None without a scheduler."""
        with suppress(*UNANSWERED):
            if self.client.status == "running":
                return sum(self.client.nthreads(callback_timeout=PATIENCE).values())
        return None

    def look(self) -> int:
        if (threads := self.workers()) is None:
            raise SchedulerLostError
        if self.is_staffed and not threads:
            warn("the cluster has no worker left; waiting for one")
        self.is_staffed = bool(threads)
        self.check_versions()
        return threads

    def check_versions(self) -> None:
        """Refuse a worker without this trendtools, since its rows could differ from the others'."""
        found = {}
        with suppress(*UNANSWERED):
            # The function is Python's own, so that any worker can run it.
            asked = pkgutil.resolve_name, "trendtools:__version__"
            found = self.client.run(*asked, on_error="return", callback_timeout=PATIENCE)
        for worker, version in sorted(found.items()):
            if isinstance(version, str | ImportError) and version != __version__:
                fault = f"trendtools {version}" if isinstance(version, str) else "no trendtools"
                raise OSError(
                    f"the worker at {worker} has {fault}; install {__version__} there, and {RESUME}"
                )

    def result(self, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=POLL)
            except (TimeoutError, asyncio.TimeoutError):
                self.look()
            except Exception:
                self.check_versions()
                raise

    def in_order(self, work: Callable[..., Any], pieces: Iterable[Any]) -> Iterator[Any]:
        window, pending = 3 * max(self.look(), 4), deque[Any]()
        for piece in pieces:
            if self.client.status != "running":
                raise SchedulerLostError
            pending.append(self.client.submit(work, piece, pure=False))
            if len(pending) >= window:
                yield self.result(pending.popleft())
        while pending:
            yield self.result(pending.popleft())
        self.check_versions()
