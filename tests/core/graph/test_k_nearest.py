"""The search outwards, against SciPy; and that its last level costs little."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hopmark.core.graph.live.edges import LiveEdges
from hopmark.core.graph.search.frontiers import new_scratch
from hopmark.core.graph.search.k_nearest import Goal, k_nearest
from hopmark.core.graph.search.rows import Rows
from hopmark.core.kernels.bits import bits_of
from tests.support.graphs import Example, examples


def nearest(example, members, k, least=0.0, limit=np.inf, avoided=(), budget=2**62):
    """From node 0, as (distance, node)."""
    graph = example.graph()
    sides = LiveEdges(graph.outgoing, graph.incoming, example.directed, False).sides
    rows, scratch = Rows(sides, 0, False, np.array(avoided, np.int64)), new_scratch(sides[0])
    goal = Goal(np.array([0]), bits_of(np.array(members), example.n), k, least, limit, example.n)
    found = k_nearest(rows, goal, scratch, np.array([budget]))
    return found and sorted(zip(found[1].tolist(), found[0].tolist(), strict=True))[:k]


@given(examples(weighted=False), st.randoms(use_true_random=False))
def test_it_finds_the_first_by_distance_and_number(example, draw):
    avoided = [node for node in range(1, example.n) if draw.random() < 0.1]
    edges = [edge for edge in example.edges if not {*edge[:2]} & {*avoided}]
    truth = Example(example.n, edges, example.directed).truth[0]
    for share in (0.03, 0.1, 0.5):
        members = [node for node in range(example.n) if draw.random() < share]
        k, least, limit = (
            draw.randint(1, 5),
            draw.choice([0.0, 2.0]),
            draw.choice([2.0, 3.0, 999.0]),
        )
        wanted = sorted((truth[node], node) for node in members if least <= truth[node] <= limit)
        assert nearest(example, members, k, least, limit, avoided) == wanted[:k]


def test_a_few_members_are_found_without_expanding_the_last_level():
    leaves = range(101, 10_101)
    edges = [(0, hub, 1) for hub in range(1, 101)] + [(1 + n % 100, n, 1) for n in leaves]
    example, members = Example(10_101, edges), leaves[::200]
    assert nearest(example, members, 3, budget=500) == [(2, node) for node in members[:3]]
    assert nearest(example, members, 3, budget=50) is None
