"""The command `trendtools plot`, which draws the figures of a TrendSpotter run from its table.

It fits nothing, so it also serves an old run whose input files are lost.
"""

from pathlib import Path

import click

from trendtools.cli.commands import Command
from trendtools.cli.flags import PATH, check_picture, input_argument
from trendtools.cli.streams import quiet_flag, say
from trendtools.formats import decoding
from trendtools.formats.legacy.trendspotter.writeall import find_data_name, parse_writeall
from trendtools.formats.output import write_files
from trendtools.series.timeline import Timeline


@click.command("plot", cls=Command)
@input_argument("file", default="writeall.out")
@click.option(
    "--plot",
    type=PATH,
    required=True,
    metavar="FILE",
    callback=check_picture,
    help="Draw the figures to a .png, .svg or .pdf file.",
)
@click.option(
    "--title", metavar="TEXT", help="The title; by default the name of the run's data file."
)
@click.option(
    "--responses/--weights", default=False, help="Draw weight times regressor, or the weights."
)
@quiet_flag
def command(file: Path, plot: Path, title: str | None, responses: bool) -> None:
    """Draw the figures of `kalman` from a writeall.out, ours or the old program's.

    \b
    Example:
      trendtools plot writeall.out --plot debilt.pdf
    """
    file = decoding.find_in_any_case(file)
    lines = decoding.read_text(file).lines
    columns = parse_writeall(lines, decoding.name_source(file))

    # matplotlib is slow to load, so it waits until the file has proved readable.
    from trendtools.formats.reports.figures import picture_files
    from trendtools.formats.reports.kalman_plot import KalmanChart, plan_chart_sheets

    if not title:
        title = find_data_name(lines) or file.name
    chart = KalmanChart(title, columns, Timeline.of_numbers(columns["time"]), responses=responses)
    files = picture_files(plan_chart_sheets(chart), plot)
    write_files(files, [file])
    say(f"Wrote {', '.join(str(path) for path, _ in files)}")
