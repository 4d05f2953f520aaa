"""Shows mypy and editors the package mapping of setup.py, which neither can follow.

build/typed gets a copy of the source as it installs, for mypy. build/editor gets one line for each
module of cli/ and formats/ that forwards to it, so that go-to-definition lands in the real file.
"""

import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MAPPED_FOLDERS = ("cli", "formats")


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def write_typed_tree():
    package = ROOT / "build/typed/trendtools"
    shutil.rmtree(package, ignore_errors=True)
    built = shutil.ignore_patterns("__pycache__", "*.so", "*.pyd")
    shutil.copytree(ROOT / "trendtools", package, ignore=built)
    for folder in MAPPED_FOLDERS:
        shutil.copytree(ROOT / folder, package / folder, ignore=built)


def write_editor_tree():
    package = ROOT / "build/editor/trendtools"
    shutil.rmtree(package, ignore_errors=True)
    write(package / "__init__.py", "")
    for folder in MAPPED_FOLDERS:
        for source in (ROOT / folder).rglob("*.py"):
            relative = source.relative_to(ROOT)
            module = ".".join(relative.with_suffix("").parts).removesuffix(".__init__")
            write(package / relative, f"from {module} import *\n")


if __name__ == "__main__":
    write_typed_tree()
    write_editor_tree()
