"""The terms of each equation beside the lags: a constant, a cycle, a line and regressors."""

from typing import NamedTuple

import numpy as np

from trendtools.arguments import option
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.arfit.results import Terms
from trendtools.methods.arfit.sample import ScaledTrials, Stretch, mean_and_scale


class Choices(NamedTuple):
    """A `cycle` of 0 is none."""

    intercept: bool
    detrend: bool
    cycle: int

    def seasons(self, sample: ScaledTrials, order: int) -> Integers:
        """Return the places in the cycle at which some row can be fitted."""
        if not self.cycle:
            return np.zeros(0, np.intp)
        steps = np.concatenate([trial.first + trial.usable(order) for trial in sample.trials])
        return np.unique((steps - 1) % self.cycle)

    def width(self, sample: ScaledTrials, order: int) -> int:
        levels = max(len(self.seasons(sample, order)), self.intercept)
        return levels + self.detrend + len(sample.regressor_names)


class DeterministicTerms:
    """The columns [levels, t, regressors]. The last two kinds are (given - origin) / scale.

    The levels are a mean for each season that has rows, or else the constant, if there is one.
    """

    def __init__(self, sample: ScaledTrials, choices: Choices, pmax: int) -> None:
        self.choices, self.regressor_names = choices, sample.regressor_names
        self.seasons = choices.seasons(sample, pmax)
        self.levels = max(len(self.seasons), int(choices.intercept))
        self.width = choices.width(sample, pmax)
        self.labels = ["the line"] if choices.detrend else []
        self.labels += [f"the regressor {name}" for name in sample.regressor_names]
        raw = np.vstack([self.outside(trial, trial.usable(pmax)) for trial in sample.trials])
        mean, self.scale = mean_and_scale(raw, self.labels)
        self.origin = mean if choices.intercept else np.zeros(len(mean))

    def outside(self, trial: Stretch, rows: Integers) -> Floats:
        line = [trial.first + rows] if self.choices.detrend else []
        return np.column_stack([*line, trial.regressors[rows]])

    def columns(self, trial: Stretch, rows: Integers) -> Floats:
        """Return the columns, with NaN where a regressor is missing or a season has no mean."""
        levels = np.ones((len(rows), self.levels))
        if self.choices.cycle:
            places = (trial.first + rows - 1) % self.choices.cycle
            levels *= places[:, None] == self.seasons
            levels[~levels.any(axis=1)] = np.nan
        return np.hstack([levels, (self.outside(trial, rows) - self.origin) / self.scale])

    def ahead(self, trial: Stretch, horizon: int, labels: tuple[str, ...] | None) -> Floats:
        """Return the columns for the steps after a trial, which have these `labels`."""
        rows = len(trial.values) + np.arange(horizon)
        lacking = max(rows[-1] + 1 - len(trial.regressors), 0)
        regressors = np.pad(trial.regressors, ((0, lacking), (0, 0)), constant_values=np.nan)
        columns = self.columns(trial._replace(regressors=regressors), rows)
        if not np.isnan(columns).any():
            return columns
        step, column = np.argwhere(np.isnan(columns))[0]
        when = f"step {step + 1}" + (f" ({labels[step]})" if labels else "")
        shorter = f", or lower {option('forecast')} to {step}" if step else ""
        if column < self.levels:
            raise InputError(
                f"no forecast can be made for {when}, since no fitted row lies at its place in "
                f"the cycle; fit without {option('cycle')}{shorter}"
            )
        raise InputError(
            f"the forecast needs {self.labels[column - self.levels]} at {when}; add rows at the "
            f"end that have the regressors and no values{shorter}"
        )

    def terms(self, value: Floats, margin: Floats, seasons: tuple[str, ...]) -> Terms | None:
        """Return the terms of the result.

        From a row for each of the `readings` after the first, and a column per equation.
        """
        if not len(value):
            return None
        cycle, has_line = self.choices.cycle, self.choices.detrend
        both = np.stack([value, margin])
        means, line, weights = np.split(both, np.cumsum([len(self.seasons), has_line]), axis=1)
        effects = np.full((2, cycle, value.shape[1]), np.nan)
        effects[:, self.seasons] = means
        return Terms(
            trend=line[0, 0] if has_line else None,
            trend_err=line[1, 0] if has_line else None,
            seasons=seasons,
            cycle=effects[0] if cycle else None,
            cycle_err=effects[1] if cycle else None,
            regressor_names=self.regressor_names,
            weights=weights[0] if self.regressor_names else None,
            weights_err=weights[1] if self.regressor_names else None,
        )

    def readings(self) -> Floats:
        """Return rows that turn the columns' coefficients into the constant and then each term.

        With an intercept, that is the mean of the seasons' means, and they are told as effects.
        """
        constant = np.zeros(self.width)
        if self.choices.intercept:
            constant[: self.levels] = 1 / self.levels
        effects = np.eye(len(self.seasons), self.width) - constant
        slopes = np.eye(len(self.scale), self.width, self.levels) / self.scale[:, None]
        return np.vstack([constant - self.origin @ slopes, effects, slopes])
