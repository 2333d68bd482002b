"""Graph formats that are not read. They are named, since each would pass for a table of edges."""

import re

from hopmark.core.formats.report import invalid

_HEAD = 1 << 16
# Each one's name, suffixes, and first lines.
_FORMATS = [
    ("a UCINET DL file", "dl", rb"(?i)\s*dl[\s,]+(n[rcm]?\s*=|n\s+\d+\s+(format|labels|data))"),
    ("a GDF file", "gdf", rb"(?i)\s*(node|edge)def>"),
    ("an adjacency list", "adjlist", rb"#[^\n]*\n# GMT \w{3} \w{3} [ \d]\d [\d:]{8} \d{4}\n"),
    ("a NetDraw VNA file", "vna", rb"(?i)\s*\*(node|tie) (data|properties)"),
    ("a Tulip file", "tlp", rb"\s*\(tlp\b"),
    ("a LEDA file", "gw", rb"(#[^\n]*\n|\s)*+LEDA\.GRAPH"),
    ("a graph6 or sparse6 file", "g6 s6", rb">>(di)?(graph|sparse)6<<"),
    ("an RDF Turtle file", "ttl", rb"(#[^\n]*\n|\s)*+@prefix\s"),
    ("a Mermaid diagram", "mmd", rb"\s*(graph|flowchart) (TD|TB|LR|RL|BT)\b"),
    ("an LGL file", "lgl", None),
    ("a TGF file", "tgf", None),
]


def refuse_foreign(text: bytes, suffix: str) -> None:
    head = text[:_HEAD]
    suffix = "lgl" if _is_lgl(head) else "tgf" if _is_tgf(text) else suffix
    for name, suffixes, signature in _FORMATS:
        if suffix in suffixes.split() or (signature and re.match(signature, head)):
            raise invalid(
                f"This is {name}, which Hopmark does not read. Save it as GraphML, or with a row for "
                "each edge. If it has a row for each edge already, set the option format to table."
            )


def _is_lgl(head: bytes) -> bool:
    """Each `# node` is followed by its neighbours, with or without a weight."""
    if not re.fullmatch(rb"(?:# \S++ *+\n(?:[^#\s]\S*+(?: [-+.\de]++)? *+\n)*+){2,}+[^\n]*+", head):
        return False
    nodes = set(re.findall(rb"(?m)^# (\S+)", head))
    neighbours = set(re.findall(rb"(?m)^[^#\s]\S*", head))
    has_lone_cells = re.search(rb"(?m)^[^#\s]\S* *\n", head)
    is_interleaved = re.search(rb"(?m)^[^#\n].*\n#", head)
    return bool(is_interleaved and (nodes & neighbours or has_lone_cells))


def _is_tgf(text: bytes) -> bool:
    """A line for each node, a lone `#`, and edges between those nodes."""
    if text.startswith(b"#") or (mark := text.find(b"\n#\n")) < 0:
        return False
    nodes = re.findall(rb"(?m)^\S+", text[:mark])
    edges = [line.split()[:2] for line in text[mark + 3 : mark + _HEAD].split(b"\n")[:-1]]
    ends = {end for edge in edges for end in edge}
    return len(set(nodes)) == len(nodes) and bool(ends) and ends <= set(nodes)
