"""Liu and Jacobi's Tables 1-4.

Their winds are not public, so the levels and choices are rerun from the tables.
"""

import sys

from commands import published

from trendtools.methods.breaks.noise import ModelScore, rank_models, significance_level
from trendtools.methods.breaks.results import Choice

CHOSEN = {"zonal": [Choice(2, 0), Choice(0, 1)], "meridional": [Choice(2, 0), Choice(3, 0)]}

wrong = 0
for wind, chosen in CHOSEN.items():
    print(f"Liu and Jacobi, {wind} wind\n  breaks   A*2  level passed  published")
    scores = {}
    for row in (row for row in published("zonal_wind/published_tables.csv") if row["wind"] == wind):
        level, printed = significance_level(float(row["a2_star"])), float(row["level"][1:])
        wrong += not (level == printed if row["level"][0] == ">" else level < printed)
        print(f"  {row['breaks']:>6}  {row['a2_star']}  {level:12}  {row['level']:>9}")
        for ar in range(3):
            passes = str(ar) not in row["rejected"] if ar else level >= 0.05
            scores[Choice(int(row["breaks"]), ar)] = ModelScore(float(row[f"bic_{ar}"]), passes)
    for place, ours, theirs in zip(("primary", "secondary"), rank_models(scores), chosen):
        wrong += ours != theirs
        print(
            f"  {place}: {ours.breaks} breaks, AR({ours.ar}); "
            f"published {theirs.breaks} breaks, AR({theirs.ar})"
        )
print(f"Liu and Jacobi: {wrong} of 12 levels and 4 choices differ")
sys.exit(wrong > 0)
