"""What the service should hold after any changes, kept plainly in NetworkX."""

import math
from collections import Counter

import networkx as nx


def as_object(edge):
    return (
        edge
        if isinstance(edge, dict)
        else dict(zip(("source", "target", "weight"), edge, strict=False))
    )


class Model:
    """Each node has a name, the keywords that it was given, and the words of its name.

    `multi` has all edges, keyed by their types. `graph` has each pair's lightest of a default type.
    """

    def __init__(self, directed, weighted, is_default=lambda type: True):
        self.graph = nx.DiGraph() if directed else nx.Graph()
        self.multi = nx.MultiDiGraph() if directed else nx.MultiGraph()
        self.weighted, self.is_default = weighted, is_default

    def apply(self, kind, *parts):
        """Edges are as in a `PATCH`, with times in Unix seconds."""
        getattr(self, f"_change_{kind}")(*parts)

    def _change_edges(self, add, remove, replace=()):
        for edge in map(as_object, remove):
            ends, type = (edge["source"], edge["target"]), edge.get("type", "")
            self._remove(
                *ends, list(self.multi.get_edge_data(*ends, default={})) if type == "*" else [type]
            )
        for own in replace:
            source, type = own["source"], own.get("type", "")
            for target in list(self.multi[source]) if source in self.multi else ():
                self._remove(source, target, [type])
            for target in own["targets"]:
                more = target if isinstance(target, dict) else {"target": target}
                self._add(source=source, type=type, **more)
        for edge in add:
            self._add(**as_object(edge))

    def _add(self, source, target, type="", weight=1, time=None):
        self._node(source), self._node(target)
        if source != target:
            self.multi.add_edge(
                source, target, type, weight=weight if self.weighted else 1, time=time
            )
            self._project(source, target)

    def _remove(self, source, target, types):
        self.multi.remove_edges_from((source, target, type) for type in types)
        self._project(source, target)

    def _project(self, source, target):
        edges = self.multi.get_edge_data(source, target, default={})
        self.graph.remove_edges_from([(source, target)])
        if weights := [edge["weight"] for type, edge in edges.items() if self.is_default(type)]:
            self.graph.add_edge(source, target, weight=min(weights))

    @property
    def types(self):
        return Counter(type for *_, type in self.multi.edges(keys=True))

    def _change_nodes(self, add, remove):
        self.graph.remove_nodes_from(remove)
        self.multi.remove_nodes_from(remove)
        for id, name, keywords in add:
            node = self._node(id)
            if name is not None:
                old, new = set(node["name"].lower().split()), set(name.lower().split())
                node.update(name=name, words=node["words"] - (old - new) | (new - old))
            node["given"].update(keywords)

    def _change_keywords(self, add, remove, replace=()):
        for id, keyword in remove:
            for origin in ("given", "words") if id in self.graph else ():
                self.graph.nodes[id][origin].discard(keyword)
        for id, keywords in replace:
            if keywords or id in self.graph:
                node = self._node(id)
                node.update(given=set(keywords), words=node["words"] & set(keywords))
        for id, keyword in add:
            self._node(id)["given"].add(keyword)

    def _node(self, id):
        if id not in self.graph:
            self.graph.add_node(id, name="", given=set(), words=set())
            self.multi.add_node(id)
        return self.graph.nodes[id]

    @property
    def held(self):
        return {id: node["given"] | node["words"] for id, node in self.graph.nodes(data=True)}

    def distances_from(self, source):
        found = nx.single_source_dijkstra_path_length(self.graph, source)
        return {id: found.get(id, math.inf) for id in self.graph}

    def node(self, id):
        graph, multi = self.graph, self.multi
        return {
            "id": id,
            "name": graph.nodes[id]["name"] or None,
            "keywords": sorted(graph.nodes[id]["given"] | graph.nodes[id]["words"]),
            "out_degree": len(multi[id]),
            "in_degree": len((multi.pred if multi.is_directed() else multi.adj)[id]),
        }
