"""TrendSpotter's options file (optie.km), which follows the 17 steps of section 2.3 of its manual.

The `kalman` command calls `parse_options` before it reads the data file, and --save-options calls
`format_options`. Each step starts on a new line, and text after its numbers is a comment.
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from trendtools import caps
from trendtools.errors import InputError
from trendtools.formats.fortran.grammar import EndOfFileError, FortranError, compile_format
from trendtools.formats.fortran.numbers import parse_real
from trendtools.formats.fortran.reading import scan_list
from trendtools.methods.kalman.specification import name_ratios

# The file gives these choices by their index.
TRENDS = ("none", "ll", "irw", "level")
STANDARDISATIONS = ("none", "regressors", "all")
# The optimisation flag is a sum of these bits. Each has one group of parameters estimated: the
# ratios of the cycle and the weights, those of the trend, and the ARMA coefficients.
FREES_OTHERS = 1
FREES_TREND = 2
FREES_ARMA = 4
FREES_ALL = FREES_OTHERS | FREES_TREND | FREES_ARMA
# A format that was copied from the manual or a word processor can have curly quotes.
QUOTES = "'\"\u2018\u2019\u201c\u201d"
# This keeps the lines of a saved file short.
POSITIONS_PER_LINE = 10


class TrendSpotterOptions(NamedTuple):
    """The choices in an options file, in the order of its steps.

    `q` has the starting values of the variance ratios. `uses_code` tells whether `missing_code`
    marks missing values. With `reads_forecast_records`, the data file may go on after its
    `readings` into the forecast period. `format` is the Fortran format of a record, and `columns`
    has the positions in a record, from 1, of the time, the reading and each regressor.
    """

    title: str
    trend: str
    cycle: int
    q: tuple[float, ...]
    tune_in: int
    optimise: int
    log: bool
    smooth: bool
    responses: bool
    standardise: str
    uses_code: bool
    missing_code: float
    missing_ranges: tuple[tuple[float, float], ...]
    increments: bool
    regressor_titles: tuple[str, ...]
    readings: int
    forecast: int
    reads_forecast_records: bool
    format: str
    columns: tuple[int, ...]


class StepReader:
    """A reader of the steps of an options file, one after another.

    It remembers the current step and line, so that every message can name both.
    """

    def __init__(self, lines: Sequence[str], source: str, warnings: list[str]) -> None:
        self.lines = lines
        self.source = source
        self.warnings = warnings
        self.lines_read = 0
        self.step = ""

    def make_error(self, cause: str) -> InputError:
        return InputError(f"{self.source}, line {self.lines_read} ({self.step}): {cause}")

    def make_end_error(self) -> InputError:
        return InputError(
            f"{self.source}: the file ends at line {len(self.lines)}, before {self.step}"
        )

    def warn(self, cause: str) -> None:
        """Add a warning that names its place as an error would."""
        self.warnings.append(str(self.make_error(cause)))

    def read_line(self, step: str) -> str:
        self.step = step
        if self.lines_read >= len(self.lines):
            raise self.make_end_error()
        line = self.lines[self.lines_read]
        self.lines_read += 1
        return line

    def read_numbers(self, step: str, count: int) -> list[float]:
        """Read `count` finite numbers as Fortran's READ (unit, *) does, from one line or more."""
        self.step = step
        unread_lines = (self.lines[index] for index in range(self.lines_read, len(self.lines)))
        try:
            scanned = scan_list(unread_lines, count)
        except EndOfFileError:
            raise self.make_end_error() from None
        except FortranError as error:
            self.lines_read += error.line or 1
            raise self.make_error(f"{error.cause}; {count} expected") from None
        self.lines_read += scanned.lines
        values = [value for value in scanned.values if value is not None and math.isfinite(value)]
        if len(values) < count:
            raise self.make_error(f"{count} numbers are needed, and one is left out or not finite")
        self.check_rest_of_line(scanned.rest)
        return values

    def check_rest_of_line(self, rest: str) -> None:
        """Warn if a number other than 0 follows those of a step, which Fortran would ignore.

        If the line seems to have a decimal comma it is refused, since "0,5" was read as 0 and 5.
        """
        match = re.match(r"[\s,]*([^\s,]+)", rest)
        if not match:
            return
        next_word = match[1]
        if not parse_real(next_word):
            return
        line = self.lines[self.lines_read - 1]
        if re.search("[0-9],[0-9]", line) and "." not in line:
            raise self.make_error(
                "there are too many numbers; a comma separates them, so write decimals with a point"
            )
        self.warn(f"the extra number {next_word} is ignored")

    def check_whole(self, value: float, what: str, most: float = math.inf) -> int:
        """Return `value` as a whole number from 0 to `most`. An error calls it `what`."""
        if value != int(value) or not 0 <= value <= most:
            allowed = "0 or more" if math.isinf(most) else f"from 0 to {most}"
            raise self.make_error(f"{what} must be a whole number {allowed}, not {value:g}")
        return int(value)

    def read_whole(self, step: str, most: float = math.inf) -> int:
        """Read a step that holds one whole number from 0 to `most`."""
        (value,) = self.read_numbers(step, 1)
        return self.check_whole(value, "it", most)

    def read_switch(self, step: str) -> bool:
        """Read a step that holds a 0 or a 1."""
        return bool(self.read_whole(step, most=1))

    def check_cap(self, cap: caps.SizeCap, size: float) -> None:
        cap.check(size, f"{self.source}, line {self.lines_read}")

    def read_missing_ranges(self) -> tuple[tuple[float, float], ...]:
        """Read steps 10 and 11: the periods whose readings are to be left out."""
        ranges = []
        for _ in range(self.read_whole("step 10, the number of missing ranges")):
            begin, end = self.read_numbers("step 11, a missing range", 2)
            if begin > end:
                raise self.make_error(f"the range ends at {end:g}, before its start at {begin:g}")
            ranges.append((begin, end))
        return tuple(ranges)

    def read_titles(self, count: int) -> tuple[str, ...]:
        """Read step 13: a line with the title of each of `count` regressors.

        A blank line can be an empty title, or mere spacing. It is a title if the next step, which
        is a number, then comes in the right place.
        """
        later_lines = self.lines[self.lines_read + count :]
        next_text = next((line for line in later_lines if line.strip()), "")
        blank_is_title = bool(re.match(r"\s*[0-9]", next_text))
        titles: list[str] = []
        while len(titles) < count:
            title = self.read_line("step 13, the titles of the explanatory variables").strip()
            if title or blank_is_title:
                titles.append(title)
        return tuple(titles)

    def read_format(self) -> str:
        """Read step 16: the Fortran format of the data file, which must be able to read numbers."""
        line = ""
        while not line:
            line = self.read_line("step 16, the format").strip()
        text = extract_format(line)
        try:
            field_count = compile_format(text).fields
        except FortranError as error:
            raise self.make_error(error.cause) from None
        if not field_count:
            raise self.make_error(f"the format {text!r} has no field for a number")
        return text


