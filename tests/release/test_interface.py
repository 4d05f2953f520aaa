"""Whatever a release offered is still offered: flags, signatures, fields, keys and columns."""

import pytest
from release import describe, promises
from release.promises import RELEASES, stored
from support.inputs import lay_out_inputs

from trendtools.formats.reports.report import TABLE_NAMES

OUTPUTS = [
    pytest.param(line, released, id=f"{release.name} {line}")
    for release in RELEASES
    for line, released in stored(release / "outputs.json").items()
]


def test_the_first_release_is_pinned():
    assert "1.0.0" in [release.name for release in RELEASES]


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
@pytest.mark.parametrize(
    ("file", "current", "check"),
    [
        ("commands.json", describe.commands, promises.of_flags),
        ("signatures.json", describe.signatures, promises.of_parameters),
        ("classes.json", describe.classes, promises.of_names),
    ],
    ids=["flags", "signatures", "fields"],
)
def test_the_interface_has_only_grown(release, file, current, check):
    released = stored(release / file)
    assert released
    assert list(promises.of_each(check, released, current())) == []


@pytest.mark.parametrize(("line", "released"), OUTPUTS)
def test_keys_files_and_columns_remain(line, released):
    lay_out_inputs()
    current = describe.outputs(line, "out")
    assert list(promises.of_each(promises.of_names, released, current)) == []
    if not line.startswith(("batch", "simulate")):
        assert {name[:-4] for name in current if name.endswith(".csv")} <= set(TABLE_NAMES)
