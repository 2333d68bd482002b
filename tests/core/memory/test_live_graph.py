"""A seeded state machine against NetworkX: changes, queries, rebuilds and restarts in any order."""

import asyncio
import contextlib
import itertools
import math
import random
from collections import Counter

import networkx as nx
import pytest

from hopmark import HopmarkError, Index
from hopmark.core.graph.change_bodies import EdgeChange
from hopmark.core.graph.ids import text_array
from hopmark.core.queries import lookup
from hopmark.core.queries.distances import batch, distance, matrix_cells
from hopmark.core.queries.executor import at_once
from hopmark.core.queries.nearest.search import search
from hopmark.core.queries.routes.paths import path
from hopmark.core.store.changes import record
from hopmark.core.store.records import Request
from tests.support.graphs import KIND_IDS, KINDS, random_example
from tests.support.in_process import plain, reading, run, settle, upload
from tests.support.model import Model, as_object
from tests.support.people import brute_force, keyword_file, question_of, random_keywords, ranking
from tests.support.social import TIMES, TYPES, Circle, asking
from tests.support.ways import prefer

WEIGHTS = [0, 0, 0.5, 1, 1, 2, 300]  # their sums are exact, so that ties are ties for NetworkX too
WORDS = ["most", "half", "few", "new", "elm", "ash"]
NAMES = [None, "", "Robin Elm", "Sam Elm", "Ash", "New Ash"]


