"""One reader of quality flags serves grids, soundings and xarray.

The files are made up, with the agencies' own meanings. Which of those are bad is model-labelled.
"""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support.grids import TIME, VALUES, write

import trendtools
from trendtools.formats.soundings import netcdf
from trendtools.series.flag_meanings import means_bad
from trendtools.series.intake import take_series

ONE = VALUES[:, 0, 1]
CAUSES = (
    "snow_coverage_or_temperature_below_zero dense_vegetation "
    "others_no_convergence_in_the_model_thus_no_valid_sm_estimates "
    "soil_moisture_value_exceeds_physical_boundary weight_of_measurement_below_threshold "
    "all_datasets_deemed_unreliable barren_ground_advisory_flag"
)
BITS = [1, 2, 4, 8, 16, 32, 64]
# Each has the attributes of the flags, some flags that keep a value, and some that reject it.
AGENCIES = {
    "ESA CCI soil moisture": (
        {"flag_values": [0, *BITS], "flag_meanings": f"no_data_inconsistency_detected {CAUSES}"},
        [0, 64],
        [1, 2, 3, 4, 8, 16, 32, 65],
    ),
    "C3S soil moisture": ({"flag_masks": BITS, "flag_meanings": CAUSES}, [0, 64], [1, 2, 4, 48]),
    "GHRSST": (
        {
            "flag_values": [0, 1, 2, 3, 4, 5],
            "flag_meanings": "no_data bad_data worst_quality low_quality acceptable_quality "
            "best_quality",
        },
        [2, 3, 4, 5],
        [0, 1],
    ),
    "OceanSITES": (
        {
            "flag_values": list(range(10)),
            "flag_meanings": "no_qc_performed good_data probably_good_data "
            "bad_data_that_are_potentially_correctable bad_data value_changed not_used "
            "nominal_value interpolated_value missing_value",
        },
        [0, 1, 2, 5, 7, 8],
        [3, 4, 9],
    ),
    "Argo": ({"conventions": "Argo reference table 2"}, [b"0", b"1", b"2", b"8"], [b"3", b"4"]),
    "SeaDataNet": (
        {
            "flag_values": [*range(48, 58), 65],
            "flag_meanings": "no_quality_control good_value probably_good_value "
            "probably_bad_value bad_value changed_value value_below_detection value_in_excess "
            "interpolated_value missing_value value_phenomenon_uncertain",
        },
        [48, 49, 50, 53, 54, 55, 56, 65],
        [51, 52, 57],
    ),
    "QARTOD": (
        {
            "flag_values": "1, 2, 3, 4, 9",
            "flag_meanings": "PASS NOT_EVALUATED SUSPECT FAIL MISSING",
        },
        [1, 2, 3],
        [4, 9],
    ),
    "ARM": (
        {
            "bit_1_assessment": "Bad",
            "bit_4_assessment": "Indeterminate",
            "bit_32_assessment": "Bad",
        },
        [0, 8],
        [1, 9, -(2**31)],
    ),
    "masks with values": (
        {
            "flag_masks": [3, 3, 3, 4],
            "flag_values": [0, 1, 3, 4],
            "flag_meanings": "no_test_failed suspect bad night",
        },
        [0, 1, 4, 5],
        [3, 7],
    ),
}


def kept_in_a_file(name, flags, attributes, kind="NETCDF4"):
    values = ("time",), ONE, {"ancillary_variables": "status"}
    write("s.nc", kind, time=TIME, v=values, **{name: (("time",), flags, attributes)})
    return ~np.isnan(trendtools.read("s.nc").values)


def kept_in_a_sounding(name, flags, attributes, kind="NETCDF4"):
    write(
        "s.nc",
        kind,
        alt=(("n",), 50.0 * np.arange(30), {"units": "m"}),
        pres=(("n",), 1000 - 5.0 * np.arange(30), {"units": "hPa"}),
        temp=(("n",), ONE, {"units": "degC", "ancillary_variables": "status"}),
        **{name.replace("v", "temp"): (("n",), flags, attributes)},
    )
    (sounding,) = netcdf.read_soundings(Path("s.nc").read_bytes(), {})
    return ~np.isnan(sounding.levels["temperature"])


def kept_in_a_classic_sounding(name, flags, attributes):
    return kept_in_a_sounding(name, flags, attributes, "NETCDF3_CLASSIC")


def as_array(name, flags, attributes):
    coordinates = {"time": TIME, name: ("time", flags, attributes)}
    return xr.DataArray(ONE, coordinates, ["time"], "v", {"ancillary_variables": "status"})


