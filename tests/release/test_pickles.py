"""Results that a release pickled still open, with their fields, their repr and their views."""

import json
import pickle
from importlib import import_module
from pathlib import Path

import pytest
from release.pickles import leaves
from release.promises import RELEASES, stored

import trendtools
from trendtools.old_modules import MOVED

PICKLES = [path for release in RELEASES for path in sorted(release.glob("results/*.pickle"))]
each = pytest.mark.parametrize("path", PICKLES, ids=lambda path: f"{path.parts[-3]} {path.stem}")


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_every_type_of_result_is_pinned(release):
    types = {name.split(".")[1] for name in stored(release / "classes.json") if "Result." in name}
    found = {type(pickle.loads(path.read_bytes())) for path in release.glob("results/*.pickle")}
    assert found == {getattr(trendtools, name) for name in types}


@each
def test_the_fields_are_whole(path):
    result = pickle.loads(path.read_bytes())
    fields = dict(leaves(result))
    assert stored(path.with_suffix(".json"))["fields"].items() <= fields.items()
    assert dict(leaves(pickle.loads(pickle.dumps(result)))) == fields


@each
def test_the_repr_and_the_views_work(path):
    result, released = pickle.loads(path.read_bytes()), stored(path.with_suffix(".json"))
    heading, frame = result.summary().splitlines()[0], result.to_frame()
    assert repr(result).startswith(f"{type(result).__name__}: {heading}")
    assert "<pre" in result._repr_html_()
    assert result.plot()[0].axes
    assert set(released.get("keys", ["warnings"])) <= set(json.loads(json.dumps(result.to_dict())))
    assert released.get("heading", heading) == heading
    assert set(released.get("columns", ())) <= set(frame.columns)
    assert list(map(str, frame.index[:3])) == released.get("index", list(map(str, frame.index[:3])))


@pytest.mark.parametrize("old", MOVED)
def test_an_old_module_has_the_names_of_its_successor(old):
    module = import_module(f"trendtools.{old}")
    for new in MOVED[old].split():
        successor = import_module(f"trendtools.{new}")
        own = [
            one
            for name, one in vars(successor).items()
            if getattr(one, "__module__", "") == successor.__name__ and name != "__annotate__"
        ]
        assert own
        assert all(getattr(module, one.__name__) is one for one in own)


def test_the_readings_that_a_release_pickled_still_open():
    # Release 1.2.0 read the numbers 0 to 23 as the months of two years, with per="year".
    readings = pickle.loads(Path(__file__).with_name("readings-1.2.0.pickle").read_bytes())
    assert (readings.name, readings.time.tolist()) == ("rain", [2000, 2001])
    assert readings.values == pytest.approx([5.5, 17.5])
