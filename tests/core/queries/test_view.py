"""Labels are trusted only for a view that is known to allow it."""

import asyncio
import random

import networkx as nx
import numpy as np
import pytest
from pydantic import create_model

from hopmark import Index
from hopmark.core.graph.csr import build_graph
from hopmark.core.graph.ids import text_array
from hopmark.core.graph.live.edges import LiveEdges
from hopmark.core.graph.search.rows import Rows
from hopmark.core.queries import models
from hopmark.core.queries.distances import batch, distance, matrix_cells
from hopmark.core.queries.executor import at_once
from hopmark.core.queries.nearest.search import search
from hopmark.core.queries.routes.paths import path, paths
from hopmark.core.queries.views import filters, view
from hopmark.core.store.changes import record
from hopmark.core.store.records import Request
from tests.support.graphs import as_floats, random_example
from tests.support.in_process import load, reading, run, upload
from tests.support.people import brute_force, keyword_file, random_keywords, ranking
from tests.support.ways import COSTS, prefer

LABELLED = random_example(300, 330, 1, directed=True)  # most of whose pairs have no route
IDS, HELD = sorted(LABELLED.ids), random_keywords(LABELLED.ids)
OTHER = nx.gnm_random_graph(len(IDS), 900, 2, directed=True)


async def other_edges(seen, _):
    """A filter whose author has said nothing of labels, as one for edges of another type might be."""
    graph = build_graph(text_array(IDS), *np.array(OTHER.edges).T, None, True)
    return seen.altered(Rows(LiveEdges(graph.outgoing, graph.incoming, True, False).sides, 0))


def asked(model, **fields):
    return create_model("Later", __base__=model, other=(bool, False))(other=True, **fields)


async def check(snapshot, source, avoid):
    graph = nx.relabel_nodes(OTHER, dict(enumerate(IDS)))
    graph.remove_nodes_from(avoid)
    found = nx.single_source_shortest_path_length(graph, source)
    truth, filter = [found.get(id, np.inf) for id in IDS], asked(models.BoundedFilter, avoid=avoid)
    cells = await batch(
        snapshot, text_array([source, *IDS]), *matrix_cells(1, len(IDS)), False, filter
    )
    assert (cells.distances.tolist(), cells.proven.all()) == (truth, True)
    for target, length in list(zip(IDS, truth, strict=True))[::40]:
        every = asked(models.PathsQuery, source=source, target=target, avoid=avoid)
        answers = [
            await distance(snapshot, source, target, False, filter),
            await path(snapshot, source, target, filter),
            await paths(snapshot, every),
        ]
        assert [as_floats(answer["distance"]) for answer in answers] == [length] * 3
    for keyword in ("most", "few"):
        query = asked(models.SearchQuery, source=source, keyword=[keyword], avoid=avoid)
        answer = await search(snapshot, query)
        assert (ranking(answer), answer["exact"]) == (
            brute_force(found, HELD, source, [keyword]),
            True,
        )


@pytest.mark.parametrize("is_held", [True, False], ids=["held", "fetched"])
@pytest.mark.parametrize(
    "options", [{"method": "exact"}, {"landmarks": 3}], ids=["exact", "sketch"]
)
def test_a_filter_that_the_bounds_have_never_heard_of(store, monkeypatch, options, is_held):
    monkeypatch.setattr(filters, "FILTERS", {"other": other_edges} | filters.FILTERS)
    load(store, LABELLED, **options)
    run(store, Request(uploads={"keywords": upload(store, keyword_file(HELD))}))
    draw = random.Random(0)

    async def before_and_after_a_change():
        for _ in range(2):
            async with reading(store, is_held) as replica:
                for side in COSTS:
                    prefer(monkeypatch, side)
                    source, *others = draw.sample(IDS, 4)
                    for avoid in ([], others):  # a subgraph of what is unknown is unknown
                        await replica.answer(lambda now, a=source, b=avoid: check(now, a, b))
            record(store, "edges", [IDS[:2]], [])

    asyncio.run(before_and_after_a_change())


def test_labels_would_answer_that_filter_wrongly(monkeypatch):
    async def said_to_be_a_subgraph(seen, given):
        return seen.altered((await other_edges(seen, given)).rows, view.Relation.SUBGRAPH)

    monkeypatch.setattr(filters, "FILTERS", {"other": said_to_be_a_subgraph} | filters.FILTERS)
    edges = [(LABELLED.ids[a], LABELLED.ids[b]) for a, b, _ in LABELLED.edges]
    index = Index.from_edges(edges, directed=True, keywords=HELD)
    with pytest.raises(AssertionError):
        at_once(check(index._snapshot(), IDS[0], []))


def test_every_field_of_a_filter_has_a_meaning():
    assert {*filters.FILTERS, *filters.JOINT_FILTERS, "min_revision"} == {
        *models.Filter.model_fields,
        "last_edge_type",
    }


def test_an_option_suits_labels_only_where_it_is_marked_so():
    assert models.SearchQuery(source="a", k=3, avoid=[], min_distance=0).suits_labels
    for model, given in [(models.BoundedFilter, {}), (models.SearchQuery, {"source": "a"})]:
        assert not asked(model, **given).suits_labels
