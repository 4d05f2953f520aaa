"""The command `trendtools example`, which copies a worked example out of the installed package."""

from importlib.resources import files
from pathlib import Path

import click

from trendtools.cli.commands import Command
from trendtools.cli.flags import PATH
from trendtools.cli.streams import quiet_flag, say
from trendtools.errors import InputError
from trendtools.formats.output import write_files
from trendtools.formats.system import quote_for_shell

# Each example's folder under fixtures/, and what to try in it.
EXAMPLES = {
    "kalman": ("debilt", ["kalman", "kalman debilt.csv --plot trend.png"]),
    "trend": ("nottingham", ["trend debilt.csv --plot trend.png", "trend nottingham.csv"]),
    "readings": (
        "monitoring",
        [
            "trend index.csv --errors se",
            "trend owls.csv --counts --effort nights",
            "trend birds.csv --counts --site plot --plot birds.png",
            "trend zinc.csv --log",
            "trend floods.csv --extremes",
        ],
    ),
    "breaks": ("zonal_wind", ["breaks --plot breaks.png"]),
    "arfit": ("ar2", ["arfit ar2.csv --pmax 5 --plot modes.png"]),
    "seasonal": ("uk_gas", ["seasonal ukgas.csv --log --plot gas.png"]),
    "mixheight": ("sounding", ["mixheight synthetic.csv --plot profile.png"]),
    "batch": ("stations", ["batch trend stations.csv --out trends"]),
    "tutorial": (
        "tutorial",
        ["read well.csv --value level", "trend well.csv --value level --plot first.png"],
    ),
    "gallery": (
        "gallery",
        [
            "trend mauna_loa.csv --plot co2.png",
            "trend tide_gauge.csv --straight --plot sea-level.png",
            "batch trend north_sea.nc --out north_sea --plot map.png",
        ],
    ),
}
# The files that an example takes from another's folder.
BORROWED = {
    "trend": [("debilt", "debilt.csv"), ("uk_gas", "ukgas.csv"), ("stations", "stations.csv")]
}


@click.command("example", cls=Command)
@click.argument("name", type=click.Choice(list(EXAMPLES)))
@click.argument("folder", type=PATH, metavar="DIR")
@quiet_flag
def command(name: str, folder: Path) -> None:
    """Copy a runnable example into DIR.

    A README file beside the data says where they come from, and whether they are synthetic.

    \b
    Example:
      trendtools example trend demo
    """
    fixture, commands = EXAMPLES[name]
    contents = read_example(name, fixture, folder)
    for path, content in contents.items():
        if path.is_file() and path.read_bytes() != content:
            raise InputError(f"{path} exists and differs from the example's; choose another folder")
    write_files(list(contents.items()))

    file_names = sorted(path.name for path in contents)
    lines = [f"Copied {', '.join(file_names)}. Try:"]
    if folder != Path():
        lines.append(f"  cd {quote_for_shell(str(folder))}")
    lines += [f"  trendtools {arguments}" for arguments in commands]
    say("\n".join(lines))


def read_example(name: str, fixture: str, folder: Path) -> dict[Path, bytes]:
    """Return the content of each file of an example, by the path that it gets in `folder`."""
    fixtures = files("trendtools.fixtures")
    entries = list((fixtures / fixture / "example").iterdir())
    for other_fixture, file_name in BORROWED.get(name, []):
        entries.append(fixtures / other_fixture / "example" / file_name)
    contents = {folder / entry.name: entry.read_bytes() for entry in entries}
    # Several examples may share a folder, so each README carries the name of its example.
    contents[folder / f"README-{name}.md"] = (fixtures / fixture / "README.md").read_bytes()
    return contents
