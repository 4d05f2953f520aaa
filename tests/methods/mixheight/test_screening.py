"""Hot surfaces, and values that cannot be right."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import write_csv
from support.air import DEPTH, HEIGHT, KELVIN, LEVELS, PRESSURE, THETA_V, changed

from trendtools import InputError, mixheight
from trendtools.methods.mixheight.posterior import compute_parameter_curves

Z = np.arange(0.0, 5001, 100)
HOT = 300 + 0.003 * np.maximum(Z - 1200, 0) + 8 * (Z == 0) + 0.05 * np.sin(Z)


def test_a_hot_surface_is_fitted_again_with_a_positive_jump(cli, refused):
    first, result = mixheight(Z, HOT, refit=False), mixheight(Z, HOT)
    assert (first.height_agl, first.refitted, first.warnings) == (0, False, ())
    assert result.refitted
    assert "refit=False" in result.warnings[0]
    assert_allclose(result.pmf, mixheight(Z, HOT, positive_jump=True).pmf)
    assert result.height_agl > 1000
    assert 1200 in result.credible_set_heights
    assert "top_sensitive" not in result.flags
    write_csv("p.csv", height=Z, theta_v=HOT)
    assert "positive jump is imposed" in cli("mixheight p.csv").out
    kept = cli("mixheight p.csv --no-positive-jump --json").json["soundings"][0]
    assert (kept["height_agl"], kept["refitted"]) == (0, False)
    refused("not both", "mixheight p.csv --positive-jump --no-positive-jump")


def test_stable_air_is_not_fitted_again():
    z = Z / 5
    result = mixheight(z, 297 + 0.02 * z + 3 * (z == 0) + 0.05 * np.sin(z))
    assert result.height_agl < 100 and result.p_delta_nonpositive > 0.5
    assert "stable" in result.flags and not result.refitted


@pytest.mark.parametrize("shade", [0, 0.3])
def test_the_parcel_of_a_deep_noisy_layer_reaches_its_top(rng, shade):
    z = np.arange(0.0, 3000, 5)
    theta = 300 + shade * (z > 50) + 0.02 * np.maximum(z - 1500, 0) + rng.normal(0, 0.03, len(z))
    assert mixheight(z, theta).parcel_height_agl == pytest.approx(1500, abs=30)


def test_the_parcel_starts_from_the_lowest_50_m():
    z = np.arange(0.0, 3000, 10)
    theta = 300 + 3.0 * (z == 0) + 0.005 * np.maximum(z - 1000, 0)
    assert mixheight(z, theta).parcel_height_agl == pytest.approx(1100)


def test_a_sharp_cap_is_not_taken_for_poor_mixing():
    z = np.arange(0.0, 4000, 10)
    result = mixheight(z, 300 + np.interp(z, [0, 800, 1000, 1010, 4000], [0, 0, 6, 20, 30]))
    assert np.polyfit(z[: result.index], result.theta_v[: result.index], 1)[0] > 0.002
    assert "not_mixed" not in result.flags


@pytest.mark.parametrize("choices", [{}, {"positive_jump": True}, {"noise": "ar1"}])
def test_densities_have_the_printed_means_and_limits(rng, choices):
    z = Z[:25]
    result = mixheight(z, 300 + 0.004 * np.maximum(z - 900, 0) + rng.normal(0, 0.2, 25), **choices)
    for curve in compute_parameter_curves(result, choices):
        points = np.linspace(curve.marginal.lower, curve.marginal.upper, 2000)
        mass = integrate.trapezoid(np.interp(points, curve.points, curve.density), points)
        assert mass == pytest.approx(0.95, abs=0.004)


def test_the_density_of_a_certain_split_is_students(rng):
    z = Z[:25]
    theta = 300 + 9.0 * (z > 900) + rng.normal(0, 0.2, 25)
    result = mixheight(z, theta)
    curve = compute_parameter_curves(result, {})[0]
    scale = np.sqrt(np.sum((theta - result.fitted) ** 2) / 22 / 10)
    assert_allclose(curve.density, stats.t.pdf(curve.points, 22, theta[:10].mean(), scale))


@pytest.mark.parametrize(
    ("factor", "word"), [(9.80665, "geopotential"), (1 / 0.3048, "feet"), (0.001, "kilometres")]
)
def test_the_pressures_show_the_unit_of_the_heights(factor, word):
    result = mixheight(factor * HEIGHT, **LEVELS)
    assert_allclose(result.heights, HEIGHT)
    assert word in result.warnings[0]


def test_heights_that_do_not_follow_the_pressures_draw_a_warning():
    assert "2 times as fast" in mixheight(2 * HEIGHT, **LEVELS).warnings[0]
    assert mixheight(HEIGHT.round(), **LEVELS).warnings == ()


@given(st.integers(0, 34), st.sampled_from([-9000.0, -400, 7000, 99999, 1e7]))
def test_one_wild_height_is_found_again_from_its_pressure(level, wild):
    result = mixheight(changed(HEIGHT, level, wild), **LEVELS)
    assert len(result.warnings) == 1
    assert len(result.heights) == (34 if level == 34 and 0 < wild < 1e6 else 35)
    assert_allclose(result.heights, HEIGHT[: len(result.heights)])


@given(st.integers(1, 34), st.sampled_from([0, 90.0, 500, 1080, 9999]))
def test_one_wild_pressure_costs_only_its_level(level, wild):
    result = mixheight(HEIGHT, **LEVELS | {"pressure": changed(PRESSURE, level, wild)})
    assert len(result.warnings) == 1
    assert_allclose(result.theta_v, np.delete(THETA_V, level))


def test_a_height_that_leaps_out_of_a_profile_without_pressures_is_left_out():
    result = mixheight(changed(HEIGHT, 20, -200), THETA_V)
    assert (result.height_agl, len(result.heights)) == (DEPTH, 34)
    assert "out of line" in result.warnings[0]


def test_a_lone_impossible_value_is_missing_and_many_are_refused():
    result = mixheight(HEIGHT, **LEVELS | {"temperature": changed(KELVIN, 5, 999)})
    assert_allclose(result.heights, np.delete(HEIGHT, 5))
    assert "999 K is impossible" in result.warnings[0]
    with pytest.raises(InputError, match="impossible; check its unit"):
        mixheight(HEIGHT, **LEVELS | {"temperature": KELVIN - 273.15})
    with pytest.raises(InputError, match="dewpoint lies far above"):
        mixheight(HEIGHT, **LEVELS | {"dewpoint": KELVIN + 10})


def test_a_standard_level_below_the_surface_is_not_the_ground():
    extra = {"pressure": 1000, "temperature": 300, "dewpoint": 283}
    levels = {name: np.insert(values, 1, extra[name]) for name, values in LEVELS.items()}
    result = mixheight(np.insert(HEIGHT, 1, 122), **levels)
    assert_allclose(result.heights, HEIGHT)
    assert "below the surface" in result.warnings[0]


def test_a_profile_that_starts_far_above_the_ground_says_so():
    result = mixheight(HEIGHT, changed(THETA_V, slice(3), np.nan))
    assert f"{HEIGHT[3] - HEIGHT[0]:.0f} m above the ground" in result.warnings[0]
