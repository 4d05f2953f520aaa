"""The three input files that repeat a run the legacy way."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from trendtools.flexible_trend.specification import TREND_RATIOS
from trendtools.formats.fortran import write
from trendtools.formats.trendspotter.choices import unused_code
from trendtools.formats.trendspotter.options import options_lines
from trendtools.formats.trendspotter.parset import DEFAULTS, PARSET, parset_lines
from trendtools.formats.trendspotter.run import KalmanRun

ARIMA_STAND_IN = "irw"


def saved_inputs(run: KalmanRun) -> dict[str, Iterable[str]]:
    """File names and their lines.

    Times in days or less become step numbers, since legacy steps must be equal.
    """
    options, model = run.options, run.result.specification
    count = min(len(run.series[0].values), options.readings + options.forecast)
    times = run.timeline.values[:count]
    if run.timeline.unit in ("day", "second"):
        times = np.arange(1.0, count + 1)
    elif run.timeline.unit == "month":
        times = np.round(times[0] + np.arange(count) * run.timeline.step / 12, 10)
    code = options.missing_code if options.uses_code else unused_code(run.series)
    records = np.column_stack(
        [times, *(np.nan_to_num(one.values[:count], nan=code) for one in run.series)]
    )
    saved = options._replace(
        title=options.title[:48],
        trend=ARIMA_STAND_IN if model.trend == "arima" else model.trend,
        q=run.result.q,
        tune_in=min(options.tune_in, options.readings // 2)
        if model.start == "diffuse"
        else model.tune_in,
        uses_code=True,
        missing_code=code,
        missing_ranges=(),
        reads_on=count > options.readings,
        format=f"({records.shape[1]}ES26.16E3)",
        columns=tuple(range(1, records.shape[1] + 1)),
    )
    # E editing reads what ES writes, and is known to the oldest compilers.
    return {
        PARSET: parset_lines(),
        DEFAULTS["INPUT OPTIONS"]: options_lines(
            saved._replace(format=f"({records.shape[1]}E26.16)")
        ),
        DEFAULTS["INPUT DATA"]: (write(saved.format, *row.tolist()) for row in records),
    }


def rerun_warnings(run: KalmanRun, folder: Path) -> list[str]:
    """Name the flags for what an options file has no place for."""
    model = run.result.specification
    flags = []
    if model.start == "diffuse":
        flags.append("--start diffuse")
        if model.tune_in > 0:
            flags.append(f"--tune-in {model.tune_in}")
    if model.trend == "arima":
        flags.append("--arima {},{},{}".format(*model.arima))
    free = [given is None for given in model.q]
    split = len(TREND_RATIOS[model.trend])
    if len(set(free[:split])) > 1 or len(set(free[split:])) > 1:
        flags.append(
            "--q " + ",".join("auto" if given is None else repr(given) for given in model.q)
        )
    if not flags:
        return []
    command = " ".join(["trendtools kalman", str(folder), *flags])
    return [f"an options file cannot hold every choice; for these same results run: {command}"]
