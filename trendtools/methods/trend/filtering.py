"""Running the Kalman filter of `trend` at every node of the grid, for one series or many.

`TrendPosterior` calls this once for each fit. Most of the time of a run is spent here.
"""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.kernels import columns as kinds
from trendtools.methods.trend.model import TrendModel
from trendtools.parallel import Progress

# The kernel cannot be interrupted, so it returns to report progress after about so many operations.
WORK_PER_REPORT = 50_000_000


class Filtered(NamedTuple):
    """The filter's output. V is the covariance of the blocks, over the noise's variance s2.

    Attributes
    ----------
    log_dets
        ln det(V) + ln det(X'V^-1 X), as models x nodes. Only a stack has several models.
    squares
        The residual sum of squares of generalised least squares, as series x nodes.
    means
        Those of the functions in `TrendModel.end_loadings`, as series x functions x nodes.
    variances
        Their variances over s2, as models x functions x nodes.
    """

    log_dets: Floats
    squares: Floats
    means: Floats
    variances: Floats


def run_filter(model: TrendModel, series: Floats, progress: Progress) -> Filtered:
    """Filter some series (observed rows x series), a part of the nodes at a time."""
    loadings = model.filter_loadings()
    model_count, function_count, loading_count = loadings.shape
    node_count = len(model.nodes.table)
    series_count = series.shape[1]

    log_dets = np.empty((model_count, node_count))
    squares = np.empty((series_count, 1, node_count))
    means = np.empty((series_count, function_count, node_count))
    variances = np.empty((model_count, function_count, node_count))

    kernel = model.make_filter(series, model.contrast_weights())
    work_per_node = len(model.observed) * (loading_count + series_count) * model.fixed
    # The kernel takes LANES nodes at once, so a part is a multiple of that.
    nodes_per_part = kinds.LANES * max(1, WORK_PER_REPORT // work_per_node // kinds.LANES)
    for begin in range(0, node_count, nodes_per_part):
        end = min(begin + nodes_per_part, node_count)
        kernel.run(begin, end, loadings, log_dets, squares, means, variances)
        progress(end, node_count)
    return Filtered(log_dets, squares[:, 0], means, variances)
