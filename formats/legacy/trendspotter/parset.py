"""parset.inp, which names the five files of a run with paths from another machine."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from trendtools.errors import InputError
from trendtools.formats.decoding import in_any_case, read_text

DRIVE = re.compile("[A-Za-z]:")
PARSET = "parset.inp"
DEFAULTS = {
    "INPUT DATA": "data.km",
    "INPUT OPTIONS": "optie.km",
    "LOGFILE": "logfile",
    "OUTPUT PLOTTING DATA": "writeall.out",
    "OUTPUT COMPUTATIONS": "uitvoer",
}
# The listings repeat two keys of the parset file under this heading.
LISTING_MARK = "GEBRUIKTEBESTANDEN"


def meanings(name: str, folder: Path, is_input: bool) -> list[Path]:
    """Return the paths that `name` could stand for, the likeliest first. There is always one.

    A path that does not exist here means its longest tail that does under `folder`. For an output
    it is the folder that must exist.
    """

    def located(path: Path) -> Path:
        return in_any_case(path) if is_input else in_any_case(path.parent) / path.name

    def usable(path: Path) -> bool:
        try:
            return path.exists() and not path.is_dir() if is_input else path.parent.is_dir()
        except OSError:
            return False

    spelt = name.replace("\\", "/")
    from_windows = "\\" in name or bool(DRIVE.match(name))
    rooted = spelt.startswith("/") or bool(DRIVE.match(name))
    if os.name == "nt" or not (from_windows and rooted):
        direct = located(folder / spelt)
        # An output in a plain relative folder is no stranger here: that folder is made.
        if usable(direct) or not (is_input or from_windows or rooted):
            return [direct]
    parts = [
        part for part in spelt[2 if DRIVE.match(name) else 0 :].split("/") if part not in ("", ".")
    ]
    tails = [parts[begin:] for begin in range(len(parts)) if ".." not in parts[begin:]]
    found = [path for tail in tails if usable(path := located(folder.joinpath(*tail)))]
    return found or [
        folder / spelt if not (from_windows or rooted) else folder.joinpath(*parts[-1:])
    ]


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
        return self._replace(
            **{name: folder / getattr(self, name).name for name in ("log", "writeall", "uitvoer")}
        )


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


def read_parset(path: Path) -> Parset:
    names = parse_names(read_text(path).lines, str(path))
    paths, notes, doubts = [], [], []
    for key, default in DEFAULTS.items():
        name = names.get(key) or default
        found, *others = meanings(name, path.parent, key.startswith("INPUT"))
        paths.append(found)
        if found != path.parent / name:
            notes.append(f"{key}: {name} is taken to be {found}")
        if others:
            doubts.append(f"{name} is taken to be {found}, not {' or '.join(map(str, others))}")
    data, options, log, writeall, uitvoer = paths
    return Parset(path, data, options, log, writeall, uitvoer, tuple(notes), tuple(doubts))


def parset_lines() -> list[str]:
    return ["PARAMETERS", *(f"{key} : {name}" for key, name in DEFAULTS.items())]


def default_parset(data: Path, options: Path | None, folder: Path) -> Parset:
    """Return a run with no parset file, whose outputs take their default names in `folder`."""
    log, writeall, uitvoer = (folder / name for name in list(DEFAULTS.values())[2:])
    return Parset(None, data, options, log, writeall, uitvoer)
