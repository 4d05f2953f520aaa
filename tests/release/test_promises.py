"""The comparison with a release lets additions pass, and nothing else."""

import pytest
from release import describe, promises

FLAG = {"arity": 1, "type": "choice", "choices": ["a", "b"], "default": "a", "min": 0, "max": 9}


@pytest.mark.parametrize(
    ("change", "broken"),
    [
        ({"repeatable": True}, 0),
        ({"choices": ["c", "b", "a"], "min": -1, "max": 10}, 0),
        ({"choices": ["a"]}, 1),
        ({"arity": 2}, 1),
        ({"default": "b"}, 1),
        ({"type": "integer"}, 1),
        ({"min": 1, "max": 8}, 2),
        ({"required": True}, 1),
    ],
    ids=str,
)
def test_a_changed_flag(change, broken):
    assert len(list(promises.of_flags({"--x": FLAG}, {"--x": FLAG | change}))) == broken


def test_lost_flags_and_commands():
    released = {"fit": {"--x": FLAG | {"repeatable": True}, "--y": FLAG}, "draw": {}}
    current = {"fit": {"--x": FLAG, "--z": FLAG}, "new": {}}
    assert list(promises.of_each(promises.of_flags, released, current)) == [
        "fit: --x cannot be repeated",
        "fit: --y is gone",
        "draw is gone",
    ]


@pytest.mark.parametrize(
    ("current", "broken"),
    [
        (lambda a, b=1, new=0, *, newer=0, c=2: None, 0),
        (lambda a, new=0, b=1, *, c=2: None, 1),
        (lambda a, *, b=1, c=2: None, 1),
        (lambda a, b=1, *, c=3: None, 1),
        (lambda a, b=1, *, c=2, new: None, 1),
        (lambda a, b=1: None, 1),
    ],
)
def test_a_changed_signature(current, broken):
    released = describe.parameters(lambda a, b=1, *, c=2: None)
    assert len(list(promises.of_parameters(released, describe.parameters(current)))) == broken


@pytest.mark.parametrize(("current", "broken"), [("axbcy", 0), ("ac", 1), ("acb", 1)])
def test_changed_names(current, broken):
    assert len(list(promises.of_names(list("abc"), list(current)))) == broken
