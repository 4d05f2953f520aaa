"""parset.inp, which names the five files of a run with paths from another machine."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from trendtools.errors import InputError
from trendtools.formats import system
from trendtools.formats.decoding import in_any_case, read_text
from trendtools.formats.legacy.backups import namesakes
from trendtools.formats.output import is_device, real, same_file

DRIVE = re.compile("[A-Za-z]:")
PARSET = "parset.inp"
DEFAULTS = {
    "INPUT DATA": "data.km",
    "INPUT OPTIONS": "optie.km",
    "LOGFILE": "logfile",
    "OUTPUT PLOTTING DATA": "writeall.out",
    "OUTPUT COMPUTATIONS": "uitvoer",
}
INPUTS = ("INPUT DATA", "INPUT OPTIONS")
NULL_DEVICES = ("nul", "nul:", "/dev/null")
Local = Literal["never", "where doubled", "always"]
"""When the files in a parset's own folder stand for those that it names outside."""
# The listings repeat two keys of the parset file under this heading.
LISTING_MARK = "GEBRUIKTEBESTANDEN"


def located(path: Path, is_input: bool) -> Path:
    return in_any_case(path) if is_input else in_any_case(path.parent) / path.name


def is_usable(path: Path, is_input: bool) -> bool:
    try:
        return path.exists() and not path.is_dir() if is_input else path.parent.is_dir()
    except OSError:
        return False


def own_meanings(name: str, folder: Path, is_input: bool) -> list[Path]:
    """Return the tails of a path that exist under `folder`, longest first, or else its last part.

    For an output it is the folder that must exist.
    """
    spelt = name.replace("\\", "/")[2 if DRIVE.match(name) else 0 :]
    parts = [part for part in spelt.split("/") if part not in ("", ".")]
    tails = [parts[begin:] for begin in range(len(parts)) if ".." not in parts[begin:]]
    paths = (located(folder.joinpath(*tail), is_input) for tail in tails)
    return [path for path in paths if is_usable(path, is_input)] or [folder.joinpath(*parts[-1:])]


def meanings(name: str, folder: Path, is_input: bool) -> list[Path]:
    """Return the paths that `name` could stand for, the likeliest first. There is always one."""
    spelt = name.replace("\\", "/")
    if not is_input and spelt.lower() in NULL_DEVICES:
        return [Path(os.devnull)]
    from_windows = "\\" in name or bool(DRIVE.match(name))
    rooted = spelt.startswith("/") or bool(DRIVE.match(name))
    is_plain = not (from_windows or rooted)
    if system.WINDOWS or not (from_windows and rooted):
        direct = located(folder / spelt, is_input)
        # An output in a plain relative folder is no stranger here: that folder is made.
        if is_usable(direct, is_input) or (is_plain and not is_input):
            return [direct]
    found = own_meanings(name, folder, is_input)
    return [folder / spelt] if is_plain and not is_usable(found[0], is_input) else found


class Parset(NamedTuple):
    """The files of a run. It may have no parset file, and a run on a table has no options file.

    `notes` say where a name had to be read loosely, and `doubts` where it could have meant another
    file.
    """

    path: Path | None
    data: Path
    options: Path | None
    log: Path
    writeall: Path
    uitvoer: Path
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    @property
    def inputs(self) -> list[Path]:
        return [path for path in (self.path, self.data, self.options) if path]

    @property
    def outputs(self) -> list[Path]:
        return [self.uitvoer, self.writeall, self.log]

    def moved_to(self, folder: Path) -> "Parset":
        """Return the same run with its outputs in another folder."""
        log, writeall, uitvoer = (
            path if is_device(path) else folder / path.name
            for path in (self.log, self.writeall, self.uitvoer)
        )
        return self._replace(log=log, writeall=writeall, uitvoer=uitvoer)


def squeezed(key: str) -> str:
    return "".join(key.split()).upper().replace("OUPUT", "OUTPUT")


KEYS = {squeezed(key): key for key in DEFAULTS}


