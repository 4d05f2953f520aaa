"""Several runs of `kalman` in one command, with a line for each and a tally at the end.

The command calls `run_all` when it is given several paths or --recursive. A run that fails is
reported, and the others go on.
"""

import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from trendtools.cli.kalman.flags import KalmanFlags
from trendtools.cli.kalman.run import check_run, has_listings, write_run
from trendtools.cli.streams import describe_error, is_quiet, say, warn
from trendtools.errors import InputError
from trendtools.formats.legacy.comparison import (
    DIFFERENT,
    UNCHECKED,
    format_check_line,
    format_tally,
    make_check_record,
)
from trendtools.formats.legacy.trendspotter import archive
from trendtools.formats.legacy.trendspotter.parset import RunFiles, has_parset_name
from trendtools.formats.output import resolve_path
from trendtools.formats.tidy import Record, to_json

# A run is refused for a fault in its input, and fails for any other reason.
WRITTEN = "done"
REFUSED = "refused"
FAILED = "failed"
# These errors end one run, but must not stop the others.
RUN_ERRORS = (ValueError, ArithmeticError, OSError, MemoryError)
# The line of a run names the first files that it wrote, which as a rule are its two listings.
NAMED_OUTPUTS = 2


class RunOutcome(NamedTuple):
    """How one run ended. `status` is one of the three above, or the verdict of a check.

    `text` is printed for the run, and `record` takes its place under --json.
    """

    status: str
    text: str
    record: Record
    warnings: Sequence[str] = ()


def run_all(arguments: Sequence[Path], flags: KalmanFlags) -> int:
    """Do or check every run that the arguments name, and return the command's exit status.

    That is 2 if a run was refused, or else 1 if one failed or differs from its old outputs.
    """
    output = flags.output
    if output.plot or output.report or flags.display.save_options:
        raise InputError("--plot, --report and --save-options take one run at a time")
    paths = find_runs(arguments, flags.folders.recursive)
    out_folders = {}
    if output.out:
        for path, subfolder in zip(paths, archive.choose_subfolders(paths, arguments)):
            out_folders[path] = output.out / subfolder
    runs, refusals = read_runs(paths, out_folders, flags)

    tally: Counter[str] = Counter()
    records = []
    for path in paths:
        if path in refusals:
            outcome = refusals[path]
        else:
            run_flags = flags._replace(output=output._replace(out=out_folders.get(path)))
            outcome = attempt_run(runs[path], run_flags)
        tally[outcome.status] += 1
        records.append({"input": str(path), "status": outcome.status, **outcome.record})
        name = path.parent if has_parset_name(path) else path
        print_outcome(name, outcome, output.json)

    if output.json:
        print(to_json({"runs": records, "tally": tally}))
    else:
        say(f"\n{format_tally(tally)}")
    if tally[UNCHECKED] == len(paths):
        raise InputError("no run has outputs to compare with")
    if tally[REFUSED]:
        return 2
    if tally[FAILED] or tally[DIFFERENT]:
        return 1
    return 0


def find_runs(arguments: Sequence[Path], recursive: bool) -> list[Path]:
    """Return a path for each run, once, however often and by whatever links it is named."""
    runs: dict[Path, Path] = {}
    for argument in arguments:
        paths = [argument]
        if recursive and argument.is_dir():
            paths = list(archive.find_runs_under(argument))
        for path in paths:
            runs.setdefault(identify_run(path), path)
    if not runs:
        names = ", ".join(map(str, arguments))
        raise InputError(
            f"there is no parset file under {names}, nor a folder with optie.km and data.km"
        )
    return list(runs.values())


def identify_run(path: Path) -> Path:
    """Return a key that is the same for all names of a run, such as a folder and its parset.inp."""
    if path.is_dir():
        return resolve_path(path)
    if has_parset_name(path):
        return resolve_path(path.parent)
    return resolve_path(path.parent) / path.name


def read_runs(
    paths: Sequence[Path], out_folders: dict[Path, Path], flags: KalmanFlags
) -> tuple[dict[Path, RunFiles], dict[Path, RunOutcome]]:
    """Return the files of each run, and the outcomes of the runs that may not start.

    All parset files are read first, so that no run can overwrite a file that another one uses.
    """
    runs = {}
    refusals = {}
    for path in paths:
        try:
            files = archive.find_run_files(
                path, flags.folders.options_file, flags.folders.local_rule
            )
            if out_folders:
                files = files.move_outputs(out_folders[path])
            runs[path] = files
        except RUN_ERRORS as error:
            refusals[path] = describe_failure(error)
    writers = []
    if not flags.folders.check:
        writers = [path for path, files in runs.items() if has_listings(files, flags)]
    for path, clash in archive.find_clashes(runs, writers).items():
        refusals[path] = describe_failure(InputError(clash))
    return runs, refusals


def describe_failure(error: Exception) -> RunOutcome:
    status = REFUSED if isinstance(error, InputError) else FAILED
    message = describe_error(error)
    on_one_line = " ".join(message.splitlines())
    return RunOutcome(status, on_one_line, {"error": message})


def attempt_run(files: RunFiles, flags: KalmanFlags) -> RunOutcome:
    """Do or check one run. An error is returned as its outcome, and is not raised."""
    try:
        if flags.folders.check:
            check = check_run(files, flags)
            return RunOutcome(
                check.verdict, format_check_line(check), make_check_record(check), check.warnings
            )
        report, written = write_run(files, flags)
    except RUN_ERRORS as error:
        return describe_failure(error)
    if flags.output.json:
        return RunOutcome(WRITTEN, "", report.full_record(), report.warnings)
    if files.options:
        text = f"wrote {', '.join(map(str, written[:NAMED_OUTPUTS]))}"
    else:
        # A run on a table may write no file, so its whole summary is shown.
        text = "\n".join([*report.summary(), ""])
    return RunOutcome(WRITTEN, text, {}, report.warnings)


def print_outcome(name: Path, outcome: RunOutcome, json: bool) -> None:
    """Print the warnings and the line of a run as soon as it ends.

    --quiet and --json drop the line, but an error still reaches standard error. So does a
    difference under --quiet.
    """
    for warning in dict.fromkeys(outcome.warnings):
        warn(f"{name}: {warning}")
    prints_line = not json and not is_quiet()
    is_error = outcome.status in (REFUSED, FAILED)
    if prints_line:
        if is_error:
            say(f"{name}: {outcome.status}: {outcome.text}")
        else:
            say(f"{name}: {outcome.text}")
        sys.stdout.flush()
    elif outcome.status == DIFFERENT and not json:
        warn(f"{name}: {outcome.text}")
    if is_error:
        # If both streams go to the terminal, the user has just seen the error.
        was_seen = prints_line and sys.stdout.isatty() and sys.stderr.isatty()
        if not was_seen:
            say(f"error: {name}: {outcome.text}", to_errors=True)
