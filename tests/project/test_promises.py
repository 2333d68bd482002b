"""What was released keeps working: stored data opens, and the API only grows."""

import json
import lzma
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from hopmark import Index
from hopmark.app import answers
from hopmark.app.api.document import EXAMPLES
from hopmark.core.memory.index_data import LAYOUT_VERSION
from hopmark.core.store.records import FORMAT_VERSION
from tests.released.make_folder import BLOCKS, CHANGES, GRAPH, HELD
from tests.released.python_names import surface
from tests.support.graphs import Example, as_floats
from tests.support.people import brute_force, ranking
from tests.support.processes import TOKEN, Serve, eventually

RELEASED = Path(__file__).parents[1] / "released"
CHANGED = Example(
    GRAPH.n,
    [*GRAPH.edges, *((GRAPH.ids.index(a), GRAPH.ids.index(b), w) for a, b, w in CHANGES["edges"])],
    **GRAPH.reading,
)
PROSE = {"description", "summary", "title", "example", "examples", "info", "tags"}


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_data_folder_of_each_format_opens_whole(tmp_path, version):
    with tarfile.open(RELEASED / f"format-{version}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    ids, held = GRAPH.ids, HELD | {id: HELD[id] | {keyword} for id, keyword in CHANGES["keywords"]}
    body = {"sources": ids, "targets": ids}

    def check(graph):
        found = client.post("/distance/matrix", json=body).json()["distances"]
        assert as_floats(found).tolist() == graph.truth.tolist()
        distances = dict(zip(ids, graph.truth[0], strict=True))
        for keyword in ("most", "few", "patched"):
            answer = client.answer("/search", source=ids[0], keyword=keyword)
            assert ranking(answer) == brute_force(distances, held, ids[0], [keyword]) != []
        assert client.answer("/nodes", prefix="zoe")["nodes"] == [{"id": ids[1], "name": "Zoë"}]
        blocked = client.answer("/neighbors", id=ids[0], edge_type="block", edges=True)["nodes"]
        assert [own["edges"][0] for own in blocked] == BLOCKS * (version > 2)

    with (
        Serve(tmp_path, **{"hold_bytes": 0} if version == 2 else {}) as serve,
        serve.client() as client,
    ):
        assert client.answer("/index")["pending_changes"] == len(CHANGES["edges"]) + (version > 2)
        assert client.answer("/admin/jobs")["jobs"][0]["state"] == "succeeded"
        check(CHANGED)
        staged, *named = client.answer("/admin/staged")["staged"]
        client.reindex(**{"staged": [staged["job"]]} if version == 2 else {})
        check(CHANGED)
        assert client.answer("/node", id="staged")["name"] == "Staged"
        if version > 2:
            client.reindex(staged=[named[0]["job"]])
            assert client.answer("/node", id="named")["keywords"] == ["go"]


@pytest.mark.parametrize("version", range(1, LAYOUT_VERSION + 1))
def test_a_saved_index_of_each_version_opens_whole(tmp_path, version):
    (tmp_path / "index").write_bytes(
        lzma.decompress((RELEASED / f"index-{version}.xz").read_bytes())
    )
    index, ids = Index.load(tmp_path / "index"), GRAPH.ids
    distances = dict(zip(ids, CHANGED.truth[0], strict=True))
    for _ in range(2):
        assert index.matrix(ids, ids).tolist() == CHANGED.truth.tolist()
        found = [(holder.distance, holder.id) for holder in index.search(ids[0], "most").results]
        assert (found, index.node(ids[1]).name) == (
            brute_force(distances, HELD, ids[0], ["most"]),
            "Zoë",
        )
        assert index.search(ids[0], prefix="zoe", include_unreachable=True).results[0].id == ids[1]
        blocked = index.neighbors(ids[0], edge_type="block", edges=True).nodes
        assert [own.edges[0]._asdict() for own in blocked] == BLOCKS * (version > 2)
        index.rebuild()


def is_loosened(key, old, new, place):
    """A parameter may become optional, and a field that may be left out may lose its empty default."""
    if key == "default" and key not in new and place.startswith("/components"):
        return not old[key]
    if key == "required" and "/requestBody/" in place and isinstance(old[key], list):
        return set(new.get(key, ())) <= set(old[key])
    return (key == "minItems" and key not in new) or (key == "required" and old[key] is True)


def is_widened(old, new, place):
    """A parameter may come to take another type too. A search has no source only where it had none."""
    return (
        place.endswith(("/parameters/schema", "/Search/properties/source"))
        and "type" in old
        and "anyOf" in new
    )


def breaches(old, new, place="", is_names=False):
    """What `new` removes from `old` or changes in it. Inputs may not become required."""
    if isinstance(old, dict) and isinstance(new, dict) and is_widened(old, new, place):
        rest = {key: value for key, value in old.items() if key != "type"}
        yield from breaches(rest | {"anyOf": [{"type": old["type"]}]}, new, place)
    elif "Change/" in place and isinstance(new, dict) and "oneOf" in new.keys() - old.keys():
        yield from breaches([old], new["oneOf"], place)  # a change's item may take another form too
    elif isinstance(old, dict) and isinstance(new, dict):
        for key in old if is_names else old.keys() - PROSE:
            if is_names or not is_loosened(key, old, new, place):
                yield from breaches(old[key], new.get(key), f"{place}/{key}", key == "properties")
        if not is_names and new.get("required") and not old.get("required"):
            yield f"{place}/required"
    elif isinstance(old, list) and isinstance(new, list):
        for item in old:
            if all(any(breaches(item, other, place)) for other in new):
                yield f"{place}: {json.dumps(item)[:80]}"
        was_required = [item for item in old if isinstance(item, dict) and item.get("required")]
        if len([item for item in new if isinstance(item, dict) and item.get("required")]) > len(
            was_required
        ):
            yield f"{place}: a new required parameter"
    elif old != new:
        yield place or "/"


def test_the_openapi_document_only_grows(api):
    released, current = (
        json.loads((RELEASED / "openapi.json").read_text()),
        api.answer("/openapi.json"),
    )
    assert list(breaches(released, current)) == []
    del current["components"]["schemas"]["Distance"]["properties"]["exact"]
    parameters = {own["name"]: own for own in current["paths"]["/search"]["get"]["parameters"]}
    parameters["k"]["schema"]["default"] = 11
    assert len(list(breaches(released, current))) == 2


def takes_every_call(old, new):
    def positional(parameters):
        return [name for name, (kind, _) in parameters.items() if kind.startswith("POSITIONAL")]

    def is_kept(name, kind, default):
        return name in new and new[name][0] == kind and default in (None, new[name][1])

    added = [own for name, own in new.items() if name not in old]
    return (
        all(is_kept(name, *own) for name, own in old.items())
        and all(default is not None or kind.startswith("VAR") for kind, default in added)
        and positional(new)[: len(positional(old))] == positional(old)
    )


def test_the_python_names_only_grow():
    def broken():
        kept = [name for name in current if takes_every_call(released.get(name, {}), current[name])]
        return sorted(released.keys() - kept)

    released, current = json.loads((RELEASED / "python.json").read_text()), surface()
    assert broken() == []
    del current["Index.matrix"]
    current["Client.search"]["k"][1] = "11"
    current["Client.path"] = dict(reversed(current["Client.path"].items()))
    assert broken() == ["Client.path", "Client.search", "Index.matrix"]


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_documents_examples_are_valid(name):
    assert getattr(answers, name).model_validate(EXAMPLES[name]).model_dump() == EXAMPLES[name]


@pytest.mark.exhaustive
@pytest.mark.parametrize(("routes", "examples"), [("--exclude", 300), ("--include", 25)])
def test_schemathesis_finds_no_500_and_no_breach_of_the_schema(api, tmp_path, routes, examples):
    """The queries go first, without `/admin`, on a graph with the ids that it likes to draw."""
    api.load("1 2\n2 42\n0 1\n0 00\n00 000\n000 42\n", directed=True)
    api.load("42 chess\n1 0\n", "keywords")
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    command = [
        Path(sys.executable).with_name("schemathesis"),
        "run",
        str(api.base_url.join("/openapi.json")),
    ]
    flags = [
        f"--checks={checks}",
        f"--header=Authorization: Bearer {TOKEN}",
        f"{routes}-path-regex=^/admin",
        f"--max-examples={examples}",
        "--seed=1",
    ]
    result = subprocess.run(
        [*command, *flags], cwd=tmp_path, capture_output=True, text=True, timeout=900
    )
    assert result.returncode == 0, result.stdout
    eventually(lambda: all(job["phase"] == "done" for job in api.answer("/admin/jobs")["jobs"]))
    assert "internal" not in [
        job["error"]["code"] for job in api.answer("/admin/jobs")["jobs"] if job["error"]
    ]


def test_an_earlier_saved_index_takes_types(tmp_path):
    (path := tmp_path / "index").write_bytes(
        lzma.decompress((RELEASED / "index-2.xz").read_bytes())
    )
    index = Index.load(path)
    plain = index.edge_types
    index.change_edges(add=BLOCKS)
    index.save(path)
    assert Index.load(path).edge_types == plain | {"block": 2}
