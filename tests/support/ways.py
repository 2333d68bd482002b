"""Makes one way to search seem the cheapest, and counts the ways that then give results."""

from collections import Counter

from hopmark.core.queries.nearest import by_graph, choice, search, small
from hopmark.core.queries.nearest.by_graph import ByGraph

COSTS = {"graph": 1e-12, "either": 3e-9, "labels": 1}  # the seconds that an edge is said to take


def prefer(monkeypatch, side):
    for module in (choice, by_graph, small):
        monkeypatch.setattr(module, "SECONDS_PER_WORK", COSTS[side])


def counted_ways(monkeypatch):
    counts = Counter()

    def count(way, owner, name):
        function = getattr(owner, name)

        async def counting(*arguments):
            found = await function(*arguments)
            counts[way] += found is not None
            return found

        monkeypatch.setattr(owner, name, counting)

    count("small", search, "small_search")
    count("lists", choice, "by_lists")
    count("scan", choice, "scan")
    count("outwards", ByGraph, "as_labels_would")
    count("truth", ByGraph, "truth")
    return counts
