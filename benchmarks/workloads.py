"""Seeded series for the benchmarks, and the ways of timing them."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

FIXTURES = Path(__file__).resolve().parent.parent / "fixtures"
COMMAND = str(Path(sys.executable).with_name("trendtools"))
# A child inherits its parent's peak memory, so a small process in between does the measuring.
MEASURER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
unit = 1 if sys.platform == "darwin" else 1024
print(time.perf_counter() - began, unit * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def timed(work, repeats=1):
    """The shortest time of some runs, and the last result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def in_turns(ours, theirs, rounds, repeats=1):
    """`timed` for both sides, taking turns so that both meet the machine at its quickest."""
    runs = [(timed(ours, repeats), timed(theirs)) for _ in range(rounds)]
    return [min(side, key=lambda run: run[0]) for side in zip(*runs)]


def whole_process(arguments, folder):
    """Seconds and the peak bytes of the largest process."""
    run = subprocess.run(
        [sys.executable, "-c", MEASURER, *arguments], cwd=folder, check=True, capture_output=True
    )
    return tuple(map(float, run.stdout.split()))


def irw(length, q, seed=0, cycle=0):
    shocks, noise, wander = np.random.default_rng(seed).standard_normal((3, length))
    series = np.cumsum(np.cumsum(shocks * q**0.5)) + noise
    if cycle:
        series += (3 + 0.02 * np.cumsum(wander)) * np.sin(2 * np.pi * np.arange(length) / cycle)
    return series


def red_noise(length, phi, count, seed=0):
    from scipy.signal import lfilter

    white = np.random.default_rng(seed).standard_normal((length + 200, count))
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], white, axis=0)[200:]


def broken_line(length, seed=0):
    """The shape of the zonal wind, stretched to any length."""
    trend = np.interp(np.linspace(1, 48, length), [0, 12, 20, 48], [2.9, 8.6, 2.2, 8.4])
    return trend + 2.3 * np.random.default_rng(seed).standard_normal(length)


def autoregression(length, variables):
    from scipy.signal import lfilter

    generator = np.random.default_rng(0)
    white = generator.standard_normal((length, variables))
    mixing = np.eye(variables) + 0.1 * generator.random((variables,) * 2)
    return lfilter([1], [1, -0.5, 0.3], white, axis=0) @ mixing


def quarterly(length, seed=0):
    from trendtools.methods.seasonal.simulation import SimulationModel, simulate

    return simulate(SimulationModel(a=0.98, var_trend=1e-5), length, np.random.default_rng(seed))


def sounding(levels):
    height = np.linspace(0, 4000, levels)
    noise = 0.3 * np.random.default_rng(0).standard_normal(levels)
    return height, 295 + 0.005 * np.maximum(height - 1500, 0) + noise


def write_table(path, columns, names=None):
    table = np.column_stack(columns)
    header = ",".join(names or [f"v{number}" for number in range(table.shape[1])])
    np.savetxt(path, table, "%.12g", ",", header=header, comments="")


def write_scheme(path, sites, years):
    """Counts at sites that each stay for two fifths of the years."""
    generator, stay = np.random.default_rng(0), 2 * years // 5
    site = np.repeat(np.arange(sites), stay)
    year = np.linspace(2 - stay, years - 2, sites).astype(int)[site] + np.tile(
        np.arange(stay), sites
    )
    site, year = (one[(year >= 0) & (year < years)] for one in (site, year))
    counts = generator.poisson(generator.lognormal(1.5, 0.5, sites)[site])
    write_table(path, [site, 1921 + year, counts], ["site", "year", "count"])


def write_grid(path, count, length=120):
    import xarray

    shape = (2, length, count // 100, 100)
    shocks, noise = np.random.default_rng(0).standard_normal(shape, dtype=np.float32)
    values = np.cumsum(np.cumsum(shocks * 0.03, axis=0), axis=0) + noise
    grid = xarray.Dataset({"t2m": (("year", "y", "x"), values)}, {"year": 1901 + np.arange(length)})
    grid.to_netcdf(path)


def write_monthly_maps(path, rows=180, columns=360, months=480, absent=0.0):
    """As a reanalysis is served: single precision, and compressed one map at a time."""
    import netCDF4

    generator = np.random.default_rng(0)
    with netCDF4.Dataset(path, "w") as file:
        for name, units, values in (
            ("time", "days since 1981-01-01", 15 + 30.4375 * np.arange(months)),
            ("lat", "degrees_north", -90 + 180 * (np.arange(rows) + 0.5) / rows),
            ("lon", "degrees_east", 360 * (np.arange(columns) + 0.5) / columns),
        ):
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "f8", (name,))
            axis[:], axis.units = values, units
        stored = {"zlib": True, "complevel": 1, "chunksizes": (1, rows, columns)}
        field = file.createVariable("t2m", "f4", ("time", "lat", "lon"), **stored)
        field.units, noise = "K", np.zeros((rows, columns))
        for month in range(months):
            noise = 0.6 * noise + generator.standard_normal((rows, columns))
            values = 280 + 8 * np.sin(month * np.pi / 6) + 0.002 * month + noise
            is_absent = generator.random(noise.shape) < absent if absent else False
            field[month] = np.ma.masked_where(is_absent, values)
