"""Neumaier and Schneider's Monte-Carlo Tables 1-3 at one length.

Arguments: LENGTH SERIES (or 'full'). Every printed figure is a quantile, so one tolerance serves
all: the share of our draws below it must lie within TOLERANCE standard errors of its nominal share,
allowing for the printed rounding and for both ensembles' sizes.
"""

import json
import sys
import tempfile
from itertools import permutations, product
from pathlib import Path

import numpy as np
from commands import FIXTURES, published, trendtools

from trendtools.methods.arfit.modes import eigenmodes

MODEL = FIXTURES / "ar2/example/model.json"
ENSEMBLES = {25: 20_000, 50: 10_000, 100: 5000, 400: 5000}
TOLERANCE = 4.5
# Between two series cut from one path: twenty times the longest damping time.
PAUSE = 100
ORDERINGS = np.array(list(permutations(range(4))))


def true_process():
    model = json.loads(MODEL.read_text())
    modes = eigenmodes(np.hstack(model["A"]), np.array(model["C"]), np.eye(4), np.ones(2), 1.0)[0]
    # The paper's modes 1, 2 and 3, the last with positive imaginary parts, then its conjugate.
    modes = sorted(
        modes,
        key=lambda mode: (abs(mode.eigenvalue.imag), mode.eigenvalue.real, mode.eigenvalue.imag),
    )
    return model, modes


def quantities(fit, truth):
    """Each quantity's estimate and margin.

    A mode is matched by its eigenvalue and takes the nearer sign.
    """
    found = {f"w_{j + 1}": (fit["w"][j], fit["w_err"][j]) for j in range(2)}
    for lag, j, k in product(range(2), repeat=3):
        found[f"A{lag + 1}_{j + 1}{k + 1}"] = fit["A"][lag][j][k], fit["A_err"][lag][j][k]
    values = np.array([complex(*mode["eigenvalue"]) for mode in fit["modes"]])
    distances = (np.abs(values[ORDERINGS] - [mode.eigenvalue for mode in truth]) ** 2).sum(axis=1)
    for name, index, true in zip(("1", "2", "34"), ORDERINGS[distances.argmin()], truth):
        mode = fit["modes"][index]
        found[f"T_{name}"] = mode["period"] or np.inf, mode["period_err"]
        found[f"tau_{name}"] = mode["damping_time"], mode["damping_time_err"]
        vector = np.array(mode["vector"]) @ [1, 1j]
        vector *= np.sign(np.vdot(true.vector, vector).real)
        for j, (entry, margins) in enumerate(zip(vector, mode["vector_err"])):
            label = f"{j + 1}_34" if name == "34" else f"{j + 1}{name}"
            found[f"ReS_{label}"] = entry.real, margins[0]
            found[f"ImS_{label}"] = entry.imag * np.sign(true.vector[j].imag), margins[1]
    return found


def ensemble(length, count, truth):
    total = count * (length + 2 + PAUSE)
    drawn = trendtools("simulate", "ar", MODEL, "--length", total, "--seed", length)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "series.csv")
        for series in np.column_stack(list(drawn.values())).reshape(count, -1, 2):
            np.savetxt(path, series[PAUSE:], "%.10f", ",", header="v1,v2", comments="")
            fit = trendtools("arfit", path, "--time", "row", "--pmin", 2, "--pmax", 2)
            yield quantities(fit, truth)


def true_values(model):
    values = {row["quantity"]: float(row["value"]) for row in published("ar2/published_modes.csv")}
    values |= {f"w_{j + 1}": model["w"][j] for j in range(2)}
    return values | {
        f"A{n + 1}_{j + 1}{k + 1}": model["A"][n][j][k] for n, j, k in product(range(2), repeat=3)
    }


def cells(row, estimates, margins, true):
    """For each column: our draws, the share that the printed figure should cut off, its sign."""
    with np.errstate(invalid="ignore", divide="ignore"):
        errors = np.where(estimates == true, 0, estimates - true)
        ratios = np.concatenate([float(row[name]) / margins for name in ("phi_minus", "phi_plus")])
    yield "median", estimates, 0.5
    yield "median_margin", margins, 0.5
    yield "phi_minus", -errors, 0.975
    yield "phi_plus", errors, 0.975
    yield "q95", ratios, 0.95


def agrees(draws, printed, share, length, count):
    allowed = TOLERANCE * np.sqrt(share * (1 - share) * (1 / count + 1 / ENSEMBLES[length]))
    rounding = 0.005 if share == 0.95 else 0.001
    least = np.mean(draws < printed - rounding) - allowed
    most = np.mean(draws <= printed + rounding) + allowed
    return least <= share <= most


def main(length, count):
    model, truth = true_process()
    fits, true = list(ensemble(length, count, truth)), true_values(model)
    print(
        f"Neumaier and Schneider, N = {length}, {count:,} series: "
        "ours / published (! beyond the tolerance)"
    )
    headings = ("median", "median margin", "phi-", "phi+", "q95")
    print(f"  {'':9}" + "".join(f"{name:>18}" for name in headings))
    outcomes = []
    rows = [row for row in published("ar2/published_tables.csv") if int(row["length"]) == length]
    for row in rows:
        quantity, shown = row["quantity"], []
        estimates, margins = np.array([fit[quantity] for fit in fits], dtype=float).T
        for name, draws, share in cells(row, estimates, margins, true[quantity]):
            printed = float(row[name])
            # The paper prints 0 there, though over 2.5% of the series give that mode a
            # finite period.
            tested = not np.isnan(printed) and (length, quantity, name) != (25, "T_2", "phi_minus")
            if tested:
                outcomes.append(agrees(draws, printed, share, length, count))
            ours = np.quantile(draws, share, method="inverted_cdf")
            mark = "!" if tested and not outcomes[-1] else ""
            shown.append(f"{ours:.3f} / {printed:.3f}{mark}".rjust(18))
        print(f"  {quantity:9}{''.join(shown)}")
    print(f"Neumaier and Schneider, N = {length}: {sum(outcomes)} of {len(outcomes)} figures agree")
    return not all(outcomes)


size = int(sys.argv[1])
sys.exit(main(size, ENSEMBLES[size] if sys.argv[2] == "full" else int(sys.argv[2])))
