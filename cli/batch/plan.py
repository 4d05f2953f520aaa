"""What a subcommand of `batch` hands to `run.run_batch`: the common flags, and its own plan."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from trendtools.batching.chunks import Item
from trendtools.batching.supply import Entry
from trendtools.series.series import Series


class BatchFlags(NamedTuple):
    """The flags that every batch has, whatever its method."""

    files: tuple[Path, ...]
    out: Path
    by: tuple[str, ...]
    jobs: int | None
    scheduler: str | None
    json: bool
    plot: Path | None
    report: Path | None
    title: str | None
    units: str | None
    curves: bool = False


class BatchPlan(NamedTuple):
    """The method that a subcommand wants run, with the keywords that all series share.

    Attributes
    ----------
    prepare
        Turns a series into work, or raises InputError.
    flags
        Any other flags that shape the results. They serve only in the key of the checkpoints.
    columns
        The flags that name a column to go with each series, with the names that they were given.
    remedy
        Says how to run `batch trend` instead on series like this one.
    """

    method: str
    keywords: Mapping[str, Any]
    prepare: Callable[[Entry], Item]
    flags: object = None
    columns: Sequence[tuple[str, str]] = ()
    remedy: Callable[[Series], str] = lambda _: ""
