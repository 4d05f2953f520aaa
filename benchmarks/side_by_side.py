"""Each speed target, measured beside its peer in one run, with a check that our fit is as good."""

import shutil
import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import workloads
from workloads import COMMAND, FIXTURES, in_turns, timed, whole_process

import trendtools
from trendtools.batching.chunks import Cells, Chunk, Item, run_chunk
from trendtools.batching.methods import load_batch_method
from trendtools.methods.breaks.search import Searcher
from trendtools.methods.seasonal.selection import QuarterlySelector
from trendtools.series.series import Series

WORSE = "**worse**"


class Row(NamedTuple):
    """With `at_most` the target bounds our time over the peer's; else the peer's over ours."""

    work: str
    ours: float
    peer: str
    theirs: float
    target: float
    fit: str = ""
    at_most: bool = False


def verdict(ours, theirs, tolerance):
    """For costs, of which lower is better."""
    gain = np.subtract(theirs, ours)
    if gain.min() < -tolerance:
        return WORSE
    return "better" if gain.max() > 100 * tolerance else "equal"


def beside_bare_imports(work, command, folder, target):
    commands = command, [sys.executable, "-c", "import numpy, click, pyparsing"]
    times = [[whole_process(command, folder)[0] for command in commands] for _ in range(31)]
    ours, theirs = map(statistics.median, zip(*times))
    return Row(work, ours, "bare imports", theirs, target, at_most=True)


def kalman_process():
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(FIXTURES / "debilt/example", folder, dirs_exist_ok=True)
        return beside_bare_imports("De Bilt run, whole process", [COMMAND, "kalman"], folder, 1.15)


def trend_process(work, days, target):
    def write(path):
        moments = np.datetime64("1870-01-01") + np.arange(54_787)
        times = moments if days else np.arange(1870, 2020)
        values = workloads.red_noise(len(times), 0.6, 1)[:, 0].round(2)
        rows = (f"{time},{value}" for time, value in zip(times.astype(str), values))
        path.write_text("\n".join(["time,value", *rows]))

    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, "t.csv"))
        return beside_bare_imports(work, [COMMAND, "trend", "t.csv"], folder, target)


def trend_yearly():
    return trend_process("`trend` on 150 yearly values, whole process", False, 1.5)


def trend_daily():
    return trend_process("`trend` on 150 years of days, whole process", True, 4)


def trend_kinds():
    """A row for each kind of readings."""
    generator, years = np.random.default_rng(0), np.arange(1921, 2021)
    values = generator.gumbel(5, 1, 100).round(2)
    kinds = {
        "`--errors`": ["--value", "y", "--errors", "se"],
        "`--counts`": ["--value", "n", "--counts"],
        "non-detects": ["--value", "y", "--censored", "low"],
        "`--extremes`": ["--value", "y", "--extremes"],
    }
    with tempfile.TemporaryDirectory() as folder:
        columns = [
            years,
            np.maximum(values, 4.7),
            np.full(100, 0.5),
            generator.poisson(4, 100),
            values < 4.7,
        ]
        workloads.write_table(Path(folder, "t.csv"), columns, ["year", "y", "se", "n", "low"])
        workloads.write_scheme(Path(folder, "s.csv"), 30, 100)
        commands = {kind: ["t.csv", *flags] for kind, flags in kinds.items()}
        commands["`--counts --site`"] = ["s.csv", "--counts", "--site", "site"]
        plain = partial(whole_process, [COMMAND, "trend", "t.csv", "--value", "y"], folder)
        for kind, words in commands.items():
            (ours, _), (theirs, _) = in_turns(
                partial(whole_process, [COMMAND, "trend", *words], folder), plain, 7
            )
            yield Row(
                f"`trend` with {kind}, 100 blocks, whole process",
                ours,
                "plain `trend`",
                theirs,
                2,
                at_most=True,
            )


def trend_batch():
    """The peer optimises where we average, so the two fits are not compared."""
    from statsmodels.tsa.api import UnobservedComponents

    series = workloads.red_noise(120, 0.5, 512) + np.linspace(0, 1, 120)[:, None] ** 2
    like = Series.unnamed(series[:, 0])

    def ours():
        return run_chunk(Chunk(load_batch_method("trend")({}), Cells(Item(like), series.T)))

    def theirs():
        models = (UnobservedComponents(one, "strend", autoregressive=1) for one in series.T[:20])
        return [model.fit(disp=False, warn_convergence=False) for model in models]

    (mine, rows), (peer, fits) = in_turns(ours, theirs, 4, 2)
    work = "`trend`, N = 120, per series of a batch"
    return Row(work, mine / rows.count, "statsmodels", peer / len(fits), 50)


