"""The tested breaks, the step check and the paper's rule, on straight and broken lines."""

import numpy as np

import trendtools
from trendtools.methods.breaks.noise import make_ar1_noise

from .study import SERIES, Table, covers, generator_for, percent, slashed

# The correlation, Student's degrees of freedom if the noise is not normal, and the share missing.
NOISES = {
    "White": (0.0, None, 0),
    "AR(1) 0.3": (0.3, None, 0),
    "AR(1) 0.6": (0.6, None, 0),
    "AR(1) 0.6, Student 5": (0.6, 5, 0),
    "White, 30% missing": (0.0, None, 0.3),
    "AR(1) 0.6, 30% missing": (0.6, None, 0.3),
    "AR(1) 0.85": (0.85, None, 0),
}
SIZES = (48, 150)
LONG = 600
# The second segment rises by this many standard deviations of the noise.
RISE = 8
# The corners of lines whose kinks mask each other, in the same units and evenly spread.
SHAPES = {
    "Ramp of 6 sd": (0, 0, 6, 6),
    "Ramp of 20 sd": (0, 0, 20, 20),
    "Zigzag of 8 sd, 2 breaks": (0, 8, 0, 8),
    "Zigzag of 8 sd, 4 breaks": (0, 8, 0, 8, 0, 8),
}
COUNT, FEWER, FEWEST = SERIES // 2, SERIES // 5, SERIES // 10


def noises(name, size):
    phi, freedom, missing = NOISES[name]
    generator, shape = generator_for("tested breaks", name, size), (COUNT, size)
    white = generator.standard_normal(shape)
    if freedom:
        white = generator.standard_t(freedom, shape) * np.sqrt(1 - 2 / freedom)
    noise = make_ar1_noise(white, np.arange(size), phi) * np.sqrt(1 - phi**2)
    noise[:, 1:-1][generator.random((COUNT, size - 2)) < missing] = np.nan
    return noise


def measure(name, size):
    """With three breaks at most, which is as far as the first test looks ahead."""
    time, corner = np.arange(1.0, size + 1), round(0.6 * size)
    slopes = np.array([0, RISE / (size - corner)])
    false, steps, by_paper, found, times, rates, caught = ([] for _ in range(7))
    for seed, noise in enumerate(noises(name, size)):
        choices = {"max_breaks": 3, "maxcycle": 2, "seed": seed, "jobs": 1}
        test = trendtools.breaks(noise, **choices).test
        false.append(test.breaks > 0)
        rates.append(covers(test.slopes_lower[0], test.slopes_upper[0], 0) and not test.breaks)
        bent = noise + slopes[1] * np.maximum(time - corner, 0)
        test = trendtools.breaks(bent, **choices).test
        found.append(test.breaks == 1)
        if test.breaks == 1:
            in_time = covers(test.times_lower[0], test.times_upper[0], corner)
            times.append([in_time, *covers(test.slopes_lower, test.slopes_upper, slopes)])
        if size <= max(SIZES) and seed < FEWER:
            plain = trendtools.breaks(noise, maxcycle=0)
            steps.append(plain.step is not None)
            by_paper.append(plain.primary.breaks > 0)
            stepped = trendtools.breaks(noise + 4 * (time > corner), maxcycle=0)
            caught.append(stepped.step is not None)
    line = np.sum(rates) / np.sum(np.logical_not(false))
    others = [percent(hits) if hits else "" for hits in (by_paper, steps, caught)]
    limits = slashed(*np.transpose(times))
    return [name, size, percent(false), percent(line), percent(found), limits, *others]


def several(name, size):
    """For each shape: its number of breaks is found, the test cannot tell, or it says none."""
    cells = []
    for heights in SHAPES.values():
        line = np.interp(np.linspace(0, 1, size), np.linspace(0, 1, len(heights)), heights)
        tests = [
            trendtools.breaks(line + noise, maxcycle=2, seed=seed, jobs=1).test
            for seed, noise in enumerate(noises(name, size)[:FEWEST])
        ]
        right = [test.breaks == len(heights) - 2 for test in tests]
        none = [not (test.breaks or test.inconclusive) for test in tests]
        cells.append(slashed(right, [test.inconclusive for test in tests], none))
    return [name, size, *cells]


def tables(pool):
    cells = [(name, size) for name in NOISES for size in SIZES] + [("AR(1) 0.6", LONG)]
    headings = ["False breaks", "Line's slope", "Break found", "Time / slopes"]
    yield Table(
        f"% of {COUNT} series, and of {FEWER} in the last three columns",
        ["Noise", "T", *headings, "Paper's false breaks", "False steps", "Steps found"],
        list(pool.map(measure, *zip(*cells))),
    )
    cells = [(name, size) for name in ("White", "AR(1) 0.3", "AR(1) 0.6") for size in SIZES]
    yield Table(
        f"% of {FEWEST} series with the right number of breaks / cannot tell / no break",
        ["Noise", "T", *SHAPES],
        list(pool.map(several, *zip(*cells))),
    )
