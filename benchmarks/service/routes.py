"""Routes that skip some nodes, searches from a set, longer paths and closeness."""

import csv
import itertools
from collections import Counter

import igraph
import networkit
import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.service.searching import GRAPHS
from benchmarks.support.in_turn import require, serving
from benchmarks.support.results import Row, require_equal
from benchmarks.support.stopwatch import median, timed
from hopmark import Index
from tests.support.datasets import Reference, lines_of, real_holders
from tests.support.graphs import as_floats

CHECKED, PAIRS = 20, 30


def distances_without(matrix, is_closed, sources):
    """SciPy's, from the nearest source, where no edge leaves any other node that is closed."""
    may_leave = ~is_closed
    may_leave[sources] = True
    arcs = diags_array(may_leave.astype(float)) @ (matrix + matrix.T)
    arcs.eliminate_zeros()
    return dijkstra(arcs, indices=sources, unweighted=True, min_only=True)


def knowledge_graph():
    triples = map(str.split, lines_of(GRAPHS / "fb15k-237.tsv.gz"))
    edges = {(*sorted((a, b)), type) for a, type, b in triples if a != b}
    degrees = Counter(end for edge in edges for end in edge[:2])
    number = dict(zip(degrees, itertools.count()))
    ends = np.array([[number[end] for end in edge[:2]] for edge in edges]).T
    matrix = csr_array((np.ones(len(edges)), tuple(ends)), shape=(len(number),) * 2)
    is_busy = np.array(list(degrees.values())) > 100

    def check(asked, answer):
        truth = distances_without(matrix, is_busy, [number[asked["source"]]])
        require_equal(as_floats(answer["distance"]), truth[number[asked["target"]]], "a degree")

    with serving("fb15k-237.tsv.gz", list(number), "--typed") as own:
        title, more = (
            "On fb15k-237: `/path` with `max_via_degree=100` and `edges`",
            {"edges": "true"},
        )
        yield own.row(title, "/path", lambda: own.pair() | {"max_via_degree": 100} | more, check)


def longer_paths(name, service, graph, ids, weights=None):
    times = []
    for _ in range(PAIRS):
        source, target = service.draw.sample(range(len(ids)), 2)
        asked = {"source": ids[source], "target": ids[target], "longer": "true"}
        ours, answer = service.client.get("/paths", **asked)
        theirs, paths = timed(
            graph.get_k_shortest_paths, source, target, 10, weights=weights, output="epath"
        )
        lengths = [sum(weights[edge] for edge in own) if weights else len(own) for own in paths]
        require_equal(answer["distances"], lengths, "longer paths")
        times.append((ours, theirs))
    ours, theirs = map(median, zip(*times, strict=True))
    return Row(
        f"10 `longer` paths on {name}, against igraph in process",
        f"{theirs / ours:,.0f} times faster: {ours:.1f} ms against {theirs:,.0f} ms",
    )


def coauthors():
    reference, file = Reference(GRAPHS / "dblp.txt.gz"), GRAPHS / "dblp.keywords.tsv.gz"
    (holders, keywords), ids, number = real_holders(file), reference.ids, reference.number

    def check(asked, answer):
        is_closed, sources = np.zeros(len(ids), bool), asked.get("sources") or [asked["source"]]
        is_closed[[number[id] for id in holders.get(asked.get("not_via_keyword"), ())]] = True
        truth = distances_without(reference.matrix, is_closed, [number[id] for id in sources])
        wanted = sorted((truth[number[id]], id) for id in holders[asked["keyword"][0]])
        found = [(own["distance"], own["id"]) for own in answer["results"]]
        require(found == [own for own in wanted if 0 < own[0] < np.inf][:10], "a search")

    with serving("dblp.txt.gz", ids, "--keywords", file) as own:
        draw = own.draw

        def with_paths():
            wanted, closed = draw.choices(keywords, k=2)
            return {
                "source": draw.choice(ids),
                "keyword": [wanted],
                "not_via_keyword": closed,
                "paths": "true",
            }

        title = "On dblp: the 10 nearest holders with their paths, not via another keyword"
        yield own.row(title, "/search", with_paths, check, checked=CHECKED)
        yield own.row(
            "On dblp: a top-10 search from 1,000 sources",
            "/search",
            lambda: {"sources": draw.sample(ids, 1000), "keyword": [draw.choice(keywords)]},
            check,
            checked=CHECKED,
            method="post",
        )
        elapsed, _ = own.client.post(
            "/search", sources=draw.sample(ids, 100_000), keyword=keywords[:1]
        )
        yield Row("One from 100,000 sources", f"{elapsed:.0f} ms")
        yield longer_paths(
            "dblp", own, igraph.Graph(len(ids), reference.distinct_edges().tolist()), ids
        )


def roads():
    arcs = [line.split()[1:] for line in lines_of(GRAPHS / "rome99.gr") if line.startswith("a ")]
    lightest = {
        (int(a) - 1, int(b) - 1): int(w) for a, b, w in sorted(arcs, key=lambda arc: -int(arc[2]))
    }
    graph = igraph.Graph(edges=list(lightest), directed=True)
    ids = [str(node + 1) for node in range(graph.vcount())]
    with serving("rome99.gr", ids, "--weighted") as own:
        yield longer_paths("rome99", own, graph, ids, list(lightest.values()))


def closeness():
    _, *rows = csv.reader(lines_of(GRAPHS / "facebook-pages.csv.gz"))
    edges = np.array(rows, int)
    edges, nodes = edges[edges[:, 0] != edges[:, 1]], range(edges.max() + 1)
    index, other = Index.from_edges(edges, own_nodes=nodes), networkit.Graph(len(nodes))
    for edge in edges.tolist():
        other.addEdge(*edge)
    index.reach(0)
    ours, found = timed(index.reach)
    peers = {
        "igraph": timed(igraph.Graph(len(nodes), edges.tolist()).closeness),
        "NetworKit": timed(
            lambda: networkit.centrality.Closeness(other, True, False).run().scores()
        ),
    }
    for name, (theirs, truth) in peers.items():
        require_equal(found.closeness, truth, "closeness")
        yield Row(
            f"Closeness of all nodes of facebook-pages by `Index.reach`, against {name}",
            f"{theirs / ours:.1f} times faster: {ours / 1000:.1f} s against {theirs / 1000:.0f} s",
        )


def run(options):
    for part in (knowledge_graph, coauthors, roads, closeness):
        yield from part()
