"""`trendtools.read`, which gives Python users the reader of the command line.

It checks its keywords, turns them into the `TableOptions` that the flags would give, and runs the
same steps. The flags in the reader's messages are then respelt as keywords.
"""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from trendtools import arguments
from trendtools.errors import InputError
from trendtools.formats.keywords import respell_flags
from trendtools.formats.tables.extraction import average_series, extract_one_series
from trendtools.formats.tables.options import TableOptions, parse_scale
from trendtools.formats.tables.reading import read_table
from trendtools.series.averaging import Averaging, How, Per
from trendtools.series.readings import Readings, Source

CHOICES = {"dates": ("dmy", "mdy", "ymd"), "decimal": ("point", "comma")}
# These keywords may be lists, whose items the command line joins with these characters.
LIST_SEPARATORS = {"time": ",", "months": ",", "lines": ":"}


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
    # This comes first, while the arguments are the only local names.
    keywords = dict(locals())
    del keywords["path"]
    if not isinstance(path, str | os.PathLike):
        raise arguments.make_option_error("path", "the name of a file", path)
    averaging = Averaging.checked(per, how, months)
    flags = {keyword: convert_keyword(keyword, given) for keyword, given in keywords.items()}
    options = TableOptions(**flags)
    if options.site and averaging.per:
        raise InputError("with site, give per to trendtools.trend and not to read")
    # Unlike Path.expanduser, this does not raise for an unknown user.
    file = Path(os.path.expanduser(path))  # noqa: PTH111
    try:
        return read_readings(file, options, averaging)
    except InputError as error:
        raise InputError(reword_for_python(str(error))) from None


def read_readings(path: Path, options: TableOptions, averaging: Averaging) -> Readings:
    """Return the one series of a file, both as it stands and averaged into any blocks."""
    # Which method follows is not known, so each refuses for itself what it cannot take.
    options = options._replace(
        uneven=True, takes_non_detects=not options.has_blocks, grouped=bool(options.site)
    )
    table = read_table(path, options)
    extra_columns = [options.site] if options.site else []
    extract = extract_one_series(table, extra_columns)
    series = extract.series[0]
    sites = extract.series[1] if options.site else None
    if not table.has_header:
        series = series._replace(name=f"{path.name}, {series.name}")

    block_warnings: list[str] = []
    (blocks,) = average_series([series], averaging, 1, block_warnings)
    reader_warnings = tuple(map(reword_for_python, extract.warnings))
    source = Source(series, blocks, averaging, sites, reader_warnings)
    return Readings(source, tuple(map(reword_for_python, block_warnings)))


def reword_for_python(message: str) -> str:
    return respell_flags(message, TableOptions._fields)


def convert_keyword(keyword: str, given: Any) -> Any:
    """Check what was given for a keyword, and return it as the command line would pass it on."""
    if keyword == "monthly":
        return arguments.check_switch(keyword, given)
    if given is None:
        return TableOptions._field_defaults[keyword]
    if keyword in CHOICES:
        return arguments.check_choice(keyword, given, CHOICES[keyword])
    if keyword == "scale":
        return parse_scale(given)
    if keyword == "header":
        return arguments.check_whole(keyword, given)
    if keyword == "where":
        if not isinstance(given, Mapping):
            raise arguments.make_option_error(keyword, "a dict of columns and their values", given)
        return tuple(f"{name}={wanted}" for name, wanted in given.items())
    if keyword == "value":
        return (format_word(keyword, given),)
    if keyword == "missing":
        return format_words(keyword, given)
    if keyword in LIST_SEPARATORS:
        return LIST_SEPARATORS[keyword].join(format_words(keyword, given))
    return format_word(keyword, given)


def format_words(keyword: str, given: object) -> tuple[str, ...]:
    """Return one name or number, or a list of them, as words of a command line."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(format_word(keyword, item) for item in given)
    return (format_word(keyword, given),)


def format_word(keyword: str, given: object) -> str:
    """Return a name or a number as a user would type it, so that 3.0 becomes "3"."""
    if isinstance(given, str):
        return given
    number = arguments.as_float(given)
    if isinstance(given, bool) or math.isnan(number):
        raise arguments.make_option_error(keyword, "one name or number", given)
    return repr(number).removesuffix(".0")
