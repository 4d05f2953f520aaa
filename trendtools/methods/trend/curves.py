"""The curves of one fitted series through time, from which its table and forecasts are read.

`Answers` asks for them once the posterior is known. The smoother runs at each node of the grid that
has any weight, and gives these kinds of curve, which `kernels/columns.py` numbers: the TREND, its
RATE, its CHANGE up to a chosen row, the EXPECTED block with all fixed terms, and a READING, which
adds the noise. A "component" is one node of one completion, that is, of one version of the series
in which non-detects were drawn. Most series have a single completion.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from trendtools import caps
from trendtools.arrays import Floats, Integers
from trendtools.kernels import columns as kinds
from trendtools.kernels.trend_smoother import TrendSmoother
from trendtools.methods.trend.mixture import Mixture, StudentComponents
from trendtools.methods.trend.model import TrendModel

if TYPE_CHECKING:
    from trendtools.methods.trend.posterior import TrendPosterior

# A component with less weight changes no digit that is shown, so it is not smoothed.
NEGLIGIBLE_WEIGHT = 1e-9
# Known errors and non-detects give many thousands of components, of which curves take a sample.
MAX_SAMPLED_COMPONENTS = 1000
# A sample is large enough if it has this share of the size that is allowed.
LEAST_SAMPLE_SHARE = 0.9
# Until then, the spacing of the sample shrinks by this factor.
SPACING_FACTOR = 0.9


class ChosenComponents(NamedTuple):
    """The completion, the node and the weight of each component. The weights sum to 1."""

    completions: Integers
    nodes: Integers
    weights: Floats


def choose_components(posterior: "TrendPosterior", max_count: int) -> ChosenComponents:
    """Return the components of the first series that are worth smoothing."""
    model = posterior.model
    all_weights = posterior.weights[: model.completions].T.ravel() / model.completions
    kept = np.flatnonzero(all_weights > NEGLIGIBLE_WEIGHT)
    if posterior.exact[0]:
        # With no noise, every node gives the same curves.
        kept = kept[:1]
    weights = all_weights[kept] / all_weights[kept].sum()

    has_large_grid = model.errors is not None or model.completions > 1
    if has_large_grid and len(kept) > max_count:
        # This is systematic sampling along the cumulative weight. A component that is heavier than
        # the spacing is always taken. A lighter one that is taken stands for a whole spacing.
        spacing = 1 / max_count
        while np.minimum(weights / spacing, 1).sum() < LEAST_SAMPLE_SHARE * max_count:
            spacing *= SPACING_FACTOR
        chances = np.minimum(weights / spacing, 1)
        taken_so_far = np.floor(np.cumsum(chances) + 0.5)
        is_taken = np.diff(taken_so_far, prepend=0) > 0
        kept = kept[is_taken]
        weights = np.maximum(weights, spacing)[is_taken]

    nodes, completions = np.divmod(kept, model.completions)
    return ChosenComponents(completions, nodes, weights / weights.sum())


def least_squares_curves(
    posterior: "TrendPosterior", completion: int, model: TrendModel, anchor: int, baseline: Floats
) -> Floats:
    """Return the part of each curve that ordinary least squares explains (kinds x rows).

    The smoother saw only the residuals of that fit, so this part must be added to its curves.
    The other arguments are those of `PosteriorCurves`.
    """
    # Both models span the same columns on the observed rows, though in other bases.
    fitted_model = posterior.model
    fitted = fitted_model.basis[fitted_model.observed] @ posterior.least_squares[:, completion]
    weights = model.basis[model.observed].T @ fitted
    trend = model.line @ weights
    rate = model.rate @ weights
    if posterior.exact[completion] and np.ptp(trend) <= 2 * posterior.rounding[completion]:
        # A constant series must show no change at all, and not one of the size of rounding.
        trend = np.full(len(trend), trend[0])
        rate = 0.0
    # The series' own origin cancels in levels that are relative to a baseline.
    origin = -baseline @ trend if baseline.any() else posterior.origin[completion]

    curves = np.zeros((kinds.CURVE_KINDS, len(trend)))
    curves[kinds.TREND] = trend + origin
    curves[kinds.RATE] = rate
    curves[kinds.CHANGE, :anchor] = trend[anchor] - trend[:anchor]
    curves[[kinds.EXPECTED, kinds.READING]] = model.basis @ weights + origin
    return curves


class PosteriorCurves:
    """The curves of a posterior's first series, at every component that matters.

    `model` is the posterior's own, perhaps with added rows that are not observed. The CHANGE runs
    from each row up to the row `anchor`. From all levels is taken the sum of the trend with the
    weights `baseline`, which add up to 1 or are all 0.

    `means` and `scales` are components x kinds x rows, and `weights` is 1 x components.
    """

    def __init__(
        self,
        posterior: "TrendPosterior",
        model: TrendModel,
        anchor: int,
        baseline: Floats,
        most: int = MAX_SAMPLED_COMPONENTS,
    ) -> None:
        completions, nodes, weights = choose_components(posterior, most)
        shape = (len(nodes), kinds.CURVE_KINDS, len(model.times))
        caps.MAX_RESULT_CELLS.check(2 * math.prod(shape))
        means = np.zeros(shape)
        variances = np.zeros(shape)

        smoother = TrendSmoother(model.make_filter(posterior.residuals, baseline))
        line = model.pad_loadings(np.vstack([model.line, model.rate, baseline @ model.line]))
        design = model.pad_loadings(model.basis)
        for index, (completion, node) in enumerate(zip(completions.tolist(), nodes.tolist())):
            smoother.curves(node, completion, line, design, anchor, means[index], variances[index])

        # The smoother worked on scaled residuals, and its variances are in units of the noise's.
        means *= posterior.scale[completions, None, None]
        for completion in np.unique(completions).tolist():
            explained = least_squares_curves(posterior, completion, model, anchor, baseline)
            means[completions == completion] += explained
        np.maximum(variances, 0.0, out=variances)
        scales = np.sqrt(variances, out=variances)
        scales *= posterior.noise_sd[completions, nodes, None, None]
        # Its rates are per step, and ours per unit of time.
        means[:, kinds.RATE] /= model.step
        scales[:, kinds.RATE] /= model.step

        self.model = model
        self.means = means
        self.scales = scales
        self.weights = weights[None]

    def mean(self, kind: int) -> Floats:
        """Return the posterior mean of one kind of curve, at every row."""
        return np.asarray(self.weights[0] @ self.means[:, kind])

    def components(self, kind: int, rows: Integers) -> StudentComponents:
        """Return the components of one kind of curve at some rows (rows x components)."""
        return StudentComponents(self.means[:, kind, rows].T, self.scales[:, kind, rows].T)

    def mix(self, components: StudentComponents, tails: bool = False) -> Mixture:
        """Summarise the mixture at each row. With `tails`, add the chances on either side of 0."""
        as_one_series = StudentComponents(components.means[None], components.scales[None])
        zeros = 0.0 if tails else np.nan
        return self.model.mix(self.weights, as_one_series, zeros).at((slice(None), 0))

    def get_mixture(self, kind: int, rows: Integers) -> Mixture:
        """Return the mean and the credible interval of one kind of curve at some rows."""
        return self.mix(self.components(kind, rows))
