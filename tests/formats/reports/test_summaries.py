"""What each command prints for a person, against the text stored in summaries/.

After a change of wording, rewrite the files and read their diff:

    REWRITE_SUMMARIES=1 pytest tests/test_summaries.py
"""

import os
import re
import shutil
from pathlib import Path

import pytest
from support import FIXTURES, replace
from support.inputs import lay_out_inputs

STORED = Path(__file__).with_name("summaries")
# Fix q where the likelihood is flat, since its last printed digit could depend on the machine.
COMMANDS = {
    "trend": "trend debilt.csv --exceed 11",
    "trend_questions": "trend ukgas.csv --log --compare 1965 1980 --forecast 2 --classify",
    "trend_figures": "trend debilt.csv --kendall --baseline 1901:1930 --reaches 1.5 --straight",
    "trend_errors": "trend index.csv --errors se",
    "trend_sites": "trend birds.csv --counts --site plot",
    "trend_censored": "trend zinc.csv --log --kendall",
    "trend_extremes": "trend floods.csv --extremes --exceed 900",
    "trend_terms": "trend gaps.csv --value A --regressor B --shift-at 1975",
    "kalman": "kalman debilt.csv",
    "kalman_parset": "kalman parset.inp",
    "kalman_questions": "kalman debilt.csv --compare 1950 2000 --exceed 11 --classify --forecast 3",
    "kalman_below": "kalman debilt.csv --below 9 --forecast 10",
    "kalman_log_cycle": "kalman ukgas.csv --log --cycle 4 --q 0.004,2 --forecast 12 --exceed 900",
    "kalman_missed_cycle": "kalman ukgas.csv --q 0.001",
    "kalman_regressors": "kalman gaps.csv --value A --regressor B --regressor C --q 0.01,0,0",
    "kalman_moving_weight": "kalman gaps.csv --value A --regressor B --regressor C "
    "--q 0.01,0.001,0 --compare 1965 1985",
    "kalman_standardised": "kalman gaps.csv --value A --regressor B --standardise all --q 0.01,0",
    "kalman_held_back": "kalman debilt.csv --readings 99 --forecast 4 --q 1e-4",
    "kalman_local_linear": "kalman debilt.csv --trend ll --q 0.05,auto",
    "kalman_level_filtered": "kalman debilt.csv --trend level --filter --q 0.05",
    "kalman_no_trend": "kalman ukgas.csv --trend none --cycle 4 --q 0",
    "kalman_arima": "kalman debilt.csv --arima 1,1,0 --q 0.5",
    "kalman_few_readings": "kalman debilt.csv --readings 7 --q 0",
    "kalman_check": "kalman archive/same --check --newline lf",
    "kalman_check_differs": "kalman archive/edited --check --newline lf",
    "kalman_recursive": "kalman --recursive archive --out rerun",
    "kalman_recursive_check": "kalman --recursive --check archive --newline lf",
    "breaks": "breaks debilt.csv --max-breaks 3 --maxcycle 200",
    "breaks_column": "breaks AVWINDE.DAT --maxcycle 0",
    "arfit": "arfit ar2.csv --pmax 5",
    "arfit_questions": "arfit ar2.csv --pmax 5 --forecast 3 --spectrum --impulse 2 --granger",
    "seasonal": "seasonal ukgas.csv --log",
    "seasonal_calibrated": "seasonal ukgas.csv --log --likelihood conditional --calibrate 2",
    "seasonal_several": "seasonal spans.csv --log",
    "mixheight": "mixheight synthetic.csv",
    "mixheight_options": "mixheight synthetic.csv --noise ar1 --positive-jump",
    "mixheight_several": "mixheight synthetic.csv second.csv",
    "read": "read debilt.csv",
    "read_gaps": "read gaps.csv --value A",
    "batch": "batch kalman stations.csv --jobs 1 --out trends",
    "batch_with_failure": "batch kalman long.csv --by station --jobs 1 --out trends",
}


def lay_out_archive():
    """The old program's De Bilt run: as published, with one number changed, and never run."""
    for name in ("same", "edited", "new"):
        shutil.copytree(FIXTURES / "debilt/example", f"archive/{name}")
    for name in ("same", "edited"):
        shutil.copytree(FIXTURES / "debilt/published", f"archive/{name}", dirs_exist_ok=True)
    replace("archive/edited/writeall.out", "8.908", "8.980")


def transcript(command, run):
    text = f"$ trendtools {command}\n{run.out}"
    if run.err:
        text += f"[standard error]\n{run.err}"
    if run.status:
        text += f"[exit {run.status}]\n"
    # Windows quotes an advised command in its own way.
    text = re.sub(r'--format "(.*)"', r"--format '\1'", text)
    return text.replace(str(Path.cwd()), ".").replace(os.sep, "/")


@pytest.mark.parametrize("name", COMMANDS)
def test_the_summary_reads_as_stored(cli, name):
    lay_out_inputs()
    lay_out_archive()
    run = cli(COMMANDS[name])
    assert run.out, run.err
    text, path = transcript(COMMANDS[name], run), STORED / f"{name}.txt"
    if os.environ.get("REWRITE_SUMMARIES") == "1":
        path.write_text(text, encoding="utf-8", newline="\n")
    assert text == path.read_text(encoding="utf-8")


def test_each_stored_summary_has_its_command():
    assert {path.stem for path in STORED.glob("*.txt")} == set(COMMANDS)
