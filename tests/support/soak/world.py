"""What the service should hold, in sets and SciPy matrices. It shares no code with Hopmark."""

import bisect
import contextlib
import functools
import random
from collections import defaultdict

import networkx as nx
import numpy as np
from scipy.sparse import csr_array

SHARES = {"most": 0.6, "some": 0.1, "few": 0.005}  # of the nodes that hold each keyword
WORDS = ["ash", "elm", "fir", "oak", "yew"]
OTHER_TYPES = ["block", "like"]  # which are no default ones


def first_tables(edges):
    """The name and the keywords of each end of these edges."""
    draw, ids = random.Random(0), sorted({id for edge in edges for id in edge})
    names = {id: " ".join(draw.sample(WORDS, 2)) for id in ids}
    return names, {id: {word for word in SHARES if draw.random() < SHARES[word]} for id in ids}


class World:
    """An undirected graph in hops. Nodes are numbered in the order of their ids, as ties are broken.

    Friendships have no type. `tagged` has the edges of the other types, with their times.
    """

    def __init__(self, edges, later):
        """`later` has all the edges that a change may add."""
        self.ids = sorted({id for edge in (*edges, *later) for id in edge})
        self.number, n = {id: i for i, id in enumerate(self.ids)}, len(self.ids)
        ends = np.array([[self.number[id] for id in edge] for edge in (*edges, *later)])
        ends = np.vstack([ends, ends[:, ::-1]]).T
        self._matrix = csr_array((np.zeros(ends.shape[1]), tuple(ends)), shape=(n, n))
        self.neighbours, self.names, self.edges = defaultdict(set), {}, 0
        self.marks = defaultdict(lambda: np.zeros(n, bool))  # holders, and names with a word
        self.tagged = nx.MultiGraph()
        self.tagged.add_nodes_from(self.ids)
        self._undoing, self._searches = [], {}
        names, held = first_tables(edges)
        self.apply("edges", {"add": edges})
        self.apply(
            "nodes", {"add": [{"id": i, "name": names[i], "keywords": held[i]} for i in names]}
        )

    def apply(self, kind, body):
        """A `PATCH`."""
        self._undoing, self._searches = [], {}
        if "replace" in body:
            self._change_tagged(**body)
        else:
            getattr(self, f"_change_{kind}")(body.get("add", []), body.get("remove", []))

    @contextlib.contextmanager
    def supposing(self, changes):
        undoing = []
        for change in changes:
            self.apply(change.kind, change.body)
            undoing += self._undoing
        yield
        for undo in reversed(undoing):
            undo()
            self._searches = {}

    def _change_edges(self, add, remove):
        for a, b in remove:
            self._set_edge(a, b, False)
        for a, b in add:
            self._know(a), self._know(b)
            self._set_edge(a, b, True)

    def _change_tagged(self, add, remove, replace):
        for own in remove:
            self._set_tagged(own["source"], own["target"], own["type"], None)
        for own in replace:
            for other in list(self.tagged[own["source"]]):
                self._set_tagged(own["source"], other, own["type"], None)
        kept = [own | target for own in replace for target in own["targets"]]
        for own in kept + add:
            self._know(own["source"]), self._know(own["target"])
            self._set_tagged(own["source"], own["target"], own["type"], own["time"])

    def _set_tagged(self, a, b, type, time):
        """None for no such edge."""
        old = self.tagged.get_edge_data(a, b, type, {}).get("time")
        self._undoing.append(functools.partial(self._set_tagged, a, b, type, old))
        self.tagged.remove_edges_from([(a, b, type)])
        if time is not None and a != b:
            self.tagged.add_edge(a, b, type, time=time)

    def linked(self, id, type):
        """The time of each one's edge."""
        return {other: own[type]["time"] for other, own in self.tagged[id].items() if type in own}

    def _change_keywords(self, add, remove):
        for id, word in remove:
            self._set_mark(word, id, False)
        for id, word in add:
            self._know(id)
            self._set_mark(word, id, True)

    def _change_nodes(self, add, remove):
        for id in remove:
            self._change_edges([], [(id, other) for other in self.neighbours[id]])
            for edge in list(self.tagged.edges(id, keys=True)):
                self._set_tagged(*edge, None)
            self._change_keywords([], [(id, word) for word in SHARES])
            self._set_name(id, None)
        for node in add:
            self._set_name(node["id"], node["name"])
            self._change_keywords([(node["id"], word) for word in node["keywords"]], [])

    def _know(self, id):
        if id not in self.names:
            self._set_name(id, "")

    def _set_name(self, id, name):
        """None for no such node."""
        self._undoing.append(functools.partial(self._set_name, id, self.names.pop(id, None)))
        if name is not None:
            self.names[id] = name
        for word in WORDS:
            self.marks[word][self.number[id]] = word in (name or "")

    def _set_mark(self, word, id, value):
        marks, node = self.marks[word], self.number[id]
        self._undoing.append(functools.partial(self._set_mark, word, id, marks[node]))
        marks[node] = value

    def _set_edge(self, a, b, is_there):
        if (b in self.neighbours[a]) == is_there:
            return
        self._undoing.append(functools.partial(self._set_edge, a, b, not is_there))
        self.edges += 1 if is_there else -1
        for tail, head in ((a, b), (b, a)):
            self.neighbours[tail] ^= {head}
            row = self._matrix.indptr[self.number[tail] : self.number[tail] + 2]
            self._matrix.data[bisect.bisect_left(self._matrix.indices, self.number[head], *row)] = (
                is_there
            )

    def search(self, source, avoid=()):
        """The distance to each node, and the number of shortest paths to it."""
        return self._remembered(self._search, source, tuple(avoid))

    def nearest(self, source, avoid, word):
        return self._remembered(self._nearest, source, tuple(avoid), word)

    def suggested(self, source):
        return self._remembered(self._suggested, source)

    def _remembered(self, function, *arguments):
        if (function, arguments) not in self._searches:
            self._searches[function, arguments] = function(*arguments)
        return self._searches[function, arguments]

    def _search(self, source, avoid):
        distances, paths = np.full(len(self.ids), np.inf), np.zeros(len(self.ids))
        walks, is_open = np.zeros(len(self.ids)), np.ones(len(self.ids), bool)
        walks[self.number[source]], is_open[[self.number[id] for id in avoid]] = 1, False
        for level in range(len(self.ids)):
            if not (is_new := (walks > 0) & is_open).any():
                break
            distances[is_new], paths[is_new], is_open[is_new] = level, walks[is_new], False
            walks = self._matrix @ (walks * is_new)
        return distances, paths

    def _nearest(self, source, avoid, word):
        distances, _ = self.search(source, avoid)
        matches = np.flatnonzero(self.marks[word] & (distances > 0) & (distances < np.inf))
        best = matches[np.argsort(distances[matches], kind="stable")[:10]]
        return [self.shown(self.ids[node]) | {"distance": distances[node]} for node in best]

    def _suggested(self, source):
        distances, paths = self.search(source)
        second = np.flatnonzero(distances == 2)
        best = second[np.argsort(-paths[second], kind="stable")[:10]]
        return [self.shown(self.ids[node]) | {"mutual": paths[node]} for node in best]

    def shown(self, id):
        return {"id": id, "name": self.names[id] or None}

    def keywords_of(self, id):
        return sorted(word for word in SHARES if self.marks[word][self.number[id]])
