"""An export loads as just what was stored, and runs nothing in a spreadsheet."""

import csv
import io
import re
import zipfile

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError

from hopmark.app.api.admin.export_routes import _write
from hopmark.core.formats.files import read_keywords, read_nodes
from hopmark.core.formats.options import KeywordOptions, NodeOptions
from hopmark.core.graph.change import Change
from hopmark.core.graph.change_bodies import Keyword, Name, StoredId
from hopmark.core.graph.csr import empty_graph
from hopmark.core.graph.live.edits import edited
from hopmark.core.graph.tables import Tables
from tests.support.datasets import ROOT
from tests.support.files import edges_of, held_by, read
from tests.support.processes import TOKEN, run_hopmark

TRAPS = [
    "\ufeff",
    "\x1f",
    "\x1a",
    "\r",
    "\n",
    "\r\n",
    "'",
    '"',
    "\\",
    ",",
    ";",
    "|",
    " ",
    "\t",
    "ann",
]
TRAPS += ["=", "-", "+", "@", "＝", "5", "1e3", "#", "%", "['a']", "{a,b}", "NULL", "NA", "\\N"]
TRAPS += ["\n#\n", "\n*Vertices 3\n", "source", "target", "id", "keyword", "\x85", "e\u0301", "¨"]
TEXTS = st.lists(st.sampled_from(TRAPS) | st.text(max_size=2), min_size=1, max_size=3).map("".join)


def taken_as(kind):
    """In the normal form that a PATCH gives it."""

    def checked(text, validate=TypeAdapter(kind).validate_python):  # noqa: B008
        try:
            return validate(text)
        except ValidationError:
            return None

    return TEXTS.map(checked).filter(lambda text: text is not None)


@st.composite
def graphs(draw):
    ids = st.sampled_from(draw(st.lists(taken_as(StoredId), min_size=1, max_size=5)))
    edges = draw(st.lists(st.tuples(ids, ids, st.floats(0, 1e290)), max_size=5))
    held = st.tuples(taken_as(Name), st.lists(taken_as(Keyword), max_size=3))
    return edges, draw(st.dictionaries(ids, held))


def exported(tables, is_raw=False):
    archive = io.BytesIO()
    list(_write(archive, tables, is_raw))
    files = zipfile.ZipFile(archive)
    return [files.read(f"{name}.csv") for name in ("edges", "nodes", "keywords")]


def stored(edges, nodes, directed=False, weighted=False):
    added = [[id, name, keywords] for id, (name, keywords) in nodes.items()]
    changes = [Change(1, "edges", list(map(list, edges)), []), Change(2, "nodes", added, [])]
    nothing = dict.fromkeys(["graph", "nodes", "keywords"], 0)
    return edited(Tables(empty_graph(directed, weighted)), changes, nothing)


def loaded(files):
    names = held_by(read_nodes(files[1], "", NodeOptions())[0])
    held = held_by(read_keywords(files[2], "", KeywordOptions())[0])
    return read(files[0])[0], {
        id: (name, held.get(id, ("", []))[1]) for id, (name, _) in names.items()
    }


@settings(max_examples=200)
@given(graphs(), st.booleans(), st.booleans(), st.booleans())
@example(
    ([("\ufeffann", "ann", 1)], {"ann": ("a\rb", ["['a']", "b\x1fc", "[d]"])}), True, True, False
)
def test_any_text_that_a_patch_takes_comes_back(data, directed, weighted, is_raw):
    edges, nodes = data
    tables = stored(edges, nodes, directed, weighted)
    graph, found = loaded(files := exported(tables, is_raw))
    wanted = {end: ("", []) for edge in edges for end in edge[:2]}
    assert found == wanted | {id: (name, sorted(set(held))) for id, (name, held) in nodes.items()}
    assert (graph.directed, graph.weighted, graph.ids) == (directed, weighted, tables.graph.ids)
    assert edges_of(graph) == edges_of(tables.graph)
    for file in [] if is_raw else files:
        for row in csv.reader(io.StringIO(file.decode(), newline="")):
            for cell in (cell for cell in row if cell.startswith(tuple("=+-@＝\t\r"))):
                float(cell)


FORMULAS = stored([("=1+1", "-5", 1)], {"-5": ("@Ann", ["+x", "'-y", "'z"])})


def test_only_formulas_are_marked_and_a_spreadsheet_may_save_them_again():
    files = exported(FORMULAS)
    assert files[2].decode().splitlines()[2:] == ['"-5","\'\'-y"', '"-5","\'z"', '"-5","\'+x"']
    assert b'"-5","=1+1"' in exported(FORMULAS, is_raw=True)[0]
    saved = []
    for file in files:
        rows, text = list(csv.reader(file.decode().splitlines())), io.StringIO()
        csv.writer(text).writerows([*row, ""][:2] for row in rows)
        saved.append(text.getvalue().encode("utf-8-sig"))
    assert (
        loaded(saved)[1]
        == loaded(files)[1]
        == {"-5": ("@Ann", ["'-y", "'z", "+x"]), "=1+1": ("", [])}
    )


def test_an_export_with_no_marks_keeps_its_apostrophes_and_takes_added_rows():
    text = '# Exported by Hopmark\n# Directed graph\n"source","target"\n"\'=a","b"\n"b","c"\r\n'
    assert edges_of(read(text)[0]) == [("'=a", "b"), ("b", "c")]


def test_the_manuals_way_to_read_one_with_pandas(api, tmp_path, monkeypatch):
    api.patch("/admin/edges", json={"add": [["NA", "007"], ["#x", "=y"], ["lone", "lone"]]})
    api.patch("/admin/nodes", json={"add": [{"id": "007", "name": "James"}]})
    assert (
        run_hopmark(
            "export", tmp_path / "out", "--raw", url=api.base_url, admin_token=TOKEN
        ).returncode
        == 0
    )
    monkeypatch.chdir(tmp_path)
    found = {"pd": pd}
    exec(re.search(r"(?s)```python\n(.+?)```", (ROOT / "docs" / "files.md").read_text())[1], found)
    assert found["edges"].to_numpy().tolist() == [["#x", "=y"], ["007", "NA"]]
    assert found["nodes"].to_numpy().tolist()[1:3] == [["007", "James"], ["=y", ""]]


@pytest.mark.parametrize("directed", [False, True])
def test_a_service_with_no_edges_loads_its_own_export(directed):
    graph, found = loaded(exported(stored([], {"a": ("Ann", [])}, directed)))
    assert (graph.nodes, graph.directed, found) == (0, directed, {"a": ("Ann", [])})
