"""Short ways to read a file and to look at what came of it."""

import unicodedata

import pytest
from hypothesis import strategies as st

from hopmark.core.errors import HopmarkError
from hopmark.core.formats.export import edge_table
from hopmark.core.formats.files import read_edges
from hopmark.core.formats.limits import DEFAULT_LIMITS
from hopmark.core.formats.options import EdgeOptions

# Ids that are in normal form already, rich in characters that mean something to some format.
IDS = (
    st.text("ab07 ,;|#%\"'<>&[]{}\\é李", min_size=1, max_size=6)
    .map(lambda text: unicodedata.normalize("NFC", text).strip())
    .filter(bool)
)


def encoded(content):
    return content.encode() if isinstance(content, str) else content


def read(content, filename="", limits=DEFAULT_LIMITS, **options):
    return read_edges(encoded(content), filename, EdgeOptions(**options), limits)


def refusal(content, filename="", **options):
    with pytest.raises(HopmarkError) as failure:
        read(content, filename, **options)
    assert failure.value.code in ("invalid_input", "too_large")
    return failure.value.detail


def edges_of(graph):
    return list(zip(*edge_table(graph).to_pydict().values(), strict=True))


def held_by(table):
    """Each node's name and keywords."""
    pairs = sorted(zip(*table.pairs.to_pydict().values(), strict=True))
    return {
        id: (name, [keyword for holder, keyword in pairs if holder == id])
        for id, name in zip(table.ids.to_pylist(), table.names.to_pylist(), strict=True)
    }
