"""Pooled slopes, against dense algebra and wherever the batch runs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray
from numpy.testing import assert_allclose
from scipy.stats import false_discovery_control
from support import write_csv
from support.dense_trend import DenseTrend
from support.grids import TIME, write

import trendtools
from trendtools.batching import methods
from trendtools.methods.trend import pooling

YEARS = np.arange(2001.0, 2015)
POOLED = ["pooled_slope", "pooled_slope_lower", "pooled_slope_upper", "pooled_slope_p"]


def dense_pooled(table, sample):
    """The recipe, step by step."""
    fits = [DenseTrend(YEARS, series) for series in table.T]
    usual, count = fits[0].prior, len(sample)
    likelihoods = np.array([fit.weights / usual for fit in fits])
    r2 = np.mean(np.corrcoef(np.diff(table[:, sample].T))[np.triu_indices(count, 1)] ** 2)
    chance = 1.5 / (len(YEARS) - 1)
    number, prior = min(50, 1 / max((r2 - chance) / (1 - chance), 1 / count)), usual

    def posteriors(some):
        return some * prior / (some @ prior)[:, None]

    for _ in range(100):
        prior = (number * posteriors(likelihoods[sample]).mean(axis=0) + 2 * usual) / (number + 2)
    centred = YEARS - YEARS.mean()
    for fit, weights in zip(fits, posteriors(likelihoods)):
        fit.weights = weights
    return number, [fit.levels(YEARS, centred / (centred @ centred)) for fit in fits]


@pytest.mark.slow
@pytest.mark.parametrize(("common", "sample"), [(0, range(7)), (1.5, range(7)), (0, [0, 2, 4, 6])])
def test_against_dense_algebra(rng, monkeypatch, common, sample):
    monkeypatch.setattr(pooling, "MAX_SAMPLE_SIZE", len(sample))
    table = rng.normal(size=(14, 7)) + common * rng.normal(size=(14, 1))
    table += np.outer(YEARS, np.linspace(-0.2, 0.4, 7))
    number, expected = dense_pooled(table, list(sample))
    assert (number < 3) == bool(common)
    found = trendtools.batch("trend", pd.DataFrame(table, YEARS))
    for (*limits, p_value), dense in zip(found[POOLED].values, expected, strict=True):
        figures = [dense[name] for name in ("value", "lower", "upper")]
        assert limits == pytest.approx(figures, abs=2e-6 * dense["sd"])
        assert p_value == pytest.approx(dense["p_value"], rel=1e-5)
    assert_allclose(found["pooled_slope_fdr"], false_discovery_control(found["pooled_slope_p"]))


def rising_stations(rng, count=30):
    table = 20 + rng.normal(size=(30, count)) + 0.08 * np.arange(30)[:, None]
    return pd.DataFrame(table, range(1981, 2011)).add_prefix("s")


def test_series_that_run_alone_are_pooled_alike_whatever_their_lengths(rng):
    table = rising_stations(rng, 6)
    table.iloc[:17, 1], table.iloc[9:12, 2] = np.nan, np.nan
    together, alone = (trendtools.batch("trend", table, **more) for more in ({}, {"forecast": 1}))
    assert_allclose(alone[POOLED], together[POOLED], rtol=1e-7)


def test_a_constant_or_failed_series_does_not_move_the_others(rng):
    table = rising_stations(rng, 6)
    more = table.assign(flat=3.0, line=np.arange(30.0), short=table["s0"][:4])
    plain, mixed = (trendtools.batch("trend", one) for one in (table, more))
    assert_allclose(mixed[POOLED][:6], plain[POOLED], rtol=1e-9)
    assert mixed.loc["line", POOLED[:3]].tolist() == pytest.approx([1, 1, 1])


@pytest.mark.parametrize("kind", ["errors", "censored", "counts"])
def test_white_series_of_every_kind_gain_from_the_pool(rng, kind):
    table = (20 * rising_stations(rng, 8)).round()
    given = {"errors": np.full(30, 3), "censored": table < 400, "counts": True}[kind]
    found = trendtools.batch("trend", table, **{kind: given})
    alone, pooled = (
        found[f"{name}_upper"] - found[f"{name}_lower"] for name in ("slope", POOLED[0])
    )
    assert pooled.mean() < alone.mean()
    assert (abs(found["pooled_slope"] - found["slope"]) < 0.1 * alone).all()


@pytest.mark.parametrize(("count", "name"), [(9, "slope"), (10, "pooled_slope")])
def test_the_tally_counts_pooled_slopes_from_ten_series_on(cli, rng, count, name):
    write_csv("t.csv", year=range(1981, 2011), **rising_stations(rng, count))
    said, found = cli("batch trend t.csv --out out").out, cli("batch trend t.csv --out out --json")
    rises = int((pd.read_csv("out/summary.csv")[f"{name}_fdr"] < 0.05).sum())
    assert (found.json["counted"], found.json[name]["rises_fdr"]) == (name, rises)
    assert f"Significant {name.replace('_', ' ')}s at 5%" in said
    assert f"false discoveries: {rises} rises" in said


def test_the_sample_skips_masked_cells_and_depends_on_the_input_alone(cli, rng, monkeypatch):
    monkeypatch.setattr(pooling, "MAX_SAMPLE_SIZE", 5)
    values = np.full((30, 60), np.nan)
    values[:, :8], values[:, 31:42] = 0, rising_stations(rng, 11)
    write("g.nc", time=TIME, v=(("time", "cell"), values, {}))
    cli("batch trend g.nc --out whole")
    monkeypatch.setattr(methods, "MAX_CHUNK_VALUES", 120)
    cli("batch trend g.nc --out out --jobs 1")
    with monkeypatch.context() as patch:
        patch.setattr("trendtools.cli.batch.run.write_files", lambda *_: Path().read_bytes())
        cli("batch trend g.nc --out again --jobs 1")
    Path(next(Path("again/.trendtools-chunks").glob("*-9.rows"))).unlink()
    assert "resuming: 14 of 15" in cli("batch trend g.nc --out again --jobs 1").err
    assert Path("again/summary.csv").read_bytes() == Path("out/summary.csv").read_bytes()
    expected = trendtools.batch("trend", pd.DataFrame(values[:, 31:42], range(1980, 2010)))[POOLED]
    for folder in ("whole", "out"):
        assert_allclose(pd.read_csv(f"{folder}/summary.csv")[POOLED][8:], expected, rtol=1e-7)
    with xarray.open_dataset("g.nc") as grid:
        in_python = trendtools.batch("trend", grid.v)
    assert_allclose(in_python.pooled_slope_p[31:42], expected["pooled_slope_p"], rtol=1e-7)


def test_the_pool_counts_as_fifty_series_at_most(rng):
    """So a series that is unlike all the others keeps 2 / 52 of the usual prior."""
    prior = np.full((2, 1), 0.5)
    certain = np.array([[1.0], [0.0]])
    times = np.arange(400.0)
    sample = [pooling.Evidence(prior, certain, times, rng.normal(size=400)) for _ in range(300)]
    assert pooling.Pool.from_sample(sample).factors[:, 0] == pytest.approx([102 / 52, 2 / 52])
