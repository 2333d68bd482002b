"""Keywords for a test graph, and search by brute force."""

import random

import numpy as np

from hopmark.core.queries.models import SearchQuery

# Shares of the nodes that hold each. The first two are frequent enough to get lists.
SHARES = {"most": 0.9, "half": 0.5, "some": 0.15, "few": 0.02}


def random_keywords(ids, seed=0):
    draw = random.Random(seed).random
    return {id: {keyword for keyword, share in SHARES.items() if draw() < share} for id in ids}


def keyword_file(held):
    rows = "".join(
        f"{id}\t{keyword}\n" for id, keywords in held.items() for keyword in sorted(keywords)
    )
    return f"node\tkeyword\n{rows}".encode()


def question_of(source, keywords, max_distance=np.inf, **more):
    """From the arguments of `brute_force`."""
    limit = max_distance if max_distance < np.inf else None
    return SearchQuery(source=source, keyword=keywords, max_distance=limit, **more)


def brute_force(
    distances, held, source, keywords, match="all", k=10, max_distance=np.inf, include_source=False
):
    """The nearest holders as (distance, id), given the distance from the source to each id."""
    enough = all if match == "all" else any
    holders = [id for id, own in held.items() if enough(keyword in own for keyword in keywords)]
    found = [(distances.get(id, np.inf), id) for id in holders if include_source or id != source]
    return sorted(pair for pair in found if pair[0] < np.inf and pair[0] <= max_distance)[:k]


def ranking(answer):
    return [(result["distance"], result["id"]) for result in answer["results"]]
