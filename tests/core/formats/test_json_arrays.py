"""Arrays as JSON, against Python's own."""

import json

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from hopmark.core.formats.text.json.arrays import json_counts, json_lists
from hopmark.core.formats.text.json.node_objects import json_nodes
from hopmark.core.graph.texts import Texts

SHAPES = [(0,), (1,), (9000,), (0, 3), (3, 0), (1, 1), (2, 9000), (3000, 5)]


@pytest.mark.parametrize("shape", SHAPES)
def test_counts_and_lengths_are_written_with_null_for_none(shape):
    choices = [0, 9, 10, 99, 100, 1234, 2**32 - 1, None]
    wanted = np.random.default_rng(0).choice(np.array(choices, object), shape)
    values = np.nan_to_num(wanted.astype(float), nan=np.inf)
    compact = json.dumps(wanted.tolist(), separators=(",", ":")).encode()
    assert json_counts(values) == compact
    assert json_counts(np.where(values == np.inf, -1, values).astype(np.int64)) == compact
    assert json.loads(json_lists(values)) == wanted.tolist()


@given(
    st.lists(st.tuples(st.text(min_size=1), st.text(), st.integers(0, 2**32 - 1))), st.booleans()
)
@example([('\0\x1f"\\' * 900, "", 0)], True)
def test_nodes_are_written_from_the_arrays_of_their_texts(nodes, has_counts):
    ids, names, counts = ([node[place] for node in nodes] for place in range(3))
    rows = np.arange(len(nodes))[::-1].copy()
    more = (b',"n":', b',"exact":true') if has_counts else (b"", b"")
    text = json_nodes(
        Texts.of(ids), Texts.of(names), rows, more[0], np.array(counts[::-1], float), more[1]
    )
    assert json.loads(text) == [
        {"id": id, "name": name or None} | ({"n": count, "exact": True} if has_counts else {})
        for id, name, count in reversed(nodes)
    ]
