"""Installs trendtools in a clean environment and tries it, once for each way named.

wheel, sdist, git   from a built wheel, the sdist, or the git URL of the last commit
no-compiler         from the sdist, with a compiler that does not exist
oldest              with every dependency at its lower bound; this one runs the tests too
"""

import os
import re
import subprocess
import sys
import tempfile
from importlib.metadata import requires
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
WAYS = ("wheel", "sdist", "git", "no-compiler", "oldest")


def run(*command, **environment):
    subprocess.run(command, cwd=scratch, check=True, env=os.environ | environment)


def built(kind):
    if not list(scratch.glob("dist/*")):
        run(sys.executable, "-m", "build", "--quiet", "--outdir", "dist", ROOT)
    return next(scratch.glob("dist/*.whl" if kind == "wheel" else "dist/*.tar.gz"))


def lower_bounds():
    """Those of the package, its extras and its tests."""
    bounds = (
        re.match(r"([^;]+)>=([0-9.]+)", line)
        for line in requires("trendtools")
        if '"bench"' not in line
    )
    return [f"{found[1]}=={found[2]}" for found in bounds if found]


def check(way):
    print(f"== {way}", flush=True)
    run(sys.executable, "-m", "venv", way)
    python = scratch / way / ("Scripts" if os.name == "nt" else "bin") / "python"
    if way == "git":
        source = f"git+{ROOT.as_uri()}"
    else:
        source = built("wheel" if way in ("wheel", "oldest") else "sdist")
    install = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    pins = lower_bounds() if way == "oldest" else []
    environment = {"CC": "no-such-compiler"} if way == "no-compiler" else {}
    run(*install, source, *pins, **environment)
    run(python, ROOT / ".ci/smoke.py", "interpreted" if way == "no-compiler" else "compiled")
    if way == "oldest":
        run(python, "-m", "pytest", "--quiet", "-p", "no:cacheprovider", ROOT / "tests")


if unknown := set(sys.argv[1:]) - set(WAYS):
    sys.exit(f"the ways are {', '.join(WAYS)}, not {', '.join(unknown)}")
with tempfile.TemporaryDirectory() as folder:
    scratch = Path(folder)
    for name in sys.argv[1:] or WAYS:
        check(name)