def trend_grid():
    """Without cdo the peer is the same straight line by numpy, which reads the file as cdo does."""
    line = "import netCDF4, numpy as np; y = netCDF4.Dataset('g.nc')['t2m'][:].data; "
    line += "t = np.arange(len(y), dtype='f4'); np.tensordot(t - t.mean(), y, 1)"
    peer, command = "a line by numpy", [sys.executable, "-c", line]
    if shutil.which("cdo"):
        peer, command = "`cdo trend`", ["cdo", "-s", "trend", "g.nc", "a.nc", "b.nc"]
    with tempfile.TemporaryDirectory() as folder:
        workloads.write_monthly_maps(Path(folder, "g.nc"))
        workloads.write_monthly_maps(Path(folder, "gaps.nc"), absent=0.1)
        job = [COMMAND, "batch", "trend", "--out", "out", "--jobs", "2"]
        jobs = [command, [*job, "g.nc"], [*job, "gaps.nc"], [*job, "g.nc", "--curves"]]
        times = [[whole_process(one, folder)[0] for one in jobs] for _ in range(4)]
    theirs, complete, gaps, curves = np.min(times, axis=0)
    work = "`batch trend` on 480 months x 180 x 360, two cores"
    yield Row(work, complete, peer, theirs, 10, at_most=True)
    for work, ours, target in (
        ("The same, where each cell lacks its own tenth of the months", gaps, 4),
        ("The same, complete, with `--curves`", curves, 3),
    ):
        yield Row(work, ours, "complete cells", complete, target, at_most=True)


def trend_short_grid():
    """Under 20 years the blocks are quarters, each with an effect of its season."""
    with tempfile.TemporaryDirectory() as folder:
        workloads.write_monthly_maps(Path(folder, "g.nc"), 90, 180, 216)
        workloads.write_monthly_maps(Path(folder, "gaps.nc"), 90, 180, 216, absent=0.1)
        job = [COMMAND, "batch", "trend", "--out", "out", "--jobs", "2"]
        jobs = [[*job, "g.nc"], [*job, "gaps.nc"]]
        times = [[whole_process(one, folder)[0] for one in jobs] for _ in range(3)]
    complete, gaps = np.min(times, axis=0)
    work = "`batch trend` on 216 months x 90 x 180, where each cell lacks its own tenth"
    yield Row(work, gaps, "complete cells", complete, 4, at_most=True)


def structural_model(series, cycle=0):
    from statsmodels.tsa.api import UnobservedComponents

    return UnobservedComponents(series, "strend", seasonal=cycle or None, use_exact_diffuse=True)


def peer_fit(series, cycle=0):
    return structural_model(series, cycle).fit(disp=False, warn_convergence=False)


def peer_costs(fit, sigma2, q):
    """Minus the peer's own log-likelihood, at our estimates and at its own."""
    return -fit.model.loglike(sigma2 * np.array([1, *q])), -fit.llf


def kalman_batch():
    series = [workloads.irw(120, 1e-3, seed) for seed in range(500)]
    like = Series.unnamed(series[0])
    chunk = Chunk(
        load_batch_method("kalman")({}), [Item(like._replace(values=one)) for one in series]
    )
    (ours, rows), (theirs, fits) = in_turns(
        lambda: run_chunk(chunk), lambda: list(map(peer_fit, series[:50])), 6, 5
    )
    costs = list(map(peer_costs, fits, rows["sigma2"], rows["q_trend"][:, None]))
    work = "IRW fit and smoothing, N = 120, per series of a batch, with the three tests"
    quality = verdict(*zip(*costs), 1e-6)
    return Row(work, ours / len(series), "statsmodels", theirs / len(fits), 150, quality)


def one_trend(work, series, cycle, target):
    sides = (lambda: trendtools.kalman(series, cycle=cycle), lambda: peer_fit(series, cycle))
    (ours, result), (theirs, fit) = in_turns(*sides, 2, 3)
    quality = verdict(*peer_costs(fit, result.sigma2, result.q), 1e-4)
    return Row(work, ours, "statsmodels", theirs, target, quality)


