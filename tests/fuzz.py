"""Coverage-guided fuzzing of each parser through its command, outside CI.

    pip install atheris
    python tests/fuzz.py TARGET CORPUS_FOLDER -max_total_time=300

Anything but a result or a clear refusal is a finding, and belongs in
tests/commands/test_hard_input.py.
"""

import io
import os
import shutil
import sys
import tempfile
import warnings
from contextlib import redirect_stderr, redirect_stdout, suppress
from importlib import import_module
from pathlib import Path

import atheris
from support import FIXTURES

import_module("pyparsing")  # loaded first, so that it is not instrumented

with atheris.instrument_imports(include=["trendtools"], enable_loader_override=False):
    from trendtools import InputError
    from trendtools.cli import main
    from trendtools.formats import fortran
    from trendtools.formats.trendspotter.parset import parse_names
    from trendtools.formats.trendspotter.paths import meanings
    from trendtools.formats.trendspotter.writeall import parse_writeall

    # These load on first use, which would be too late to instrument them.
    for name in ("arfit", "breaks", "kalman", "mixheight", "plot", "read", "simulate"):
        import_module(f"trendtools.cli.{name}")
    import_module("trendtools.formats.tables.fixed")


def command(file, words):
    def run(data):
        Path(file).write_bytes(data)
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as errors:
            assert main.run(main.group, "trendtools", words.split()) in (0, 2), errors.getvalue()

    return run


def on_lines(*parsers):
    def run(data):
        for parse in parsers:
            with suppress(InputError):
                parse(data.decode("utf-8", "replace").replace("\0", "").split("\n"))

    return run


TARGETS = {
    "fortran": on_lines(
        lambda lines: fortran.read(lines[0], lines[1:], 4),
        lambda lines: fortran.read_list(lines[1:], 4),
        lambda lines: fortran.write(lines[0], 0, -12.0, 3e-120, 1e300),
    ),
    # Only parsed, since a run would write wherever the fuzzed names point.
    "parset": on_lines(
        lambda lines: [
            meanings(name, Path(), True) for name in parse_names(lines, "parset").values()
        ]
    ),
    "writeall": on_lines(lambda lines: parse_writeall(lines, "writeall")),
    "options": command("TemperatureT.opt", "kalman"),
    "data": command("Temperature.dat", "kalman"),
    "table": command("table", "read table"),
    "monthly": command("table", "read table --monthly"),
    "column": command("column", "breaks column --maxcycle 0 --max-breaks 2 --force"),
    "sounding": command("sounding", "mixheight sounding"),
    "model": command("model", "simulate ar model --length 3"),
}

if __name__ == "__main__":
    target, corpus, *flags = sys.argv[1:]
    corpus = Path(corpus).resolve()
    warnings.simplefilter("error", RuntimeWarning)
    os.chdir(shutil.copytree(FIXTURES / "debilt/example", tempfile.mkdtemp(), dirs_exist_ok=True))
    atheris.Setup(
        [sys.argv[0], str(corpus), f"-artifact_prefix={corpus}-", *flags], TARGETS[target]
    )
    atheris.Fuzz()
