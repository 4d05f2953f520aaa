"""trendtools simulate"""

import sys
from pathlib import Path

import click
import numpy as np

from trendtools.autoregression import dynamics
from trendtools.cli.flags import PATH, json_flag, seed_flag
from trendtools.cli.streams import quiet_flag
from trendtools.dated.timeline import Timeline
from trendtools.formats.output import encode_lines, write_files
from trendtools.formats.records.arfit import read_process
from trendtools.formats.tidy import Columns, csv_lines, to_json
from trendtools.unit_roots import simulation

out_flag = click.option(
    "--out", type=PATH, metavar="DIR", help="Write DIR/simulated.csv instead of printing."
)
CASE_A = simulation.Design()


@click.group("simulate")
@quiet_flag
def command() -> None:
    """Draw a series from a model, as CSV on standard output.

    \b
    Example:
      trendtools simulate seasonal --b 0.9 --length 120
    """


def emit(columns: Columns, json: bool, out: Path | None, inputs: list[Path]) -> None:
    if out:
        write_files([(out / "simulated.csv", encode_lines(csv_lines(columns)))], inputs)
    if json:
        print(to_json(dict(columns)))
    elif not out:
        sys.stdout.writelines(f"{line}\n" for line in csv_lines(columns))


@command.command("ar")
@click.argument("model", type=PATH)
@click.option(
    "--length", type=click.IntRange(1), required=True, metavar="N", help="The number of rows."
)
@seed_flag
@out_flag
@json_flag
@quiet_flag
def ar(model: Path, length: int, seed: int, out: Path | None, json: bool) -> None:
    """A multivariate AR series.

    MODEL holds w, A and C as `trendtools arfit --json` prints them. The series starts at the
    process mean, and its first 1,000 steps are discarded.

    \b
    Example:
      trendtools simulate ar model.json --length 200
    """
    process, names = read_process(model)
    path = dynamics.simulate(process, length, np.random.default_rng(seed))
    unique = [
        name if names.count(name) == 1 else f"{name} {number}"
        for number, name in enumerate(names, 1)
    ]
    emit(dict(zip(unique, path.T)), json, out, [model])


@command.command("seasonal")
@click.option(
    "--length",
    type=click.IntRange(1),
    default=150,
    show_default=True,
    help="The number of quarters.",
)
@click.option("--a", default=CASE_A.a, show_default=True, help="1 gives the half-yearly unit root.")
@click.option("--b", default=CASE_A.b, show_default=True, help="1 gives the yearly unit roots.")
@click.option(
    "--var-trend",
    default=CASE_A.var_trend,
    show_default=True,
    help="Variance of the trend's shocks.",
)
@click.option(
    "--var-seasonal",
    default=CASE_A.var_seasonal,
    show_default=True,
    help="That of the seasonal's shocks.",
)
@click.option(
    "--var-irregular", default=CASE_A.var_irregular, show_default=True, help="That of the noise."
)
@click.option(
    "--generator",
    type=click.Choice(["stated", "noise-only"]),
    default="stated",
    show_default=True,
    help="The paper's stated design, or the same without trend and seasonal shocks, "
    "which matches its tables.",
)
@seed_flag
@out_flag
@json_flag
@quiet_flag
def seasonal(
    length: int, generator: str, seed: int, out: Path | None, json: bool, **parameters: float
) -> None:
    """A quarterly series with the seasonal (1 + aL)(1 + bL^2) s = v.

    \b
    Example:
      trendtools simulate seasonal --a 1 --b 0.97 --generator noise-only
    """
    design = CASE_A._replace(**parameters)  # type: ignore[arg-type]
    design = design if generator == "stated" else design.without_state_shocks()
    values = simulation.simulate(design, length, np.random.default_rng(seed))
    # Quarters from 1970 run out of four-digit years; longer series are numbered.
    timeline = (
        Timeline.of_calendar("quarter", 0, 3, length)
        if length <= 32_000
        else Timeline.of_rows(length)
    )
    emit({"quarter": timeline.labels(), "value": values}, json, out, [])
