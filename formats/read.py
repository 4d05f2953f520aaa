"""The `read` function."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from trendtools import arguments
from trendtools.errors import InputError
from trendtools.formats.keywords import as_keywords
from trendtools.formats.tables.extraction import average_series, one_series
from trendtools.formats.tables.options import TableOptions, checked_scale
from trendtools.formats.tables.reading import read_table
from trendtools.series.averaging import Averaging, How, Per
from trendtools.series.readings import Readings, Source

CHOICES = {"dates": ("dmy", "mdy", "ymd"), "decimal": ("point", "comma")}


def read(
    path: str | os.PathLike[str],
    *,
    time: str | int | Sequence[str | int] | None = None,
    value: str | int | None = None,
    variable: str | None = None,
    where: Mapping[str, object] | None = None,
    site: str | int | None = None,
    censored: str | int | None = None,
    monthly: bool = False,
    dates: Literal["dmy", "mdy", "ymd"] | None = None,
    date_format: str | None = None,
    step: str | float | None = None,
    missing: str | float | Iterable[str | float] = (),
    format: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    header: int | None = None,
    lines: str | tuple[int, int] | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    scale: float | None = None,
    per: Per | None = None,
    how: How = "mean",
    months: str | int | Sequence[int] | None = None,
) -> Readings:
    """Read one series from a table, workbook or netCDF file, as the commands do.

    The keywords are the flags of ``trendtools read``. They are needed only where the file leaves a
    doubt. A column is given by its name, or by its position from 1.

    Parameters
    ----------
    path : str or path-like
        The file, which may be compressed.
    time : column or list of columns, optional
        The times, or their parts such as ["year", "month"], or "row" to count rows.
    value : column, optional
        The values. For several columns, call `read` once for each.
    variable : str, optional
        The variable of a netCDF file.
    where : dict, optional
        Keep the rows that have these values in these columns, or the nearest netCDF cell.
    site : column, optional
        The name of each row's site. Times may then repeat, and `trend` fits all sites together.
    censored : column, optional
        The marks of values beyond a limit of detection, or "none".
    monthly : bool, default False
        The table has a row for each year and twelve month columns, though they have no names.
    dates : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year.
    date_format : str, optional
        How the dates are written, in the codes of ``strptime``, such as "%d%m%Y".
    step : str or float, optional
        The time step: "day", "month", "quarter", "year" or a number.
    missing : str, float or list of them, optional
        Codes for missing values. With "none", no code is looked for.
    format : str, optional
        A Fortran format for fixed columns, such as "(3X,F5.0,F10.6)".
    decimal : {"point", "comma"}, optional
        The decimal mark.
    header : int, optional
        The line with the names of the columns, counted from 1.
    lines : str or pair of int, optional
        The first and last line to read, header included, as "4:120" or (4, 120).
    encoding : str, optional
        The text encoding, such as "cp1251".
    sheet : str, optional
        The worksheet of an .xlsx file, or the file in a zip.
    scale : float, optional
        A factor for the values, such as 0.1 for tenths of a degree.
    per : {"year", "quarter", "month", "day"}, optional
        Average the readings into these blocks. A method then acts as if it were given `per`, `how`
        and `months` itself.
    how : {"mean", "sum", "min", "max"}, default "mean"
        What to take of each block.
    months : str, int or sequence of int, optional
        The months to keep, such as "6-8" or [12, 1, 2].

    Returns
    -------
    Readings
        The series with its times, its units and the reader's warnings. Every method takes it.

    Raises
    ------
    InputError
        For a wrong argument, or a file that cannot be read or that leaves a choice open.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import trendtools
    >>> rows = [f"{year};{year - 1990},5" for year in range(2000, 2020)]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "lake.csv")
    ...     _ = file.write_text("\\n".join(["year;level", *rows]))
    ...     level = trendtools.read(file)
    >>> print(level.name, level.time[0], level.values[0])
    level 2000.0 10.5
    >>> print(f"{trendtools.trend(level).mean_rate.value:.1f}")
    1.0
    """
    given = dict(locals())
    if not isinstance(given.pop("path"), str | os.PathLike):
        raise arguments.wrong("path", "the name of a file", path)
    averaging = Averaging.checked(per, how, months)
    options = TableOptions(**{name: as_flag(name, one) for name, one in given.items()})
    if options.site and averaging.per:
        raise InputError("with site, give per to trendtools.trend and not to read")
    try:
        return readings_in(Path(os.path.expanduser(path)), options, averaging)  # noqa: PTH111 (never raises)
    except InputError as error:
        raise InputError(in_python(str(error))) from None


def readings_in(path: Path, options: TableOptions, averaging: Averaging) -> Readings:
    # Which method follows is not known, so each refuses for itself what it cannot take.
    options = options._replace(
        uneven=True, takes_limits=not options.has_blocks, grouped=bool(options.site)
    )
    table = read_table(path, options)
    found = one_series(table, [options.site] if options.site else [])
    series, *sites = found.series
    if not table.has_header:
        series = series._replace(name=f"{path.name}, {series.name}")
    count = len(found.warnings)
    (blocks,), notes = average_series([series], averaging, 1)
    warnings = tuple(map(in_python, [*found.warnings, *notes]))
    source = Source(series, blocks, averaging, sites[0] if sites else None, warnings[:count])
    return Readings(source, warnings[count:])


def in_python(message: str) -> str:
    return as_keywords(message, TableOptions._fields)


def as_flag(keyword: str, given: Any) -> Any:
    """Check a keyword, and return it as the command line would pass it on."""
    if keyword == "monthly":
        return arguments.switch(keyword, given)
    if given is None:
        return TableOptions._field_defaults[keyword]
    if keyword in CHOICES:
        return arguments.choice(keyword, given, CHOICES[keyword])
    if keyword == "scale":
        return checked_scale(given)
    if keyword == "header":
        return arguments.whole(keyword, given)
    if keyword == "where":
        if not isinstance(given, Mapping):
            raise arguments.wrong(keyword, "a dict of columns and their values", given)
        return tuple(f"{name}={wanted}" for name, wanted in given.items())
    if keyword == "value":
        return (as_word(keyword, given),)
    if keyword not in ("missing", "time", "months", "lines"):
        return as_word(keyword, given)
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    words = tuple(as_word(keyword, one) for one in (given if is_list else [given]))
    return words if keyword == "missing" else (":" if keyword == "lines" else ",").join(words)


def as_word(keyword: str, given: object) -> str:
    if isinstance(given, str):
        return given
    number = arguments.as_float(given)
    if isinstance(given, bool) or number != number:
        raise arguments.wrong(keyword, "one name or number", given)
    return repr(number).removesuffix(".0")