def kept_in_an_array(name, flags, attributes):
    return ~np.isnan(take_series(as_array(name, flags, attributes), None, []).series.values)


@pytest.mark.parametrize("agency", AGENCIES)
@pytest.mark.parametrize("name", ["status", "qc_v", "v_QC"])
@pytest.mark.parametrize(
    "kept", [kept_in_a_file, kept_in_a_sounding, kept_in_a_classic_sounding, kept_in_an_array]
)
def test_every_reader_rejects_the_same_values(agency, name, kept):
    attributes, good, bad = AGENCIES[agency]
    flags = np.resize(np.array(good, "S1" if agency == "Argo" else "i4"), 30)
    rows = 10 + np.arange(len(bad))
    flags[rows] = bad
    assert list(np.flatnonzero(~kept(name, flags, attributes))) == list(rows)


@pytest.mark.parametrize(
    "meaning",
    [
        "no_test_failed",
        "no_data_inconsistency_detected",
        "no_data_quality_issues",
        "no_data_missing",
        "no_data_gaps",
        "none_of_the_tests_failed",
        "no_errors_or_failures",
        "NoError",
        "error_free",
        "failure_not_detected",
        "bad_pixel_test_passed",
        "not_rejected",
        "low_retrieval_error",
        "error_within_limits",
        "missing_but_interpolated",
        "badlands",
    ],
)
def test_a_fault_that_is_denied_or_mended_is_good(meaning):
    assert not means_bad(meaning)


@pytest.mark.parametrize(
    "meaning",
    [
        "no_data",
        "NoData",
        "no_data_available",
        "no_data_due_to_sensor_failure",
        "no_data_or_missing",
        "no_retrieval_because_of_bad_input",
        "no_valid_estimate",
        "no_good_data",
        "low_battery_failure",
        "did_not_pass",
        "bad_and_not_corrected",
        "failed_range_test",
    ],
)
def test_a_fault_beside_another_denial_is_bad(meaning):
    assert means_bad(meaning)


GOOD_BAD = {"flag_values": [0, 1], "flag_meanings": "good retrieval_failed"}


@pytest.mark.parametrize(("count", "warns"), [(15, False), (16, True)])
def test_flags_that_reject_most_values_draw_a_warning(cli, count, warns):
    flags = np.roll(np.arange(30) < count, 8).astype("i1")
    expected = f"({count} of 30); check that these mean a bad value: retrieval_failed"
    kept_in_a_file("status", flags, GOOD_BAD)
    assert (expected in cli("trend s.nc").err) == warns
    assert (expected in cli("batch trend s.nc --out o").err) == warns
    kept_in_a_sounding("status", flags, GOOD_BAD)
    (sounding,) = netcdf.read_soundings(Path("s.nc").read_bytes(), {})
    assert (expected in " ".join(sounding.warnings)) == warns
    result = trendtools.trend(as_array("status", flags, GOOD_BAD))
    assert (expected in " ".join(result.warnings)) == warns


def test_flags_that_are_not_explained_are_not_guessed_at(cli):
    assert kept_in_a_file("v_qc", np.ones(30, "i1"), {}).all()
    assert "v_qc are not applied: it does not say what they mean" in cli("read s.nc").err


def test_letters_that_xarray_wrote_are_flags():
    flags = np.where(np.arange(30) == 7, b"4", b"1")
    array = as_array("v_QC", flags, AGENCIES["Argo"][0])
    array.reset_coords().to_netcdf("s.nc", format="NETCDF3_CLASSIC")
    assert list(np.flatnonzero(np.isnan(trendtools.read("s.nc").values))) == [7]


def test_an_array_without_its_flags_draws_a_warning():
    array = xr.DataArray(ONE, {"time": TIME}, ["time"], attrs={"ancillary_variables": "sd qc_v"})
    (warning,) = trendtools.kalman(array, q=0.1).warnings
    assert "set_coords('qc_v')" in warning


def test_a_batch_applies_the_flags_of_an_array():
    flags = np.zeros((3, 30), "i1")
    flags[1, 5:9] = 1
    coordinates = {"time": TIME, "v_qc": (("x", "time"), flags, GOOD_BAD)}
    array = xr.DataArray(VALUES, coordinates, ["time", "y", "x"], "v")
    readings = trendtools.batch("trend", array)["readings"]
    assert readings.to_numpy().tolist() == [[30, 26, 30]] * 2
