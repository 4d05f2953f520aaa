"""The terms of each equation beside the lags: a constant, a cycle, a line and regressors.

`fit.fit_trials` builds the `DeterministicTerms` once the highest order is known. The least-squares
fit and the forecasts ask it for columns, and at the end it turns their coefficients into the terms
that the user sees.
"""

from typing import NamedTuple

import numpy as np

from trendtools.arguments import spell_option
from trendtools.arrays import Floats, Integers
from trendtools.errors import InputError
from trendtools.methods.arfit.results import Terms
from trendtools.methods.arfit.sample import ScaledTrials, TrimmedTrial, measure_mean_and_sd


class TermChoices(NamedTuple):
    """The terms that the user asked for. `cycle` is the number of seasons, or 0 for no cycle."""

    intercept: bool
    detrend: bool
    cycle: int

    def find_seasons(self, sample: ScaledTrials, order: int) -> Integers:
        """Return the places in the cycle, from 0, at which a row can be fitted with this order."""
        if not self.cycle:
            return np.zeros(0, np.intp)
        steps = [trial.first_step + trial.find_usable_rows(order) for trial in sample.trials]
        return np.unique((np.concatenate(steps) - 1) % self.cycle)

    def count_columns(self, sample: ScaledTrials, order: int) -> int:
        """Count the columns of the terms. A higher order may leave a season without rows."""
        level_count = max(len(self.find_seasons(sample, order)), int(self.intercept))
        return level_count + int(self.detrend) + len(sample.regressor_names)


class DeterministicTerms:
    """The columns of the regression that come before the lags: levels, and then covariates.

    The levels are a dummy for each season that has rows, or else the constant, if there is one.
    The covariates are the step t, if there is a line, and the regressors. Like the values, they
    enter the fit as (given - origin) / scale.
    """

    def __init__(self, sample: ScaledTrials, choices: TermChoices, pmax: int) -> None:
        self.choices = choices
        self.regressor_names = sample.regressor_names
        self.seasons = choices.find_seasons(sample, pmax)
        self.level_count = max(len(self.seasons), int(choices.intercept))
        self.width = choices.count_columns(sample, pmax)

        self.covariate_labels = ["the line"] if choices.detrend else []
        self.covariate_labels += [f"the regressor {name}" for name in sample.regressor_names]
        covariates = np.vstack(
            [self.build_covariates(trial, trial.find_usable_rows(pmax)) for trial in sample.trials]
        )
        mean, self.scale = measure_mean_and_sd(covariates, self.covariate_labels)
        # Subtracting the mean would give a constant term to a model that must have none.
        self.origin = mean if choices.intercept else np.zeros(len(mean))

    @property
    def has_more_than_constant(self) -> bool:
        """Whether the equations have any term apart from the intercept."""
        return self.width > int(self.choices.intercept)

    def build_covariates(self, trial: TrimmedTrial, rows: Integers) -> Floats:
        """Return the step t and the regressors at these rows, before scaling."""
        line = [trial.first_step + rows] if self.choices.detrend else []
        return np.column_stack([*line, trial.regressors[rows]])

    def build_columns(self, trial: TrimmedTrial, rows: Integers) -> Floats:
        """Return the columns, with NaN where a regressor is missing or a season has no mean."""
        levels = np.ones((len(rows), self.level_count))
        if self.choices.cycle:
            places = (trial.first_step + rows - 1) % self.choices.cycle
            levels *= places[:, None] == self.seasons
            levels[~levels.any(axis=1)] = np.nan
        covariates = (self.build_covariates(trial, rows) - self.origin) / self.scale
        return np.hstack([levels, covariates])

    def build_future_columns(
        self, trial: TrimmedTrial, horizon: int, time_labels: tuple[str, ...] | None
    ) -> Floats:
        """Return the columns for the `horizon` steps after a trial, or refuse if one is unknown.

        The `time_labels` of those steps serve only to name a step in the refusal.
        """
        rows = len(trial.values) + np.arange(horizon)
        lacking_rows = max(rows[-1] + 1 - len(trial.regressors), 0)
        regressors = np.pad(trial.regressors, ((0, lacking_rows), (0, 0)), constant_values=np.nan)
        columns = self.build_columns(trial._replace(regressors=regressors), rows)
        if not np.isnan(columns).any():
            return columns

        step, column = np.argwhere(np.isnan(columns))[0]
        when = f"step {step + 1}"
        if time_labels:
            when += f" ({time_labels[step]})"
        shorter = f", or lower {spell_option('forecast')} to {step}" if step else ""
        if column < self.level_count:
            raise InputError(
                f"no forecast can be made for {when}, since no fitted row lies at its place in "
                f"the cycle; fit without {spell_option('cycle')}{shorter}"
            )
        label = self.covariate_labels[column - self.level_count]
        raise InputError(
            f"the forecast needs {label} at {when}; add rows at the "
            f"end that have the regressors and no values{shorter}"
        )

    def build_contrasts(self) -> Floats:
        """Return the matrix that turns the columns' coefficients into the terms that are reported.

        Its rows give the constant, the effect of each season, and the slope of each covariate in
        that covariate's own units. With an intercept, the constant is the average of the seasons'
        means where all covariates are 0, and the effects are departures from that average.
        """
        mean_level = np.zeros(self.width)
        if self.choices.intercept:
            mean_level[: self.level_count] = 1 / self.level_count
        effects = np.eye(len(self.seasons), self.width) - mean_level
        slopes = np.eye(len(self.scale), self.width, self.level_count) / self.scale[:, None]
        constant = mean_level - self.origin @ slopes
        return np.vstack([constant, effects, slopes])

    def collect_terms(
        self, values: Floats, margins: Floats, season_names: tuple[str, ...]
    ) -> Terms | None:
        """Sort the estimates into the result's `Terms`, or return None if there are none.

        `values` and `margins` have a column for each equation, and the rows of `build_contrasts`
        without the constant.
        """
        if not len(values):
            return None
        trend = trend_err = cycle = cycle_err = weights = weights_err = None
        row = len(self.seasons)
        if self.choices.cycle:
            cycle = self.spread_over_cycle(values[:row])
            cycle_err = self.spread_over_cycle(margins[:row])
        if self.choices.detrend:
            trend = values[row]
            trend_err = margins[row]
            row += 1
        if self.regressor_names:
            weights = values[row:]
            weights_err = margins[row:]
        return Terms(
            trend=trend,
            trend_err=trend_err,
            seasons=season_names,
            cycle=cycle,
            cycle_err=cycle_err,
            regressor_names=self.regressor_names,
            weights=weights,
            weights_err=weights_err,
        )

    def spread_over_cycle(self, fitted: Floats) -> Floats:
        """Give each season of the cycle its fitted row, or NaN if the season had no readings."""
        whole_cycle = np.full((self.choices.cycle, fitted.shape[1]), np.nan)
        whole_cycle[self.seasons] = fitted
        return whole_cycle
