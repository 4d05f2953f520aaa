"""What a path that was written on another machine means here."""

import os
import re
from pathlib import Path

from trendtools.formats.decoding import in_any_case

DRIVE = re.compile("[A-Za-z]:")


def meanings(name: str, folder: Path, is_input: bool) -> list[Path]:
    """The paths that `name` could stand for, the likeliest first. There is always one.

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
