"""Keywords as one JSON object, with a list for each node."""

import numpy as np

from hopmark.core.errors import quoted
from hopmark.core.formats.limits import Limits
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.tables.attribute_table import keyword_pairs
from hopmark.core.formats.text.interning import file_texts, intern_ids
from hopmark.core.formats.text.json.parsing import Members
from hopmark.core.graph.attributes import Attributes, distinct
from hopmark.core.graph.ids import text_array


def read_keyword_json(members: Members, limits: Limits, report: Report) -> Attributes:
    lists = [
        [] if held is None else [held] if isinstance(held, str) else held for _, held in members
    ]
    for (node, _), held in zip(members, lists, strict=True):
        if not isinstance(held, list) or not all(isinstance(keyword, str) for keyword in held):
            raise invalid(f"The keywords of {quoted(node)} must be a list of texts or numbers.")
    keys = file_texts(node for node, _ in members)
    ids, (nodes,) = intern_ids([keys], lambda row: f"key {row + 1}", limits)
    rows = np.repeat(np.arange(len(lists)), np.array([len(held) for held in lists], np.int64))
    texts = file_texts(keyword for held in lists for keyword in held)
    pairs = keyword_pairs(ids.take(nodes[rows]), texts, lambda i: f"key {rows[i] + 1}", limits)
    kept = distinct(pairs)
    report.facts |= {"rows": len(members), "duplicates_merged": len(pairs) - len(kept)}
    return Attributes(ids, text_array([""] * len(ids)), kept)
