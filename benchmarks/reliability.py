"""How far two results can be trusted, by seeded simulation.

These are the figures of the mixheight and seasonal pages.
"""

import numpy as np
from scipy.signal import lfilter

import trendtools
from trendtools.unit_roots.selection import Selector
from trendtools.unit_roots.simulation import Design, simulate

generator = np.random.default_rng(0)
height = 10.0 * np.arange(400)
for rho, noise in ((0, "white"), (0.95, "white"), (0.95, "ar1")):
    hits = []
    for truth in generator.choice(height[50:300], 1000):
        errors = lfilter([0.3 * np.sqrt(1 - rho**2)], [1, -rho], generator.normal(size=900))[500:]
        theta = 295 + 0.005 * np.maximum(height - truth, 0) + errors
        hits.append(truth in trendtools.mixheight(height, theta, noise=noise).credible_set_heights)
    print(f"mixheight --noise {noise}, correlation {rho}: the 95% set covers {np.mean(hits):.0%}")

for case, variance in (("A", 1e-4), ("B", 5e-4), ("C", 1e-5)):
    design = Design(var_irregular=variance)
    drawn = [simulate(design, 150, generator) for _ in range(100)]
    for likelihood in ("paper", "conditional"):
        found = [
            Selector(likelihood, False).select(series).models[3].var_seasonal for series in drawn
        ]
        ratio = np.median(found) / 1e-4
        print(f"seasonal, case {case}, {likelihood}: median var_seasonal / true = {ratio:.2f}")
