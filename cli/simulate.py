"""The commands `trendtools simulate ar` and `trendtools simulate seasonal`.

`cli/main.py` loads their group by name. Each builds a model from a file or from flags, has the
method's own package draw a series from it, and prints or writes that series.
"""

import sys
from pathlib import Path

import click
import numpy as np

from trendtools.arrays import Floats
from trendtools.cli.commands import CommandGroup
from trendtools.cli.flags import PATH, input_argument, json_flag, seed_flag
from trendtools.cli.streams import quiet_flag, warn
from trendtools.errors import InputError
from trendtools.formats.ar_model import read_process
from trendtools.formats.output import encode_lines, write_files
from trendtools.formats.tidy import Columns, format_csv_lines, to_json
from trendtools.methods.arfit import dynamics
from trendtools.methods.seasonal import simulation
from trendtools.methods.seasonal.seasons import MONTHLY, list_harmonics
from trendtools.series.timeline import Timeline

out_flag = click.option(
    "--out", type=PATH, metavar="DIR", help="Write DIR/simulated.csv instead of printing."
)
# The defaults of the seasonal flags are case A of Kawasaki and Franses.
CASE_A = simulation.SimulationModel()
MONTHS_PER_STEP = {"quarter": 3, "month": 1}
# Dates start in 1970, and these 8,000 years keep them within four digits.
MAX_DATED_MONTHS = 96_000


@click.group("simulate", cls=CommandGroup)
@quiet_flag
def command() -> None:
    """Draw a series from a model, as CSV on standard output.

    \b
    Example:
      trendtools simulate seasonal --b 0.9 --length 120
    """


def deliver_series(columns: Columns, json: bool, out: Path | None, inputs: list[Path]) -> None:
    """Write the series to the folder `out`, if one is given, and else print it as CSV.

    JSON is printed in either case if it is asked for. The `inputs` are never overwritten.
    """
    if out:
        write_files([(out / "simulated.csv", encode_lines(format_csv_lines(columns)))], inputs)
    if json:
        print(to_json(dict(columns)))
    elif not out:
        sys.stdout.writelines(f"{line}\n" for line in format_csv_lines(columns))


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
def simulate_ar(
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
    regressor_names = terms.regressor_names if terms else ()
    regressor_values = read_regressors(regressors, regressor_names, length)
    generator = np.random.default_rng(seed)
    values = dynamics.simulate(process, length, generator, terms, regressor_values)
    headings = number_repeated_names([*names, *regressor_names])
    columns = dict(zip(headings, [*values.T, *regressor_values.T]))
    inputs = [model, regressors] if regressors else [model]
    deliver_series(columns, json, out, inputs)


def number_repeated_names(names: list[str]) -> list[str]:
    """Add the number of its column to each name that occurs twice, so that no column is lost."""
    return [
        name if names.count(name) == 1 else f"{name} {number}"
        for number, name in enumerate(names, 1)
    ]


def read_regressors(file: Path | None, names: tuple[str, ...], length: int) -> Floats:
    """Read `length` rows of the regressors that the model names, or refuse if they do not match."""
    if file is None:
        if names:
            raise InputError(
                f"the model has regressors ({', '.join(names)}); "
                "give a table of their values with --regressors FILE"
            )
        return np.zeros((0, 0))
    if not names:
        raise InputError("the model has no regressors; leave out --regressors")
    # Most simulations read no table, so they need not wait for the table reader to load.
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
def simulate_seasonal(
    length: int,
    period: str | None,
    moduli: str | None,
    a: float,
    b: float,
    var_trend: float,
    var_seasonal: float,
    var_irregular: float,
    generator: str,
    seed: int,
    out: Path | None,
    json: bool,
) -> None:
    """Draw a quarterly series with the seasonal (1 + aL)(1 + bL^2) s = v, or a monthly one.

    \b
    Example:
      trendtools simulate seasonal --a 1 --b 0.97 --generator noise-only
      trendtools simulate seasonal --moduli 1,1,0.6,0.6,0.6,1 --length 240
    """
    model = simulation.SimulationModel(a, b, var_trend, var_seasonal, var_irregular)
    if generator == "noise-only":
        model = model.without_state_shocks()
    unit = "quarter"
    if period == "12" or moduli is not None:
        if period == "4":
            raise InputError("--moduli is for months; with --period 4, give --a and --b instead")
        if a != CASE_A.a or b != CASE_A.b:
            raise InputError("--a and --b are for quarters; months take six moduli instead")
        model = model.monthly(parse_moduli(moduli))
        unit = "month"
    values = simulation.simulate(model, length, np.random.default_rng(seed))
    columns: Columns = {unit: make_timeline(unit, length).labels(), "value": values}
    deliver_series(columns, json, out, inputs=[])


def make_timeline(unit: str, length: int) -> Timeline:
    """Date the quarters or months from 1970, or number them if they are too many for dates."""
    months_per_step = MONTHS_PER_STEP[unit]
    if length * months_per_step > MAX_DATED_MONTHS:
        return Timeline.of_rows(length)
    return Timeline.of_calendar(unit, 0, months_per_step, length)


def parse_moduli(text: str | None) -> list[float]:
    """Read the six numbers of `--moduli`. Without the flag, every harmonic has a unit root."""
    count = len(list_harmonics(MONTHLY))
    if text is None:
        return [1.0] * count
    refusal = InputError(f"--moduli takes six numbers, such as 1,1,0.6,0.6,0.6,1, not {text!r}")
    try:
        moduli = [float(part) for part in text.split(",")]
    except ValueError:
        raise refusal from None
    if len(moduli) != count:
        raise refusal
    return moduli
