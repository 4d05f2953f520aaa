r"""TrendSpotter's parset file (parset.inp), which names the five files of a run.

`archive.find_run_files` calls `read_parset` before anything else is read. The paths in an old
parset often come from another machine, such as C:\KALMAN\RUN1\DATA.KM. Much of this module works
out which files on this machine they mean.
"""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from trendtools.errors import InputError
from trendtools.formats import system
from trendtools.formats.decoding import find_in_any_case, read_text
from trendtools.formats.legacy.backups import find_namesakes
from trendtools.formats.output import is_device, is_same_file, resolve_path

PARSET_NAME = "parset.inp"
# A parset file has this heading, and then lines of the form "KEY : file name".
HEADING = "PARAMETERS"
DATA_KEY = "INPUT DATA"
OPTIONS_KEY = "INPUT OPTIONS"
LOG_KEY = "LOGFILE"
WRITEALL_KEY = "OUTPUT PLOTTING DATA"
UITVOER_KEY = "OUTPUT COMPUTATIONS"
INPUT_KEYS = (DATA_KEY, OPTIONS_KEY)
DEFAULT_NAMES = {
    DATA_KEY: "data.km",
    OPTIONS_KEY: "optie.km",
    LOG_KEY: "logfile",
    WRITEALL_KEY: "writeall.out",
    UITVOER_KEY: "uitvoer",
}
# The listings repeat two keys under this heading, but must not be taken for parset files.
LISTING_HEADING = "GEBRUIKTEBESTANDEN"
# A parset file is short, so a key must appear within this many lines.
LINES_TO_INSPECT = 20

DRIVE = re.compile("[A-Za-z]:")
NULL_DEVICES = ("nul", "nul:", "/dev/null")
# Common file systems refuse longer paths and names.
MAX_PATH_LENGTH = 4096
MAX_NAME_BYTES = 255
# This keeps a message short.
MAX_QUOTED_CHARACTERS = 50

LocalRule = Literal["never", "where doubled", "always"]
"""When files in a parset's own folder replace those that it names outside that folder.

A file is doubled if the parset's folder holds another file of the same name.
"""


class RunFiles(NamedTuple):
    """The files of a run. It may have no parset file, and a run on a table has no options file.

    `substitutions` tell the log where a name in the parset was not taken literally. `warnings` tell
    the user where a name could also have meant another file.
    """

    parset: Path | None
    data: Path
    options: Path | None
    log: Path
    writeall: Path
    uitvoer: Path
    substitutions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def inputs(self) -> list[Path]:
        return [path for path in (self.parset, self.data, self.options) if path]

    @property
    def outputs(self) -> list[Path]:
        return [self.uitvoer, self.writeall, self.log]

    def move_outputs(self, folder: Path) -> "RunFiles":
        """Return the same run with its outputs in `folder`. One that goes to a device stays."""

        def move(path: Path) -> Path:
            return path if is_device(path) else folder / path.name

        return self._replace(
            log=move(self.log), writeall=move(self.writeall), uitvoer=move(self.uitvoer)
        )


def make_default_files(data: Path, options: Path | None, folder: Path) -> RunFiles:
    """Return a run with no parset file, whose outputs take their default names in `folder`."""
    return RunFiles(
        parset=None,
        data=data,
        options=options,
        log=folder / DEFAULT_NAMES[LOG_KEY],
        writeall=folder / DEFAULT_NAMES[WRITEALL_KEY],
        uitvoer=folder / DEFAULT_NAMES[UITVOER_KEY],
    )


def format_default_parset() -> list[str]:
    """Return the lines of a parset file that gives every file its default name."""
    return [HEADING, *(f"{key} : {name}" for key, name in DEFAULT_NAMES.items())]