class Machine:
    """The same changes go to the model, to a real Redis with two readers, and to an `Index`."""

    def __init__(self, store, folder, seed, directed, weighted, options, tags=None):
        """With `tags`, changes have types and times; and where it is "file", so has the first graph."""
        self.has_tags = tags is not None
        self.store, self.folder, self.draw = store, folder, random.Random(seed)
        self.is_exact, self.revision, self.gone = "landmarks" not in options, 0, []
        nodes, density = self.draw.choice([12, 150, 150]), self.draw.choice([1.1, 1.5, 3])
        example = random_example(nodes, int(nodes * density), seed, directed, weighted, WEIGHTS)
        held = random_keywords([*example.ids, "loner"], seed)
        named = [(id, self.draw.choice(NAMES[2:]), []) for id in [*example.ids[::3], "named"]]
        ids = example.ids
        edges = [(ids[a], ids[b], w) for (a, b), w in example.lengths.items()]
        text, how = example.text(), example.reading
        if tags == "file":
            kept = {}  # once each, since a file merges repeats where the model would overwrite them
            for own in map(self.tagged, edges + edges[::2]):
                ends = own["source"], own["target"]
                kept[*(ends if directed else sorted(ends)), own["type"]] = own
            edges = list(kept.values())
            rows = [[*own.values()] for own in edges] + [[id, id, 0, "", ""] for id in ids]
            lines = (",".join("" if cell is None else str(cell) for cell in row) for row in rows)
            text = "\n".join(["source,target,weight,type,time", *lines]).encode()
            how = how | {"typed": True, "time_column": "time", "time_format": "seconds"}
        files = {
            "graph": (text, how),
            "nodes": (
                "".join(["id,name\n", *(f"{id},{name}\n" for id, name, _ in named)]).encode(),
                {"text_column": ["name"]},
            ),
            "keywords": (keyword_file(held), {}),
        }
        uploads = {table: upload(store, text, **how) for table, (text, how) in files.items()}
        assert run(store, Request(uploads=uploads, options=options)).state == "succeeded"
        for table, (text, _) in files.items():
            (folder / table).write_bytes(text)
        tables = {"names": folder / "nodes", "keywords": folder / "keywords"}
        self.index = Index.from_file(
            folder / "graph",
            **files["graph"][1],
            **tables,
            **options,
            name_options=files["nodes"][1],
        )
        default = set(options.get("edge_type", TYPES)) - set(options.get("avoid_edge_type", ()))
        self.model = Model(directed, weighted, default.__contains__)
        self.model.apply("edges", [(id, id, 0) for id in ids], [])
        self.model.apply("edges", edges, [])
        self.model.apply("nodes", named, [])
        self.model.apply("keywords", [(id, word) for id in held for word in held[id]], [])

    def some_id(self):
        """Mostly a node; else a new id, or that of a removed node."""
        if self.model.graph and self.draw.random() < 0.85:
            return self.draw.choice(list(self.model.graph))
        return self.draw.choice(
            ["a", "n0000055", "z", *self.gone[-1:][0][:2]] if self.gone else "az"
        )

    def tagged(self, edge):
        return as_object(edge) | {"type": self.draw.choice(TYPES), "time": self.draw.choice(TIMES)}

    def used_edges(self):
        """Those of a shortest path, which answers are likely to rest on."""
        routes = nx.single_source_dijkstra_path(self.model.graph, self.draw.choice(self.ids))
        return list(itertools.pairwise(self.draw.choice(list(routes.values()))))

    @property
    def ids(self):
        return sorted(self.model.graph)

    def change_edges(self):
        draw, used = self.draw, self.used_edges()
        remove = draw.sample(used, min(len(used), draw.choice([0, 1, 2])))
        remove += [(self.some_id(), self.some_id())] * (draw.random() < 0.1)
        fresh = [(self.some_id(), self.some_id()) for _ in range(2)]
        choices = [*fresh, *fresh, *used[:1], *self.gone[-2:]]
        add = [(*edge, draw.choice(WEIGHTS)) for edge in draw.sample(choices, draw.randrange(3))]
        self.gone += remove
        if self.has_tags and (draw.random() < 0.8 or "" not in self.model.types):
            self.change_tagged_edges(add, remove)
        else:
            self.change("edges", add, remove)
            self.index.change_edges(add=add, remove=remove)

    def change_tagged_edges(self, add, remove):
        draw, multi = self.draw, self.model.multi
        types = ["*", *(own for own in TYPES if own or "" in self.model.types)]
        body = {
            "add": [self.tagged(edge) for edge in add * 2],
            "remove": [as_object(edge) | {"type": draw.choice(types)} for edge in remove * 2],
            "replace": [],
        }
        source, type = draw.choice(self.ids), draw.choice(TYPES)
        for _ in range(draw.choice([0, 0, 1, 3])):  # the later ones may undo part of the first
            near = [*multi.adj.get(source, ()), self.some_id(), self.some_id()]
            targets = [
                {"target": id, "weight": draw.choice(WEIGHTS), "time": draw.choice(TIMES)}
                for id in draw.sample(near, draw.randrange(3))
            ]
            body["replace"].append({"source": source, "type": type, "targets": targets})
            source = draw.choice([source, *(own["target"] for own in targets)])
        self.revision = record(self.store, *EdgeChange(**body).change()[1:]).revision
        self.model.apply("edges", *body.values())
        self.index.change_edges(**body)

    def change_nodes(self):
        draw = self.draw
        remove = [edge[1] for edge in self.used_edges()[:1] if draw.random() < 0.5]
        add = [
            (id, draw.choice(NAMES), draw.sample(WORDS, draw.randrange(3)))
            for id in draw.sample([self.some_id(), self.some_id(), *remove], draw.randrange(3))
        ]
        self.gone += [(id, self.some_id()) for id in remove]
        self.change("nodes", add, remove)
        nodes = [{"id": i, "keywords": k} | ({} if n is None else {"name": n}) for i, n, k in add]
        self.index.change_nodes(add=nodes, remove=remove)

    def change_keywords(self):
        add, remove = (
            [(self.some_id(), self.draw.choice(WORDS)) for _ in range(self.draw.randrange(12))]
            for _ in range(2)
        )
        replace = [
            (self.some_id(), self.draw.sample(WORDS, self.draw.randrange(3)))
            for _ in range(self.draw.randrange(3))
        ]
        self.change("keywords", add, remove, *([replace] if replace else []))
        replaced = [{"id": id, "keywords": keywords} for id, keywords in replace]
        self.index.change_keywords(add=add, remove=remove, replace=replaced)

    def change(self, *change):
        before, self.revision = self.revision, record(self.store, *change).revision
        assert self.revision > before
        self.model.apply(*change)

    def rebuild(self):
        assert run(self.store, Request(is_automatic=True)).state == "succeeded"
        self.index.rebuild()

    def rebuild_the_catalog(self):
        """As a new node or keyword file does: the tables move on, and the graph does not."""
        assert run(self.store, Request()).state == "succeeded"

    def reload_the_index(self):
        self.index.save(self.folder / "saved")
        self.index = Index.load(self.folder / "saved")

    async def check_best_connected(self, snapshot):
        names, degrees = self.model.graph.nodes(data="name"), self.model.multi.degree
        for prefix in ("", "EL", self.some_id()[:2]):
            is_named = {id for id, name in names if f" {prefix}".lower() in f" {name}".lower()}
            matching = [id for id in self.ids if id.startswith(prefix) or id in is_named]
            matching.sort(key=lambda id: (id != prefix, -degrees[id], id))
            found = await lookup.best_connected(snapshot, prefix, 7)
            assert [(own["id"], own["degree"]) for own in found["nodes"]] == [
                (id, degrees[id]) for id in matching[:7]
            ]
            assert found["count"] == len(matching)

    async def check(self, snapshot):
        model, draw, ids = self.model, self.draw, self.ids
        held, weighted = model.held, model.weighted
        words = Counter(word for own in held.values() for word in own)
        assert await snapshot.counts() == (len(ids), model.multi.number_of_edges(), len(words))
        is_timed = any(time is not None for *_, time in model.multi.edges(data="time"))
        assert await snapshot.edge_kinds() == (model.types, is_timed)
        assert snapshot.origin.revision == (self.revision if snapshot.origin.index else 0)
        completed = await lookup.keywords_starting(snapshot, "", 100)
        assert [tuple(row.values()) for row in completed["keywords"]] == sorted(words.items())
        await self.check_best_connected(snapshot)
        every, elms = [(await lookup.nodes_starting(snapshot, p, 999))["nodes"] for p in ("", "EL")]
        assert every == [{"id": id, "name": model.graph.nodes[id]["name"] or None} for id in ids]
        assert elms == [node for node in every if "Elm" in (node["name"] or "")]

        sources, targets = draw.sample(ids, min(len(ids), 4)), [*ids, "a", "z"]
        truths = {source: model.distances_from(source) for source in sources}
        cells = matrix_cells(len(sources), len(targets))
        found = await batch(snapshot, text_array(sources + targets), *cells, not self.is_exact)
        truth = [truths[source].get(target, math.inf) for source in sources for target in targets]
        assert (found.distances.tolist(), found.proven.all()) == (truth, True)
        assert found.unknown.to_pylist() == [id for id in "az" if id not in ids]
        for source in sources:
            assert plain(await lookup.node(snapshot, source)) == model.node(source)
            await self.check_pair(snapshot, source, self.some_id(), truths[source], weighted)
            asked = {
                "keywords": draw.sample(WORDS, draw.choice([1, 1, 2])),
                "k": draw.choice([1, 5, 20, 200]),
                "max_distance": draw.choice([math.inf, math.inf, 2]),
                "include_source": draw.random() < 0.5,
            }
            for match, exact in itertools.product(("all", "any"), (False, True)):
                question = question_of(source, match=match, exact=exact, **asked)
                answer = await search(snapshot, question)
                assert answer["exact"] or not (exact or self.is_exact)
                wanted = brute_force(truths[source], held, source, match=match, **asked)
                assert ranking(answer) == wanted or not answer["exact"]
        for _ in range(2 if self.has_tags else draw.random() < 0.4):
            await Circle(asking(snapshot), model, draw, self.has_tags).check()

    async def check_pair(self, snapshot, source, target, truth, weighted):
        if target not in truth:
            with pytest.raises(HopmarkError, match="no node"):
                await distance(snapshot, source, target)
            return
        answer, route = (
            await distance(snapshot, source, target),
            await path(snapshot, source, target),
        )
        length = math.inf if answer["distance"] is None else answer["distance"]
        assert length == truth[target] if answer["exact"] else length >= truth[target]
        assert answer["exact"] or not self.is_exact
        nodes = [node["id"] for node in route["path"] or []]
        assert nodes[:1] + nodes[-1:] == ([source, target] if truth[target] < math.inf else [])
        assert not nodes or nx.path_weight(self.model.graph, nodes, "weight") == truth[target]


