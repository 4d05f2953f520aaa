"""Every pair of options, with every kind of readings, gives the planted figures or is refused.

The options are read from the signature of `trend`, so a new one fails here until it has an entry in
SETTINGS or COLUMNS. Each run holds several options, and together the runs hold every pair.
"""

import inspect
import re
from itertools import combinations

import numpy as np
import pytest
import xarray as xr
from support import planted, read_csv
from support.planted import Planted

import trendtools
from trendtools import InputError

KINDS = {
    "measurements": (),
    "errors": ("errors",),
    "counts": ("counts",),
    "sites": ("site",),
    "non-detects": ("censored",),
    "extremes": ("extremes",),
}
COLUMNS = {"regressors", "minus", "errors", "effort", "site", "censored"}
# They choose nothing that is fitted.
BESIDE_THE_FIT = {"values", "time", "regressor_names", "progress"}
CHOICES = {"per": ("none", "year", "quarter", "month", "day"), "how": ("sum", "min", "max")}
OPTIONS_IN_A_RUN = 8


def level_halfway(world):
    """A level that the trend passes in its middle year, in the units in which a user gives it."""
    intercept, slope, _ = world.true_line()
    level = slope * (world.middle_year - 2001)
    level += -slope * (baseline_time(world) - 2001) if "baseline" in world.used else intercept
    return round(float(np.exp(level) if world.is_log else level), 4)


def baseline_time(world):
    return world.years[(world.years < 2003) & world.is_in_months()].mean()


SETTINGS = {
    "log": lambda world: True,
    "counts": lambda world: True,
    "extremes": lambda world: True,
    "straight": lambda world: True,
    "independent": lambda world: True,
    "classify": lambda world: True,
    "kendall": lambda world: True,
    "shift_at": lambda world: str(world.middle_year),
    "cycle": lambda world: planted.CYCLE_STEPS,
    "months": lambda world: "4-9",
    "compare": lambda world: ("2001:2002", f"{world.last_year - 1}:{world.last_year}"),
    "baseline": lambda world: "2001:2002",
    "forecast": lambda world: 2,
    "exceed": level_halfway,
    "below": level_halfway,
    "reaches": level_halfway,
    "return_period": lambda world: 20,
    "seed": lambda world: 11,
}
KEYWORDS = [
    name for name in inspect.signature(trendtools.trend).parameters if name not in BESIDE_THE_FIT
]
OPTIONS = [
    option
    for name in KEYWORDS
    for option in ([f"{name}={one}" for one in CHOICES[name]] if name in CHOICES else [name])
]

MAXIMA = ("extremes", "return_period", "how=max", "how=min")
REFUSED = [
    *(("counts", other) for other in ("errors", "censored", "minus", "how=sum", *MAXIMA)),
    *(("errors", other) for other in ("censored", *MAXIMA)),
    *(("site", other) for other in ("cycle", "how=sum", *MAXIMA)),
    *(("how=sum", other) for other in ("extremes", "return_period")),
    *(("per=none", f"how={how}") for how in CHOICES["how"]),
    *(("return_period", f"per={per}") for per in ("none", "quarter", "month", "day")),
    ("censored", "minus"),
]
# A cycle turns the automatic blocks off, so these need `per` beside it.
NEED_BLOCKS = {"how=sum", "how=max", "how=min", "return_period"}


def keyword_of(option):
    return option.partition("=")[0]


def completed(options):
    """Add the options that these need."""
    options = set(options)
    if "effort" in options:
        options.add("counts")
    if "cycle" in options and options & NEED_BLOCKS and "per" not in map(keyword_of, options):
        options.add("per=year")
    return options


def can_be_combined(options):
    options = completed(options)
    has_two_values = len(set(map(keyword_of, options))) < len(options)
    return not has_two_values and not any(set(pair) <= options for pair in REFUSED)


def covering_runs(kind):
    """Pack the pairs that may be combined into few runs, greedily and in a seeded order."""
    base = set(KINDS[kind])
    # A kind's runs may hold other kinds, but those of plain measurements must stay plain.
    others = {name for names in KINDS.values() for name in names} | {"effort", *MAXIMA}
    options = [one for one in OPTIONS if one not in (base or others)]
    open_pairs = {pair for pair in combinations(options, 2) if can_be_combined(base | set(pair))}
    generator = np.random.default_rng(len(kind))
    while open_pairs:
        run = set(min(open_pairs))
        while len(run) < OPTIONS_IN_A_RUN:
            gains = {
                one: sum({one, other} in map(set, open_pairs) for other in run)
                for one in generator.permutation(options).tolist()
                if one not in run and can_be_combined(base | run | {one})
            }
            if not any(gains.values()):
                break
            run.add(max(gains, key=gains.get))
        open_pairs = {pair for pair in open_pairs if not set(pair) <= run}
        yield " ".join(sorted(completed(base | run)))


