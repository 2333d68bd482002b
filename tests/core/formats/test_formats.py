"""Formats other than delimited text: round trips, published samples, and bytes of any kind."""

import contextlib
import csv
import json

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from hopmark.core.errors import HopmarkError
from hopmark.core.formats.files import READERS
from hopmark.core.formats.options import READING
from tests.support.files import IDS, edges_of, encoded, read, refusal
from tests.support.writers import (
    GRAPH_FORMATS,
    TABLE_FORMATS,
    as_parquet,
    as_xlsx,
    rows_of,
)


@st.composite
def networks(draw, ids=IDS):
    """A weighted NetworkX graph with labels, an edge at least, and perhaps isolated nodes."""
    nodes = draw(st.lists(ids, min_size=2, max_size=7, unique=True))
    graph = nx.DiGraph() if draw(st.booleans()) else nx.Graph()
    graph.add_nodes_from((node, {"label": f"<{node}>"}) for node in nodes)
    weights = st.sampled_from([0.0, 1.0, 0.1, 2.5, 1e-7, 1e22])
    for _ in range(draw(st.integers(1, 9))):
        graph.add_edge(*draw(st.permutations(nodes))[:2], weight=draw(weights))
    return graph


def expected_edges(graph, id_of=str):
    edges = [(id_of(a), id_of(b), weight) for a, b, weight in graph.edges(data="weight")]
    return sorted(
        edges if graph.is_directed() else [(*sorted(edge[:2]), edge[2]) for edge in edges]
    )


@pytest.mark.parametrize("format", GRAPH_FORMATS)
@settings(max_examples=25)
@given(networks())
def test_graph_formats_round_trip(format, graph):
    write, first = GRAPH_FORMATS[format]
    graph = graph.to_undirected() if format == "metis" else graph
    id_of = {node: node if first is None else str(first + i) for i, node in enumerate(graph)}
    found, report = read(write(graph), "x.graph" if format == "metis" else "", weighted=True)
    assert (report.facts["format"], found.directed) == (format, graph.is_directed())
    assert found.ids.to_pylist() == sorted(id_of.values())
    assert edges_of(found) == expected_edges(graph, id_of.get)
    if format in ("graphml", "gexf", "json", "gml"):
        names = dict(zip(found.ids.to_pylist(), found.names.to_pylist(), strict=True))
        assert names == {id: node if format == "gml" else f"<{node}>" for node, id in id_of.items()}


@pytest.mark.parametrize("format", TABLE_FORMATS)
@settings(max_examples=25)
@given(networks(IDS.filter(lambda id: not id.startswith(("# ", "% ")))))
def test_table_formats_round_trip(format, graph):
    content = TABLE_FORMATS[format](rows_of(graph))
    found, report = read(content, weighted=True, directed=graph.is_directed())
    assert (report.facts["format"], edges_of(found)) == (format, expected_edges(graph))


