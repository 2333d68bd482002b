"""Arrays as JSON, against Python's own."""

import json

import numpy as np
import pytest

from hopmark.core.formats.text.json.arrays import json_counts, json_lists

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
