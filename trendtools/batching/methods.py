"""What a batch needs to know of a method.

Each method derives a class from `BatchMethod` in its own `rows` module. It must say how to fit one
series. It may also fit many side by side, or first learn a `pool` of what all series share.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from trendtools.arrays import Floats, Integers
from trendtools.batching.rows import Record, Rows
from trendtools.parallel import Progress
from trendtools.series.timeline import Timeline

if TYPE_CHECKING:
    from trendtools.batching.chunks import Chunk, Item

METHODS = ("trend", "kalman", "breaks", "seasonal")
# A chunk holds at most so many values, so that long series do not fill the memory.
MAX_CHUNK_VALUES = 500_000


class BatchMethod(ABC):
    """A method with the keywords that all series of a batch share. It travels to the workers."""

    name: str
    # The most series in a chunk. A slow method takes few, so that workers can share them.
    series_per_chunk: int
    # The number of times that the smallest model needs.
    fewest_times: int
    # Whether it makes its own blocks, and takes uneven times and limits of detection.
    takes_raw_readings = False
    # Whether the columns first, last and readings come before the results.
    has_span_first = False
    # Some names of columns mean something else in other methods. This gives, for each of those, the
    # name under which `columns.MEANINGS` describes it.
    synonyms: ClassVar[Mapping[str, str]] = {}

    def __init__(self, keywords: Mapping[str, Any]) -> None:
        self.keywords = dict(keywords)
        self.log = bool(keywords.get("log"))

    def chunk_size(self, length: int) -> int:
        """Return how many series of this length go into a chunk."""
        affordable = MAX_CHUNK_VALUES // max(length, 1)
        return max(1, min(self.series_per_chunk, affordable))

    def fewest_times_on(self, timeline: Timeline) -> int:
        """Return how many times a series needs. For some methods that depends on its spacing."""
        return self.fewest_times

    @abstractmethod
    def make_fitter(self, chunk: "Chunk", progress: Progress) -> Callable[["Item"], Record]:
        """Return the function that gives the row of one series, or raises InputError."""

    def fit_together(self, chunk: "Chunk", rows: Rows, progress: Progress) -> None:  # noqa: B027
        """Fill the rows of those series that are fitted more quickly side by side."""

    def select_fitted_values(
        self, chunk: "Chunk", timeline: Timeline, members: Integers, values: Floats
    ) -> Floats:
        """Return the values (series x times) that the method fits, with NaN for all others."""
        return values

    def choose_pool_sample(self, count: int) -> Integers:
        """Return which of `count` series to learn the pool from. By default there is no pool."""
        return np.zeros(0, np.intp)

    def gather_evidence(self, chunk: "Chunk", progress: Progress) -> list[Any]:
        """Return what the series of a chunk from that sample contribute to the pool."""
        return []

    def combine_evidence(self, evidence: Iterable[Any]) -> Any:
        """Combine the evidence of the whole sample into what every chunk gets as its `pool`."""
        return None


def load_batch_method(name: str) -> type[BatchMethod]:
    """Return the BatchMethod class of one of METHODS. Only that method is imported."""
    module = import_module(f"trendtools.methods.{name}.rows")
    batch_class: type[BatchMethod] = module.BATCH_METHOD
    return batch_class