def is_parset(lines: Sequence[str]) -> bool:
    filled = [line for line in lines[:20] if line.strip()]
    if filled and squeezed(filled[0]).startswith(LISTING_MARK):
        return False
    named = any(":" in line and squeezed(line.partition(":")[0]) in KEYS for line in filled)
    return named or list(map(squeezed, filled)) == ["PARAMETERS"]


def parse_names(lines: Sequence[str], source: str) -> dict[str, str]:
    names: dict[str, str] = {}
    for number, line in enumerate(lines, 1):
        written, colon, name = line.partition(":")
        key = KEYS.get(squeezed(written))
        if squeezed(written) in ("", "PARAMETERS") or line.lstrip().startswith(("#", "!")):
            continue
        if key is None or not colon:
            raise InputError(
                f"{source}, line {number}: {line.strip()[:50]!r} is not understood\n"
                f"Expected KEY : file name, with one of the keys {', '.join(DEFAULTS)}."
            )
        if key in names:
            raise InputError(f"{source}, line {number}: {key} is given twice")
        names[key] = name.strip().strip("'\"")
        if names[key].endswith(("/", "\\")):
            raise InputError(
                f"{source}, line {number}: {names[key][:50]} is a folder; give a file name"
            )
        if len(names[key]) > 4096 or any(
            len(part.encode()) > 255 for part in re.split(r"[/\\]", names[key])
        ):
            raise InputError(f"{source}, line {number}: the file name is too long")
        try:
            os.fsencode(names[key])
        except UnicodeError:
            raise InputError(
                f"{source}, line {number}: this locale cannot spell the name; set LANG=C.UTF-8"
            ) from None
    return names


def leads_out(path: Path, folder: Path) -> bool:
    return not is_device(path) and not real(path.parent).is_relative_to(real(folder))


def settle_outside(
    names: Mapping[str, str], paths: dict[str, Path], folder: Path, local: Local
) -> list[str]:
    """Take files from the parset's own folder as `local` asks, and return what to warn of."""
    own = {
        key: own_meanings(names[key], folder, key in INPUTS)[0]
        for key, path in paths.items()
        if leads_out(path, folder)
    }
    # A link to the other file is no second copy.
    doubled = [
        key for key in own if any(not same_file(old, paths[key]) for old in namesakes(own[key]))
    ]
    if local == "never":
        return [
            f"{paths[key]} is used, although the folder of the parset file has its own {own[key]}; "
            "--local takes every file from that folder"
            for key in doubled
        ]
    outputs = [key for key in own if key not in INPUTS]
    taken = own if local == "always" else dict.fromkeys([*doubled, *outputs] if doubled else [])
    changes = ", ".join(f"{own[key]} for {paths[key]}" for key in taken)
    paths |= {key: own[key] for key in taken}
    if not changes or local == "always":
        return []
    return [f"as with --local, the run's own files stand for those outside its folder: {changes}"]


def read_parset(path: Path, local: Local = "never") -> Parset:
    doubts: list[str] = []
    given = parse_names(read_text(path, doubts).lines, str(path))
    names = {key: given.get(key) or default for key, default in DEFAULTS.items()}
    paths = {}
    for key, name in names.items():
        paths[key], *others = meanings(name, path.parent, key in INPUTS)
        if others:
            rest = " or ".join(map(str, others))
            doubts.append(f"{name} is taken to be {paths[key]}, not {rest}")
    doubts += settle_outside(names, paths, path.parent, local)
    notes = [
        f"{key}: {name} is taken to be {paths[key]}"
        for key, name in names.items()
        if paths[key] != path.parent / name
    ]
    data, options, log, writeall, uitvoer = paths.values()
    return Parset(path, data, options, log, writeall, uitvoer, tuple(notes), tuple(doubts))


def parset_lines() -> list[str]:
    return ["PARAMETERS", *(f"{key} : {name}" for key, name in DEFAULTS.items())]


def default_parset(data: Path, options: Path | None, folder: Path) -> Parset:
    """Return a run with no parset file, whose outputs take their default names in `folder`."""
    log, writeall, uitvoer = (folder / name for name in list(DEFAULTS.values())[2:])
    return Parset(None, data, options, log, writeall, uitvoer)
