"""What `trendtools.read` returns, and how the methods open it.

Users see only `Readings`. Behind it is a `Source`, from which `intake` takes the series as
it was before averaging, so that a method gives the same result from Python as from the command
line.
"""

from collections.abc import Sequence
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trendtools.arguments import Options
from trendtools.arrays import Floats
from trendtools.errors import InputError
from trendtools.series.averaging import Averaging
from trendtools.series.series import Series

ONLY_TREND = "lies beyond a limit of detection; only trendtools.trend takes such values"


class Source(NamedTuple):
    """A series as it stands in its file, and the `blocks` that `averaging` makes of it.

    A method starts from `series`, since how it averages depends on its other options. `warnings`
    are those of the reader alone.
    """

    series: Series
    blocks: Series
    averaging: Averaging
    site: Series | None
    warnings: tuple[str, ...]


class Readings:
    """One series from a file, in order of time. `trendtools.read` makes it.

    Every method takes it as `values`, and as any keyword that holds a value for each reading.
    It cannot be changed; to change the values, use `to_pandas`.

    Attributes
    ----------
    name, units : str
        Those that the file gives. `units` may be empty.
    time : ndarray
        datetime64 for quarters, months, days and shorter steps. Otherwise numbers, such as years,
        or the rows from 1 if the file has no time.
    values : ndarray
        One for each time, NaN where missing. A value beyond a limit of detection is that limit.
    censored : ndarray of str
        "<" where the true value lies below the one that is given, ">" where above, and else "".
    site : ndarray of str or None
        The site of each value, if `site` was given.
    warnings : tuple of str
        What the reader found doubtful. A method repeats these in its result.
    """

    __slots__ = ("_notes", "_source")

    def __init__(self, source: Source, warnings: Sequence[str] = ()) -> None:
        self._source = source
        # These are the warnings of the averaging. Pickles store them under this name.
        self._notes = tuple(warnings)

    @property
    def name(self) -> str:
        return self._source.blocks.name

    @property
    def units(self) -> str:
        return self._source.blocks.units

    @property
    def time(self) -> NDArray[Any]:
        timeline = self._source.blocks.timeline
        if timeline.is_calendar:
            return make_read_only(timeline.moments(0, len(self)))
        return make_read_only(timeline.values)

    @property
    def values(self) -> Floats:
        return make_read_only(self._source.blocks.values)

    @property
    def censored(self) -> NDArray[np.str_]:
        sides = self._source.blocks.sides
        if sides is None:
            sides = np.zeros(len(self))
        return make_read_only(np.where(sides < 0, "<", np.where(sides > 0, ">", "")))

    @property
    def site(self) -> NDArray[np.str_] | None:
        site = self._source.site
        if site is None:
            return None
        # A missing site gets the code -1, which picks the empty name at the end of the list.
        codes = np.nan_to_num(site.values, nan=-1).astype(np.intp)
        return make_read_only(np.array([*site.labels, ""])[codes])

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self._source.warnings, *self._notes)

    def to_pandas(self) -> Any:
        """Return a pandas Series on an index of the times, and of the sites if there are any.

        A value beyond a limit of detection is text, such as "<0.5", which `trend` takes too.
        """
        try:
            pandas = import_module("pandas")
        except ImportError:
            raise ImportError("to_pandas() needs pandas; time and values work without it") from None
        time = self.time
        if time.dtype.kind == "f" and (time == np.rint(time)).all():
            time = time.astype(np.int64)
        index = pandas.Index(np.array(time), name=self._source.blocks.timeline.name)
        site = self._source.site
        if site is not None:
            index = pandas.MultiIndex.from_arrays([index, self.site], names=[index.name, site.name])
        cells = np.array(self.values)
        marks = self.censored
        if (marks != "").any():
            pairs = zip(marks.tolist(), cells.tolist())
            cells = np.array([f"{mark}{value}" if mark else value for mark, value in pairs], object)
        series = pandas.Series(cells, index, name=self.name)
        series.attrs = {"units": self.units} if self.units else {}
        return series

    def __len__(self) -> int:
        return len(self._source.blocks.values)

    def __repr__(self) -> str:
        blocks = self._source.blocks
        timeline = blocks.timeline
        missing = int(np.isnan(blocks.values).sum())
        facts = [f"{len(self) - missing:,} values"]
        if missing:
            facts.append(f"{missing:,} missing")
        non_detects = np.count_nonzero(self.censored != "")
        if non_detects:
            facts.append(f"{non_detects:,} beyond a limit of detection")
        span = f"{timeline.label(0)} to {timeline.label(-1)} (step: {timeline.step_name})"
        lines = [
            f"Readings of {blocks.caption} from {blocks.source}",
            f"{span}: {', '.join(facts)}",
        ]
        return "\n  ".join([*lines, *(f"Warning: {text}" for text in self.warnings)])


def make_read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.flags.writeable = False
    return view


def get_source(readings: Readings) -> Source:
    """Return what lies behind some readings. It is no attribute, so that users do not see it."""
    return readings._source


def list_readings(given: object) -> list[Readings]:
    """Return a list of what `read` gave, or an empty one for any other input."""
    items: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    if all(isinstance(item, Readings) for item in items):
        return items
    return []


def adopt_choices(values: object, options: Options) -> Options:
    """Add to a method's options the averaging and the sites that were asked of `read`.

    The two calls together then act as one command line with all those flags.
    """
    readings = list_readings(values)
    if not readings:
        return options
    source = get_source(readings[0])
    asked = source.averaging
    if asked.is_asked:
        if options.per not in (None, "auto") or options.months or options.how != "mean":
            raise InputError("give per, how and months to read or to the method, not to both")
        per = asked.per or options.per
        options = options.replaced(per=per, how=asked.how, months=asked.months or None)
    if source.site is not None:
        if not hasattr(options, "site"):
            raise InputError("only trendtools.trend takes many sites; choose one with where=")
        if options.site is None:
            options = options.replaced(site=source.site)
    return options


def refuse_non_detects(series: Series) -> None:
    """Raise an error for the first value that lies beyond a detection limit, if there is one."""
    if series.sides is None:
        return
    is_non_detect = np.abs(series.sides) > 0
    if is_non_detect.any():
        row = int(is_non_detect.argmax())
        raise InputError(f"{series.place(row)}: the value {ONLY_TREND}", row)
