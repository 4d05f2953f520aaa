"""Warnings, rates, the least damped oscillators and singular input."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from support import FIXTURES, write_csv

from trendtools import InputError, arfit

NOTTINGHAM = FIXTURES / "nottingham/example/nottingham.csv"


def warns(result, words):
    return any(words in text for text in result.warnings)


def test_a_seasonal_cycle_is_named_until_it_is_modelled(cli):
    assert "give --cycle 12" in cli("arfit", NOTTINGHAM).err
    assert "cycle" not in cli("arfit --cycle 12", NOTTINGHAM).err
    assert "cycle" not in cli("arfit --time row --columns 2", NOTTINGHAM).err


@pytest.mark.parametrize(
    ("step", "count", "length", "advice"),
    [
        ("QS", 60, 4, "cycle=4"),
        ("h", 300, 24, "cycle=24"),
        ("D", 200, 7, "cycle=7"),
        ("B", 200, 5, "cycle=5"),
        ("D", 2000, 365.25, "cycle=365"),
        ("W", 2000, 365.25 / 7, "give per='month' with cycle=12"),
    ],
)
def test_cycles_of_the_calendar(rng, step, count, length, advice):
    noise = pd.Series(rng.normal(size=count), pd.date_range("1980", periods=count, freq=step))
    wave = 3 * np.sin(2 * np.pi * np.arange(count) / length)
    assert warns(arfit(noise + wave), advice)
    assert not warns(arfit(noise.cumsum()), "seasonal")
    assert not warns(arfit(noise + wave, regressors=wave), "seasonal")


def test_a_cycle_that_slips_against_the_calendar(rng):
    weekly = pd.Series(rng.normal(size=2000), pd.date_range("1980", periods=2000, freq="W"))
    assert warns(arfit(weekly, cycle=52), "slips by 13%")


def test_a_weak_rhythm_is_listed_in_hertz(cli, rng):
    values = lfilter([1], [1, -0.6], rng.normal(size=(4000, 6)), axis=0)
    rhythm = [1, -2 * 0.98 * np.cos(2 * np.pi * 10 / 250), 0.98**2]
    values[:, 5] = 0.002 * lfilter([1], rhythm, rng.normal(size=4000))
    write_csv("eeg.csv", **{f"c{index}": column for index, column in enumerate(values.T)})
    line = "arfit eeg.csv --pmax 2 --rate 250 --spectrum"
    found = cli(f"{line} --json").json
    place = found["least_damped"][0]
    mode = found["modes"][place]
    assert abs(mode["frequency"] - 10) < 2 * mode["frequency_err"] < 0.5
    assert mode["frequency_err"] / mode["frequency"] == pytest.approx(
        mode["period_err"] / mode["period"]
    )
    assert mode["damping_seconds"] == pytest.approx(mode["damping_time"] / 250)
    assert arfit(values, pmax=2, rate=250).to_frame()["frequency"][place] == mode["frequency"]
    spectrum = found["spectrum"]
    variance = np.mean(spectrum["power"], axis=0)[0] * spectrum["frequency"][-1]
    assert variance == pytest.approx(values[:, 0].var(), rel=0.02)
    listed = cli(line).out.partition("The least damped oscillators\n")[2].splitlines()
    assert listed[1].split()[:2] == ["c5", f"{mode['frequency']:.2f}"]


def test_a_rate_that_contradicts_the_dates(cli):
    assert "dates have another step" in cli("arfit --rate 250", NOTTINGHAM).err


@pytest.mark.parametrize(
    "rounded",
    [
        lambda values: values.round(2),
        lambda values: values.round(),
        lambda values: (values / 0.0977).round() * 0.0977e-6 / 3,
        np.vectorize(lambda value: float(f"{value:.4g}")),
    ],
    ids=["decimals", "whole", "converter", "digits"],
)
def test_columns_collinear_but_for_rounding(rng, rounded):
    channels = 20 * rng.normal(size=(600, 6)) + 200 * rng.normal(size=(600, 1))
    referenced = rounded(channels - channels.mean(axis=1, keepdims=True))
    assert warns(arfit(referenced, pmax=1), "collinear but for their rounding")
    assert not warns(arfit(referenced[:, 1:], pmax=1), "collinear")
    assert not warns(arfit(rounded(channels), pmax=1), "collinear")


@pytest.mark.parametrize("size", 10.0 ** np.arange(-14, -4))
def test_all_but_singular_input_is_fitted_or_refused(rng, size):
    first, tiny = rng.normal(size=300), size * rng.normal(size=300)
    questions = {"granger": True, "spectrum": True, "impulse": 2, "forecast": 2}
    for second in (np.sin(np.arange(300)), np.roll(first, 1), first + np.roll(first, 1), first):
        for order in (1, 4):
            try:
                found = arfit(np.c_[first, second + tiny], pmin=order, pmax=order, **questions)
            except InputError as error:
                assert "collinear" in str(error)
            else:
                assert all(0 <= test.p_value <= 1 for test in found.granger)


def test_the_default_orders_leave_three_rows_for_a_parameter():
    values = np.random.default_rng(0).normal(size=(33, 2))
    assert arfit(values, pmax=10).order == 10
    found = arfit(values)
    assert found.orders[-1] == 10
    assert found.order == 1 + np.argmin(found.sbc[:3])
    assert warns(found, "orders above 3 are passed over")
