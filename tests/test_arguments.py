"""Ordinary arguments work, and a wrong one is named."""

import inspect

import numpy as np
import pandas as pd
import pytest
from support.dense import wandering

import trendtools
from trendtools import InputError

VALUES = wandering(np.random.default_rng(3), 40)
DATA = {
    "kalman": [VALUES],
    "trend": [VALUES],
    "breaks": [VALUES],
    "arfit": [np.c_[VALUES, VALUES[::-1] ** 2]],
    "seasonal": [VALUES],
    "mixheight": [np.arange(40) * 50.0, 300 + VALUES],
}
KEYWORDS = [
    (method, keyword)
    for method, data in DATA.items()
    for keyword in list(inspect.signature(getattr(trendtools, method)).parameters)[len(data) :]
]


@pytest.mark.parametrize(("method", "keyword"), KEYWORDS)
@pytest.mark.parametrize("wrong", ["nonsense", object()], ids=["text", "object"])
def test_a_wrong_argument_is_named(method, keyword, wrong):
    others = {"regressors": np.c_[VALUES**2, VALUES**3]} if keyword == "regressor_names" else {}
    with pytest.raises(InputError, match=keyword) as caught:
        getattr(trendtools, method)(*DATA[method], **{keyword: wrong}, **others)
    assert "--" not in str(caught.value)


@pytest.mark.parametrize("wrong", [2.5, -1, np.nan, [1, 2], pd.NA, 1j])
def test_a_count_is_whole(wrong):
    with pytest.raises(InputError, match="forecast must be a whole number"):
        trendtools.kalman(VALUES, forecast=wrong)


def test_numpy_scalars_and_round_floats_are_counts():
    plain = trendtools.kalman(VALUES, cycle=4, forecast=10, q=[0.5, 0], smooth=True)
    loose = {"cycle": np.int32(4), "forecast": 1e1, "smooth": np.True_}
    assert trendtools.kalman(VALUES, q=np.float32([0.5, 0]), **loose).to_dict() == plain.to_dict()
    assert trendtools.kalman(VALUES, q=np.float32(0.5)).q == (0.5,)


def test_nothing_may_be_asked_for_explicitly():
    found = trendtools.kalman(VALUES, compare=(), progress=None)
    assert found.to_dict() == trendtools.kalman(VALUES).to_dict()


def test_seeds_and_jobs():
    def spread(**choices):
        found = trendtools.breaks(VALUES, max_breaks=1.0, maxcycle=1e2, **choices)
        return found.model(found.primary)[1].monte_carlo[-1].coefficients_sd[0]

    assert spread(seed=np.int64(5), jobs=-1) == spread(seed=5, jobs=1)
    assert spread(seed=np.random.default_rng(1)) == spread(seed=np.random.default_rng(1))
    assert spread(seed=None) != spread(seed=None)


@pytest.mark.parametrize(
    "holder", [list, lambda items: pd.Series(items, dtype="Float64"), pd.Series]
)
def test_pandas_missing_value(holder):
    found = trendtools.kalman(holder([*VALUES[:5], pd.NA, *VALUES[6:]]))
    assert list(np.flatnonzero(np.isnan(found.measured))) == [5]


def test_dates_are_no_values():
    with pytest.raises(InputError, match="not dates"):
        trendtools.kalman(pd.date_range("2000", periods=30).to_numpy())


def test_messages_name_keywords_here_and_flags_there(cli, example):
    example("zonal_wind")
    with pytest.raises(InputError, match="lower nend, or give max_breaks=0"):
        trendtools.breaks(VALUES, nend=30)
    assert "lower --nend, or give --max-breaks 0" in cli("breaks --nend 30").err
