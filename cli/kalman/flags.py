"""The flags of `kalman`, in groups that each reach the command as one named tuple.

The flags of the model itself come from the keywords of the `kalman` function. They have no defaults
here, so that only a flag which the user gave overrides a TrendSpotter options file. `batch kalman`
shares `fit_flags`.
"""

from pathlib import Path
from typing import Any, NamedTuple

import click

from trendtools.cli.commands import gather_flags, method_flags, stack_flags
from trendtools.cli.flags import PATH, OutputFlags, regressor_flag
from trendtools.formats.legacy.trendspotter.options import FREES_ALL
from trendtools.formats.legacy.trendspotter.parset import LocalRule
from trendtools.formats.tables.options import TableOptions
from trendtools.methods.kalman.fit import kalman


class FitFlags(NamedTuple):
    """The flags that choose what is fitted, but are no keywords of the `kalman` function."""

    regressor: tuple[str, ...] = ()
    optimise: int | None = None
    missing_range: tuple[tuple[str, str], ...] = ()
    readings: int | None = None

    @property
    def leaves_out(self) -> bool:
        """Whether these flags keep some readings of the file out of the fit."""
        return bool(self.missing_range or self.readings)


fit_flags = stack_flags(
    method_flags(kalman, defaults=False),
    gather_flags(
        "fitting",
        FitFlags,
        regressor_flag,
        click.option(
            "--optimise",
            type=click.IntRange(0, FREES_ALL),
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
    """The flags that choose what is shown and saved. None leaves a choice to the options file."""

    filter: bool | None = None
    increments: bool | None = None
    responses: bool | None = None
    title: str | None = None
    save_options: Path | None = None
    wide: bool = False


display_flags = gather_flags(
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
    """The flags for finding and checking the runs in old TrendSpotter folders."""

    check: bool = False
    recursive: bool = False
    options_file: Path | None = None
    local: bool = False

    @property
    def local_rule(self) -> LocalRule:
        """When files in a parset's own folder replace those that it names outside that folder.

        An archived parset often still points at the folder where it was first run. A check or a
        walk through an archive is about the archived copies, so it prefers them unasked.
        """
        if self.local:
            return "always"
        if self.check or self.recursive:
            return "where doubled"
        return "never"


folder_flags = gather_flags(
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
    """All flags of the command. `options` holds those keywords of `kalman` that the user gave."""

    options: dict[str, Any]
    fitting: FitFlags
    display: DisplayFlags
    folders: FolderFlags
    reading: TableOptions
    output: OutputFlags

    @property
    def model_flags(self) -> dict[str, Any]:
        """The flags that `apply_flags` lays over an options file."""
        return self.options | {"optimise": self.fitting.optimise}