def read_parset(path: Path, local: LocalRule = "never") -> RunFiles:
    """Read a parset file, and return the files on this machine that its names stand for."""
    warnings: list[str] = []
    folder = path.parent
    given = parse_names(read_text(path, warnings).lines, str(path))
    names = {key: given.get(key) or default for key, default in DEFAULT_NAMES.items()}
    paths = {}
    for key, name in names.items():
        likeliest, *others = find_candidate_paths(name, folder, key in INPUT_KEYS)
        paths[key] = likeliest
        if others:
            rejected = " or ".join(map(str, others))
            warnings.append(f"{name} is taken to be {likeliest}, not {rejected}")
    paths |= choose_local_files(names, paths, folder, local, warnings)
    substitutions = tuple(
        f"{key}: {name} is taken to be {paths[key]}"
        for key, name in names.items()
        if paths[key] != folder / name
    )
    return RunFiles(
        parset=path,
        data=paths[DATA_KEY],
        options=paths[OPTIONS_KEY],
        log=paths[LOG_KEY],
        writeall=paths[WRITEALL_KEY],
        uitvoer=paths[UITVOER_KEY],
        substitutions=substitutions,
        warnings=tuple(warnings),
    )


def normalise_key(key: str) -> str:
    """Return a key in capitals and without blanks. Old files may spell OUTPUT as OUPUT."""
    return "".join(key.split()).upper().replace("OUPUT", "OUTPUT")


KEYS_BY_NORMAL_FORM = {normalise_key(key): key for key in DEFAULT_NAMES}


def has_parset_name(path: Path) -> bool:
    return path.name.lower() == PARSET_NAME


def is_parset(lines: Sequence[str]) -> bool:
    """Return whether these lines are a parset file: they have a key, or only the heading."""
    normalised = [normalise_key(line) for line in lines[:LINES_TO_INSPECT] if line.strip()]
    if normalised and normalised[0].startswith(LISTING_HEADING):
        return False
    for line in normalised:
        key, colon, _ = line.partition(":")
        if colon and key in KEYS_BY_NORMAL_FORM:
            return True
    return normalised == [HEADING]


def parse_names(lines: Sequence[str], source: str) -> dict[str, str]:
    """Return the file names in a parset as they are written, by their keys."""
    names: dict[str, str] = {}
    for number, line in enumerate(lines, 1):
        written_key, colon, written_name = line.partition(":")
        normal_key = normalise_key(written_key)
        is_comment = line.lstrip().startswith(("#", "!"))
        if normal_key in ("", HEADING) or is_comment:
            continue
        where = f"{source}, line {number}"
        key = KEYS_BY_NORMAL_FORM.get(normal_key)
        if key is None or not colon:
            raise InputError(
                f"{where}: {line.strip()[:MAX_QUOTED_CHARACTERS]!r} is not understood\n"
                f"Expected KEY : file name, with one of the keys {', '.join(DEFAULT_NAMES)}."
            )
        if key in names:
            raise InputError(f"{where}: {key} is given twice")
        name = written_name.strip().strip("'\"")
        check_file_name(name, where)
        names[key] = name
    return names


def check_file_name(name: str, where: str) -> None:
    """Refuse a name that cannot be a file's here, while the line can still be named."""
    if name.endswith(("/", "\\")):
        raise InputError(f"{where}: {name[:MAX_QUOTED_CHARACTERS]} is a folder; give a file name")
    parts = re.split(r"[/\\]", name)
    if len(name) > MAX_PATH_LENGTH or any(len(part.encode()) > MAX_NAME_BYTES for part in parts):
        raise InputError(f"{where}: the file name is too long")
    try:
        os.fsencode(name)
    except UnicodeError:
        raise InputError(f"{where}: this locale cannot spell the name; set LANG=C.UTF-8") from None


