"""Time and peak memory of whole commands, at each method's usual size and at ten times that."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import workloads
from workloads import COMMAND, whole_process


def on_table(work, columns, *arguments, names=None):
    with tempfile.TemporaryDirectory() as folder:
        workloads.write_table(Path(folder, "input.csv"), columns, names)
        return work, *whole_process([COMMAND, *arguments, "input.csv"], folder)


def size_kalman():
    for length in (100_000, 1_000_000):
        yield on_table(f"`kalman`, N = {length:,}", [workloads.irw(length, 1e-6)], "kalman")
    for length in (2400, 24_000):
        series = workloads.irw(length, 1e-4, cycle=12)
        yield on_table(f"`kalman --cycle 12`, N = {length:,}", [series], "kalman", "--cycle", "12")
    work = "`kalman --cycle 365` at fixed q, a century of days"
    daily = workloads.irw(36_525, 1e-12, cycle=365)
    yield on_table(work, [daily], "kalman", "--cycle", "365", "--q", "1e-12,1e-6")


def size_kalman_days():
    """Correlated noise makes the trend flexible, where rounding hinders the search the most."""
    daily = workloads.irw(3652, 1e-12, cycle=365)
    for noise, values in (
        ("white", daily),
        ("correlated", daily + 2 * workloads.red_noise(3652, 0.8, 1, seed=9)[:, 0]),
    ):
        work = f"`kalman --cycle 365`, ten years of days with {noise} noise"
        yield on_table(work, [values], "kalman", "--cycle", "365")


def size_breaks():
    for length in (48, 480):
        yield on_table(
            f"`breaks` on a table, T = {length}", [workloads.broken_line(length)], "breaks"
        )
    for cslope in ("0", "0.01"):
        work = f"`breaks --maxcycle 0 --cslope {cslope}`, T = 2,000"
        yield on_table(
            work, [workloads.broken_line(2000)], "breaks", "--maxcycle", "0", "--cslope", cslope
        )


def size_arfit():
    for length in (100_000, 1_000_000):
        columns = list(workloads.autoregression(length, 20).round(5).T)
        yield on_table(
            f"`arfit --pmax 20`, 20 variables, N = {length:,}", columns, "arfit", "--pmax", "20"
        )
    work = "`arfit`, modes and margins of 20 variables at order 10, N = 5,000"
    yield on_table(
        work, list(workloads.autoregression(5000, 20).T), "arfit", "--pmin", "10", "--pmax", "10"
    )


def size_seasonal():
    for length in (136, 1360):
        work = f"`seasonal`, both likelihoods and HEGY, T = {length:,}"
        yield on_table(work, [workloads.quarterly(length)], "seasonal")


def size_mixheight():
    for levels in (5000, 50_000):
        yield on_table(f"`mixheight`, {levels:,} levels", workloads.sounding(levels), "mixheight")


def size_batch():
    for count in (10_000, 100_000):
        with tempfile.TemporaryDirectory() as folder:
            workloads.write_grid(Path(folder, "grid.nc"), count)
            command = [COMMAND, "batch", "kalman", "grid.nc", "--variable", "t2m", "--out", "out"]
            yield (
                f"`batch kalman`, a grid of {count:,} series of 120",
                *whole_process(command, folder),
            )
        columns = [
            1901 + np.arange(120),
            *np.random.default_rng(0).standard_normal((count, 120)).round(3),
        ]
        work = f"`batch kalman`, a table of {count:,} columns"
        yield on_table(work, columns, "batch", "kalman", "--out", "out")


def size_sites():
    for sites in (5000, 50_000):
        with tempfile.TemporaryDirectory() as folder:
            workloads.write_scheme(Path(folder, "s.csv"), sites, 50)
            command = [COMMAND, "trend", "s.csv", "--counts", "--site", "site"]
            work = f"`trend --counts --site`, {sites:,} sites over 50 years"
            yield work, *whole_process(command, folder)


def size_wells():
    generator = np.random.default_rng(0)
    for count in (300, 3000):
        wells, years = (part.ravel() for part in np.mgrid[:count, 2001:2021])
        values = np.exp(
            generator.normal(0, 0.7, count)[wells] + generator.normal(0, 0.5, len(wells))
        )
        columns = [wells, years, np.maximum(values, 0.6).round(4), 1 * (values < 0.6)]
        work = f"`trend --site`, {count:,} wells over 20 years, a quarter of them non-detects"
        flags = ("--site", "well", "--value", "zinc", "--censored", "hidden", "--log")
        yield on_table(work, columns, "trend", *flags, names=["well", "year", "zinc", "hidden"])


def size_maps():
    for rows, columns in ((60, 108), (180, 360), (600, 1080)):
        with tempfile.TemporaryDirectory() as folder:
            workloads.write_monthly_maps(Path(folder, "grid.nc"), rows, columns)
            command = [COMMAND, "batch", "trend", "grid.nc", "--out", "out"]
            work = f"`batch trend`, 480 months x {rows * columns:,} cells"
            yield work, *whole_process(command, folder)


def size_fortran():
    reading = "from trendtools.formats.fortran import read\n"
    reading += (
        "read('(3X,F5.0,F10.6)', [f'   1901.{n / 1e6:10.6f}' for n in range(10**6)], 2 * 10**6)"
    )
    yield "`fortran.read`, a million records", *whole_process([sys.executable, "-c", reading], None)


ROWS = [
    size_kalman,
    size_kalman_days,
    size_breaks,
    size_arfit,
    size_seasonal,
    size_mixheight,
    size_batch,
    size_sites,
    size_wells,
    size_maps,
    size_fortran,
]
