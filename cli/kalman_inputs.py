"""The two kinds of input of `kalman`, brought to one form."""

from pathlib import Path
from typing import Any, NamedTuple

from trendtools.cli.kalman_flags import RunFlags
from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.tables.series import Series
from trendtools.formats.trendspotter.choices import ModelFlags, apply_flags, overridden, table_options
from trendtools.formats.trendspotter.data import parse_data
from trendtools.formats.trendspotter.options import RunOptions, parse_options
from trendtools.formats.trendspotter.parset import PARSET, Parset, is_parset


class Job(NamedTuple):
    """`series` holds the readings, then the regressors. `encoding` is that of the title."""

    series: list[Series]
    options: RunOptions
    keywords: dict[str, Any]
    data_name: str
    options_name: str
    encoding: str = "utf-8"


def find_parset(path: Path) -> Path | None:
    """The parset file that an argument means, or None for a table."""
    if path == decoding.STANDARD_INPUT:
        return None
    if path.is_dir():
        found = decoding.in_any_case(path / PARSET)
        if not found.exists():
            raise InputError(f"there is no {PARSET} in {path.resolve()}; name a table, a parset file or its folder")
        return found
    path = decoding.in_any_case(path)
    if path.name.lower() == PARSET:
        return path
    # A pipe can be read only once, and a parset file is small.
    if (
        not path.is_file()
        or path.stat().st_size > 20_000
        or (data := decoding.read_bytes(path)).startswith(decoding.ZIP)
    ):
        return None
    return path if is_parset(decoding.decode(data, str(path)).lines) else None


def with_run_flags(options: RunOptions, run: RunFlags) -> RunOptions:
    return overridden(
        options,
        title=run.title and " ".join(run.title.splitlines()),
        readings=run.readings,
        forecast=run.forecast,
        increments=run.increments,
        responses=run.responses,
        smooth=None if run.filter is None else not run.filter,
    )


def legacy_job(parset: Parset, reading: TableOptions, model: ModelFlags, run: RunFlags, warnings: list[str]) -> Job:
    if reading != TableOptions() or run.regressor:
        raise InputError(
            f"{parset.path}: the options file describes the data, so flags for reading a table do not apply"
        )
    text = decoding.read_text(parset.options)
    options = with_run_flags(parse_options(text.lines, str(parset.options), warnings), run)
    options, keywords = apply_flags(options, model, True, warnings)
    series = parse_data(decoding.read_text(parset.data).lines, str(parset.data), options, warnings)
    encoding = "utf-8" if text.encoding.startswith("utf") else text.encoding
    return Job(series, options, keywords, parset.data.name, parset.options.name, encoding)


def table_job(path: Path, reading: TableOptions, model: ModelFlags, run: RunFlags, warnings: list[str]) -> Job:
    from trendtools.formats.tables.extraction import one_series
    from trendtools.formats.tables.table import read_table

    table = read_table(path, reading)
    series = one_series(table, run.regressor)
    warnings += table.warnings
    options = table_options(series)
    if not table.has_header:
        options = options._replace(title=f"{path.name}, {options.title}")
    if run.readings and run.readings > options.readings:
        raise InputError(f"{table.source}: --readings is {run.readings}, but there are {options.readings}")
    if run.regressor and run.forecast:
        # Rows after the last reading give the regressors' future values.
        options = options._replace(readings=series[0].span()[1] or options.readings)
    options, keywords = apply_flags(with_run_flags(options, run), model, False, warnings)
    return Job(series, options, keywords, path.name, "(command line)")