def kalman_cycle():
    return one_trend("IRW and cycle 12, N = 2,400", workloads.irw(2400, 1e-4, cycle=12), 12, 25)


def kalman_long():
    return one_trend("IRW, N = 100,000", workloads.irw(100_000, 1e-6), 0, 100)


def pwlf_fits(series):
    from pwlf import PiecewiseLinFit

    fits = []
    for segments in range(2, 7):
        fits.append(PiecewiseLinFit(np.arange(1.0, len(series) + 1), series, seed=1))
        fits[-1].fit(segments)
    return fits


def search_row(every, target):
    """pwlf's sets are rounded and ours are free.

    That is because pwlf knows no constraints and puts breaks between the steps.
    """
    steps = np.arange(1, len(every[0]) + 1)

    def search(series, nend=5, nspace=5, cslope=0.01):
        searcher = Searcher(steps, 5, nend, nspace, cslope)
        return [searcher.solve(series[None], breaks).steps[0] for breaks in range(6)]

    def ssr(series, breaks):
        design = np.column_stack(
            [np.ones(len(steps)), *(np.maximum(steps - at, 0) for at in [0, *breaks])]
        )
        return np.sum((series - design @ np.linalg.lstsq(design, series, rcond=None)[0]) ** 2)

    ours = theirs = 0
    costs = []
    for series in every:
        ours += timed(lambda series=series: search(series), 5)[0] / len(every)
        elapsed, fits = timed(lambda series=series: pwlf_fits(series))
        theirs += elapsed / len(every)
        for free, fit in zip(search(series, 1, 1, 0)[1:], fits):
            costs.append((ssr(series, free), ssr(series, np.rint(fit.fit_breaks[1:-1]))))
    fit = verdict(*zip(*costs), 1e-8).replace("better", "as good")
    return Row(f"Break search, m = 0..5, T = {len(steps)}", ours, "pwlf", theirs, target, fit)


def zonal_wind():
    return np.loadtxt(FIXTURES / "zonal_wind/example/AVWINDE.DAT")


def breaks_short():
    return search_row([zonal_wind()], 10_000)


def breaks_long():
    return search_row([workloads.broken_line(400, seed) for seed in range(3)], 200)


def breaks_job():
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(FIXTURES / "zonal_wind/example", folder, dirs_exist_ok=True)
        job = [COMMAND, "breaks", "--force", "--jobs", "2"]
        (ours, _), (theirs, _) = in_turns(
            lambda: whole_process(job, folder), lambda: pwlf_fits(zonal_wind()), 4
        )
    work = "The whole `breaks` job, T = 48, 10,000 draws per model, two threads"
    return Row(work, ours, "pwlf's five fits", theirs, 0.5, at_most=True)


def breaks_monthly():
    """A row with no flags, and one that writes the files."""
    count = 1716
    rise = np.interp(np.arange(count), [0, 450, 740, 1070, count], [-0.2, -0.4, 0, -0.1, 0.9])
    values = (rise + 0.12 * workloads.red_noise(count, 0.6, 1)[:, 0]).round(2)
    months = (np.datetime64("1880-01") + np.arange(count)).astype(str)
    searcher = Searcher(np.arange(1, count + 1), 5, 5, 5, 0.0)

    def search():
        return [searcher.solve(values[None], breaks) for breaks in range(6)]

    with tempfile.TemporaryDirectory() as folder:
        rows = (f"{month},{value}" for month, value in zip(months, values))
        Path(folder, "t.csv").write_text("\n".join(["month,value", *rows]))
        for name, flags, target in (("no flags", [], 4), ("`--out`", ["--out", "out"], 8)):
            (ours, _), (theirs, _) = in_turns(
                partial(whole_process, [COMMAND, "breaks", "t.csv", *flags], folder), search, 2
            )
            work = f"`breaks` with {name} on 1,716 monthly values, two threads"
            yield Row(work, ours, "its free search", theirs, target, at_most=True)


def arfit_orders():
    from statsmodels.tsa.api import VAR

    values = workloads.autoregression(100_000, 20)
    sides = (lambda: trendtools.arfit(values, pmax=20), lambda: VAR(values).select_order(20))
    (ours, result), (theirs, selection) = in_turns(*sides, 2, 3)
    fit = "same order" if selection.bic == result.order else WORSE
    work = "AR order search, 20 variables, N = 100,000, pmax = 20"
    return Row(work, ours, "statsmodels", theirs, 15, fit)