def extract_format(line: str) -> str:
    """Return the format on a line, without its quotes and without any comment after it."""
    quoted = re.match(f"[{QUOTES}]([^{QUOTES}]*)[{QUOTES}]", line)
    if quoted:
        return quoted[1]
    if ")" not in line:
        # This is no format. The whole line is returned, so that the error can show it.
        return line
    return line[: line.rindex(")") + 1].lstrip(QUOTES)


def parse_options(lines: Sequence[str], source: str, warnings: list[str]) -> TrendSpotterOptions:
    """Read an options file. Each step is checked at once, so that an error names its line."""
    steps = StepReader(lines, source, warnings)
    title = steps.read_line("step 1, the title").rstrip()

    trend_code, cycle_code, regressors_code = steps.read_numbers(
        "step 2, trend, cycle and explanatory variables", 3
    )
    trend = TRENDS[steps.check_whole(trend_code, "the trend model", len(TRENDS) - 1)]
    cycle = steps.check_whole(cycle_code, "the cycle")
    regressors = steps.check_whole(regressors_code, "the number of variables")
    steps.check_cap(caps.MAX_STATES, max(cycle - 1, 0) + regressors)
    if cycle == 1:
        raise steps.make_error("a cycle needs at least 2 steps")
    if trend == "none" and not cycle and not regressors:
        raise steps.make_error("there is no trend, cycle or variable to fit")

    ratio_count = len(name_ratios(trend, cycle, regressors))
    q = steps.read_numbers("step 3, the noise variances", ratio_count)
    if min(q) < 0:
        raise steps.make_error(f"a variance cannot be negative ({min(q):g})")
    if max(q) > 1:
        steps.warn(f"{max(q):g} is above the old program's maximum of 1")

    tune_in = steps.read_whole("step 4, the tune-in")
    optimise = steps.read_whole("step 5, the optimisation flag", FREES_ALL)
    log = steps.read_switch("step 6, the ln flag")
    smooth = steps.read_switch("step 7, the smoothing flag")

    weight_flag, standardise_flag = steps.read_numbers(
        "step 8, the weight and standardisation flags", 2
    )
    responses = bool(steps.check_whole(weight_flag, "the first", 1))
    standardisation = steps.check_whole(standardise_flag, "the second", len(STANDARDISATIONS) - 1)

    missing_flag, missing_code = steps.read_numbers("step 9, the missing flag and code", 2)
    uses_code = bool(steps.check_whole(missing_flag, "the flag", 1))
    missing_ranges = steps.read_missing_ranges()
    increments = steps.read_switch("step 12, the differential flag")
    regressor_titles = steps.read_titles(regressors)

    readings = steps.read_whole("step 14, the number of readings")
    steps.check_cap(caps.MAX_READINGS, readings)
    if not readings:
        raise steps.make_error("there must be at least one reading")

    # The first number counts the forecasts. Either of the others has their records read too.
    forecast_numbers = steps.read_numbers("step 15, the forecast options", 3)
    forecast, *record_flags = (steps.check_whole(value, "each") for value in forecast_numbers)
    steps.check_cap(caps.MAX_READINGS, readings + forecast)

    record_format = steps.read_format()
    # A record has the time and the reading, beside the regressors.
    column_count = regressors + 2
    columns = steps.read_numbers("step 17, the column positions", column_count)
    if sorted(columns) != list(range(1, column_count + 1)):
        raise steps.make_error(f"each of the numbers 1 to {column_count} must be given once")
    return TrendSpotterOptions(
        title=title,
        trend=trend,
        cycle=cycle,
        q=tuple(q),
        tune_in=tune_in,
        optimise=optimise,
        log=log,
        smooth=smooth,
        responses=responses,
        standardise=STANDARDISATIONS[standardisation],
        uses_code=uses_code,
        missing_code=missing_code,
        missing_ranges=missing_ranges,
        increments=increments,
        regressor_titles=regressor_titles,
        readings=readings,
        forecast=forecast,
        reads_forecast_records=any(record_flags),
        format=record_format,
        columns=tuple(map(int, columns)),
    )


