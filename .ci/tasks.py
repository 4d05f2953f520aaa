"""Sets up .venv, and runs a task of the project in it. It needs Python alone, on any system.

example   runs TrendSpotter's De Bilt example and compares it with the published files
test      runs the tests; further arguments go to pytest
quick     runs one case of each test but the slow ones
lint      runs ruff, mypy and pyright
docs      builds the manual as a site in build/manual, and fails on a broken link
install   only sets up .venv, with the extras that follow, such as dev or bench
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV, BUILD = ROOT / ".venv", ROOT / "build"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
PIP = ("-m", "pip", "install", "--quiet", "--disable-pip-version-check")


def python(*words, folder=ROOT, **environment):
    status = subprocess.run([PYTHON, *words], cwd=folder, env=os.environ | environment).returncode
    if status:
        sys.exit(status)


def is_stale(stamp, *sources):
    return not stamp.exists() or any(one.stat().st_mtime > stamp.stat().st_mtime for one in sources)


def requirements(extra):
    """The packages of one extra. Installing these alone does not build the kernels again."""
    listing = "from importlib.metadata import requires; print(*requires('trendtools'), sep='\\n')"
    lines = subprocess.check_output([PYTHON, "-c", listing], cwd=VENV, text=True).splitlines()
    for requirement, _, marker in (line.partition(";") for line in lines):
        if f'"{extra}"' in marker:
            own = re.fullmatch(r"trendtools\[(.*)\]", requirement.strip())
            for name in own[1].split(",") if own else ():
                yield from requirements(name)
            if not own:
                yield requirement


def install(*extras):
    settings = ROOT / "pyproject.toml"
    if not PYTHON.exists():
        subprocess.run([sys.executable, "-m", "venv", VENV], check=True)
    kernels = [*ROOT.glob("trendtools/kernels/*.py"), *ROOT.glob("trendtools/kernels/*.pxd")]
    if is_stale(VENV / "installed", settings, ROOT / "setup.py", *kernels):
        print("Installing trendtools in .venv. This takes about a minute.", flush=True)
        # Python would prefer a build of another name that lies there.
        for ending in ("so", "pyd"):
            for old in ROOT.glob(f"trendtools/kernels/*.{ending}"):
                old.unlink()
        python(*PIP, "--editable", ".")
        python("-m", "compileall", "-q", "trendtools", "cli", "formats")
        python(".ci/package_trees.py")
        (VENV / "installed").touch()
    for extra in extras:
        if is_stale(VENV / extra, settings):
            print(f"Installing the packages for {extra}.", flush=True)
            python(*PIP, *requirements(extra))
            (VENV / extra).touch()


def example():
    install()
    folder = BUILD / "example"
    shutil.rmtree(folder, ignore_errors=True)
    python("-m", "trendtools", "example", "kalman", folder, "--quiet")
    python("-m", "trendtools", "kalman", "--newline", "lf", folder=folder)
    print(flush=True)
    python("benchmarks/published/debilt.py", folder)


def test(*arguments):
    install("dev")
    python("-m", "pytest", "--numprocesses", "auto", *arguments, OPENBLAS_NUM_THREADS="1")


def quick(*arguments):
    test("--quick", *arguments)


def lint():
    install("dev")
    python("-m", "ruff", "check", ".")
    python("-m", "ruff", "format", "--check", ".")
    python(".ci/package_trees.py")
    typed, snippets = BUILD / "typed", BUILD / "snippets"
    for system in ("linux", "win32"):
        source = (
            "--config-file",
            ROOT / "pyproject.toml",
            "--platform",
            system,
            "-p",
            "trendtools",
        )
        python("-m", "mypy", "--cache-dir", BUILD / f"mypy-{system}", *source, folder=typed)
    # The manual's snippets see build/typed as an installed package, with none of our settings.
    shutil.rmtree(snippets, ignore_errors=True)
    python(".ci/snippets.py", snippets)
    as_user = ("--config-file=", "--strict", "--cache-dir", BUILD / "mypy-user", ".")
    python("-m", "mypy", *as_user, folder=snippets, PYTHONPATH=str(typed))
    python(".ci/imports_check.py")


def docs():
    install("docs")
    site = BUILD / "manual"
    shutil.rmtree(site, ignore_errors=True)
    python("-m", "sphinx", "--quiet", "--fail-on-warning", "--conf-dir", "docs", ".", site)
    print(f"The manual begins at {site / 'README.html'}")


if __name__ == "__main__":
    tasks = {task.__name__: task for task in (example, test, quick, lint, docs, install)}
    if len(sys.argv) < 2 or sys.argv[1] not in tasks:
        sys.exit(__doc__)
    tasks[sys.argv[1]](*sys.argv[2:])
