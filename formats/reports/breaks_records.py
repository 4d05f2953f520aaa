"""The result of `breaks` as data: the record of `--json`, and the tables of `--out`.

The report in `breaks.py` calls `make_record` and `make_tables`. Users' scripts read these keys and
columns, so their names and order must stay.

A result holds two answers. Liu and Jacobi's rule compares models with 0, 1, 2, ... breaks, and
chooses a primary and a secondary one by their BIC. The tested trend is ours: it has only the breaks
that pass a significance test. Missing values at the ends of the series are trimmed before the fit.
"""

from trendtools.formats.reports.breaks_text import label_segment_edges
from trendtools.formats.tidy import Columns, Record, gather_columns
from trendtools.methods.breaks.noise import AR_ORDERS
from trendtools.methods.breaks.results import BreaksResult, BreaksTest, Choice, Fit, NoiseModel
from trendtools.series.series import Series
from trendtools.series.timeline import Timeline


def make_record(result: BreaksResult) -> Record:
    """Return the JSON record. Arrays with a value for every time are left to the tables."""
    test = None
    if result.test:
        test = {name: value for name, value in vars(result.test).items() if name != "trend"}
    return {
        "n": result.n,
        "log": result.log,
        "test": test,
        "step": result.step,
        "primary": result.primary,
        "secondary": result.secondary,
        "cslope_decided": result.cslope_decided,
        "fits": [make_fit_record(breaks, fit) for breaks, fit in enumerate(result.fits)],
    }


def pick_fields(source: object, *names: str) -> Record:
    """Return the named fields of `source`, or None for each if `source` is None.

    A model that could not be fitted thus has the same keys as any other.
    """
    return {name: getattr(source, name, None) for name in names}


def make_fit_record(breaks: int, fit: Fit | None) -> Record:
    """Return the record of the trend with so many breaks, and of its three noise models."""
    noise_models = fit.noise if fit else (None,) * len(AR_ORDERS)
    # The residuals of AR(0) noise are those of the trend itself.
    white_noise = noise_models[0]
    statistics = white_noise.statistics if white_noise else None
    return {
        "breaks": breaks,
        **pick_fields(fit, "times", "slopes", "intercept", "exact", "cslope_binds"),
        **pick_fields(statistics, "rho1", "rho2"),
        "noise": [make_noise_record(order, noise_models[order]) for order in AR_ORDERS],
    }


def make_noise_record(order: int, noise: NoiseModel | None) -> Record:
    """Return the record of one noise model, with only its largest Monte-Carlo sample."""
    statistics = noise.statistics if noise else None
    return {
        "ar": order,
        **pick_fields(noise, "phi", "ssr", "bic", "normal", "white"),
        **pick_fields(statistics, "ad_a2_star"),
        "monte_carlo": noise.monte_carlo[-1] if noise and noise.monte_carlo else None,
    }


def make_tables(result: BreaksResult, series: Series) -> dict[str, Columns]:
    """Return the tables by name. `series` is trimmed like the result.

    "tested" has a row for each segment of the tested trend, "models" for each of the paper's
    models, "segments" for each segment of those, and "trends" for each time.
    """
    roles = {result.primary: "primary", result.secondary: "secondary"}
    model_rows = []
    segment_rows = []
    trends = {}
    for fit in filter(None, result.fits):
        trends[f"trend_{fit.breaks}"] = fit.trend
        edges = label_segment_edges(result, fit.times, series.timeline)
        for noise in filter(None, fit.noise):
            role = roles.get(Choice(fit.breaks, noise.ar))
            model: Record = {"breaks": fit.breaks, "ar": noise.ar, "role": role}
            model_rows.append(model | make_score_cells(noise))
            segment_rows += [model | row for row in make_segment_rows(fit, noise, edges)]

    tables = {}
    if result.test:
        tables["tested"] = make_tested_table(result, result.test, series.timeline)
        trends["trend_tested"] = result.test.trend
    tables["models"] = gather_columns(model_rows)
    tables["segments"] = gather_columns(segment_rows)
    tables["trends"] = {"time": series.timeline.labels(), "value": result.values, **trends}
    return tables


def make_score_cells(noise: NoiseModel) -> Record:
    """Return the figures by which a model is judged."""
    record = make_noise_record(noise.ar, noise)
    return {name: record[name] for name in ("ssr", "bic", "ad_a2_star", "normal", "white")}


def make_segment_rows(fit: Fit, noise: NoiseModel, edges: list[str]) -> list[Record]:
    """Return a row for each segment of a model. `edges` are the labels of the segments' ends."""
    spread = noise.monte_carlo[-1] if noise.monte_carlo else None
    rows: list[Record] = []
    for index, slope in enumerate(fit.slopes):
        # The last segment ends with the series, which is not an estimate.
        ends_at_break = index < fit.breaks
        rows.append(
            {
                "segment": index + 1,
                "start": edges[index],
                "end": edges[index + 1],
                "end_sd": spread.times_sd[index] if spread and ends_at_break else None,
                "slope": slope,
                "slope_sd": spread.coefficients_sd[index] if spread else None,
            }
        )
    return rows


def make_tested_table(result: BreaksResult, test: BreaksTest, timeline: Timeline) -> Columns:
    """Return the tested segments with 95% confidence intervals. The last end has no interval."""
    edges = label_segment_edges(result, test.times, timeline)
    return {
        "segment": list(range(1, test.breaks + 2)),
        "start": edges[:-1],
        "end": edges[1:],
        "end_lower": [*map(timeline.label_at, test.times_lower), None],
        "end_upper": [*map(timeline.label_at, test.times_upper), None],
        "slope": test.slopes,
        "slope_lower": test.slopes_lower,
        "slope_upper": test.slopes_upper,
    }
