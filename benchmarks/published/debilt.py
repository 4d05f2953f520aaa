"""Compares the De Bilt run in a folder with the listings of the TrendSpotter manual."""

import re
import sys
from itertools import zip_longest
from pathlib import Path

PUBLISHED = Path(__file__).resolve().parents[2] / "fixtures/debilt/published"
COUNTERS = re.compile(rb"((?:FCN-EVALUATIONS|ESTIMATED SIGNIFICANCE IN Q) *:)[ 0-9.]{11}")
HEADLINES = (b"LOGLC", b"SCALE FACTOR", b"HYPER PARAMETERS", b"RD-SQUARE")


def compare(folder, name):
    ours, theirs = ((place / name).read_bytes().split(b"\n") for place in (folder, PUBLISHED))
    wrong = counters = 0
    for number, pair in enumerate(zip_longest(ours, theirs, fillvalue=b"(no line)"), 1):
        differs = COUNTERS.sub(rb"\1", pair[0]) != COUNTERS.sub(rb"\1", pair[1])
        if differs or any(label in pair[1] for label in HEADLINES):
            print(f"  {number:3} ours       {pair[0].decode()}")
            print(f"      published  {pair[1].decode()}")
        wrong += differs
        counters += pair[0] != pair[1] and not differs
    verdict = "every byte is as published"
    if wrong:
        verdict = f"{wrong} lines DIFFER"
    elif counters:
        verdict += f", but for the digits of the optimiser's {counters} counters"
    print(f"{name}: {verdict}")
    return wrong


print("De Bilt, beside the TrendSpotter manual")
differing = sum(compare(Path(sys.argv[1]), name) for name in ("uitvoer", "writeall.out"))
print(f"De Bilt: {differing} lines differ from the published run")
sys.exit(differing > 0)
