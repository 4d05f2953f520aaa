"""Readings with known standard errors."""

import math
from dataclasses import replace

import numpy as np

from trendtools.arrays import Booleans, Floats
from trendtools.errors import InputError
from trendtools.methods.trend.design import Design
from trendtools.methods.trend.model import KnownErrors, Model
from trendtools.series.grouping import Runs

# The grid of s2, in powers of ten times the harmonic mean of the known variances.
LOWEST_POWER, POWER_STEP = -1.5, 0.25
HEADROOM, MOST_STEPS = 30, 60


def check_positive(what: str, values: Floats, needed: Booleans) -> None:
    if (is_wrong := needed & ~(values > 0)).any():
        row = int(is_wrong.argmax())
        found = "missing" if np.isnan(values[row]) else f"{values[row]:.6g}"
        raise InputError(
            f"{what} must be positive wherever there is a value, but it is {found}", row
        )


def with_errors(
    model: Model, values: Floats, variances: Floats, shared: Floats | None = None
) -> Model:
    """Return the model of blocks with these errors. They are a floor, and s2 is all the rest."""
    shared = np.zeros((len(variances), 0)) if shared is None else shared
    typical = 1 / np.mean(1 / (variances + (shared**2).sum(axis=1)))
    line = np.linalg.qr(model.line)[0]
    about_line = np.sum((values - line @ (line.T @ values)) ** 2) / (len(values) - 2)
    highest = math.log10(HEADROOM * max(about_line / typical, 1))
    # Where the errors are tiny beside the scatter, the lowest values have no weight.
    powers = np.arange(LOWEST_POWER, highest + 1e-9, POWER_STEP)[-MOST_STEPS:]
    noise = typical * 10**powers
    errors = KnownErrors(variances, shared, noise, np.log(noise / (noise + typical)) / 2)
    return replace(model, errors=errors)


def weighted_blocks(design: Design, readings: Floats, errors: Floats) -> tuple[Model, Floats]:
    """Return the model and the blocks. Within a month, readings count by their precision."""
    blocks = design.blocks
    variances, values = errors[blocks.rows] ** 2, readings.copy()
    if design.averaging.how == "sum":
        runs = Runs(blocks.members)
        of_blocks = runs.total(variances)
    else:
        is_by_month = blocks.calendar is not None and blocks.per in ("year", "quarter")
        parts = Runs(blocks.calendar.months if blocks.calendar and is_by_month else blocks.members)
        of_parts = 1 / parts.total(1 / variances)
        means = parts.total(readings[blocks.rows] / variances) * of_parts
        values[blocks.rows] = means[parts.members]
        runs = Runs(blocks.members[parts.starts])
        of_blocks = runs.total(of_parts) / runs.sizes**2
    measured, of_blocks = design.measured(values[:, None]), of_blocks[runs.keys >= 0]
    if design.options.log:
        of_blocks = of_blocks * np.exp(-2 * measured[:, 0])
    return with_errors(design.model, measured[:, 0], of_blocks), measured
