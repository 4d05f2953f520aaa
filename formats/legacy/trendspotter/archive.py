"""Finding the runs in a file, a folder or a tree of folders."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from trendtools.errors import InputError
from trendtools.formats import decoding
from trendtools.formats.legacy.trendspotter.parset import (
    DEFAULTS,
    PARSET,
    Local,
    Parset,
    default_parset,
    is_parset,
    read_parset,
)
from trendtools.formats.netcdf.files import is_netcdf
from trendtools.formats.output import is_device, real

DEFAULT_INPUTS = (DEFAULTS["INPUT DATA"], DEFAULTS["INPUT OPTIONS"])
LARGEST_PARSET = 20_000
SPARE_COPY = re.compile(r"(\.orig(\.[0-9]+)?|\.bak|\.old|~)$|^\.", re.IGNORECASE)


def is_parset_file(path: Path) -> bool:
    if path.name.lower() == PARSET:
        return True
    # A pipe can be read only once.
    if not path.is_file() or path.stat().st_size > LARGEST_PARSET:
        return False
    with suppress(InputError):
        return is_parset(decoding.read_text(path).lines)
    return False


def files_of_run(path: Path, options: Path | None, local: Local) -> Parset:
    """Return the files that an argument means. Those of a table have no options file."""
    if path != decoding.STANDARD_INPUT:
        path = decoding.in_any_case(path)
    options = options and decoding.in_any_case(options)
    if path.is_dir() and not is_netcdf(path):
        found = files_in_folder(path, options, local)
    elif path != decoding.STANDARD_INPUT and is_parset_file(path):
        found = read_parset(path, local)
    else:
        found = default_parset(path, None, Path())
    return found._replace(options=options or found.options)


def files_in_folder(folder: Path, options: Path | None, local: Local) -> Parset:
    parset = decoding.in_any_case(folder / PARSET)
    if os.path.lexists(parset):
        return read_parset(parset, local)
    data, usual_options = (decoding.in_any_case(folder / name) for name in DEFAULT_INPUTS)
    if data.exists() and (options or usual_options.exists()):
        return default_parset(data, usual_options, folder)
    raise InputError(
        f"there is no {PARSET} in {folder.resolve()}, nor {' with '.join(DEFAULT_INPUTS)}\n"
        "Name a table, a parset file, or a data file and its options file; "
        "or look in every folder below with --recursive."
    )


def runs_under(root: Path) -> Iterator[Path]:
    """Yield every parset file, and every folder that runs without one or cannot be listed."""
    try:
        entries = sorted(root.iterdir())
        files = [path for path in entries if not path.is_dir()]
        parsets = [
            path for path in files if not SPARE_COPY.search(path.name) and is_parset_file(path)
        ]
    except OSError:
        yield root
        return
    if parsets:
        yield from parsets
    elif set(DEFAULT_INPUTS) <= {path.name.lower() for path in files}:
        yield root
    for path in entries:
        if path.is_dir() and not path.is_symlink():
            yield from runs_under(path)


def mirrored(paths: Sequence[Path], roots: Sequence[Path]) -> list[Path]:
    """Return a relative folder for each run, as it lies under the `roots`.

    Runs that share a folder are told apart by the names of their files.
    """

    def folder_of(path: Path) -> Path:
        return Path(os.path.abspath(path if path.is_dir() else path.parent))  # noqa: PTH100 (links stay)

    try:
        top = Path(os.path.commonpath([folder_of(root) for root in roots]))
    except ValueError:
        raise InputError("runs on different drives cannot share one --out") from None
    sharing = defaultdict(list)
    for path in paths:
        sharing[folder_of(path)].append(path)
    places = []
    for path in paths:
        place, mates = folder_of(path).relative_to(top), sharing[folder_of(path)]
        if len(mates) > 1 and not path.is_dir() and path.name.lower() != PARSET:
            has_namesake = sum(mate.stem.casefold() == path.stem.casefold() for mate in mates) > 1
            place /= path.name if has_namesake else path.stem
        places.append(place)
    return places


def clashes(runs: dict[Path, Parset], writing: Sequence[Path]) -> dict[Path, str]:
    """Return why a run among those `writing` may not start: another writes or reads a file it
    writes.

    Runs may share a log, which holds no results.
    """

    def key(path: Path) -> tuple[Path, str]:
        return real(path).parent, real(path).name.casefold()

    users: dict[tuple[Path, str], list[tuple[Path, str]]] = defaultdict(list)
    for name, files in runs.items():
        for path in files.inputs:
            users[key(path)].append((name, "input"))
    for name in writing:
        for path in runs[name].outputs:
            users[key(path)].append((name, "log" if path == runs[name].log else "listing"))
    found: dict[Path, str] = {}
    for name in writing:
        for path in runs[name].outputs:
            for other, role in users[key(path)]:
                if other == name or is_device(path) or (role == "log" and path == runs[name].log):
                    continue
                clash = f"{other} writes {path} too; --out DIR gives each run its own folder"
                found.setdefault(
                    name, f"the output {path} is an input of {other}" if role == "input" else clash
                )
    return found
