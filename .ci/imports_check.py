"""Fails on any import that pyright, and so an editor, cannot resolve. Types are left to mypy."""

import json
import subprocess
import sys


def is_unresolved(diagnostic):
    # A missing name shares its rule with every other unknown attribute.
    missing_name = "is unknown import symbol" in diagnostic["message"]
    return missing_name or diagnostic.get("rule") == "reportMissingImports"


command = [sys.executable, "-m", "pyright", "--outputjson"]
run = subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8")
if run.returncode not in (0, 1) or not run.stdout:
    sys.exit(f"pyright failed with exit code {run.returncode}")
report = json.loads(run.stdout)
unresolved = list(filter(is_unresolved, report["generalDiagnostics"]))
for diagnostic in unresolved:
    line = diagnostic["range"]["start"]["line"] + 1
    print(f"{diagnostic['file']}:{line}: {diagnostic['message']}")
if unresolved:
    sys.exit(1)
print(f"pyright resolves every import in {report['summary']['filesAnalyzed']} files")