def seasonal_models():
    every = [workloads.quarterly(136, seed) for seed in range(10)]
    model = structural_model(every[0], 4)
    (ours, _), (theirs, _) = in_turns(
        lambda: [QuarterlySelector("paper", False).select(series) for series in every],
        lambda: [model.loglike([1e-4, 1e-5, 1e-4]) for _ in range(250 * len(every))],
        6,
    )
    ours, theirs = ours / len(every), theirs / len(every)
    # Model 3 under the conditional likelihood is a model that the peer can fit too.
    best = QuarterlySelector("conditional", False).select(every[0]).models[3]
    ratios = np.array([best.var_trend, best.var_seasonal]) / best.var_irregular
    fit = verdict(*peer_costs(peer_fit(every[0], 4), best.var_irregular, ratios), 1e-4)
    work = "`seasonal`, four models under the paper's likelihood, T = 136"
    return Row(work, ours, "250 statsmodels likelihoods", theirs, 1, fit, at_most=True)


def seasonal_monthly():
    """Whole runs with HEGY, on series with six, three and no unit roots, and so 7 to 22 fits."""
    from trendtools.methods.seasonal import hegy
    from trendtools.methods.seasonal.simulation import SimulationModel, simulate

    def run(every, period):
        for series in every:
            hegy.null_distributions.clear()
            trendtools.seasonal(series, period=period)

    moduli = [1] * 6, [1, 1, 0.7, 0.7, 0.7, 1], [0.7] * 6
    designs = (SimulationModel(var_trend=1e-5).monthly(one) for one in moduli)
    months = [simulate(design, 240, np.random.default_rng(0)) for design in designs]
    quarters = [workloads.quarterly(240, seed) for seed in range(len(months))]
    (ours, _), (theirs, _) = in_turns(lambda: run(months, 12), lambda: run(quarters, 4), 3)
    ours, theirs = ours / len(months), theirs / len(quarters)
    return Row("`seasonal` on 240 months", ours, "240 quarters", theirs, 5, at_most=True)


def mixheight_levels():
    height, theta = workloads.sounding(5000)

    def each_level():
        logs = []
        for m in range(1, len(height) - 1):
            above = np.arange(len(height)) >= m
            design = np.column_stack(
                [np.ones(len(height)), above, above * (height - height[m - 1])]
            )
            _, rss, _, singular = np.linalg.lstsq(design, theta, rcond=None)
            logs.append(-(len(height) - 3) / 2 * np.log(rss[0]) - np.log(singular).sum())
        weights = np.exp(np.array(logs) - max(logs))
        return weights / weights.sum()

    (ours, result), (theirs, pmf) = in_turns(
        lambda: trendtools.mixheight(height, theta), each_level, 5, 10
    )
    fit = "equal" if np.abs(pmf - result.pmf).max() < 1e-8 else WORSE
    return Row("`mixheight`, 5,000 levels", ours, "one `lstsq` per level", theirs, 200, fit)


def read_table():
    from trendtools.formats.tables.extraction import extract_one_series
    from trendtools.formats.tables.options import TableOptions
    from trendtools.formats.tables.reading import read_table

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "million.csv")
        workloads.write_table(
            path, [np.arange(1e6), workloads.irw(10**6, 0).round(6)], ["time", "value"]
        )
        (ours, (series,)), (theirs, table) = in_turns(
            lambda: extract_one_series(read_table(path, TableOptions())).series,
            lambda: np.loadtxt(path, delimiter=",", skiprows=1),
            7,
        )
    fit = "equal" if np.array_equal(series.values, table[:, 1]) else WORSE
    work = "Reading a clean table of a million rows"
    return Row(work, ours, "`numpy.loadtxt`", theirs, 2.5, fit, at_most=True)


ROWS = [
    trend_yearly,
    trend_daily,
    trend_kinds,
    trend_batch,
    trend_grid,
    trend_short_grid,
    kalman_process,
    kalman_batch,
    kalman_cycle,
    kalman_long,
    breaks_short,
    breaks_long,
    breaks_job,
    breaks_monthly,
    arfit_orders,
    seasonal_models,
    seasonal_monthly,
    mixheight_levels,
    read_table,
]
