"""Running the filter of `trend` at every node, for one series or many."""

from typing import NamedTuple

import numpy as np

from trendtools.arrays import Floats
from trendtools.kernels import columns as kinds
from trendtools.methods.trend.model import TrendModel
from trendtools.parallel import Progress

# Steps of the filter between two reports of progress.
STRIDE = 50_000_000


class Filtered(NamedTuple):
    """As TrendFilter.run fills them, but `squares` is series x nodes."""

    log_dets: Floats
    squares: Floats
    means: Floats
    variances: Floats


def run_filter(model: TrendModel, series: Floats, progress: Progress) -> Filtered:
    """Filter some series (observed rows x series)."""
    loadings = model.filter_loadings()
    tables, functions, width = loadings.shape
    nodes = len(model.nodes.table)
    count = series.shape[1]
    log_dets = np.empty((tables, nodes))
    squares = np.empty((count, 1, nodes))
    means = np.empty((count, functions, nodes))
    variances = np.empty((tables, functions, nodes))
    kernel = model.filter_of(series, model.contrast_weights())
    steps = len(model.observed) * (width + count) * model.fixed
    stride = kinds.LANES * max(1, STRIDE // steps // kinds.LANES)
    for begin in range(0, nodes, stride):
        end = min(begin + stride, nodes)
        kernel.run(begin, end, loadings, log_dets, squares, means, variances)
        progress(end, nodes)
    return Filtered(log_dets, squares[:, 0], means, variances)
