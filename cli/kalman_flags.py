"""The flags of `kalman`."""

from pathlib import Path
from typing import NamedTuple

import click

from trendtools.cli.flags import PATH, OutputFlags, gathered
from trendtools.formats.tables.options import TableOptions
from trendtools.formats.trendspotter.choices import ModelFlags


def parse_orders(
    context: click.Context, parameter: click.Parameter, text: str | None
) -> tuple[int, ...] | None:
    if text is None:
        return None
    orders = [order.strip() for order in text.split(",")]
    if len(orders) != 3 or not all(order.isdecimal() and len(order) < 10 for order in orders):
        raise click.BadParameter(f"{text!r} is not three whole numbers P,D,Q, such as 1,1,0")
    return tuple(map(int, orders))


def parse_ratios(
    context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]
) -> tuple[float | None, ...] | None:
    words = " ".join(texts).replace(",", " ").split()
    try:
        return tuple(None if word == "auto" else float(word) for word in words) or None
    except ValueError:
        raise click.BadParameter("give numbers or 'auto', separated by commas") from None


model_flags = gathered(
    "model",
    ModelFlags,
    click.option(
        "--trend",
        type=click.Choice(["irw", "ll", "level", "none"]),
        help="The trend; irw by default.",
    ),
    click.option("--arima", metavar="P,D,Q", callback=parse_orders, help="An ARIMA trend instead."),
    click.option("--cycle", type=click.IntRange(0), metavar="S", help="Add a cycle of S steps."),
    click.option("--log/--no-log", default=None, help="Fit the natural log of the readings."),
    click.option(
        "--q",
        multiple=True,
        metavar="Q,...",
        callback=parse_ratios,
        help="Fix the variance ratios of trend, cycle and weights, in that order; "
        "'auto' estimates one.",
    ),
    click.option(
        "--optimise",
        type=click.IntRange(0, 7),
        metavar="FLAG",
        help="What to estimate, as a sum: 1 cycle and weights, 2 trend, 4 ARMA parameters.",
    ),
    click.option(
        "--start",
        type=click.Choice(["diffuse", "legacy"]),
        help="By default diffuse, but legacy for a parset.",
    ),
    click.option(
        "--tune-in", type=click.IntRange(0), metavar="N", help="Steps left out of the likelihood."
    ),
    click.option(
        "--standardise",
        type=click.Choice(["none", "regressors", "all"]),
        help="Scale to mean 0 and sd 1.",
    ),
)


class Questions(NamedTuple):
    regressor: tuple[str, ...] = ()
    missing_range: tuple[tuple[str, str], ...] = ()
    readings: int | None = None
    forecast: int | None = None
    compare: tuple[str, str] | None = None
    exceed: float | None = None
    below: float | None = None
    classify: bool = False

    @property
    def leaves_out(self) -> bool:
        return bool(self.missing_range or self.readings)


question_flags = gathered(
    "questions",
    Questions,
    click.option(
        "--regressor", multiple=True, metavar="COL", help="An explanatory variable. Repeatable."
    ),
    click.option("--forecast", type=click.IntRange(0), metavar="L", help="Forecast L steps."),
    click.option(
        "--compare", nargs=2, metavar="T1 T2", help="Test the change of trend and weights."
    ),
    click.option(
        "--exceed", type=float, metavar="LEVEL", help="The chance of exceeding LEVEL at each time."
    ),
    click.option("--below", type=float, metavar="LEVEL", help="The chance of staying below LEVEL."),
    click.option("--classify", is_flag=True, help="Class the yearly change up to the last time."),
    click.option(
        "--missing-range",
        nargs=2,
        multiple=True,
        metavar="T1 T2",
        help="Leave these times out. Repeatable.",
    ),
    click.option(
        "--readings",
        type=click.IntRange(1),
        metavar="N",
        help="Fit the first N; the rest check forecasts.",
    ),
)


class DisplayFlags(NamedTuple):
    filter: bool | None = None
    increments: bool | None = None
    responses: bool | None = None
    title: str | None = None
    save_options: Path | None = None
    wide: bool = False


display_flags = gathered(
    "display",
    DisplayFlags,
    click.option(
        "--filter/--smooth", default=None, help="Tabulate one-step predictions, or smoothed values."
    ),
    click.option(
        "--increments/--no-increments",
        default=None,
        help="Tabulate and draw the trend's increments.",
    ),
    click.option(
        "--responses/--weights", default=None, help="Draw weight times regressor, or the weights."
    ),
    click.option("--title", metavar="TEXT", help="The title of listings and figures."),
    click.option(
        "--save-options",
        type=PATH,
        metavar="DIR",
        help="Write the input files of the same legacy run.",
    ),
    click.option(
        "--wide", is_flag=True, help="Widen the listings, so that each number stands apart."
    ),
)


class FolderFlags(NamedTuple):
    check: bool = False
    recursive: bool = False
    options: Path | None = None


folder_flags = gathered(
    "folders",
    FolderFlags,
    click.option(
        "--check",
        is_flag=True,
        help="Write nothing, and compare with the outputs that lie there; "
        "exit 1 if they differ. Verified against the old program: both listings of a smoothed "
        "integrated random walk. Our reading of its manual: other trends, cycles, regressors, "
        "gaps, ln, standardising, filtering and forecasts.",
    ),
    click.option("--recursive", is_flag=True, help="Take every run under the folders."),
    click.option(
        "--options", type=PATH, metavar="FILE", help="An options file; FILE is then its data."
    ),
)


class KalmanFlags(NamedTuple):
    model: ModelFlags
    questions: Questions
    display: DisplayFlags
    folders: FolderFlags
    reading: TableOptions
    output: OutputFlags
