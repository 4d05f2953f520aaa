"""The three TrendSpotter input files that repeat a run, for `kalman --save-options`.

The command calls this module after the fit, so the estimated ratios become the starting values.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from trendtools.arrays import Floats
from trendtools.formats.fortran import write
from trendtools.formats.legacy.trendspotter.choices import choose_missing_code
from trendtools.formats.legacy.trendspotter.listing import KalmanRun
from trendtools.formats.legacy.trendspotter.options import TrendSpotterOptions, format_options
from trendtools.formats.legacy.trendspotter.parset import (
    DATA_KEY,
    DEFAULT_NAMES,
    OPTIONS_KEY,
    PARSET_NAME,
    format_default_parset,
)
from trendtools.formats.legacy.trendspotter.uitvoer import TITLE_WIDTH
from trendtools.methods.kalman.specification import TREND_RATIOS
from trendtools.series.timeline import Timeline

# An options file cannot name an ARIMA trend. This one also has one ratio, and --arima replaces it.
ARIMA_STAND_IN = "irw"
# Seventeen digits give back every double exactly.
WRITING_DESCRIPTOR = "ES26.16E3"
# E reads what ES writes, and the oldest compilers know it.
READING_DESCRIPTOR = "E26.16"
# Twelfths of a year are rounded to this many decimals, which removes the noise of the arithmetic.
MONTH_DECIMALS = 10


def format_saved_inputs(run: KalmanRun) -> dict[str, Iterable[str]]:
    """Return the lines of the parset, options and data files, by the name of each file."""
    model = run.result.specification
    readings = len(run.result.time)
    record_count = min(len(run.readings.values), readings + run.forecasts)
    missing_code = run.listed.missing_code
    if missing_code is None:
        missing_code = choose_missing_code(run.series)
    columns = [make_even_times(run.timeline, record_count)]
    for series in run.series:
        columns.append(np.nan_to_num(series.values[:record_count], nan=missing_code))
    records = np.column_stack(columns)

    tune_in = model.tune_in
    if model.start == "diffuse":
        # The saved run has the legacy start. That needs a tune-in, which must leave some readings.
        tune_in = min(run.listed.model.tune_in, readings // 2)
    options = TrendSpotterOptions(
        title=run.display.title[:TITLE_WIDTH],
        trend=ARIMA_STAND_IN if model.trend == "arima" else model.trend,
        cycle=model.cycle,
        q=run.result.q,
        tune_in=tune_in,
        optimise=run.listed.model.optimise,
        log=model.log,
        smooth=model.smooth,
        responses=run.display.responses,
        standardise=model.standardise,
        uses_code=True,
        missing_code=missing_code,
        missing_ranges=(),
        increments=run.display.increments,
        regressor_titles=tuple(run.regressor_names),
        readings=readings,
        forecast=run.forecasts,
        reads_forecast_records=record_count > readings,
        format=f"({len(columns)}{READING_DESCRIPTOR})",
        columns=tuple(range(1, len(columns) + 1)),
    )
    record_format = f"({len(columns)}{WRITING_DESCRIPTOR})"
    return {
        PARSET_NAME: format_default_parset(),
        DEFAULT_NAMES[OPTIONS_KEY]: format_options(options),
        DEFAULT_NAMES[DATA_KEY]: (write(record_format, *record.tolist()) for record in records),
    }


def make_even_times(timeline: Timeline, count: int) -> Floats:
    """Return the first `count` times in equal steps, as a legacy data file needs them.

    Dates are not evenly spaced in decimal years. So months become twelfths of a year, and days or
    shorter steps are simply numbered.
    """
    if timeline.unit in ("day", "second"):
        return np.arange(1.0, count + 1)
    if timeline.unit == "month":
        years_since_start = np.arange(count) * timeline.step / 12
        times: Floats = np.round(timeline.values[0] + years_since_start, MONTH_DECIMALS)
        return times
    return timeline.values[:count]


def is_partly_fixed(ratios: tuple[float | None, ...]) -> bool:
    """Return whether some of these ratios are given, while others are estimated (None)."""
    return 0 < ratios.count(None) < len(ratios)


def rerun_warnings(run: KalmanRun, folder: Path) -> list[str]:
    """Give the command that repeats the run, if it needs flags that an options file cannot hold."""
    model = run.result.specification
    flags = []
    if model.start == "diffuse":
        flags.append("--start diffuse")
        if model.tune_in > 0:
            flags.append(f"--tune-in {model.tune_in}")
    if model.trend == "arima":
        flags.append("--arima {},{},{}".format(*model.arima))
    # The optimisation flag frees all the trend's ratios or none, and likewise all the others.
    trend_ratios = len(TREND_RATIOS[model.trend])
    if is_partly_fixed(model.q[:trend_ratios]) or is_partly_fixed(model.q[trend_ratios:]):
        words = ["auto" if ratio is None else repr(ratio) for ratio in model.q]
        flags.append(f"--q {','.join(words)}")
    if not flags:
        return []
    command = " ".join(["trendtools kalman", str(folder), *flags])
    return [f"an options file cannot hold every choice; for these same results run: {command}"]
