"""Store what the installed release offers and saves, in fixtures/releases/VERSION.

Run it from tests/, with the Python of an environment that holds the release and its `grid` extra:

    python -m release.pin
"""

import json
import os
import shutil
import tempfile
from pathlib import Path

from release import describe
from release.pickles import pin_results
from support import FIXTURES
from support.inputs import lay_out_inputs

import trendtools

SAVED_RUNS = {
    "full": f"kalman {describe.FULL_MODEL} --forecast 3 --start legacy --tune-in 8",
    "filtered": (
        "kalman gaps.csv --value A --trend ll --log --standardise all --filter --q 0.1,0.01"
        " --start legacy --tune-in 4"
    ),
}


def store(path, facts):
    """JSON with a line for each entry of the first two levels, which keeps it short to read."""
    entries = []
    for name, value in facts.items():
        text = json.dumps(value)
        if isinstance(value, dict) and value:
            lines = (f"  {json.dumps(key)}: {json.dumps(inner)}" for key, inner in value.items())
            text = "{\n" + ",\n".join(lines) + "\n }"
        entries.append(f" {json.dumps(name)}: {text}")
    path.write_text("{\n" + ",\n".join(entries) + "\n}\n", encoding="utf-8", newline="\n")


def pin_interface(target):
    store(target / "commands.json", describe.commands())
    store(target / "signatures.json", describe.signatures())
    store(target / "classes.json", describe.classes())
    runs = enumerate(describe.RUNS)
    outputs = {line: describe.outputs(line, f"out{number}") for number, line in runs}
    store(target / "outputs.json", outputs)


def pin_saved_runs(target):
    for name, line in SAVED_RUNS.items():
        describe.printed(f"{line} --save-options {name} --newline lf")
        results = json.loads(describe.printed(f"kalman {name} --json --newline lf"))
        left_out = shutil.ignore_patterns("logfile*", "uitvoer", ".*")
        folder = shutil.copytree(name, target / "runs" / name, ignore=left_out)
        store(folder / "results.json", results)


def pin_ar_model(target):
    model = describe.printed("arfit stations.csv --columns A,B --pmin 2 --pmax 2 --json")
    Path("fitted.json").write_text(model, encoding="utf-8", newline="\n")
    shutil.copy("fitted.json", target / "ar_model.json")
    drawn = describe.printed("simulate ar fitted.json --length 6 --json")
    store(target / "ar_drawn.json", json.loads(drawn))


if __name__ == "__main__":
    target = FIXTURES / "releases" / trendtools.__version__
    target.mkdir()  # a pinned release is never written again
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        lay_out_inputs()
        pin_interface(target)
        pin_saved_runs(target)
        pin_ar_model(target)
        pin_results(target)
        os.chdir(target)
    print(f"Pinned {Path(trendtools.__file__).parent} in {target}")
