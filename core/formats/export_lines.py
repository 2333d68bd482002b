"""The comments that open the files of an export."""

from urllib.parse import parse_qs, urlencode

from hopmark.core.graph.edge_types import TypeRule
from hopmark.core.options import default_types

TITLE, IF_MARKED = "# Exported by Hopmark", " with formulas marked"
_DEFAULT_TYPES = "; default types: "


def first_line(has_marks: bool) -> str:
    return TITLE + IF_MARKED * has_marks + "\n"


def kind_line(directed: bool, weighted: bool, rule: TypeRule | None = None) -> str:
    """The second line of the edges."""
    types = {"edge_type": rule.only, "avoid_edge_type": rule.avoided} if rule else {}
    kind = f"# {'Directed' if directed else 'Undirected'} graph{', weighted' * weighted}"
    named = urlencode(types, doseq=True)
    return kind + (named and _DEFAULT_TYPES + named) + "\n"


def declared_kind(comment: str) -> tuple[bool, TypeRule]:
    """Whether that line says that it is weighted, and its default types."""
    kind, _, named = comment.partition(_DEFAULT_TYPES)
    types = parse_qs(named.strip(' ,"'), keep_blank_values=True)
    return kind.endswith("weighted"), default_types(types)
