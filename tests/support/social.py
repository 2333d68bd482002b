"""Random social questions, each checked against NetworkX. `ask(route, **parameters)` gives an answer."""

import itertools
import json
import math
import re
from collections import Counter
from datetime import UTC, datetime

import networkx as nx
import pytest

from hopmark.app.api.queries.endpoints import ENDPOINTS
from hopmark.app.api.queries.writing import answer_json
from hopmark.core.graph.ids import text_array
from hopmark.core.queries import models
from hopmark.core.queries.distances import batch, matrix_cells

TYPES = ["", "follow", "like", "block"]
TIMES = [None, -5, 0, 1_700_000_000, 1_700_000_001, 4_000_000_000]


def asking(snapshot):
    """As the API would, but with no HTTP."""

    async def ask(route, **parameters):
        if route == "distance/matrix":
            sources, targets = parameters["sources"], parameters["targets"]
            cells = text_array(sources + targets), *matrix_cells(len(sources), len(targets))
            found = await batch(snapshot, *cells, True, models.BoundedFilter(**parameters), True)
            return {
                "distances": found.distances.reshape(len(sources), -1).tolist(),
                "mutual": found.mutual.reshape(len(sources), -1).tolist(),
            }
        (endpoint,) = (own for own in ENDPOINTS if own.path == f"/{route}")
        answer = await endpoint.function(snapshot, endpoint.model(**parameters))
        return json.loads(answer_json(answer))

    return ask


def random_tags(draw):
    """Parameters that select edges, by the types and times of `TYPES` and `TIMES`."""
    named = [*TYPES, "*", "typo"]
    terms = {
        "edge_type": draw.sample(named, draw.choice([0, 0, 1, 3])),
        "avoid_edge_type": draw.sample(named[:-2], draw.choice([0, 0, 1])),
        "avoid_linked": draw.sample(named, draw.choice([0, 0, 1])),
        "since": draw.choice([None, None, *TIMES]),
        "until": draw.choice([None, None, None, *TIMES[2:]]),
    }
    return {name: own for name, own in terms.items() if own not in (None, [])}


def followed(model, terms):
    """The edges that a query may follow, as answers show them; but with times in seconds."""
    wanted = terms.get("edge_type")
    return [
        {"source": a, "target": b, "type": type, **edge}
        for a, b, type, edge in model.multi.edges(keys=True, data=True)
        if ((type in wanted or "*" in wanted) if wanted else model.is_default(type))
        and type not in terms.get("avoid_edge_type", ())
        and (
            edge["time"] is None
            or terms.get("since", -1e18) <= edge["time"] < terms.get("until", 1e18)
        )
    ]


def seen(model, terms, avoid):
    """Each step has its lightest weight, and all its `edges`."""
    view, is_directed = nx.DiGraph(), model.graph.is_directed()
    view.add_nodes_from(model.graph)
    for edge in followed(model, terms):
        a, b = edge["source"], edge["target"]
        ways = {"out": [(a, b)], "in": [(b, a)], "both": [(a, b), (b, a)]}
        for step in (
            ways[terms["direction"] if is_directed else "both"] if not {a, b} & avoid else ()
        ):
            own = edge if is_directed else edge | {"source": step[0], "target": step[1]}
            edges = [*view.get_edge_data(*step, default={"edges": []})["edges"], own]
            view.add_edge(*step, edges=edges, weight=min(one["weight"] for one in edges))
    return view


def iso(seconds):
    return None if seconds is None else f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%SZ}"


def length(value):
    return math.inf if value is None else pytest.approx(value, rel=1e-9)


async def pages(ask, route, field, **parameters):
    """All of them, joined; and the last answer."""
    found, answer = [], await ask(route, **parameters)
    while answer["next"]:
        assert len(answer[field]) == parameters.get("k", parameters.get("limit"))
        found += answer[field]
        answer = await ask(route, **parameters, cursor=answer["next"])
        assert answer[field]
    return found + answer[field], answer


