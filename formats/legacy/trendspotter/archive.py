"""The search for the runs that a file, a folder or a tree of folders stands for.

The `kalman` command calls `find_run_files` for each argument before it reads any data. With several
runs it also asks here where their outputs go, and whether they would overwrite each other's files.
"""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.legacy.trendspotter.parset import (
    DATA_KEY,
    DEFAULT_NAMES,
    OPTIONS_KEY,
    PARSET_NAME,
    LocalRule,
    RunFiles,
    has_parset_name,
    is_parset,
    make_default_files,
    read_parset,
)
from trendtools.formats.netcdf.files import is_netcdf
from trendtools.formats.output import is_device, resolve_path

DEFAULT_INPUTS = (DEFAULT_NAMES[DATA_KEY], DEFAULT_NAMES[OPTIONS_KEY])
# A parset file holds only five names, so a larger file need not be opened to see if it is one.
MAX_PARSET_BYTES = 20_000
# Backups and hidden files are no runs of their own.
SPARE_COPY = re.compile(r"(\.orig(\.[0-9]+)?|\.bak|\.old|~)$|^\.", re.IGNORECASE)


def is_parset_file(path: Path) -> bool:
    """Return whether a file is a parset, by its usual name or else by its content."""
    if has_parset_name(path):
        return True
    # Only a regular file is looked into, because a pipe can be read only once.
    if not path.is_file() or path.stat().st_size > MAX_PARSET_BYTES:
        return False
    try:
        return is_parset(decoding.read_text(path).lines)
    except InputError:
        return False


def find_run_files(path: Path, options: Path | None, local: LocalRule) -> RunFiles:
    """Return the files of the run that an argument means: a folder, a parset, or a file of data.

    `options` is the file given with --options. A file of data without one is a table.
    """
    is_standard_input = path == decoding.STANDARD_INPUT
    if not is_standard_input:
        path = decoding.find_in_any_case(path)
    if options:
        options = decoding.find_in_any_case(options)

    if path.is_dir() and not is_netcdf(path):
        files = find_files_in_folder(path, options, local)
    elif not is_standard_input and is_parset_file(path):
        files = read_parset(path, local)
    else:
        files = make_default_files(data=path, options=None, folder=Path())
    if options:
        files = files._replace(options=options)
    return files


def find_files_in_folder(folder: Path, options: Path | None, local: LocalRule) -> RunFiles:
    """Return the files that a folder's parset names, or else those with the default names."""
    parset = decoding.find_in_any_case(folder / PARSET_NAME)
    # A broken link counts too, so that the error names it.
    if os.path.lexists(parset):
        return read_parset(parset, local)
    data = decoding.find_in_any_case(folder / DEFAULT_NAMES[DATA_KEY])
    default_options = decoding.find_in_any_case(folder / DEFAULT_NAMES[OPTIONS_KEY])
    if data.exists() and (options or default_options.exists()):
        return make_default_files(data, default_options, folder)
    raise InputError(
        f"there is no {PARSET_NAME} in {folder.resolve()}, nor {' with '.join(DEFAULT_INPUTS)}\n"
        "Name a table, a parset file, or a data file and its options file; "
        "or look in every folder below with --recursive."
    )


def find_runs_under(root: Path) -> Iterator[Path]:
    """Yield every parset file in a tree, and every folder that can run without one.

    A folder that cannot be listed is yielded too, so that it is reported and not passed over.
    """
    try:
        entries = sorted(root.iterdir())
        files = [path for path in entries if not path.is_dir()]
        candidates = [path for path in files if not SPARE_COPY.search(path.name)]
        parsets = [path for path in candidates if is_parset_file(path)]
    except OSError:
        yield root
        return
    if parsets:
        yield from parsets
    elif set(DEFAULT_INPUTS) <= {path.name.lower() for path in files}:
        yield root
    for path in entries:
        # A link could lead round in a circle.
        if path.is_dir() and not path.is_symlink():
            yield from find_runs_under(path)


def find_absolute_folder(path: Path) -> Path:
    """Return the absolute path of a folder, or of a file's folder, without following links."""
    folder = path if path.is_dir() else path.parent
    return Path(os.path.abspath(folder))  # noqa: PTH100 (Path.resolve would follow links)


def choose_subfolders(paths: Sequence[Path], roots: Sequence[Path]) -> list[Path]:
    """Return the subfolder of --out for each run, so that the outputs mirror the tree of inputs.

    `roots` are the command's arguments. Runs that share a folder get one more level, which is
    named after their files.
    """
    try:
        top = Path(os.path.commonpath([find_absolute_folder(root) for root in roots]))
    except ValueError:
        raise InputError("runs on different drives cannot share one --out") from None
    runs_by_folder = defaultdict(list)
    for path in paths:
        runs_by_folder[find_absolute_folder(path)].append(path)

    subfolders = []
    for path in paths:
        folder = find_absolute_folder(path)
        subfolder = folder.relative_to(top)
        runs_here = runs_by_folder[folder]
        is_main_run = path.is_dir() or has_parset_name(path)
        if len(runs_here) > 1 and not is_main_run:
            stems = [run.stem.casefold() for run in runs_here]
            is_stem_unique = stems.count(path.stem.casefold()) == 1
            subfolder /= path.stem if is_stem_unique else path.name
        subfolders.append(subfolder)
    return subfolders


class FileUse(NamedTuple):
    """A run, and what a certain file is to it."""

    run: Path
    role: Literal["input", "listing", "log"]


def identify_file(path: Path) -> tuple[Path, str]:
    """Return a key that is the same for a file under any link and in any letter case."""
    real_path = resolve_path(path)
    return real_path.parent, real_path.name.casefold()


def find_clashes(runs: dict[Path, RunFiles], writers: Sequence[Path]) -> dict[Path, str]:
    """Return a message for each of the `writers` that would write a file which another run uses.

    Runs may share a log, which holds no results, and a device such as /dev/null.
    """
    uses: dict[tuple[Path, str], list[FileUse]] = defaultdict(list)
    for run, files in runs.items():
        for path in files.inputs:
            uses[identify_file(path)].append(FileUse(run, "input"))
    for run in writers:
        for path in runs[run].outputs:
            is_log = path == runs[run].log
            uses[identify_file(path)].append(FileUse(run, "log" if is_log else "listing"))

    clashes: dict[Path, str] = {}
    for run in writers:
        for path in runs[run].outputs:
            for use in uses[identify_file(path)]:
                is_shared_log = use.role == "log" and path == runs[run].log
                if use.run == run or is_device(path) or is_shared_log:
                    continue
                if use.role == "input":
                    clash = f"the output {path} is an input of {use.run}"
                else:
                    clash = f"{use.run} writes {path} too; --out DIR gives each run its own folder"
                clashes.setdefault(run, clash)
    return clashes