async def play(machine, steps):
    moves = {
        machine.change_edges: 14,
        machine.change_nodes: 4,
        machine.change_keywords: 3,
        machine.rebuild: 0.6,
        machine.rebuild_the_catalog: 0.8,
        machine.reload_the_index: 0.5,
    }
    while steps > 0:  # each turn is a restart of both readers
        async with contextlib.AsyncExitStack() as stack:
            held, fetching = [
                await stack.enter_async_context(reading(machine.store, way))
                for way in (True, False)
            ]
            for _ in range(machine.draw.randrange(25)):
                steps -= 1
                for move in machine.draw.choices(list(moves), moves.values(), k=steps % 3 + 1):
                    move()
                if (
                    machine.draw.random() < 0.7
                ):  # else the copy or the repairs may still be under way
                    await settle(held)
                await held.answer(machine.check)
                if machine.draw.random() < 0.3:
                    await fetching.answer(machine.check)
                    at_once(machine.check(machine.index._snapshot()))


@pytest.mark.parametrize(("directed", "weighted"), KINDS, ids=KIND_IDS)
@pytest.mark.parametrize(
    "seed",
    [
        0,
        *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 3)),
        *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(3, 24)),
    ],
)
def test_any_changes_in_any_order(store, tmp_path, monkeypatch, seed, directed, weighted):
    prefer(monkeypatch, ["labels", "either", "graph"][seed % 3])
    options = {"landmarks": 3, "radius": 1} if seed % 4 == 1 else {"method": "exact"}
    seed = 4 * seed + 2 * directed + weighted
    asyncio.run(play(Machine(store, tmp_path, seed, directed, weighted, options), 40))


@pytest.mark.parametrize(("directed", "weighted"), KINDS, ids=KIND_IDS)
@pytest.mark.parametrize(
    "seed",
    [
        0,
        *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 4)),
        *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(4, 24)),
    ],
)
def test_the_same_with_types_and_times(store, tmp_path, monkeypatch, seed, directed, weighted):
    prefer(monkeypatch, ["either", "labels", "graph"][seed % 3])
    options = {"landmarks": 3, "radius": 1} if seed % 4 == 1 else {"method": "exact"}
    seed = 4 * seed + 2 * directed + weighted
    defaults = [{"avoid_edge_type": ["block"]}, {}, {"edge_type": ["follow", "like"]}][seed % 3]
    tags = "changes" if seed % 5 in (1, 3) else "file"
    machine = Machine(store, tmp_path, seed, directed, weighted, options | defaults, tags)
    asyncio.run(play(machine, 30))
