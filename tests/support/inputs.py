"""Inputs for running every command: the examples, and a few tables rearranged from them."""

import csv
import shutil
from pathlib import Path

from support import FIXTURES, read_csv, write_csv

EXAMPLES = ("ar2", "debilt", "sounding", "stations", "monitoring", "uk_gas", "zonal_wind")


def lay_out_inputs():
    """Into the current folder."""
    for name in EXAMPLES:
        shutil.copytree(FIXTURES / name / "example", ".", dirs_exist_ok=True)
    shutil.copy("synthetic.csv", "second.csv")

    gas = read_csv("ukgas.csv")
    values = [row["gas"] for row in gas]
    write_csv("spans.csv", step=range(1, 49), early=values[:48], late=values[24:72])

    # Three gaps, and regressors that run on for three forecasts.
    _comment, *table = Path("stations.csv").read_text().splitlines()
    rows = list(csv.DictReader(table))[:33]
    columns = {name: [row[name] for row in rows] for name in ("year", "A", "B", "C")}
    for index in (8, 9, 20):
        columns["A"][index] = ""
    write_csv("gaps.csv", **columns)

    lines = [f"{name},{row['year']},{row[name]}" for name in "BC" for row in rows]
    too_short = "lone,1961,9.5"
    Path("long.csv").write_text("\n".join(["station,year,value", *lines, too_short]) + "\n")