class Trial:
    """One choice of options, with readings that suit it, in each of the four ways in."""

    def __init__(self, options):
        self.options = options.split()
        chosen = dict(option.split("=") for option in self.options if "=" in option)
        used = set(map(keyword_of, self.options))
        self.world = Planted(used, chosen, seed=sum(map(ord, options)))
        self.table = self.world.table
        self.columns = sorted(used & COLUMNS)
        plain = sorted(used - COLUMNS - set(CHOICES))
        self.settings = chosen | {name: SETTINGS[name](self.world) for name in plain}

    def in_python(self, without=None):
        table = self.table
        keywords = self.settings | {name: table[name].to_numpy() for name in self.columns}
        keywords.pop(without, None)
        if "regressors" in keywords:
            keywords["regressor_names"] = ["regressors"]
        return trendtools.trend(table["value"].to_numpy(), table["date"].to_numpy(), **keywords)

    def flags(self):
        words = []
        for name, value in (self.settings | {name: name for name in self.columns}).items():
            words.append("--" + name.replace("_", "-").replace("regressors", "regressor"))
            if value is not True:
                words += value if isinstance(value, tuple) else [str(value)]
        return " ".join(words)

    def write_table(self):
        self.table.to_csv("t.csv", index=False, float_format="%.17g")
        return "t.csv --time date --value value"

    def grid(self):
        values = np.repeat(self.table["value"].to_numpy(float)[:, None], 2, axis=1)
        places = {"time": self.table["date"].to_numpy(), "x": [1.0, 2.0]}
        return xr.DataArray(values, places, ("time", "x"), "value", {"units": "birds"})


def check_planted_figures(trial, found):
    world, asked = trial.world, trial.settings
    intercept, slope, scale = world.true_line()
    first, last = found.table.time[[0, -1]]
    # A figure counts as right within a twentieth of the planted change.
    margin = 0.05 * scale * planted.CHANGE

    def trend_at(time):
        if "baseline" in asked:
            return slope * (time - baseline_time(world))
        return intercept + slope * (time - 2001)

    assert found.log == world.is_log
    assert found.slope.value == pytest.approx(slope, rel=0.05)
    assert 0 < found.slope.upper - found.slope.lower < 0.3 * slope
    assert found.change.difference == pytest.approx(slope * (last - first), abs=1.5 * margin)
    assert found.level.value == pytest.approx(trend_at(last), abs=2 * margin)
    assert found.table.trend == pytest.approx(trend_at(found.table.time), abs=2 * margin)
    weights = {weight.name.split()[0]: weight.value for weight in found.weights}
    if "regressors" in trial.columns:
        # The regressor of a sum is a sum too.
        per_unit = scale / world.readings_summed()
        assert weights.pop("regressors") == pytest.approx(per_unit * planted.WEIGHT, rel=0.15)
    if "shift_at" in asked:
        assert weights.pop("shift") == pytest.approx(scale * planted.SHIFT, abs=margin)
    assert not weights
    if "compare" in asked:
        apart = found.compare.second - found.compare.first
        assert found.compare.difference == pytest.approx(slope * apart, abs=margin)
    if "forecast" in asked:
        assert found.forecast.trend == pytest.approx(trend_at(found.forecast.time), abs=2 * margin)
    if "reaches" in asked:
        assert found.reaches.time == pytest.approx(world.middle_year, abs=2 * margin / slope)
    if "classify" in asked:
        assert "increase" in found.classify.classes[0]
    if "kendall" in asked:
        check_kendall(trial, found.kendall, slope)
    for side, sign in (("exceed", 1), ("below", -1)):
        if side in asked:
            check_chances(trial, getattr(found, side), found, sign)
    if found.extremes:
        assert found.extremes.minima == (world.how == "min")
    if "return_period" in asked:
        (level,) = found.return_levels
        shift = scale * planted.SHIFT * ("shift_at" in asked)
        assert level.value == pytest.approx(trend_at(last) + shift, abs=3 * margin)


def check_kendall(trial, found, slope):
    is_yearly = trial.settings.get("per") == "year" or (
        trial.world.per == "year" and trial.world.how != "mean"
    )
    assert (found.seasons == 1) == is_yearly
    assert found.s > 0
    if "censored" not in trial.columns or not np.isnan(found.slope):
        assert found.slope == pytest.approx(slope, rel=0.25)


