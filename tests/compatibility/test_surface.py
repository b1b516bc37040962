"""A program written against any release keeps working."""

import copy
import json
import lzma

import pytest

from rulstream import __version__
from tests.compatibility import surface
from tests.compatibility.record import OPENAPI, RELEASES


@pytest.fixture(scope="module")
def document():
    return json.loads(json.dumps(surface.openapi()))


def test_this_release_is_recorded_and_its_document_is_current(document):
    assert (RELEASES / __version__).is_dir()
    assert json.loads(OPENAPI.read_text()) == document, "run `python -m tests.compatibility.record`"


@pytest.mark.parametrize("release", sorted(RELEASES.glob("*")), ids=lambda path: path.name)
def test_nothing_that_a_release_offered_is_broken(document, release):
    recorded = json.loads(lzma.decompress((release / "openapi.json.xz").read_bytes()))
    assert list(surface.broken_routes(recorded, document)) == []
    assert list(surface.broken_names(json.loads((release / "names.json").read_text()), surface.names())) == []


@pytest.mark.parametrize(
    "change",
    [
        lambda paths, schemas: paths["/v1/assets/{id}"].pop("delete"),
        lambda paths, schemas: paths["/v1/assets/{id}/rul"]["get"]["parameters"].pop(),
        lambda paths, schemas: schemas["RulReport"]["properties"].pop("median"),
        lambda paths, schemas: schemas["RulReport"]["properties"].update(p_never={"type": "string"}),
        lambda paths, schemas: schemas["AssetBody"].update(required=["fleet"]),
        lambda paths, schemas: schemas["Wiener"]["properties"]["history_limit"].update(maximum=100),
        lambda paths, schemas: schemas["EventBody"]["properties"]["kind"]["enum"].pop(),
    ],
)
def test_a_breaking_change_to_a_route_is_noticed(document, change):
    changed = copy.deepcopy(document)
    change(changed["paths"], changed["components"]["schemas"])
    assert list(surface.broken_routes(document, changed))


@pytest.mark.parametrize(
    ("after", "broken"),
    [
        (["a", "b=", "c=", "--x=", "--y="], False),
        (["b=", "a", "--x="], True),
        (["a", "b", "--x="], True),
        (["a", "b="], True),
    ],
)
def test_a_breaking_change_to_a_call_is_noticed(after, broken):
    assert bool(list(surface.broken_names({"f": ["a", "b=", "--x="]}, {"f": after}))) == broken
