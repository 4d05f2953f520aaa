"""Writes .ci/editor/trendtools, which shows pyright the package mapping of setup.py.

Each module of cli/ and formats/ gets one line that forwards to it. Symbolic links would not survive
a Windows checkout, and go-to-definition would stop at the link.
"""

import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / ".ci/editor/trendtools"
MAPPED_FOLDERS = ("cli", "formats")


def write(path, line):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"{line}\n", encoding="utf-8", newline="\n")


shutil.rmtree(PACKAGE, ignore_errors=True)
write(PACKAGE / "__init__.py", '"""Written by `make editor`, for pyright alone."""')
for folder in MAPPED_FOLDERS:
    for source in (ROOT / folder).rglob("*.py"):
        relative = source.relative_to(ROOT)
        module = ".".join(relative.with_suffix("").parts).removesuffix(".__init__")
        write(PACKAGE / relative, f"from {module} import *")