def find_candidate_paths(name: str, folder: Path, is_input: bool) -> list[Path]:
    """Return the paths that a name in the parset of `folder` could stand for, the likeliest first.

    The name is taken literally if that works. Otherwise its last parts are sought under `folder`.
    There is always one answer, though it may not exist.
    """
    with_slashes = name.replace("\\", "/")
    if not is_input and with_slashes.lower() in NULL_DEVICES:
        return [Path(os.devnull)]
    has_drive = bool(DRIVE.match(name))
    is_windows_path = has_drive or "\\" in name
    is_absolute = has_drive or with_slashes.startswith("/")
    is_plain_relative = not is_windows_path and not is_absolute

    # An absolute Windows path has no literal meaning on other systems.
    if system.WINDOWS or not (is_windows_path and is_absolute):
        literal = match_letter_case(folder / with_slashes, is_input)
        if is_usable(literal, is_input):
            return [literal]
        if is_plain_relative and not is_input:
            # This output does not point at another machine, so its folder will be made.
            return [literal]
    local_paths = find_local_paths(name, folder, is_input)
    if is_plain_relative and not is_usable(local_paths[0], is_input):
        # The error about the missing file should show the name as it was written.
        return [folder / with_slashes]
    return local_paths


def find_local_paths(name: str, folder: Path, is_input: bool) -> list[Path]:
    """Return the tails of a path that are usable under `folder`, the longest first.

    The tails of C:/A/B/X are A/B/X, B/X and X. If none is usable, X in `folder` is returned.
    """
    path_text = name.replace("\\", "/")
    drive = DRIVE.match(name)
    if drive:
        path_text = path_text[drive.end() :]
    parts = [part for part in path_text.split("/") if part not in ("", ".")]
    usable = []
    for begin in range(len(parts)):
        tail = parts[begin:]
        if ".." in tail:
            # This tail could lead out of the folder.
            continue
        path = match_letter_case(folder.joinpath(*tail), is_input)
        if is_usable(path, is_input):
            usable.append(path)
    if usable:
        return usable
    if not parts:
        return [folder]
    return [folder / parts[-1]]


def match_letter_case(path: Path, is_input: bool) -> Path:
    """Return a path in the letter case that it has on disk, since Windows ignored the case.

    For an output only the folder is matched, and the file's name stays as written.
    """
    if is_input:
        return find_in_any_case(path)
    return find_in_any_case(path.parent) / path.name


def is_usable(path: Path, is_input: bool) -> bool:
    """Return whether an input exists and is no folder, or whether an output's folder exists."""
    try:
        if is_input:
            return path.exists() and not path.is_dir()
        return path.parent.is_dir()
    except OSError:
        return False


def is_outside(path: Path, folder: Path) -> bool:
    """Return whether a file lies outside `folder`, once links are followed. A device does not."""
    return not is_device(path) and not resolve_path(path.parent).is_relative_to(
        resolve_path(folder)
    )


def choose_local_files(
    names: Mapping[str, str],
    paths: Mapping[str, Path],
    folder: Path,
    local: LocalRule,
    warnings: list[str],
) -> dict[str, Path]:
    """Return, by key, the files in the parset's `folder` that replace `paths` outside it.

    A copy of a run often still points at the original folder. To follow those paths would read
    other data than the copy's, and overwrite the original's outputs. `names` are as written.
    """
    local_paths = {}
    for key, path in paths.items():
        if is_outside(path, folder):
            local_paths[key] = find_local_paths(names[key], folder, key in INPUT_KEYS)[0]
    if local == "always":
        return local_paths

    doubled_keys = []
    for key, local_path in local_paths.items():
        # A link to the outside file is no second copy.
        if any(not is_same_file(copy, paths[key]) for copy in find_namesakes(local_path)):
            doubled_keys.append(key)
    if not doubled_keys:
        return {}
    if local == "never":
        for key in doubled_keys:
            warnings.append(
                f"{paths[key]} is used, although the folder of the parset file has its own "
                f"{local_paths[key]}; --local takes every file from that folder"
            )
        return {}

    # One doubled file shows that the folder is a copy, so none of its outputs may go outside.
    output_keys = [key for key in local_paths if key not in INPUT_KEYS]
    replacements = {key: local_paths[key] for key in [*doubled_keys, *output_keys]}
    changes = ", ".join(f"{path} for {paths[key]}" for key, path in replacements.items())
    warnings.append(
        f"as with --local, the run's own files stand for those outside its folder: {changes}"
    )
    return replacements
