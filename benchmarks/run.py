"""Measures each row beside its peer, and prints Markdown tables.

Arguments choose rows by the start of their name.
"""

import platform
import sys
import warnings
from importlib.metadata import version

import scaling
import side_by_side

from trendtools import kernels
from trendtools.parallel import count_cores


def seconds(value):
    return f"{value:.3g} s" if value >= 1 else f"{value * 1e3:.3g} ms"


def chosen(rows):
    return [row for row in rows if row.__name__.startswith(tuple(sys.argv[1:] or [""]))]


def rows_of(measures):
    for measure in measures:
        found = measure()
        yield from [found] if isinstance(found, side_by_side.Row) else found


def main():
    warnings.simplefilter("ignore")
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "statsmodels", "pwlf"))
    machine = f"{count_cores()} cores, {platform.machine()}"
    print(f"{machine}, Python {platform.python_version()}, {packages}")
    print("Kernels are", "compiled" if kernels.compiled() else "INTERPRETED")
    print(
        "\n| Work | trendtools | Peer | Ratio | Target | Met | Fit |\n|---|---|---|---|---|---|---|"
    )
    worse = False
    for row in rows_of(chosen(side_by_side.ROWS)):
        ratio = row.ours / row.theirs if row.at_most else row.theirs / row.ours
        met = ratio <= row.target if row.at_most else ratio >= row.target
        shown = f"{ratio:,.0f}" if ratio > 20 else f"{ratio:.3g}"
        cells = [row.work, seconds(row.ours), f"{row.peer} {seconds(row.theirs)}"]
        cells += [
            shown + (" of its time" if row.at_most else " times"),
            f"{row.target:,g}",
            "yes" if met else "**no**",
        ]
        print("|", " | ".join([*cells, row.fit]), "|", flush=True)
        worse |= row.fit == side_by_side.WORSE
    print("\n| Whole command | Time | Peak memory |\n|---|---|---|")
    for measure in chosen(scaling.ROWS):
        for work, elapsed, peak in measure():
            print(f"| {work} | {seconds(elapsed)} | {peak / 2**20:,.0f} MiB |", flush=True)
    sys.exit("a peer found a better fit" if worse else 0)


if __name__ == "__main__":
    main()
