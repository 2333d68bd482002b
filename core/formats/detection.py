"""Tells a file's format: by its content where that is distinctive, else by its name."""

import re

from hopmark.core.formats.graphs.foreign import refuse_foreign
from hopmark.core.formats.graphs.metis import looks_like_metis
from hopmark.core.formats.report import invalid

_HEAD = 1 << 16
_SIGNATURES = [
    ("mtx", rb"(?i)\s*%+\s*MatrixMarket"),
    ("graphml", rb"(?s)\s*<.*?(?<=<)(\w+:)?graphml[\s>]"),
    ("gexf", rb"(?s)\s*<.*?(?<=<)(\w+:)?gexf[\s>]"),
    ("json", rb'\s*(\{\s*["}]|\[\s*([\[{"\]]|-?\d[\d.]*\s*,))'),
    ("dimacs", rb"(?:\s*+c(?:[^\n]*+))*+\s*+p[ \t]+[a-z]+([ \t]+\d+){2,4}[ \t]*(\n|$)"),
    ("pajek", rb"(?i)(?:[^\n]*+\n){0,200}?[ \t]*\*vertices[ \t]+\d+"),
    ("gml", rb'(?:\s*+(?:#[^\n]*+|(?!graph\b)\w++[ \t]++(?:"[^"]*+"|[\d.]++)))*+\s*+graph\s*+\['),
]
_SUFFIXES = {"graph": "metis", "metis": "metis", "mtx": "mtx", "jsonl": "jsonl", "ndjson": "jsonl"}
_SUFFIXES |= {name: name for name in ("json", "graphml", "gexf", "gml", "parquet", "xlsx")}
_FOREIGN = [
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted Excel file. Save it as xlsx or CSV"),
    (rb"%PDF-", "a PDF document. Give a table or a graph file"),
    (
        rb"%!PS|/\* XPM \*/|P[1-3]\r?\n(#[^\n]*\n)*\d+ \d+\r?\n",
        "a picture. Give a table or a graph file",
    ),
    (rb"\{\\rtf", "an RTF document. Save it as plain text"),
    (rb"ARROW1", "an Arrow file. Save it as Parquet"),
    (rb"SQLite format 3", "an SQLite database. Export the table as CSV"),
    (rb"version https://git-lfs", "a Git LFS pointer. Fetch the file itself with git lfs pull"),
    (
        rb"(?i)\s*<(!doctype html|html)",
        "a web page, perhaps of a failed download. Give the data file",
    ),
    (
        rb'(?i)\s*(strict\s+)?(di)?graph\s*("[^"]*"|\w+)?\s*\{',
        "a Graphviz file. Convert it to GraphML",
    ),
]


def binary_format(data: bytes) -> str | None:
    if data.startswith(b"PAR1\x15") or (data.startswith(b"PAR1") and data.endswith(b"PAR1")):
        return "parquet"
    for signature, what in _FOREIGN:
        if re.match(signature, data[:1024]):
            raise invalid(f"This is {what}.")
    return "xlsx" if data.startswith(b"PK\x03\x04") else None


def text_format(text: bytes, filename: str) -> str:
    suffix = filename.rpartition(".")[2].lower() if "." in filename else ""
    by_name, head = _SUFFIXES.get(suffix), text[:_HEAD]
    for name, signature in _SIGNATURES:
        if re.match(signature, head):
            return "jsonl" if name == "json" and by_name == "jsonl" else name
    if _is_xml(text) and by_name not in ("graphml", "gexf"):
        raise invalid("This XML file is neither GraphML nor GEXF.")
    if by_name is None:
        refuse_foreign(text, suffix)
    return by_name or ("metis" if looks_like_metis(text) else "table")


def _is_xml(text: bytes) -> bool:
    """It need not declare itself. But an id may be in angle brackets too, as RDF's are."""
    if re.match(rb'\s*<(\?xml|!--|!DOCTYPE|[\w:.-]+\s+[\w:.-]+\s*=\s*["\'])', text[:_HEAD]):
        return True
    root = re.match(rb"\s*<([\w:.-]+)\s*>", text[:_HEAD])
    return root is not None and b"</%b>" % root[1] in text[:_HEAD] + text[-_HEAD:]