def format_step(*values: float) -> str:
    """Return the line of a step. Reals keep all their digits, and booleans become 0 or 1."""
    words = []
    for value in values:
        if isinstance(value, float):
            words.append(repr(float(value)))
        else:
            words.append(str(int(value)))
    return " ".join(words)


def format_options(options: TrendSpotterOptions) -> list[str]:
    """Return the lines of an options file that `parse_options` reads back as `options`."""
    reads_records = options.reads_forecast_records
    lines = [
        options.title,
        format_step(TRENDS.index(options.trend), options.cycle, len(options.regressor_titles)),
        format_step(*options.q),
        format_step(options.tune_in),
        format_step(options.optimise),
        format_step(options.log),
        format_step(options.smooth),
        format_step(options.responses, STANDARDISATIONS.index(options.standardise)),
        format_step(options.uses_code, options.missing_code),
        format_step(len(options.missing_ranges)),
        *(format_step(begin, end) for begin, end in options.missing_ranges),
        format_step(options.increments),
        *options.regressor_titles,
        format_step(options.readings),
        format_step(options.forecast, reads_records, reads_records),
        f"'{options.format}'",
    ]
    for begin in range(0, len(options.columns), POSITIONS_PER_LINE):
        lines.append(format_step(*options.columns[begin : begin + POSITIONS_PER_LINE]))
    return lines
