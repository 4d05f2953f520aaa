"""The flags of `kalman`."""

from pathlib import Path
from typing import Any, NamedTuple

import click

from trendtools.cli.flags import PATH, OutputFlags, gathered, method_flags, regressor_flag, stacked
from trendtools.formats.legacy.trendspotter.parset import Local
from trendtools.formats.tables.options import TableOptions
from trendtools.methods.kalman.fit import kalman


class FitFlags(NamedTuple):
    """What is fitted, beside the options of the `kalman` function."""

    regressor: tuple[str, ...] = ()
    optimise: int | None = None
    missing_range: tuple[tuple[str, str], ...] = ()
    readings: int | None = None

    @property
    def leaves_out(self) -> bool:
        return bool(self.missing_range or self.readings)


fit_flags = stacked(
    method_flags(kalman, defaults=False),
    gathered(
        "fitting",
        FitFlags,
        regressor_flag,
        click.option(
            "--optimise",
            type=click.IntRange(0, 7),
            metavar="FLAG",
            help="What to estimate, as a sum: 1 cycle and weights, 2 trend, 4 ARMA parameters.",
        ),
        click.option(
            "--missing-range",
            nargs=2,
            multiple=True,
            metavar="T1 T2",
            help="Leave out the readings between two times. Repeatable.",
        ),
        click.option(
            "--readings",
            type=click.IntRange(1),
            metavar="N",
            help="Fit the first N readings, and compare the rest with the forecasts.",
        ),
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
        "--wide", is_flag=True, help="Widen the listings, so that a blank separates all numbers."
    ),
)


class FolderFlags(NamedTuple):
    check: bool = False
    recursive: bool = False
    options_file: Path | None = None
    local: bool = False

    @property
    def own_files(self) -> Local:
        if self.local:
            return "always"
        return "where doubled" if self.check or self.recursive else "never"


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
    click.option("--recursive", is_flag=True, help="Run every parset under the folders."),
    click.option(
        "--local",
        is_flag=True,
        help="Take every file from the parset's own folder, whatever folder its paths name.",
    ),
    click.option(
        "--options",
        "options_file",
        type=PATH,
        metavar="FILE",
        help="Use this options file, with the argument as its data file.",
    ),
)


class KalmanFlags(NamedTuple):
    options: dict[str, Any]
    fitting: FitFlags
    display: DisplayFlags
    folders: FolderFlags
    reading: TableOptions
    output: OutputFlags

    @property
    def given(self) -> dict[str, Any]:
        return self.options | {"optimise": self.fitting.optimise}
