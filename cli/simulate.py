"""trendtools simulate"""

import sys
from pathlib import Path

import click
import numpy as np

from trendtools.arrays import Floats
from trendtools.cli.flags import PATH, CommandGroup, input_argument, json_flag, seed_flag
from trendtools.cli.streams import quiet_flag, warn
from trendtools.errors import InputError
from trendtools.formats.ar_model import read_process
from trendtools.formats.output import encode_lines, write_files
from trendtools.formats.tidy import Columns, csv_lines, to_json
from trendtools.methods.arfit import dynamics
from trendtools.methods.seasonal import simulation
from trendtools.series.timeline import Timeline

out_flag = click.option(
    "--out", type=PATH, metavar="DIR", help="Write DIR/simulated.csv instead of printing."
)
CASE_A = simulation.SimulationModel()


@click.group("simulate", cls=CommandGroup)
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
@input_argument("model")
@click.option(
    "--length", type=click.IntRange(1), required=True, metavar="N", help="The number of rows."
)
@click.option(
    "--regressors", type=PATH, metavar="FILE", help="A table with the model's regressors."
)
@seed_flag
@out_flag
@json_flag
@quiet_flag
def ar(
    model: Path, length: int, regressors: Path | None, seed: int, out: Path | None, json: bool
) -> None:
    """Draw a multivariate AR series.

    MODEL holds w, A and C, and any terms, as `trendtools arfit --json` prints them. The series
    starts at the process mean, and its first 1,000 steps are discarded.

    \b
    Example:
      trendtools simulate ar model.json --length 200
    """
    process, names, terms = read_process(model)
    wanted = terms.regressor_names if terms else ()
    outside = read_regressors(regressors, wanted, length)
    path = dynamics.simulate(process, length, np.random.default_rng(seed), terms, outside)
    names += wanted
    unique = [
        name if names.count(name) == 1 else f"{name} {number}"
        for number, name in enumerate(names, 1)
    ]
    inputs = [model, regressors] if regressors else [model]
    emit(dict(zip(unique, [*path.T, *outside.T])), json, out, inputs)


def read_regressors(file: Path | None, names: tuple[str, ...], length: int) -> Floats:
    if file is None:
        if names:
            raise InputError(
                f"the model has regressors ({', '.join(names)}); "
                "give a table of their values with --regressors FILE"
            )
        return np.zeros((0, 0))
    if not names:
        raise InputError("the model has no regressors; leave out --regressors")
    from trendtools.formats.tables.options import TableOptions
    from trendtools.formats.tables.reading import read_table
    from trendtools.formats.tables.variables import take_regressors

    warnings: list[str] = []
    values = take_regressors(read_table(file, TableOptions()), names, length, warnings)
    for warning in warnings:
        warn(warning)
    return values


@command.command("seasonal")
@click.option(
    "--length",
    type=click.IntRange(1),
    default=150,
    show_default=True,
    help="The number of quarters or months.",
)
@click.option(
    "--period",
    type=click.Choice(["4", "12"]),
    help="The readings in a year: 4 (the default) or 12.",
)
@click.option(
    "--moduli",
    metavar="R1,...,R6",
    help="Draw months, with these moduli for harmonics 1 to 6. By default each is 1, a unit root.",
)
@click.option(
    "--a",
    default=CASE_A.a,
    show_default=True,
    help="The coefficient a. At 1 it gives the half-yearly unit root.",
)
@click.option(
    "--b",
    default=CASE_A.b,
    show_default=True,
    help="The coefficient b. At 1 it gives the yearly unit roots.",
)
@click.option(
    "--var-trend",
    default=CASE_A.var_trend,
    show_default=True,
    help="The variance of the trend's shocks.",
)
@click.option(
    "--var-seasonal",
    default=CASE_A.var_seasonal,
    show_default=True,
    help="The variance of the seasonal shocks.",
)
@click.option(
    "--var-irregular",
    default=CASE_A.var_irregular,
    show_default=True,
    help="The variance of the noise.",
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
    length: int,
    period: str | None,
    moduli: str | None,
    generator: str,
    seed: int,
    out: Path | None,
    json: bool,
    **parameters: float,
) -> None:
    """Draw a quarterly series with the seasonal (1 + aL)(1 + bL^2) s = v, or a monthly one.

    \b
    Example:
      trendtools simulate seasonal --a 1 --b 0.97 --generator noise-only
      trendtools simulate seasonal --moduli 1,1,0.6,0.6,0.6,1 --length 240
    """
    design = CASE_A._replace(**parameters)  # type: ignore[arg-type]
    design = design if generator == "stated" else design.without_state_shocks()
    unit, months = "quarter", 3
    if period == "12" or moduli is not None:
        if period == "4":
            raise InputError("--moduli is for months; with --period 4, give --a and --b instead")
        if (design.a, design.b) != (CASE_A.a, CASE_A.b):
            raise InputError("--a and --b are for quarters; months take six moduli instead")
        design, unit, months = design.monthly(read_moduli(moduli)), "month", 1
    values = simulation.simulate(design, length, np.random.default_rng(seed))
    # Dates from 1970 run out of four-digit years; longer series are numbered.
    timeline = (
        Timeline.of_calendar(unit, 0, months, length)
        if length * months <= 96_000
        else Timeline.of_rows(length)
    )
    emit({unit: timeline.labels(), "value": values}, json, out, [])


def read_moduli(text: str | None) -> list[float]:
    try:
        moduli = [1.0] * 6 if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        moduli = []
    if len(moduli) != 6:
        raise InputError(f"--moduli takes six numbers, such as 1,1,0.6,0.6,0.6,1, not {text!r}")
    return moduli
