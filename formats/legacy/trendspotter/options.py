"""The options file: the 17 steps of section 2.3 of the manual."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from trendtools import caps
from trendtools.errors import InputError
from trendtools.formats.fortran.grammar import EndOfFileError, FortranError, compile_format
from trendtools.formats.fortran.numbers import parse_real
from trendtools.formats.fortran.reading import scan_list
from trendtools.methods.kalman.specification import ratio_names

TRENDS = ("none", "ll", "irw", "level")
STANDARDISATIONS = ("none", "regressors", "all")
FREES_OTHERS, FREES_TREND, FREES_ARMA = 1, 2, 4
QUOTES = "'\"\u2018\u2019\u201c\u201d"


class RunOptions(NamedTuple):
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
    reads_on: bool
    format: str
    columns: tuple[int, ...]


class Steps:
    """Reads one step after another, each from a new line."""

    def __init__(self, lines: Sequence[str], source: str, warnings: list[str]) -> None:
        self.lines, self.source, self.warnings = lines, source, warnings
        self.consumed = 0
        self.step = ""

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}, line {self.consumed} ({self.step}): {cause}")

    def line(self, step: str) -> str:
        self.step = step
        if self.consumed >= len(self.lines):
            raise self.ended()
        self.consumed += 1
        return self.lines[self.consumed - 1]

    def ended(self) -> InputError:
        return InputError(
            f"{self.source}: the file ends at line {len(self.lines)}, before {self.step}"
        )

    def numbers(self, step: str, count: int) -> list[float]:
        self.step = step
        try:
            listed = scan_list(
                (self.lines[index] for index in range(self.consumed, len(self.lines))), count
            )
        except EndOfFileError:
            raise self.ended() from None
        except FortranError as error:
            self.consumed += error.line or 1
            raise self.error(f"{error.cause}; {count} expected") from None
        self.consumed += listed.lines
        values = [value for value in listed.values if value is not None and math.isfinite(value)]
        if len(values) < count:
            raise self.error(f"{count} numbers are needed, and one is left out or not finite")
        extra = re.match(r"[\s,]*([^\s,]+)", listed.rest)
        if extra and parse_real(extra[1]):
            if (
                re.search("[0-9],[0-9]", self.lines[self.consumed - 1])
                and "." not in self.lines[self.consumed - 1]
            ):
                raise self.error(
                    "there are too many numbers; "
                    "a comma separates them, so write decimals with a point"
                )
            self.warnings.append(str(self.error(f"the extra number {extra[1]} is ignored")))
        return values

    def whole(self, value: float, what: str, most: float = math.inf) -> int:
        if value != int(value) or not 0 <= value <= most:
            allowed = "0 or more" if math.isinf(most) else f"from 0 to {most}"
            raise self.error(f"{what} must be a whole number {allowed}, not {value:g}")
        return int(value)

    def choice(self, number: int, what: str, most: float = math.inf) -> int:
        return self.whole(self.numbers(f"step {number}, {what}", 1)[0], "it", most)

    def within(self, limit: caps.SizeCap, found: float) -> None:
        limit.check(found, f"{self.source}, line {self.consumed}")

    def titles(self, count: int) -> tuple[str, ...]:
        """Read the titles. Blank lines count only if the number of readings follows them."""
        after = next((line for line in self.lines[self.consumed + count :] if line.strip()), "")
        spaced = not re.match(r"\s*[0-9]", after)
        titles: list[str] = []
        while len(titles) < count:
            if (
                title := self.line("step 13, the titles of the explanatory variables").strip()
            ) or not spaced:
                titles.append(title)
        return tuple(titles)

    def format(self) -> str:
        while not (line := self.line("step 16, the format").strip()):
            pass
        quoted = re.match(f"[{QUOTES}]([^{QUOTES}]*)[{QUOTES}]", line)
        text = quoted[1] if quoted else line[: line.rfind(")") + 1].lstrip(QUOTES) or line
        try:
            if not compile_format(text).fields:
                raise FortranError(f"the format {text!r} has no field for a number")
        except FortranError as error:
            raise self.error(error.cause) from None
        return text


def parse_options(lines: Sequence[str], source: str, warnings: list[str]) -> RunOptions:
    steps = Steps(lines, source, warnings)
    title = steps.line("step 1, the title").rstrip()
    model = steps.numbers("step 2, trend, cycle and explanatory variables", 3)
    trend = TRENDS[steps.whole(model[0], "the trend model", 3)]
    cycle, regressors = (
        steps.whole(model[1], "the cycle"),
        steps.whole(model[2], "the number of variables"),
    )
    steps.within(caps.MAX_STATES, max(cycle - 1, 0) + regressors)
    if cycle == 1 or (trend == "none" and not cycle and not regressors):
        raise steps.error(
            "a cycle needs at least 2 steps"
            if cycle
            else "there is no trend, cycle or variable to fit"
        )
    q = steps.numbers("step 3, the noise variances", len(ratio_names(trend, cycle, regressors)))
    if min(q) < 0:
        raise steps.error(f"a variance cannot be negative ({min(q):g})")
    if max(q) > 1:
        warnings.append(str(steps.error(f"{max(q):g} is above the old program's maximum of 1")))
    tune_in = steps.choice(4, "the tune-in")
    optimise = steps.choice(5, "the optimisation flag", 7)
    log = steps.choice(6, "the ln flag", 1)
    smooth = steps.choice(7, "the smoothing flag", 1)
    flags = steps.numbers("step 8, the weight and standardisation flags", 2)
    responses, standardise = (
        steps.whole(flags[0], "the first", 1),
        steps.whole(flags[1], "the second", 2),
    )
    flag, missing_code = steps.numbers("step 9, the missing flag and code", 2)
    uses_code = steps.whole(flag, "the flag", 1)
    ranges = []
    for _ in range(steps.choice(10, "the number of missing ranges")):
        begin, end = steps.numbers("step 11, a missing range", 2)
        if begin > end:
            raise steps.error(f"the range ends at {end:g}, before its start at {begin:g}")
        ranges.append((begin, end))
    increments = steps.choice(12, "the differential flag", 1)
    titles = steps.titles(regressors)
    readings = steps.choice(14, "the number of readings")
    steps.within(caps.MAX_READINGS, readings)
    if not readings:
        raise steps.error("there must be at least one reading")
    forecast, *further = (
        steps.whole(value, "each") for value in steps.numbers("step 15, the forecast options", 3)
    )
    steps.within(caps.MAX_READINGS, readings + forecast)
    format = steps.format()
    columns = steps.numbers("step 17, the column positions", regressors + 2)
    if sorted(columns) != list(range(1, regressors + 3)):
        raise steps.error(f"each of the numbers 1 to {regressors + 2} must be given once")
    return RunOptions(
        title=title,
        trend=trend,
        cycle=cycle,
        q=tuple(q),
        tune_in=tune_in,
        optimise=optimise,
        log=bool(log),
        smooth=bool(smooth),
        responses=bool(responses),
        standardise=STANDARDISATIONS[standardise],
        uses_code=bool(uses_code),
        missing_code=missing_code,
        missing_ranges=tuple(ranges),
        increments=bool(increments),
        regressor_titles=titles,
        readings=readings,
        forecast=forecast,
        reads_on=any(further),
        format=format,
        columns=tuple(map(int, columns)),
    )


def options_lines(options: RunOptions) -> list[str]:
    def numbers(*values: float) -> str:
        return " ".join(
            repr(float(value)) if isinstance(value, float) else str(int(value)) for value in values
        )

    return [
        options.title,
        numbers(TRENDS.index(options.trend), options.cycle, len(options.regressor_titles)),
        numbers(*options.q),
        numbers(options.tune_in),
        numbers(options.optimise),
        numbers(options.log),
        numbers(options.smooth),
        numbers(options.responses, STANDARDISATIONS.index(options.standardise)),
        numbers(options.uses_code, options.missing_code),
        numbers(len(options.missing_ranges)),
        *(numbers(*limits) for limits in options.missing_ranges),
        numbers(options.increments),
        *options.regressor_titles,
        numbers(options.readings),
        numbers(options.forecast, options.reads_on, options.reads_on),
        f"'{options.format}'",
        *(
            numbers(*options.columns[begin : begin + 10])
            for begin in range(0, len(options.columns), 10)
        ),
    ]