def check_chances(trial, chances, found, sign):
    """The chance is near 0 or 1 wherever the planted block lies well off the level."""
    _, _, scale = trial.world.true_line()
    level = np.log(chances.level) if found.log else chances.level
    distances = sign * (found.table.measured - level) / scale
    chance = chances.chance[: found.blocks]
    assert (distances > 0.15).any() or (distances < -0.15).any()
    assert (chance[distances > 0.15] > 0.9).all()
    assert (chance[distances < -0.15] < 0.1).all()


def check_row(row, found, warnings):
    assert row["status"] in ("ok", 0)
    assert float(row["readings"]) == found.n
    for name in ("level", "rate", "slope"):
        figure = getattr(found, name)
        shown = [float(row[name + part]) for part in ("", "_lower", "_upper")]
        expected = [figure.value, figure.lower, figure.upper]
        assert shown == pytest.approx(expected, abs=1e-5 * figure.sd)
    assert row["notes"] == "; ".join(found.notes)
    assert row["warnings"] == "; ".join(warnings)


def check_all_ways_agree(trial, found, cli):
    flags, source = trial.flags(), trial.write_table()
    single = cli(f"trend {source} {flags} --json").json
    assert single["slope"] == pytest.approx(vars(found.slope), rel=1e-6)
    assert (single["log"], single["doubts"]) == (found.log, list(found.doubts))
    assert len(single["warnings"]) == len(found.warnings)
    assert cli(f"batch trend {source} {flags} --out table --jobs 1").status == 0
    check_row(read_csv("table/summary.csv")[0], found, single["warnings"])
    if trial.columns:
        return
    grid = trial.grid()
    grid.to_netcdf("g.nc")
    assert cli(f"batch trend g.nc {flags} --out grid --jobs 1").status == 0
    check_row(read_csv("grid/summary.csv")[1], found, single["warnings"])
    maps = trendtools.batch("trend", grid, jobs=1, **trial.settings)
    check_row({name: maps[name].values[1] for name in maps}, found, found.warnings)
    with xr.open_dataset("grid/maps.nc", decode_times=False, decode_timedelta=False) as written:
        assert written["level"].units == maps["level"].units == ("1" if found.log else "birds")


@pytest.mark.parametrize(
    "options", sorted({options for kind in KINDS for options in covering_runs(kind)})
)
def test_options_together_give_the_planted_figures_in_every_way(cli, options):
    trial = Trial(options)
    found = trial.in_python()
    check_planted_figures(trial, found)
    check_all_ways_agree(trial, found, cli)


@pytest.mark.parametrize("pair", [*REFUSED, ("effort", "log")], ids=" ".join)
def test_a_pair_that_makes_no_sense_is_refused_by_name(cli, pair):
    trial = Trial(" ".join(pair))
    # Effort is refused with anything but counts.
    names = ["effort", "counts"] if "effort" in pair else list(map(keyword_of, pair))
    with pytest.raises(InputError) as error:
        trial.in_python()
    assert all(name in str(error.value) for name in names)
    for command in ("trend", "batch trend --out out"):
        run = cli(f"{command} {trial.write_table()} {trial.flags()}")
        assert run.status != 0
        assert all("--" + name.replace("_", "-") in run.err for name in names)


@pytest.mark.parametrize("column", sorted(COLUMNS))
def test_a_grid_refuses_each_column_by_name(refused, column):
    trial = Trial(" ".join(completed([column])))
    Trial("log").grid().to_netcdf("g.nc")
    refused(
        f"--{column.replace('regressors', 'regressor')}",
        f"batch trend g.nc {trial.flags()}",
        "--out",
        "o",
    )


def has_no_effect_of_its_own(kind, option):
    is_implied = {"counts": ("log", "classify"), "extremes": ("how=max",)}
    has_draws = kind in ("non-detects", "extremes")
    return option in (*is_implied.get(kind, ()), "" if has_draws else "seed")


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_accepted_option_has_an_effect(kind):
    for option in OPTIONS:
        options = completed({*KINDS[kind], option})
        if option in KINDS[kind] or has_no_effect_of_its_own(kind, option):
            continue
        if not can_be_combined(options) or option in ("site", "counts"):
            continue
        trial = Trial(" ".join(sorted(options)))
        with_it = trial.in_python()
        if (kind, option) == ("extremes", "per=day"):
            # Without it, these sparse days make too few maxima, which is an effect too.
            continue
        without = trial.in_python(without=keyword_of(option))
        is_automatic = option == f"per={without.per}"
        assert is_automatic or figures(with_it) != figures(without), option


def figures(result):
    """All that a result holds, but for its words."""
    record = result.to_dict()
    return {
        name: record[name] for name in record if not re.fullmatch("method|notes|warnings", name)
    }


def test_the_sweep_knows_every_option():
    assert set(KEYWORDS) == set(SETTINGS) | COLUMNS | set(CHOICES)
