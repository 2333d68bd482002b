"""Public graphs from a folder outside the project, read without Hopmark's own readers."""

import gzip
import json
import lzma
import os
import re
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("HOPMARK_DATA", ROOT.parent / "shared" / "data"))


def lines_of(path):
    with {".gz": gzip.open, ".xz": lzma.open}.get(path.suffix, open)(
        path, "rt", encoding="utf-8"
    ) as file:
        return [line.rstrip("\n") for line in file if line.strip() and not line.startswith("#")]


class Reference:
    """An edge list as a SciPy matrix."""

    def __init__(self, path, directed=False, skip=0):
        self.number = {}
        ends = [
            self.number.setdefault(cell, len(self.number))
            for line in lines_of(path)[skip:]
            for cell in re.split(r"[\t ,]", line)[:2]
        ]
        self.ids, self.directed = list(self.number), directed
        self.edges = np.array(ends, np.int32).reshape(-1, 2)
        ones, n = np.ones(len(self.edges)), len(self.ids)
        matrix = csr_array((ones, tuple(self.edges.T.copy())), shape=(n, n))
        self.matrix = matrix if directed else matrix + matrix.T

    def distinct_edges(self):
        """Each undirected edge once, without self-loops."""
        edges = np.unique(np.sort(self.edges, axis=1), axis=0)
        return edges[edges[:, 0] != edges[:, 1]]

    def distances_from(self, node):
        return dijkstra(self.matrix, indices=node, unweighted=True)

    def random_pairs(self, sources, targets, seed=0):
        """Pairs of node numbers, each with its true distance."""
        random = np.random.default_rng(seed)
        for source in random.integers(len(self.ids), size=sources).tolist():
            truth = self.distances_from(source)
            for target in random.integers(len(self.ids), size=targets).tolist():
                yield source, target, truth[target]


def real_holders(path):
    """For each keyword its holders, each with all that it holds; and a keyword for each row."""
    if ".json" in path.name:
        pairs = [(id, k) for id, own in json.loads("".join(lines_of(path))).items() for k in own]
    else:
        pairs = [line.split("\t") for line in lines_of(path) if line != "node\tkeyword"]
    held, holders = defaultdict(set), defaultdict(dict)
    for id, keyword in pairs:
        held[id].add(keyword)
        holders[keyword][id] = held[id]
    return holders, [keyword for _, keyword in pairs]
