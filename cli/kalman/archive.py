"""Several runs of `kalman`: a line for each, and a tally."""

import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from trendtools.cli.kalman.flags import KalmanFlags
from trendtools.cli.kalman.run import check_run, write_run, writes_listings
from trendtools.cli.streams import is_quiet, reason, say, warn
from trendtools.errors import InputError
from trendtools.formats.legacy.comparison import (
    DIFFERENT,
    UNCHECKED,
    check_record,
    one_line,
    tally_line,
)
from trendtools.formats.legacy.trendspotter import archive
from trendtools.formats.legacy.trendspotter.parset import PARSET, Parset
from trendtools.formats.output import real
from trendtools.formats.tidy import Record, to_json

WRITTEN, REFUSED, FAILED = "done", "refused", "failed"
# One run's trouble, of whatever kind, must stop no other.
TROUBLES = (ValueError, ArithmeticError, OSError, MemoryError)


class Ending(NamedTuple):
    status: str
    text: str
    record: Record
    warnings: Sequence[str] = ()


def run_all(arguments: Sequence[Path], flags: KalmanFlags) -> int:
    """Return the exit status."""
    output = flags.output
    if output.plot or output.report or flags.display.save_options:
        raise InputError("--plot, --report and --save-options take one run at a time")
    paths = find_runs(arguments, flags.folders.recursive)
    places = archive.mirrored(paths, arguments) if output.out else []
    folders = {path: output.out / place for path, place in zip(paths, places) if output.out}
    runs, refusals = read_runs(paths, folders, flags)
    tally: Counter[str] = Counter()
    records = []
    for path in paths:
        own_flags = flags._replace(output=output._replace(out=folders.get(path)))
        ending = refusals.get(path) or attempt(runs[path], own_flags)
        tally[ending.status] += 1
        records.append({"input": str(path), "status": ending.status, **ending.record})
        tell(path.parent if path.name.lower() == PARSET else path, ending, output.json)
    if output.json:
        print(to_json({"runs": records, "tally": tally}))
    else:
        say(f"\n{tally_line(tally)}")
    if tally[UNCHECKED] == len(paths):
        raise InputError("no run has outputs to compare with")
    return 2 if tally[REFUSED] else 1 if tally[FAILED] or tally[DIFFERENT] else 0


def find_runs(arguments: Sequence[Path], recursive: bool) -> list[Path]:
    """Return each run once, however often it is named."""
    found: dict[Path, Path] = {}
    for argument in arguments:
        for path in archive.runs_under(argument) if recursive and argument.is_dir() else [argument]:
            place = path if path.is_dir() else path.parent
            is_own = path.is_dir() or path.name.lower() == PARSET
            found.setdefault(real(place) if is_own else real(place) / path.name, path)
    if not found:
        names = ", ".join(map(str, arguments))
        raise InputError(
            f"there is no parset file under {names}, nor a folder with optie.km and data.km"
        )
    return list(found.values())


def read_runs(
    paths: Sequence[Path], folders: dict[Path, Path], flags: KalmanFlags
) -> tuple[dict[Path, Parset], dict[Path, Ending]]:
    """Return the files of each run, and the runs that are refused before any starts."""
    runs, refusals = {}, {}
    for path in paths:
        try:
            files = archive.files_of_run(path, flags.folders.options_file, flags.folders.own_files)
            runs[path] = files.moved_to(folders[path]) if folders else files
        except TROUBLES as error:
            refusals[path] = failure(error)
    writing = [
        path for path in runs if writes_listings(runs[path], flags) and not flags.folders.check
    ]
    for path, clash in archive.clashes(runs, writing).items():
        refusals[path] = failure(InputError(clash))
    return runs, refusals


def failure(error: Exception) -> Ending:
    status = REFUSED if isinstance(error, InputError) else FAILED
    return Ending(status, " ".join(reason(error).splitlines()), {"error": reason(error)})


def attempt(files: Parset, flags: KalmanFlags) -> Ending:
    try:
        if flags.folders.check:
            check = check_run(files, flags)
            return Ending(check.verdict, one_line(check), check_record(check), check.warnings)
        report, written = write_run(files, flags)
    except TROUBLES as error:
        return failure(error)
    if flags.output.json:
        return Ending(WRITTEN, "", report.full_record(), report.warnings)
    # A table's summary may be all that its run gives.
    text = (
        f"wrote {', '.join(map(str, written[:2]))}"
        if files.options
        else "\n".join([*report.summary(), ""])
    )
    return Ending(WRITTEN, text, {}, report.warnings)


def tell(name: Path, ending: Ending, json: bool) -> None:
    for warning in dict.fromkeys(ending.warnings):
        warn(f"{name}: {warning}")
    has_line = not json and not is_quiet()
    is_error = ending.status in (REFUSED, FAILED)
    if has_line:
        say(f"{name}: {ending.status}: {ending.text}" if is_error else f"{name}: {ending.text}")
        sys.stdout.flush()
    elif ending.status == DIFFERENT and not json:
        warn(f"{name}: {ending.text}")
    # On a terminal the line has said it already.
    if is_error and not (has_line and sys.stdout.isatty() and sys.stderr.isatty()):
        say(f"error: {name}: {ending.text}", to_errors=True)
