"""Runs the installed trendtools in an empty folder.

De Bilt is checked to the byte, the example of trend runs, and with a compiler so do all others.

Argument: the kind of kernels expected, compiled or interpreted.
"""

import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

DE_BILT = Path(__file__).resolve().parents[1] / "benchmarks/published/debilt.py"
OTHER_EXAMPLES = ("breaks", "arfit", "seasonal", "mixheight", "batch")


def run(program, *arguments):
    command = [Path(sysconfig.get_path("scripts"), program), *arguments]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


with tempfile.TemporaryDirectory() as folder:
    version = run("trendtools", "--version")
    if sys.argv[1] not in version:
        sys.exit(f"expected {sys.argv[1]} kernels, but this is {version}")
    run("trendtools", "example", "kalman", ".")
    for alias in ("trendspotter", "kalfimac"):
        run(alias, "--newline", "lf")
    subprocess.run([sys.executable, DE_BILT, folder], check=True)
    for name in ("trend", *(OTHER_EXAMPLES if sys.argv[1] == "compiled" else ())):
        run("trendtools", *run("trendtools", "example", name, ".").splitlines()[-1].split()[1:])
print(f"{version.strip()} works")