class Circle:
    """One source, under random terms."""

    def __init__(self, ask, model, draw, has_tags=False):
        self.ask, self.model, self.draw, self.ids = ask, model, draw, sorted(model.graph)
        self.source = draw.choice(self.ids)
        direction = draw.choice(["out", "out", "in", "both"])
        near = [*nx.all_neighbors(model.graph, self.source), *self.some(6), "nobody"]
        self.avoid = sorted(set(draw.choices(near, k=draw.choice([0, 0, 1, 5]))) - {self.source})
        self.terms = {"direction": direction, "avoid": self.avoid}
        self.terms |= random_tags(draw) if has_tags else {}
        links = self.terms.get("avoid_linked", [])
        edges = model.multi.to_undirected().edges(self.source, keys=True) if links else ()
        self.avoid = self.avoid + [id for _, id, type in edges if type in links or "*" in links]
        self.terms |= self.random_closures() if draw.random() < 0.4 else {}
        self.whole, self.closed = (
            seen(model, self.terms, set(self.avoid)),
            self.closed_by(self.terms),
        )
        self.graph = self.as_from(self.source)
        named = (
            self.terms.get(name, []) for name in ("edge_type", "avoid_edge_type", "avoid_linked")
        )
        self.unknown = [
            own for own in dict.fromkeys(itertools.chain(*named)) if own not in (*model.types, "*")
        ]
        found = nx.single_source_dijkstra_path_length(self.graph, self.source)
        self.truth = {id: round(found.get(id, math.inf), 9) for id in self.ids}
        self.reach = draw.choice([math.inf, math.inf, 0, 1, 2, 3.5])
        self.bound = {"max_distance": self.reach} if self.reach < math.inf else {}

    def some(self, count):
        return self.draw.choices(self.ids, k=count)

    def random_closures(self):
        near = [*nx.all_neighbors(self.model.multi, self.source), self.source]
        terms = {
            "not_via": [*self.draw.choices(near, k=2), *self.some(9), "nobody"],
            "not_via_keyword": self.draw.sample(["half", "few", "elm"], 2),
            "max_via_degree": self.draw.choice([0, 2, 3, 5, 8]),
        }
        return dict(self.draw.sample(list(terms.items()), self.draw.choice([1, 1, 2])))

    def closed_by(self, *legs):
        """The nodes that no route may pass."""
        edges = {tuple(edge.values()) for terms in legs for edge in followed(self.model, terms)}
        degrees, words = (
            Counter(end for edge in edges for end in edge[:2]),
            legs[0].get("not_via_keyword", ()),
        )
        return {
            id
            for id, held in self.model.held.items()
            if id in legs[0].get("not_via", ())
            or held.intersection(words)
            or degrees[id] > legs[0].get("max_via_degree", math.inf)
        }

    def as_from(self, source):
        return nx.restricted_view(
            self.whole, [], list(self.whole.out_edges(self.closed - {source}))
        )

    def within(self, id):
        return self.truth[id] if self.truth[id] <= self.reach else math.inf

    def mutual(self, source, target):
        return sorted({*self.whole.succ[source]} & {*self.whole.pred[target]} - self.closed)

    def named(self, id):
        return {"id": id, "name": self.model.graph.nodes[id]["name"] or None}

    def shown(self, edges):
        ordered = sorted(
            edges, key=lambda own: [own[n] for n in ("weight", "type", "source", "target")]
        )
        return [
            own
            | {"time": iso(own["time"]), "weight": own["weight"] if self.model.weighted else None}
            for own in ordered
        ]

    def along(self, route):
        return [self.shown(self.whole.edges[step]["edges"]) for step in itertools.pairwise(route)]

    def matching(self, exclude=True):
        """The parameters of a random filter, and the nodes that pass it."""
        held, draw = self.model.held, self.draw
        words = draw.sample(["most", "half", "few", "elm"], draw.choice([0, 0, 1, 1, 2]))
        match, exclude = draw.choice([all, any]), self.some(draw.choice([0, 0, 9]) * exclude)
        holders = [id for id in self.ids if not words or match(word in held[id] for word in words)]
        parameters = {"keyword": words, "match": match.__name__} | (
            {"exclude": exclude} if exclude else {}
        )
        return parameters, [id for id in holders if id not in exclude + self.avoid]

    async def check(self):
        second = [id for near in self.graph[self.source] for id in self.graph[near]]
        for target in self.some(2) + second[:1] + self.avoid[:1]:
            if target in self.graph:
                await self.check_pair(target)
        await self.check_lists()
        await self.check_matrix()
        await self.check_legs()
        await self.check_reach()
        await self.check_search([self.source])
        sources = sorted({self.source, *self.some(self.draw.choice([0, 2, 20]))} - {*self.avoid})
        await self.check_search(
            sources if "avoid_linked" not in self.terms else [self.source], True
        )

    async def check_pair(self, target):
        ask, truth, ends = self.ask, self.within(target), {"source": self.source, "target": target}
        asked = ends | self.terms | self.bound
        is_always_exact = (
            len(self.terms) > 2 or self.terms["avoid"] or self.terms["direction"] == "both"
        )
        answer = await ask("distance", **asked, exact=not is_always_exact)
        assert (length(answer["distance"]), answer["exact"]) == (truth, True)
        asked["edges"] = self.draw.random() < 0.5
        one, some = await ask("path", **asked), await ask("paths", **asked, limit=5)
        assert [own.get("unknown_types", []) for own in (answer, one, some)] == [self.unknown] * 3
        assert length(one["distance"]) == truth
        assert length(some["distance"]) == truth
        routes = [tuple(node["id"] for node in own) for own in [one["path"] or [], *some["paths"]]]
        if asked["edges"]:
            assert one["edges"] == (self.along(routes[0]) if routes[0] else None)
            assert some["edges"] == list(map(self.along, routes[1:]))
        if truth == math.inf:
            assert (routes, some["count"]) == ([()], 0)
        else:
            for route in routes:
                assert (route[0], route[-1], len(set(route))) == (self.source, target, len(route))
                assert length(nx.path_weight(self.graph, route, "weight")) == truth
            assert len(set(routes[1:])) == len(routes[1:]) > 0
            self.check_count(target, some["count"], len(routes[1:]))
            await self.check_longer(asked, some["count"])
        found, last = await pages(ask, "mutual", "nodes", **ends, **self.terms, limit=2)
        assert found == list(map(self.named, self.mutual(self.source, target)))
        assert last["count"] == len(found)

    async def check_longer(self, asked, count):
        answer = await self.ask("paths", **asked, longer=True, limit=6)
        every = nx.shortest_simple_paths(self.graph, self.source, asked["target"], "weight")
        lengths = [nx.path_weight(self.graph, own, "weight") for own in itertools.islice(every, 6)]
        lengths = [own for own in lengths if round(own, 9) <= self.reach]
        routes = [tuple(node["id"] for node in own) for own in answer["paths"]]
        assert (list(map(length, answer["distances"])), answer["count"]) == (lengths, count)
        assert [length(nx.path_weight(self.graph, own, "weight")) for own in routes] == lengths
        assert len(set(routes)) == len(routes)
        assert all(
            (own[0], own[-1], len({*own})) == (self.source, asked["target"], len(own))
            for own in routes
        )

    async def check_legs(self):
        draw, source, avoid = self.draw, self.source, set(self.avoid)
        last = {"direction": draw.choice(["out", "in", "both"])}
        last |= {"edge_type": draw.sample(TYPES, 2)} if draw.random() < 0.5 else {}
        asked = {
            "source": source,
            **self.terms,
            **{f"last_{name}": own for name, own in last.items()},
        }
        second = seen(self.model, self.terms | last, avoid)
        middles = {*self.whole[source]} - self.closed_by(self.terms, self.terms | last)
        counts = Counter(id for middle in middles for id in second[middle])
        for target in [*counts][:1] + self.some(1):
            found, _ = await pages(self.ask, "mutual", "nodes", **asked, target=target, limit=2)
            assert [own["id"] for own in found] == sorted(middles.intersection(second.pred[target]))
        known = seen(self.model, self.terms | last | {"direction": self.terms["direction"]}, avoid)
        new = counts.keys() - {source, *self.whole[source], *known[source]}
        found = (await self.ask("suggestions", **asked, k=999))["results"]
        assert [(-own["mutual"], own["id"]) for own in found] == sorted(
            (-counts[id], id) for id in new
        )

    async def check_reach(self):
        parameters, matches = self.matching(exclude=False)
        answer = await self.ask(
            "reach", source=self.source, **parameters, **self.terms, **self.bound
        )
        lengths = [
            self.truth[id] for id in matches if id != self.source and self.within(id) < math.inf
        ]
        levels = [
            {"distance": own, "count": count} for own, count in sorted(Counter(lengths).items())
        ]
        assert (answer["count"], length(answer["total_distance"])) == (len(lengths), sum(lengths))
        assert answer["levels"] == (None if self.model.weighted else levels)

    def check_count(self, target, count, listed):
        if (
            count is None
        ):  # too many ways through cycles of zeros, which NetworkX would try for hours
            zeros = nx.DiGraph((a, b) for a, b, w in self.graph.edges(data="weight") if w == 0)
            assert (max(map(len, nx.strongly_connected_components(zeros))) > 9, listed > 0) == (
                True,
                True,
            )
            return
        tenths = self.graph.copy()  # whole numbers, so that NetworkX sees the ties
        for *_, edge in tenths.edges(data=True):
            edge["weight"] = round(10 * edge["weight"])
        tenths.remove_edges_from(list(tenths.out_edges(target)))  # or it may go round and round
        every = set(map(tuple, nx.all_shortest_paths(tenths, self.source, target, "weight")))
        assert (count, listed) == (len(every), min(len(every), 5))

    async def check_lists(self):
        source, near = self.source, sorted(self.graph[self.source])
        found, last = await pages(self.ask, "neighbors", "nodes", id=source, **self.terms, limit=3)
        assert (found, last["count"]) == (list(map(self.named, near)), len(near))
        await self.check_order(near)
        (parameters, matches), k = self.matching(), self.draw.choice([1, 3, 100])
        counts = {id: len(self.mutual(source, id)) for id in matches if id not in [source, *near]}
        best = sorted(filter(counts.get, counts), key=lambda id: (-counts[id], id))[:k]
        answer = await self.ask("suggestions", source=source, **parameters, **self.terms, k=k)
        assert answer["results"] == [self.named(id) | {"mutual": counts[id]} for id in best]

    async def check_order(self, near):
        order, edges = self.draw.choice(["id", "newest", "oldest"]), self.graph[self.source]
        times = {id: [own["time"] for own in edges[id]["edges"]] for id in near}
        latest = {id: max(set(own) - {None}, default=None) for id, own in times.items()}
        sign = {"id": 0, "newest": -1, "oldest": 1}[order]
        near = sorted(near, key=lambda id: sign and (latest[id] is None, sign * (latest[id] or 0)))
        asked = self.terms | {"id": self.source, "order": order, "edges": True, "limit": 2}
        assert (await pages(self.ask, "neighbors", "nodes", **asked))[0] == [
            self.named(id)
            | ({"time": iso(latest[id])} if sign else {})
            | {"edges": self.shown(edges[id]["edges"])}
            for id in near
        ]

    async def check_matrix(self):
        barred = [id for id in self.avoid if id in self.graph][: "avoid_linked" not in self.terms]
        sources, targets = [self.source, *barred], self.some(self.draw.choice([3, 40])) + barred
        asked = {"sources": sources, "targets": targets, "mutual": True, "exact": True}
        answer = await self.ask("distance/matrix", **asked, **self.terms, **self.bound)
        rows = [list(map(self.within, targets))]
        rows += [[0 if target == id else math.inf for target in targets] for id in barred]
        assert [list(map(length, row)) for row in answer["distances"]] == rows
        assert answer["mutual"] == [[len(self.mutual(a, b)) for b in targets] for a in sources]

    def nearest_of(self, sources):
        """For each node, its distance and its nearest source."""
        nearest = dict.fromkeys(self.ids, (math.inf, None))
        for source in sources:
            for id, own in nx.single_source_dijkstra_path_length(
                self.as_from(source), source
            ).items():
                nearest[id] = min(nearest[id], (round(own, 9), source))
        return nearest

    async def check_search(self, sources, is_a_set=False):
        draw, (parameters, matches) = self.draw, self.matching()
        least, prefix = draw.choice([0, 0, 1, 2]), draw.choice(["", "", "", "EL", "as ne", "ró"])
        flags = {
            name: draw.random() < 0.4 for name in ("include_source", "mutual", "edges", "paths")
        }
        flags["include_unreachable"] = not self.bound and draw.random() < 0.5
        start = {"sources": [*sources, "nobody"][: -("avoid_linked" in self.terms) or None]}
        if not is_a_set or ("nobody" in self.avoid and "nobody" in start["sources"]):
            sources = [self.source]
            start = {"source": self.source, "ties": draw.choice(["id", "id", "mutual"])}
        elif "avoid_linked" not in self.terms and draw.random() < 0.3:
            start = {"source_keyword": (word := draw.choice(["few", "elm"]))}
            sources = [
                id for id, held in self.model.held.items() if word in held and id not in self.avoid
            ]
        if draw.random() < 0.2:
            parameters["among"] = self.some(draw.choice([0, 3, 30]))
        nearest = self.nearest_of(sources)

        def is_wanted(id):
            name, words = self.named(id)["name"] or "", prefix.replace("ó", "o").split()
            return (
                all(re.search(rf"(?i)\b{word}", name) for word in words)
                and (id not in sources or flags["include_source"])
                and least <= nearest[id][0] <= self.reach
                and (nearest[id][1] or flags["include_unreachable"])
                and id in parameters.get("among", [id])
            )

        def mutual(id):
            return len(self.mutual(nearest[id][1], id)) if nearest[id][1] else 0

        def rank(id):
            return nearest[id][0], start.get("ties") == "mutual" and -mutual(id), id

        wanted = sorted(filter(is_wanted, matches), key=rank)
        parameters |= {"prefix": prefix, "min_distance": least, "exact": True} | start
        parameters |= {"k": len(wanted) // draw.choice([1, 2, 4]) or 1} | flags
        found, last = await pages(
            self.ask, "search", "results", **parameters, **self.terms, **self.bound
        )
        assert [result["id"] for result in found] == wanted
        assert [length(result["distance"]) for result in found] == [nearest[id][0] for id in wanted]
        shown = [result["distance"] for result in found if result["distance"] is not None]
        assert (last["exact"], shown) == (True, sorted(shown))
        assert [own.get("mutual") for own in found] == [
            mutual(id) if flags["mutual"] else None for id in wanted
        ]
        assert last.get("unknown_types", []) == self.unknown
        if "source" not in start:
            assert [result["source"] for result in found] == [nearest[id][1] for id in wanted]
            assert last["unknown"] == [id for id in start.get("sources", ()) if id == "nobody"]
        for result in found if flags["paths"] else ():
            self.check_route(result, *nearest[result["id"]])
        if flags["edges"]:
            self.check_edges_among({*sources, *(own["id"] for own in last["results"])}, last)

    def check_route(self, result, distance, source):
        route = [node["id"] for node in result["path"] or ()]
        assert route[:1] + route[-1:] == ([source, result["id"]] if source else [])
        assert (
            not route or length(nx.path_weight(self.as_from(source), route, "weight")) == distance
        )

    def check_edges_among(self, ids, answer):
        edges = [
            own for own in followed(self.model, self.terms) if {own["source"], own["target"]} <= ids
        ]
        for edge in edges if not self.model.graph.is_directed() else ():
            edge["source"], edge["target"] = sorted([edge["source"], edge["target"]])
        assert answer["edges"] == self.shown(edges)
