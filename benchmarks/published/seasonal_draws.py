"""Kawasaki and Franses's Monte-Carlo Tables 1-3. Arguments: GENERATOR DRAWS.

Only the noise-only generator reproduces them, so only that one can fail.
"""

import sys
import tempfile
from itertools import groupby
from pathlib import Path

import numpy as np
from commands import published, trendtools

IRREGULAR_VARIANCES = {"A": 1e-4, "B": 5e-4, "C": 1e-5}
LEAST_MATCHES = 86


def choices(generator, case, a, b, seeds):
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            design = ["--a", a, "--b", b, "--var-irregular", IRREGULAR_VARIANCES[case]]
            design += ["--generator", generator]
            trendtools("simulate", "seasonal", *design, "--seed", seed, "--out", folder)
            yield trendtools("seasonal", Path(folder, "simulated.csv"), "--hegy-lags", 0)


def main(generator, draws):
    print(
        f"Kawasaki and Franses, {generator} generator, {draws} series: % that chose models 0 to 3"
    )
    print(f"  case     a     b     {'ours':>16}  {'published':>16}")
    designs = groupby(
        published("seasonal_paper/monte_carlo.csv"), lambda row: (row["case"], row["a"], row["b"])
    )
    matches = []
    for number, ((case, a, b), rows) in enumerate(designs):
        found = list(choices(generator, case, a, b, range(1000 * number, 1000 * number + draws)))
        for row in rows:
            chosen = [one[f"{row['criterion'].lower()}_choice"] for one in found]
            ours = np.bincount(chosen, minlength=4) * 100 / draws
            theirs = np.array([int(row[f"model_{model}"]) for model in range(4)])
            matches.append(ours[theirs.argmax()] == ours.max())
            shares = ("".join(f"{share:4.0f}" for share in side) for side in (ours, theirs))
            mark = "" if matches[-1] else "  differs"
            print(f"  {case:4} {a:>5} {b:>5} {row['criterion']} {'  '.join(shares)}{mark}")
    print(
        f"Kawasaki and Franses, {generator}: the most chosen model matches "
        f"in {sum(matches)} of {len(matches)} columns"
    )
    return generator == "noise-only" and sum(matches) < LEAST_MATCHES


sys.exit(int(main(sys.argv[1], int(sys.argv[2]))))
