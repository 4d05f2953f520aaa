"""Kawasaki and Franses's Tables 5-7, for whichever series a folder holds. Argument: FOLDER.

A file is named as in the paper, such as UKGDP.csv, and holds quarterly levels. Every decision must
match.
"""

import sys
from pathlib import Path

from commands import published, trendtools

CLOSE = 0.07

files = {path.stem.upper(): path for path in Path(sys.argv[1]).iterdir()}
rows = [row for row in published("seasonal_paper/series.csv") if row["series"] in files]
if not rows:
    sys.exit(f"{sys.argv[1]} holds none of the paper's series")
print("Kawasaki and Franses, real series: AIC of models 0 to 3 and the decision, ours / published")
same = close = agreeing = 0
for row in rows:
    found = trendtools("seasonal", files[row["series"]], "--log")
    pairs = [(fit["aic"], float(row[f"aic_{fit['model']}"])) for fit in found["models"]]
    same += found["decision"] == int(row["decision"])
    close += sum(abs(ours - theirs) <= CLOSE for ours, theirs in pairs)
    agreeing += found["other"]["decision"] == found["decision"]
    criteria = "".join(f"{ours:10.2f} /{theirs:9.2f}" for ours, theirs in pairs)
    print(f"  {row['series']:9}{criteria}   {found['decision']} / {row['decision']}")
print(
    f"Kawasaki and Franses: {same} of {len(rows)} decisions match, "
    f"and {close} of {4 * len(rows)} AIC values within {CLOSE}; "
    f"the conditional likelihood agrees on {agreeing}"
)
sys.exit(same < len(rows))
