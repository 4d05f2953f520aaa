"""Each kind of readings, with no trend and with one, beside what people do without it."""

import warnings

import numpy as np
import statsmodels.api as sm
from scipy import stats

import trendtools
from trendtools.methods.breaks.noise import make_ar1_noise

from .study import SERIES, Table, covers, generator_for, slashed

COUNT = 3 * SERIES // 10


def slope(*arguments, **keywords):
    found = trendtools.trend(*arguments, **keywords).slope
    return found.lower, found.upper


def red_noise(generator, size, phi):
    return make_ar1_noise(generator.normal(size=(1, size)), np.arange(size), phi)[0] * np.sqrt(
        1 - phi**2
    )


def poisson_slope(counts, times, *others, effort=None):
    design = np.column_stack([times - times.mean(), *(others or [np.ones(len(times))])])
    return sm.GLM(counts, design, sm.families.Poisson(), exposure=effort).fit().conf_int()[0]


# Each case takes a generator and the true slope, and returns our limits and the usual ones.


def errors(first, last, phi):
    def case(generator, rate):
        times, sd = np.arange(40.0), np.geomspace(first, last, 40)
        values = rate * times + generator.normal(0, sd) + 0.3 * red_noise(generator, 40, phi)
        return slope(values, errors=sd), slope(values)

    return case, 0.03


def counts(mean, spread, phi=0.0):
    def case(generator, rate):
        times, effort = np.arange(40.0), generator.integers(1, 6, 40)
        logs = rate * (times - 20) + spread * red_noise(generator, 40, phi)
        values = generator.poisson(mean * effort / 3 * np.exp(logs))
        values[20] += not values.any()
        return slope(values, counts=True, effort=effort), poisson_slope(
            values, times, effort=effort
        )

    return case, -0.04


def steep_counts(rate, spread):
    """A collapse or an invasion over four orders of magnitude, from or to about one count."""

    def case(generator, true_rate):
        times = np.arange(40.0)
        logs = np.log(100) + true_rate * (times - 20) + spread * generator.normal(size=40)
        values = generator.poisson(np.exp(logs))
        return slope(values, counts=True), poisson_slope(values, times)

    return case, rate


def scheme(generator, stay):
    """Forty sites over 25 years, each for `stay` years. Those that come later hold more."""
    starts = np.rint(np.linspace(2 - stay, 23, 40)).astype(int)
    cells = [
        (site, year) for site, start in enumerate(starts) for year in range(start, start + stay)
    ]
    sites, years = np.transpose([cell for cell in cells if 0 <= cell[1] < 25])
    return sites, years, (starts / 15 + generator.normal(0, 0.5, 40))[sites]


def counted_sites(stay, mean, spread):
    def case(generator, rate):
        sites, years, sizes = scheme(generator, stay)
        logs = sizes + rate * (years - 12) + spread * generator.normal(size=len(years))
        values = generator.poisson(
            mean * np.exp(logs + spread / 4 * generator.normal(size=25)[years])
        )
        usual = poisson_slope(values, years, np.eye(40)[sites])
        return slope(values, years, counts=True, site=sites), usual

    return case, -0.04


def measured_sites(stay):
    def case(generator, rate):
        sites, years, sizes = scheme(generator, stay)
        values = sizes + rate * years + generator.normal(0, 0.5, len(years))
        values += 0.1 * generator.normal(size=25)[years]
        means = np.bincount(years, values) / np.bincount(years)
        return slope(values, years, site=sites), slope(means)

    return case, -0.04


def species_indices(generator, rate):
    """Sites with errors of their own, some of them large."""
    sites, years, sizes = scheme(generator, 10)
    sd = generator.lognormal(-1.2, 0.7, 40)[sites]
    values = sizes + rate * years + generator.normal(0, sd) + 0.1 * generator.normal(size=25)[years]
    return slope(values, years, site=sites, errors=sd), slope(values, years, site=sites)


