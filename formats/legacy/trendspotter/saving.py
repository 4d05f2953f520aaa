"""Writing the three input files that repeat a run."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from trendtools.formats.fortran import write
from trendtools.formats.legacy.trendspotter.choices import unused_code
from trendtools.formats.legacy.trendspotter.listing import KalmanRun
from trendtools.formats.legacy.trendspotter.options import RunOptions, options_lines
from trendtools.formats.legacy.trendspotter.parset import DEFAULTS, PARSET, parset_lines
from trendtools.methods.kalman.specification import TREND_RATIOS

ARIMA_STAND_IN = "irw"


def saved_inputs(run: KalmanRun) -> dict[str, Iterable[str]]:
    """Return the lines of each input file, by its name.

    Times in days or less become step numbers, since legacy steps must be equal.
    """
    model, readings = run.result.specification, len(run.result.time)
    count = min(len(run.series[0].values), readings + run.forecasts)
    times = run.timeline.values[:count]
    if run.timeline.unit in ("day", "second"):
        times = np.arange(1.0, count + 1)
    elif run.timeline.unit == "month":
        times = np.round(times[0] + np.arange(count) * run.timeline.step / 12, 10)
    code = unused_code(run.series) if run.listed.missing_code is None else run.listed.missing_code
    records = np.column_stack(
        [times, *(np.nan_to_num(one.values[:count], nan=code) for one in run.series)]
    )
    is_diffuse, width = model.start == "diffuse", records.shape[1]
    saved = RunOptions(
        title=run.display.title[:48],
        trend=ARIMA_STAND_IN if model.trend == "arima" else model.trend,
        cycle=model.cycle,
        q=run.result.q,
        tune_in=min(run.listed.model.tune_in, readings // 2) if is_diffuse else model.tune_in,
        optimise=run.listed.model.optimise,
        log=model.log,
        smooth=model.smooth,
        responses=run.display.responses,
        standardise=model.standardise,
        uses_code=True,
        missing_code=code,
        missing_ranges=(),
        increments=run.display.increments,
        regressor_titles=tuple(run.regressor_names),
        readings=readings,
        forecast=run.forecasts,
        reads_on=count > readings,
        # E editing reads what ES writes, and is known to the oldest compilers.
        format=f"({width}E26.16)",
        columns=tuple(range(1, width + 1)),
    )
    return {
        PARSET: parset_lines(),
        DEFAULTS["INPUT OPTIONS"]: options_lines(saved),
        DEFAULTS["INPUT DATA"]: (write(f"({width}ES26.16E3)", *row.tolist()) for row in records),
    }


def rerun_warnings(run: KalmanRun, folder: Path) -> list[str]:
    """Name the flags that a rerun needs, since an options file cannot hold them."""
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