@pytest.mark.parametrize(
    ("content", "nodes", "edges"),
    [
        ("%MatrixMarket matrix coordinate pattern symmetric\n4 4 2\n2 1\n3 2\n", 4, ["12", "23"]),
        ("%MatrixMarket matrix coordinate pattern symmetric\n% 3 3 1\n2 1\n", 3, ["12"]),
        ("%%MatrixMarket matrix coordinate real general\n1 2 1\n1 1 5\n", 3, [("L1", "R1")]),
        ("c PACE\np tw 4 2\n1 2\nc between\n3 2\n", 4, ["12", "23"]),
        ("5 2\n2\n1 4\n\n2\n\n", 5, ["12", "24"]),
        ("*Vertices 3\n*Arcs\n2 1\n*Edgeslist\n2 3\n", 3, ["21", "23", "32"]),
        ("*vertices 2\n*matrix\n0 0\n1 0\n", 2, ["21"]),
        (
            '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}',
            2,
            ["ab"],
        ),
        ('{"elements": {"edges": [{"data": {"source": "a", "target": "b"}}]}}', 2, ["ab"]),
        ('{"a": ["b", "c"], "d": []}', 4, ["ab", "ac"]),
        ("[[1, 2], [2, 900719925474099201]]", 3, ["12", ("2", "900719925474099201")]),
        (as_parquet([{"from": 1.0, "to": 2**60}]), 2, [("1", str(2**60))]),
        (as_xlsx(("Nodes", [["x"]]), ("Edges", [[1, 2.0], ["007", 2]])), 3, [("007", "2"), "12"]),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_dialects(content, nodes, edges):
    graph, _ = read(content)
    assert (graph.nodes, edges_of(graph)) == (nodes, list(map(tuple, edges)))


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n", "truncated"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 4\n", "line 3"),
        (
            "%%MatrixMarket matrix coordinate pattern general\n2000000000 2000000000 0\n",
            "UNLISTED_NODES",
        ),
        ("p sp 2 2\na 1 2 5\n", "truncated"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3"),
        ("graph [\n node [ id 1 ]\n edge [ source 1", "line 3"),
        ("graph [ " + "a [ " * 500, "HOPMARK_MAX_NESTING"),
        ("<graphml>" + "<a>" * 500, "HOPMARK_MAX_NESTING"),
        ('{"links": ' + "[" * 100_000, "HOPMARK_MAX_NESTING"),
        ('<graphml><graph>\n<edge source="a"/></graph></graphml>', "line 2 has no target"),
        ('<gexf><graph><nodes>\n<node id="a"/>', "truncated"),
        (
            '<!DOCTYPE g [<!ENTITY a "aa">]><graphml><graph><node id="&a;"/></graph></graphml>',
            "entity",
        ),
        ('{"source": "a", "target": "b"}\n{"source": "c", "target": null}\n', "line 2"),
        (r'[["\ud800", "a"]]', "Unicode"),
        (as_parquet([{"from": "a", "to": "b"}, {"from": "c", "to": None}]), "row 2"),
        (as_parquet([{"from": "a", "to": "b"}])[:-9], "truncated"),
        (as_xlsx(("One", [[1, 2]]), ("Two", [[3, 4]])), "option sheet"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals(content, named):
    assert named in refusal(content)


def read_or_refuse(content, filename):
    for table, reader in READERS.items():
        with contextlib.suppress(HopmarkError):
            json.dumps(
                reader(content, filename, READING[table]())[1].as_json(), ensure_ascii=False
            ).encode()
    with contextlib.suppress(HopmarkError):
        graph = read(content, filename, weighted=True)[0]
        assert all(0 <= edge[2] < np.inf and edge[0] and edge[1] for edge in edges_of(graph))


NAMES = st.sampled_from(["", "x.graph", "x.mtx", "x.json", "x.jsonl", "x.gml", "x.gexf", "x.xlsx"])
WORDS = ["source", "target", "id", "1", "2", "a", "0,5", "-1", "é", *' \t\n\n,;|"#%{}[]:']


@settings(max_examples=300)
@given(st.binary(max_size=60) | st.lists(st.sampled_from(WORDS), max_size=25).map("".join), NAMES)
def test_any_bytes_give_data_or_a_clear_error(content, filename):
    read_or_refuse(encoded(content), filename)


def test_published_files(data):
    with (data / "expected.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert rows
    for row in rows:
        path, options = (
            data / row["file"],
            {"directed": True} if row["flags"] == "--directed" else {},
        )
        graph, _ = read(path.read_bytes(), path.name, **options)
        wanted = row["directed"] == "yes", int(row["nodes"]), int(row["edges"])
        assert (graph.directed, graph.nodes, graph.edges) == wanted, path.name
        if row["hop_sum"] != "-" and graph.nodes < 4000:  # beyond that, SciPy takes too long
            offsets, targets, _ = graph.outgoing
            matrix = csr_array(
                (np.ones(len(targets)), targets, offsets.astype(np.int32)), (graph.nodes,) * 2
            )
            hops = dijkstra(matrix)
            assert hops[np.isfinite(hops)].sum() == int(row["hop_sum"]), path.name