def sites_with_regressor(are_counts):
    """The regressor differs between the sites, and rises with time."""

    def case(generator, rate):
        sites, years, sizes = scheme(generator, 10)
        warmth = sizes + 0.05 * years + generator.normal(size=len(years))
        logs = sizes + rate * (years - 12) + 0.3 * warmth + generator.normal(0, 0.3, len(years))
        values = generator.poisson(3 * np.exp(logs)) if are_counts else logs
        keywords = {"site": sites, "counts": are_counts}
        return slope(values, years, regressors=warmth, **keywords), slope(values, years, **keywords)

    return case, -0.04


def storm_samples(generator, rate):
    """A river whose later samples include more storms."""
    months = np.arange("1996-01", "2021-01", dtype="datetime64[M]")
    flow = generator.normal(size=300) * np.linspace(0.4, 1.3, 300)
    values = np.exp(rate * np.arange(300) / 12 + 1.2 * flow + generator.normal(0, 0.4, 300))
    yearly = {"log": True, "regressors": flow.reshape(25, 12).mean(axis=1)}
    usual = slope(values.reshape(25, 12).mean(axis=1), **yearly)
    return slope(values, months, log=True, regressors=flow), usual


def censored_wells(generator, rate):
    sites, years, sizes = scheme(generator, 10)
    values = np.exp(sizes + rate * (years - 12) + generator.normal(0, 0.5, len(years)))
    limits = np.where(years < 12, 1.5, 0.8)
    hidden = values < limits
    ours = slope(np.maximum(values, limits), years, site=sites, censored=hidden, log=True)
    return ours, slope(np.where(hidden, limits / 2, values), years, site=sites, log=True)


def censored(first, last, phi=0.0, step=1):
    def case(generator, rate):
        months = np.arange("2000-01", "2020-01", step, dtype="datetime64[M]")
        times = np.arange(0, 240, step) / 12
        logs = rate * (times - 10) + 0.3 * np.cos(2 * np.pi * times)
        values = np.exp(logs + 0.7 * red_noise(generator, len(times), phi))
        limits = np.where(times < 10, first, last)
        hidden = values < limits
        ours = slope(np.maximum(values, limits), months, censored=hidden, log=True)
        return ours, slope(np.where(hidden, limits / 2, values), months, log=True)

    return case, -0.03


SLOPES = {
    "Errors that shrink tenfold": errors(2, 0.2, 0),
    "Errors that shrink tenfold, AR(1) 0.6": errors(2, 0.2, 0.6),
    "Even errors": errors(0.6, 0.6, 0),
    "Poisson counts, mean 10": counts(10, 0),
    "Counts, mean 0.3, mostly zeros": counts(0.3, 0),
    "Overdispersed counts, mean 1": counts(1, 0.8),
    "Overdispersed counts, mean 30": counts(30, 0.6),
    "Overdispersed counts, mean 30, AR(1) 0.6": counts(30, 0.4, 0.6),
    "A collapse from 10,000 to 1": steep_counts(-0.23, 0),
    "A collapse, overdispersed": steep_counts(-0.23, 0.5),
    "An invasion from 1 to 10,000": steep_counts(0.23, 0),
    "An invasion, overdispersed": steep_counts(0.23, 0.5),
    "Counted sites that stay 5 years": counted_sites(5, 5, 0),
    "Counted sites that stay 10 years, overdispersed": counted_sites(10, 5, 0.5),
    "Counted sites that stay 10 years, mostly zeros": counted_sites(10, 0.2, 0.5),
    "Measured sites that stay 5 years": measured_sites(5),
    "Measured sites with errors of their own": (species_indices, -0.04),
    "Measured sites with a regressor of their own": sites_with_regressor(False),
    "Counted sites with a regressor of their own": sites_with_regressor(True),
    "Logs with a regressor, more storms in later years": (storm_samples, -0.01),
    "Sites with a falling limit": (censored_wells, -0.04),
    "One limit, a third hidden": censored(0.7, 0.7),
    "A falling limit, half hidden": censored(2.5, 0.4),
    "A falling limit, half hidden, AR(1) 0.5": censored(2.5, 0.4, 0.5),
    "A falling limit, a third hidden, quarterly": censored(1.2, 0.2, step=3),
}
EXTREMES = [(size, shape) for size in (30, 100) for shape in (-0.2, 0.0, 0.15, 0.35)]


