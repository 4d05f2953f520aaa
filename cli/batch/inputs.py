"""Opening the input files of a batch, as the first step of `run.run_batch`."""

from contextlib import ExitStack

from trendtools.batching.methods import BatchMethod
from trendtools.cli.batch.plan import BatchFlags, BatchPlan
from trendtools.errors import InputError
from trendtools.formats.batches.source import BatchInput
from trendtools.formats.batches.tables import join_sources, open_table
from trendtools.formats.netcdf.files import is_netcdf
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.reading import read_table


def is_grid(batch: BatchFlags, sheet: str | None = None) -> bool:
    """Return whether the input is netCDF, and not tables."""
    return any(is_netcdf(path, sheet) for path in batch.files)


def refuse_column_flags(batch: BatchFlags, reading: TableOptions, plan: BatchPlan) -> None:
    """Refuse the flags that name a column of a table, since a grid has none."""
    flags = [flag for flag, _ in plan.columns]
    if batch.by:
        flags.append("--by")
    if reading.value:
        flags.append("--value")
    if reading.censored and reading.censored.lower() != "none":
        flags.append("--censored")
    if flags:
        named = " and ".join(dict.fromkeys(flags))
        raise InputError(f"flags that name a column are not for netCDF; leave out {named}")


def open_source(
    batch: BatchFlags, reading: TableOptions, plan: BatchPlan, method: BatchMethod, stack: ExitStack
) -> BatchInput:
    """Return the series of all input files. netCDF files stay open until `stack` closes."""
    if reading.monthly:
        raise InputError(
            "--monthly makes one series of a table; give a batch a wide or a long table"
        )
    if is_grid(batch, reading.sheet):
        from trendtools.formats.batches.grid import open_grid

        refuse_column_flags(batch, reading, plan)
        return open_grid(batch.files, reading, method, stack)
    reading = reading._replace(grouped=reading.grouped or bool(batch.by))
    columns = [name for _, name in plan.columns]
    sources = {
        path: open_table(read_table(path, reading), batch.by, columns, method)
        for path in batch.files
    }
    if len(sources) > 1:
        return join_sources(sources)
    return sources[batch.files[0]]
