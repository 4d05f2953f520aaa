"""Which kind the readings are, and the step that takes each kind to the blocks of the model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trendtools import limits
from trendtools.arguments import Options, option
from trendtools.arrays import Booleans, Floats, Integers, logarithm
from trendtools.errors import InputError
from trendtools.methods.trend.design import Design, no_log
from trendtools.methods.trend.model import Model
from trendtools.methods.trend.readings import censoring, sites
from trendtools.methods.trend.readings.counts import check_counts, fit_counts
from trendtools.methods.trend.readings.errors import check_positive, weighted_blocks, with_errors
from trendtools.methods.trend.times import is_after
from trendtools.series.series import Series, difference

EXCLUDED = {
    "counts": ("errors", "censored", "minus", "extremes"),
    "errors": ("censored", "extremes"),
    "censored": ("minus",),
    "site": ("extremes", "cycle"),
}


class Observed(NamedTuple):
    """Readings as the model takes them.

    `values` has a row for each block and a column for each completion. `shown` has the blocks as
    they were measured, where that differs. `series` lies on the timeline of the `design`.
    `effort` is that of each block of counts, and `hidden` the number of values beyond a limit.
    `readings` counts those of many sites.
    """

    design: Design
    series: Series
    model: Model
    values: Floats
    shown: Floats | None = None
    effort: Floats | None = None
    sites: int | None = None
    hidden: int = 0
    readings: int = 0

    @property
    def measured(self) -> Floats:
        return self.values.mean(axis=1) if self.shown is None else self.shown


def check_options(options: Options, has_limits: bool = False) -> None:
    """Refuse options that exclude each other."""
    asked = {
        name: option(name)
        for name, one in vars(options).items()
        if one is not None and one is not False
    }
    if has_limits:
        asked.setdefault("censored", "values beyond a limit of detection")
    if options.how in ("min", "max"):
        asked["extremes"] = option("how", options.how)
    elif options.return_period:
        asked.setdefault("extremes", option("return_period"))
    for name, others in EXCLUDED.items():
        for other in asked.keys() & others if name in asked else ():
            raise InputError(f"{asked[name]} and {asked[other]} cannot be combined")
    if options.how == "sum" and (clash := asked.keys() & {"counts", "site", "extremes"}):
        raise InputError(f"{asked[min(clash)]} and {option('how', 'sum')} cannot be combined")
    if "effort" in asked and not options.counts:
        raise InputError(f"{option('effort')} needs {option('counts', True)}")


def observe(
    series: Series,
    regressors: Sequence[Series],
    beside: Mapping[str, Series],
    options: Options,
    warnings: list[str],
) -> Observed:
    """Make the blocks. `beside` has the columns that go with the readings, by their keyword."""
    if "minus" in beside:
        series = difference(series, beside["minus"], options.log)
    present = ~np.isnan(series.values)
    if options.counts:
        check_counts(series.values)
    if "effort" in beside:
        check_positive("the effort", beside["effort"].values, present)
    if "errors" in beside:
        check_positive("the standard error", beside["errors"].values, present)
    if options.counts and not np.nansum(series.values):
        return no_counts(series, regressors, options, beside.get("effort"))
    options.log |= options.counts
    if "site" in beside or options.counts:
        return by_site(series, regressors, beside, options, warnings)
    design = Design(series.timeline, present, regressors, options)
    if "errors" in beside:
        return Observed(
            design, series, *weighted_blocks(design, series.values, beside["errors"].values)
        )
    rows = design.blocks.rows
    shifts = [is_after(text, design.timeline, design.blocks) for text in options.shift_at]
    drawn = completions(
        design, series, rows, np.column_stack([design.regressors[rows], *shifts]), warnings
    )
    versions = np.repeat(series.values[:, None], drawn.shape[1], axis=1)
    versions[rows] = drawn
    model = (
        replace(design.model, completions=drawn.shape[1]) if drawn.shape[1] > 1 else design.model
    )
    return Observed(
        design, series, model, design.measured(versions), hidden=hidden_count(series, rows)
    )


def hidden_count(series: Series, rows: Integers) -> int:
    return 0 if series.sides is None else int(np.count_nonzero(np.abs(series.sides[rows]) > 0))


def completions(
    design: Design,
    series: Series,
    rows: Integers,
    others: Floats,
    warnings: list[str],
    site: Integers | None = None,
) -> Floats:
    """Return the readings at `rows`, in a column for each drawing of those beyond a limit."""
    values = series.values[rows]
    if series.sides is None or not hidden_count(series, rows):
        return values[:, None]
    sides = np.nan_to_num(series.sides[rows])
    censoring.check_share(sides, warnings)
    in_logs = bool((values > 0).all())
    if design.options.log and not in_logs:
        at = int((values <= 0).argmax())
        raise InputError(no_log(f"the reading {values[at]:.6g}"), int(rows[at]))
    calendar = design.blocks.calendar
    is_seasonal = bool(calendar and not calendar.is_yearly and np.ptp(calendar.times) > 1)
    columns, prior = censoring.regression_columns(series.timeline.values[rows], is_seasonal, others)
    if site is not None:
        limits.RESULT_CELLS.check(len(rows) * (site.max() + 1))
        # Sites may differ far more than the readings at one of them.
        columns = np.hstack([columns, site[:, None] == np.arange(site.max() + 1)])
        prior = np.append(prior, np.full(site.max() + 1, 0.01))
    scale = "logarithms" if in_logs else "own scale, since not all are positive"
    design.notes.append(
        f"{np.count_nonzero(sides):,} of {len(rows):,} values lie beyond a limit of detection, "
        f"and are drawn from a normal model of their {scale}"
    )
    seed = design.options.seed
    drawn = censoring.completed(np.log(values) if in_logs else values, sides, columns, prior, seed)
    return np.where(sides[:, None], np.exp(drawn) if in_logs else drawn, values[:, None])


def no_counts(
    series: Series, regressors: Sequence[Series], options: Options, effort: Series | None
) -> Observed:
    """Take counts that are all 0 as the constant that they are."""
    present = ~np.isnan(series.values)
    total = effort.values[present].sum() if effort else present.sum()
    options.log = options.counts = options.classify = False
    series = sites.by_time(series, present)[0] if present.any() else series
    design = Design(series.timeline, ~np.isnan(series.values), [], options)
    design.notes.append(
        f"every count is 0, so the mean is under {3 / total:.2g} for each "
        f"{'unit of effort' if effort else 'reading'}, with 95% confidence"
    )
    return Observed(design, series, design.model, design.measured(series.values[:, None]))


def usable_sites(
    series: Series, site: Series, is_used: Booleans, counts: bool, notes: list[str]
) -> Booleans:
    if (is_nameless := is_used & np.isnan(site.values)).any():
        raise InputError("the site is missing", int(is_nameless.argmax()))
    if not counts:
        return is_used
    codes = np.where(is_used, site.values, 0).astype(np.intp)
    totals = np.bincount(codes, np.where(is_used, series.values, 0))
    if empty := len(np.unique(codes[is_used & (totals[codes] == 0)])):
        notes.append(f"sites at which every count is 0 tell nothing of the trend: {empty} left out")
    return np.asarray(is_used & (totals[codes] > 0))


def by_site(
    series: Series,
    regressors: Sequence[Series],
    beside: Mapping[str, Series],
    options: Options,
    warnings: list[str],
) -> Observed:
    """Make the blocks of many sites, or those of counts at one."""
    site, notes, count = beside.get("site"), list[str](), len(series.values)
    is_used = ~np.isnan(series.values)
    if site:
        is_used = usable_sites(series, site, is_used, options.counts, notes)
        means, places = sites.by_time(series, is_used)
        regressors = [
            sites.by_time(one._replace(values=one.values[:count]), is_used)[0] for one in regressors
        ]
        if options.per == "auto" and sites.prefers_years(means):
            options.per = "year"
    else:
        means, places = series, np.arange(count)
    design = Design(means.timeline, ~np.isnan(means.values), regressors, options)
    design.notes += notes
    layout = sites.Layout.of(design, places, site.values if site else np.zeros(count))
    values = series.values[layout.rows]
    if site:
        # A block in which nothing was counted says nothing of how its sites compare.
        is_link = (np.bincount(layout.blocks, values) > 0)[layout.blocks] | (not options.counts)
        sites.check_connected(
            layout, is_link, [site.labels[int(code)] for code in site.values[layout.rows]]
        )
    number = int(layout.sites.max()) + 1 if site else None
    if options.counts:
        effort = (
            beside["effort"].values[layout.rows] if "effort" in beside else np.ones(len(values))
        )
        if "effort" in beside:
            means = means._replace(
                name=f"{means.name} per unit of {beside['effort'].name or 'effort'}"
            )
            means = means if site else means._replace(values=means.values / beside["effort"].values)
        found = counted(design, means, layout, values, effort)
        return found._replace(sites=number, readings=len(values))
    model, effects = site_means(design, series, layout, beside.get("errors"), warnings)
    return Observed(
        design,
        means,
        model,
        effects,
        sites=number,
        hidden=hidden_count(series, layout.rows),
        readings=len(values),
    )


def counted(
    design: Design, series: Series, layout: sites.Layout, counts: Floats, effort: Floats
) -> Observed:
    weights, dispersion = sites.proportional_fit(layout, counts, effort)
    # A block may hold only months in which nothing is ever seen.
    weights = np.maximum(weights, 1e-6 * weights.mean())
    totals, efforts = (np.bincount(layout.blocks, one).astype(float) for one in (counts, weights))
    shares = weights / efforts[layout.blocks]

    def covariance(expected: Floats) -> tuple[Floats, Floats]:
        return sites.block_covariance(layout, shares * expected[layout.blocks], dispersion)

    model, working = fit_counts(
        design.model, totals, efforts, covariance if layout.sites.any() else None
    )
    with np.errstate(divide="ignore"):
        return Observed(design, series, model, working, np.log(totals / efforts), efforts)


def site_means(
    design: Design, series: Series, layout: sites.Layout, errors: Series | None, warnings: list[str]
) -> tuple[Model, Floats]:
    rows, log = layout.rows, design.options.log
    if log:
        logarithm(np.where(np.isin(np.arange(len(series.values)), rows), series.values, np.nan))
    versions = completions(design, series, rows, np.zeros((len(rows), 0)), warnings, layout.sites)
    weights = (
        (errors.values[rows] / (versions[:, 0] if log else 1)) ** -2
        if errors
        else np.ones(len(rows))
    )
    fits = [sites.additive_fit(layout, np.log(one) if log else one, weights) for one in versions.T]
    effects = np.transpose([effect for effect, _ in fits])
    variance = max(float(np.mean([own for _, own in fits])), 1.0 if errors else 0.0)
    model = replace(design.model, completions=effects.shape[1])
    if not variance or not layout.sites.any():
        return model, effects
    model = replace(model, extra=np.zeros(len(effects)))
    return with_errors(
        model, effects[:, 0], *sites.block_covariance(layout, weights, variance)
    ), effects
