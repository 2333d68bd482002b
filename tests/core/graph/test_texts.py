"""Texts in flat arrays, and the keys of names."""

import numpy as np
import regex
from hypothesis import example, given
from hypothesis import strategies as st

from hopmark.core.graph.ids import text_array
from hopmark.core.graph.texts import TextTable
from hopmark.core.search.names import bare, name_keys


@given(st.lists(st.text(max_size=3), unique=True))
@example(["a\0b", "", "\0", "a", "b"])
def test_any_texts_are_found_and_come_back(texts):
    table, rows = TextTable.of(text_array(texts)), np.arange(len(texts))
    for asked in ([*texts, "none"], text_array([*texts, "none"])):
        assert table.find_all(asked).tolist() == [*rows, -1]
    assert table.texts.take(rows[::-1].copy()) == texts[::-1]


@given(st.text("aB1 .-'_") | st.text("a1 .\n\x1fé李\u0903😀"))
def test_a_name_has_a_key_at_the_start_of_each_word(name):
    plain = bare(name)
    starts = regex.finditer(r"(?<!\S)\S|(?<![\p{L}\p{M}\p{N}])[\p{L}\p{N}]", plain)
    assert name_keys(name, 4) == [plain[word.start() :][:4] for word in starts]