def slopes(name):
    case, rate = SLOPES[name]
    generator = generator_for("readings", name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        flat, sloping = (
            np.array([case(generator, true) for _ in range(COUNT)]).T for true in (0, rate)
        )
    found = ~covers(*sloping, 0) & (sloping[0] * rate > 0)
    return [name, *(slashed(*hits) for hits in (covers(*flat, 0), covers(*sloping, rate), found))]


def local_weights(are_counts, site_slopes):
    """Coverage of a weight that is fitted to the readings, also where sites drift apart."""
    generator = generator_for("weights", are_counts, site_slopes)
    held = []
    for _ in range(COUNT):
        sites, years, sizes = scheme(generator, 10)
        drifts = generator.normal(size=(2, 40))[:, sites] * (years - 12)
        warmth = sizes + 0.2 * drifts[0] + generator.normal(size=len(years))
        logs = sizes + 0.3 * warmth + site_slopes * drifts[1] + generator.normal(0, 0.3, len(years))
        values = generator.poisson(3 * np.exp(logs)) if are_counts else logs
        found = trendtools.trend(values, years, site=sites, counts=are_counts, regressors=warmth)
        held.append(covers(found.weights[0].lower, found.weights[0].upper, 0.3))
    return slashed(held)


def stationary_limits(values, period):
    """Maximum likelihood with no trend, and limits from the observed information."""
    from statsmodels.tools.numdiff import approx_fprime, approx_hess

    best = np.array(stats.genextreme.fit(values, 0, loc=np.median(values), scale=values.std()))
    slope = approx_fprime(best, lambda at: stats.genextreme.isf(1 / period, *at))
    curvature = approx_hess(best, lambda at: stats.genextreme.nnlf(at, values))
    sd = np.sqrt(slope @ np.linalg.solve(curvature, slope))
    return stats.genextreme.isf(1 / period, *best) + 1.96 * sd * np.array([-1, 1])


def return_levels(size, shape):
    generator, truth = generator_for("extremes", size, shape), stats.genextreme(-shape)
    level, cells = truth.isf(0.01), []
    for rise in (0, 2):
        held = []
        for _ in range(COUNT):
            values = truth.rvs(size, random_state=generator) + np.linspace(-rise, 0, size)
            found = trendtools.trend(values, return_period=100, exceed=truth.isf(0.1))
            ours, chances = found.return_levels[0], found.exceed
            ratio = 100 * truth.sf(level - rise)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                usual = covers(*stationary_limits(values, 100), level)
            held.append(
                [
                    covers(ours.lower, ours.upper, level),
                    usual,
                    covers(chances.lower[-1], chances.upper[-1], 0.1),
                    covers(ours.ratio.lower, ours.ratio.upper, ratio),
                ]
            )
        held = np.transpose(held)
        cells += [slashed(*held[:2]), slashed(*held[2:])]
    return [size, shape, *cells]


def tables(pool):
    yield Table(
        f"the slope, as % of {COUNT} series, with the flag / in the usual way",
        ["Readings", "Limits hold, no trend", "Limits hold, a trend", "The trend is found"],
        list(pool.map(slopes, SLOPES)),
    )
    yield Table(
        f"limits of a weight at sites hold, as % of {COUNT} series",
        ["Readings", "One trend", "Each site has its own trend"],
        [
            [name, *pool.map(local_weights, [are_counts] * 2, (0, 0.08))]
            for name, are_counts in (("Measurements", False), ("Counts", True))
        ],
    )
    columns = ("100-year level / stationary GEV", "10% chance / ratio")
    yield Table(
        f"limits hold, as % of {COUNT} series of maxima",
        [
            "n",
            "Shape",
            *(f"{trend}: {name}" for trend in ("No trend", "A rise") for name in columns),
        ],
        list(pool.map(return_levels, *zip(*EXTREMES))),
    )
