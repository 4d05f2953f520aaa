"""Series that are fitted together give the rows and curves of their own runs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import read_csv, write_csv

import trendtools
from trendtools import InputError
from trendtools.batching import methods
from trendtools.batching.chunks import Cells, Chunk, Item, run_chunk
from trendtools.methods.trend.groups import group_series
from trendtools.methods.trend.rows import TrendBatch, make_result_columns
from trendtools.methods.trend.specification import TrendSpecification
from trendtools.series.intake import AcceptedInput, take_series

MONTHS = np.datetime64("1981-04") + np.arange(300)
TIMES = {
    "months": MONTHS,
    "few months": MONTHS[:150],
    "four years": MONTHS[:50],
    "quarters": np.datetime64("1981-01") + 3 * np.arange(100),
    "decimal months": 1981.5 + np.arange(300) / 12,
    "pentads": np.datetime64("1981-02-03") + 5 * np.arange(1600),
    "years": np.arange(1971.0, 2011),
    "midyears": (np.datetime64("1971-07") + 12 * np.arange(40)).astype("M8[D]"),
    "steps": np.arange(1.0, 31),
}


def series_like(times):
    return take_series(
        np.ones(len(times)), times, [], accepts=AcceptedInput(uneven_times=True)
    ).series


def agree_with_own_runs(times, readings, indices=None, **keywords):
    like = series_like(times)
    chunk = Chunk(TrendBatch(keywords), Cells(Item(like), readings), curves=True, names_flags=False)
    rows = run_chunk(chunk)
    for index in indices or range(len(readings)):
        try:
            own = trendtools.trend(like._replace(values=readings[index]), **keywords)
        except InputError as error:
            assert rows["status"][index] == "constant" or str(error) in rows["status"][index]
            continue
        for name, expected in make_result_columns(own, {}).items():
            is_float = isinstance(expected, float)
            assert rows[name][index] == (pytest.approx(expected, 1e-7) if is_float else expected)
        (curves,) = (one for one in rows.curves if index in one.series)
        found = curves.values[..., curves.series.tolist().index(index)]
        expected = own.table.trend, own.table.lower, own.table.upper
        assert_allclose(found[:, ~np.isnan(found[0])], expected, atol=1e-6 * own.level.sd)
    return rows


def test_complete_series_of_any_size(rng):
    many = rng.normal(size=(131, 40)) * rng.lognormal(0, 3, (131, 1))
    many[1], many[129] = 7, many[129] / many[129].std() + 30 * (TIMES["years"] > 1990)
    rows = agree_with_own_runs(TIMES["years"], many, (0, 1, 17, 127, 129))
    assert "1991" in rows["warnings"][129]


def with_gaps(rng, count):
    """Clouds, a late start, a season of ice, a rare month, a change of season, and counts."""
    place = np.arange(count)
    readings = 20 + 3 * np.sin(place * np.pi / 6) + place / count + rng.normal(size=(9, count))
    is_absent = rng.random(readings.shape) < rng.uniform(0, 0.3, (9, 1))
    is_absent[1, : rng.integers(count // 3)] = is_absent[2, -rng.integers(1, count // 8) :] = True
    is_absent[3] |= place % 12 > 6
    is_absent[4] |= (place % 12 == 2) & (place > 20)
    is_absent[5] |= (place % 12 < 6) == (place < count / 2)
    is_absent[6] |= rng.random(count) < 0.8
    readings[7] = rng.poisson(1, count)
    readings[8, count // 2 :] += 9
    return np.where(is_absent, np.nan, readings)


@pytest.mark.slow
@pytest.mark.parametrize("kind", TIMES)
@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 999),
    keywords=st.sampled_from(
        [
            {},
            {"log": True},
            {"months": "11-4"},
            {"per": "year"},
            {"per": "month", "log": True},
            {"per": "none"},
            {"straight": True, "independent": True},
        ]
    ),
)
def test_series_with_gaps_of_their_own(kind, seed, keywords):
    readings = with_gaps(np.random.default_rng(seed), len(TIMES[kind]))
    agree_with_own_runs(TIMES[kind], readings, **keywords)


@pytest.mark.parametrize("kind", TIMES)
def test_the_usual_gaps_need_no_design_of_their_own(rng, kind):
    readings = rng.normal(size=(20, len(TIMES[kind])))
    readings[rng.random(readings.shape) < 0.1] = np.nan
    groups = group_series(series_like(TIMES[kind]).timeline, readings.T, TrendSpecification())
    assert sum(len(group.members) for group in groups if group.model.stack) == 20


@pytest.mark.slow
def test_a_name_that_suggests_maxima_is_heeded_in_every_process(cli, rng, monkeypatch):
    monkeypatch.setattr(methods, "MAX_CHUNK_VALUES", 80)
    names = ["flow", "peak flow", "amax", "level"]
    write_csv("t.csv", year=TIMES["years"], **dict(zip(names, rng.normal(size=(4, 40)))))
    cli("batch trend t.csv --out out --jobs 2")
    said = ["yearly maxima" in row["warnings"] for row in read_csv("out/summary.csv")]
    assert said == [False, True, True, False]
