"""What the service should hold after any changes, kept plainly in NetworkX."""

import math

import networkx as nx


class Model:
    """Each node has a name, the keywords that it was given, and the words of its name."""

    def __init__(self, directed, weighted):
        self.graph = nx.DiGraph() if directed else nx.Graph()
        self.weighted = weighted

    def apply(self, kind, add, remove):
        getattr(self, f"_change_{kind}")(add, remove)

    def _change_edges(self, add, remove):
        self.graph.remove_edges_from(remove)
        for source, target, *weight in add:
            self._node(source), self._node(target)
            if source != target:
                self.graph.add_edge(source, target, weight=weight[0] if self.weighted else 1)

    def _change_nodes(self, add, remove):
        self.graph.remove_nodes_from(remove)
        for id, name, keywords in add:
            node = self._node(id)
            if name is not None:
                old, new = set(node["name"].lower().split()), set(name.lower().split())
                node.update(name=name, words=node["words"] - (old - new) | (new - old))
            node["given"].update(keywords)

    def _change_keywords(self, add, remove):
        for id, keyword in remove:
            for origin in ("given", "words") if id in self.graph else ():
                self.graph.nodes[id][origin].discard(keyword)
        for id, keyword in add:
            self._node(id)["given"].add(keyword)

    def _node(self, id):
        if id not in self.graph:
            self.graph.add_node(id, name="", given=set(), words=set())
        return self.graph.nodes[id]

    @property
    def held(self):
        return {id: node["given"] | node["words"] for id, node in self.graph.nodes(data=True)}

    def distances_from(self, source):
        found = nx.single_source_dijkstra_path_length(self.graph, source)
        return {id: found.get(id, math.inf) for id in self.graph}

    def node(self, id):
        graph = self.graph
        degrees = (graph.out_degree, graph.in_degree) if graph.is_directed() else [graph.degree] * 2
        return {
            "id": id,
            "name": graph.nodes[id]["name"] or None,
            "keywords": sorted(graph.nodes[id]["given"] | graph.nodes[id]["words"]),
            "out_degree": degrees[0][id],
            "in_degree": degrees[1][id],
        }
