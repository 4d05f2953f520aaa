"""Coverage-guided fuzzing of each parser through its command, outside CI.

    pip install atheris
    python tests/fuzz.py TARGET CORPUS_FOLDER -max_total_time=300

Anything but a result or a clear refusal is a finding, and belongs in
tests/cli/test_hard_input.py.
"""

import gzip
import io
import os
import shutil
import sys
import tempfile
import warnings
import zipfile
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
    from trendtools.formats.legacy.trendspotter.parset import find_candidate_paths, parse_names
    from trendtools.formats.legacy.trendspotter.writeall import parse_writeall

    # These load on first use, which would be too late to instrument them.
    for name in ("arfit", "breaks", "kalman", "mixheight", "plot", "read", "simulate"):
        import_module(f"trendtools.cli.{name}")
    for name in ("known_layouts", "sections", "workbooks"):
        import_module(f"trendtools.formats.tables.{name}")

FLAGS = (
    "",
    "--where site=a",
    "--where 1=a --value 3",
    "--step month",
    "--lines 2:9",
    "--per year",
    "--per month --how sum",
    "--per year --months 12,1,2",
    "--value TMAX",
    "--time 1,2 --missing none",
    "--encoding shift_jis",
    "--json",
    "--header 2",
    "--date-format %Y-%j",
)
YEARS = range(2001, 2007)
DAYS = "  123  6" * 28 + "-9999   " * 3
# One of each layout, since blind changes would seldom arrive at them.
LAYOUTS = {
    "long": ["site,year,v", *(f"{site},{year},{year % 7}.5" for site in "ab" for year in YEARS)],
    "transposed": ["site,2001,2002,2003,2004", "a,1,2 p,:,4", "b,5,6,7,8"],
    "steps": ["t,v", "2001,1", "2002,2", "2001 Q1,3", "2001 Q2,4", "2001 JAN,5", "2001 FEB,6"],
    "stacked": ["% year v", *(f"{year} 1.{year % 7}" for year in YEARS)] * 2,
    "parts": ["year;month;v", *(f"{year};{month};1,5" for year in YEARS for month in (1, 2, 3))],
    "logger": [
        '"TOA5","a"',
        '"TIMESTAMP","T"',
        '"TS","C"',
        '"",""',
        *(f'"{y}-001",1' for y in YEARS),
    ],
    "headings": [",a,,b,", "t,x,y,x,y", *(f"{year}-1{year % 7}1,1,2,3,4" for year in YEARS)],
    "weeks": [
        "a,b,v",
        *(f"{year},{week},1.{week}" for year in (2004, 2005) for week in range(1, 54)),
    ],
    "days": [
        "year,month," + ",".join(map(str, range(1, 32))),
        *(f"2001,{n}" + ",1.5" * 31 for n in (1, 2, 3)),
    ],
    "zones": [
        "t,z,v",
        *(
            f"2020-11-01 0{hour}:00,{zone},{hour}"
            for hour, zone in ((0, "EDT"), (1, "EDT"), (1, "EST"), (2, "EST"))
        ),
    ],
    "portal": [
        "d,DetectionCondition,v,unit,DetectionLimit,unit2",
        "2001,Not Detected,,,1,mg/l",
        "2002,,3,ug/l,,",
    ],
    "month 13": ["year,month,v", *(f"2001,M{month:02},1.{month}" for month in range(1, 14))],
    "psl": ["2001 2002", "2001" + " 1.5" * 12, "2002" + " -9.9" * 12, "-9.9"],
    "ghcn": [f"XX0000000012001{month:02d}TMAX{DAYS}" for month in (1, 2, 3)],
}


def command(file, words):
    def run(data):
        Path(file).write_bytes(data)
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as errors:
            assert main.run(main.group, "trendtools", words.split()) in (0, 2), errors.getvalue()

    return run


def with_flags(data):
    """The first byte chooses the flags."""
    flags = FLAGS[sum(data[:1]) % len(FLAGS)]
    command("table", f"read table {flags}")(data[1:])


def zipped(data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("table.csv", data)
    return buffer.getvalue()


def write_seeds(corpus):
    seeds = {name: "\n".join(lines).encode() for name, lines in LAYOUTS.items()}
    seeds |= {"zip": zipped(seeds["long"]), "gzip": gzip.compress(seeds["long"])}
    corpus.mkdir(exist_ok=True)
    for name, data in seeds.items():
        for choice in range(len(FLAGS)):
            (corpus / f"{name}-{choice}").write_bytes(bytes([choice]) + data)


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
            find_candidate_paths(name, Path(), True)
            for name in parse_names(lines, "parset").values()
        ]
    ),
    "writeall": on_lines(lambda lines: parse_writeall(lines, "writeall")),
    "options": command("TemperatureT.opt", "kalman"),
    "data": command("Temperature.dat", "kalman"),
    "table": command("table", "read table"),
    "layouts": with_flags,
    "monthly": command("table", "read table --monthly"),
    "column": command("column", "breaks column --maxcycle 0 --max-breaks 2 --force"),
    "sounding": command("sounding", "mixheight sounding"),
    "model": command("model", "simulate ar model --length 3"),
}

if __name__ == "__main__":
    target, corpus, *flags = sys.argv[1:]
    corpus = Path(corpus).resolve()
    if target == "layouts":
        write_seeds(corpus)
    warnings.simplefilter("error", RuntimeWarning)
    os.chdir(shutil.copytree(FIXTURES / "debilt/example", tempfile.mkdtemp(), dirs_exist_ok=True))
    atheris.Setup(
        [sys.argv[0], str(corpus), f"-artifact_prefix={corpus}-", *flags], TARGETS[target]
    )
    atheris.Fuzz()
