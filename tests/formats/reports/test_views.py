"""A result shows what the command shows."""

import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import trendtools
from trendtools import InputError

RUNS = {
    "kalman": ("debilt", "debilt.csv --forecast 3", {"forecast": 3}),
    "breaks": ("debilt", "debilt.csv --maxcycle 100", {"maxcycle": 100}),
    "seasonal": ("uk_gas", "ukgas.csv --log", {"log": True}),
    "arfit": ("ar2", "ar2.csv --pmax 3", {"pmax": 3}),
    "mixheight": ("sounding", "synthetic.csv", {}),
}


def fit(method, example):
    fixture, words, keywords = RUNS[method]
    example(fixture)
    is_dated = method not in ("arfit", "mixheight")
    table = pd.read_csv(words.split()[0], index_col=0 if is_dated else None, comment="#")
    data = table.T.to_numpy() if method == "mixheight" else [table]
    return getattr(trendtools, method)(*data, **keywords), table


@pytest.mark.parametrize("method", RUNS)
def test_text_and_json_are_the_commands(cli, example, method):
    result, _ = fit(method, example)
    text, record = (cli(f"{method} {RUNS[method][1]} {flag}") for flag in ("", "--json"))
    renamed = text.out.replace("synthetic.csv", "sounding")
    assert result.summary() + "\n" == renamed.replace("--calibrate 200", "calibrate=200")
    expected = record.json | {"warnings": list(result.warnings)}
    if method == "mixheight":
        expected["soundings"][0]["file"] = "sounding"
    assert result.to_dict() == expected


@pytest.mark.parametrize("method", RUNS)
def test_every_view_survives_pickling_and_replace(example, method):
    result, table = fit(method, example)
    again = pickle.loads(pickle.dumps(result))
    assert again.summary() == result.summary()
    assert 2 <= len(repr(again).splitlines()) <= 9
    assert repr(dataclasses.replace(result)).startswith(type(result).__name__)
    assert all(isinstance(figure, Figure) and figure.axes for figure in again.plot())
    assert again.to_frame().index.equals(table.index) == (method != "arfit")


@pytest.mark.parametrize("method", RUNS)
def test_vars_holds_the_fields_alone(example, method):
    result, _ = fit(method, example)
    assert list(vars(result)) == [field.name for field in dataclasses.fields(result)]


def test_other_tables_are_named(example):
    result, _ = fit("kalman", example)
    assert list(result.to_frame("forecast")["value"]) == list(result.forecast.value)
    with pytest.raises(InputError, match="one of trend, forecast"):
        result.to_frame("modes")


def test_trimmed_ends_keep_their_rows(rng):
    series = pd.Series([np.nan, *rng.normal(size=30), np.nan], range(1970, 2002))
    frame = trendtools.breaks(series, maxcycle=0).to_frame()
    assert frame["value"].equals(series)


@pytest.mark.slow
def test_the_notebook_display_escapes_names_and_shows_warnings(rng):
    result = trendtools.kalman(pd.Series(rng.normal(size=8), name="<b>"))
    assert "&lt;b&gt;" in result._repr_html_()
    assert "few innovations" in result._repr_html_()
    assert result.plot()._repr_html_().count("<img") == 2
    assert "<b>" not in result.plot()._repr_html_()


def test_a_notebook_gets_aligned_columns_and_single_figures(rng):
    result = trendtools.kalman(rng.normal(size=30))
    assert '<pre style="font-family: monospace' in result._repr_html_()
    assert result.plot()[0]._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("method", ["kalman", "breaks", "seasonal"])
def test_units_are_in_the_heading_and_on_the_axis(rng, method):
    quarters = {"time": pd.date_range("1990", periods=40, freq="QS")}
    array = xr.DataArray(rng.normal(size=40), quarters, name="tas", attrs={"units": "K"})
    result = getattr(trendtools, method)(array, **({"maxcycle": 0} if method == "breaks" else {}))
    assert result.summary().startswith("tas (K): 40 readings")
    assert result.plot()[0].axes[0].get_ylabel() == "tas (K)"


def test_advice_names_keywords_not_flags(rng):
    seasons = np.sin(np.arange(120) * np.pi / 6) + rng.normal(0, 0.1, 120)
    monthly = pd.Series(seasons, pd.period_range("2000-01", periods=120, freq="M"))
    assert "try cycle=12" in trendtools.kalman(monthly, q=0).summary()
    assert "to_dict() and to_frame()" in trendtools.kalman(monthly, forecast=30).summary()
    hot = 300 + 0.03 * np.maximum(np.arange(120) - 40, 0) + 9 * (np.arange(120) == 0)
    assert "refit=False" in repr(trendtools.mixheight(np.arange(120) * 20, hot))


def test_python_dash_m():
    run = subprocess.run([sys.executable, "-m", "trendtools", "--version"], capture_output=True)
    assert run.stdout.startswith(b"trendtools ")
