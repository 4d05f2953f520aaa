"""parset.inp, which names the five files of a run."""

import os
import re
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from trendtools.errors import InputError
from trendtools.formats.decoding import in_any_case, read_text

PARSET = "parset.inp"
DEFAULTS = {
    "INPUT DATA": "data.km",
    "INPUT OPTIONS": "optie.km",
    "LOGFILE": "logfile",
    "OUTPUT PLOTTING DATA": "writeall.out",
    "OUTPUT COMPUTATIONS": "uitvoer",
}


class Parset(NamedTuple):
    """`notes` say where a name had to be read loosely."""

    path: Path
    data: Path
    options: Path
    log: Path
    writeall: Path
    uitvoer: Path
    notes: tuple[str, ...]

    @property
    def inputs(self) -> tuple[Path, Path, Path]:
        return self.path, self.data, self.options

    def moved_to(self, folder: Path) -> "Parset":
        """The same run with its outputs in another folder."""
        return self._replace(**{name: folder / getattr(self, name).name for name in ("log", "writeall", "uitvoer")})


def squeezed(key: str) -> str:
    return "".join(key.split()).upper().replace("OUPUT", "OUTPUT")


KEYS = {squeezed(key): key for key in DEFAULTS}


def is_parset(lines: Sequence[str]) -> bool:
    filled = [line for line in lines[:20] if line.strip()]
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
        if len(names[key]) > 4096 or any(len(part.encode()) > 255 for part in re.split(r"[/\\]", names[key])):
            raise InputError(f"{source}, line {number}: the file name is too long")
        try:
            os.fsencode(names[key])
        except UnicodeError:
            raise InputError(f"{source}, line {number}: this locale cannot spell the name; set LANG=C.UTF-8") from None
    return names


def resolve(name: str, folder: Path, is_input: bool) -> Path:
    path = folder / name.replace("\\", "/")
    path = in_any_case(path) if is_input else in_any_case(path.parent) / path.name
    from_windows = "\\" in name or re.match("[A-Za-z]:", name)
    if from_windows and not (path if is_input else path.parent).exists():
        path = folder / PureWindowsPath(name).name
        return in_any_case(path) if is_input else path
    return path


def read_parset(path: Path) -> Parset:
    names = parse_names(read_text(path).lines, str(path))
    paths, notes = [], []
    for key, default in DEFAULTS.items():
        name = names.get(key) or default
        paths.append(resolve(name, path.parent, key.startswith("INPUT")))
        if paths[-1] != path.parent / name:
            notes.append(f"{key}: {name} is taken to be {paths[-1]}")
    data, options, log, writeall, uitvoer = paths
    return Parset(path, data, options, log, writeall, uitvoer, tuple(notes))


def parset_lines() -> list[str]:
    return ["PARAMETERS", *(f"{key} : {name}" for key, name in DEFAULTS.items())]


def default_parset(table: Path) -> Parset:
    """The default outputs for a run on a table, which is its only input."""
    log, writeall, uitvoer = map(Path, list(DEFAULTS.values())[2:])
    return Parset(table, table, table, log, writeall, uitvoer, ())
