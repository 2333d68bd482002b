"""Feeds our parsers seeded mutations of small samples, under a cap on memory and time: ROUNDS FILE.

Each input goes to FILE first, where it is found if it ends the process.
"""

import asyncio
import bz2
import collections
import faulthandler
import functools
import gzip
import io
import json
import lzma
import math
import random
import resource
import sys
import traceback
import zipfile
from pathlib import Path

import networkx as nx

from hopmark.app.api.queries import bodies
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.formats.files import READERS
from hopmark.core.formats.options import READING
from hopmark.core.queries import models
from hopmark.core.queries.cursors import Place, cursor_at, place_of
from hopmark.core.settings import Settings
from hopmark.core.store.redis.address import parse_address
from tests.support.files import encoded
from tests.support.writers import GRAPH_FORMATS, TABLE_FORMATS, rows_of

MOST_BYTES, MOST_SECONDS = 3 << 30, 20  # for one input; the first may have to compile

FILLERS = [
    *map(
        str.encode,
        ["-1", "0", "1e999", "nan", "9" * 30, "2147483648", "99999999", "null", "é", "\ufeff"],
    ),
    *map(
        str.encode,
        ["source", "target", "\\ud800", "\\u0000", "&#0;", "[]", "{}", "\r\n", "[" * 300],
    ),
    *(bytes([byte]) for byte in b" \t\n\r,;|\"'#%{}[]:<>/\\*&=.\x00\xff\xc3"),
]
TEXTS = [
    'source,target,weight\na,b,1.5\n"b,c",d,2\n',
    "# Directed graph\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n",
    "sep=;\nA title\n\nvon;nach;km\nÄ;b;1,5\nb;c;2,5\n",
    "a b {'weight': 2}\nb c {'weight': 3}\n",
    "| source | target |\n|---|---|\n| a | b |\n| b | c |\n",
    "id,name,keywords\n1,Ann Elm,\"['go', 'tea']\"\n2,Bo,go;chess\n",
    '{"1": ["go", "tea"], "2": ["go"]}',
    '{"elements": {"nodes": [{"data": {"id": "a"}}], "edges": [{"data": {"source": "a", "target": "b"}}]}}',
]
READINGS = [("graph", {}), ("graph", {"weighted": True}), ("nodes", {}), ("keywords", {})]


def zipped(content):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("edges.csv"), content)
    return file.getvalue()


def read_file(name, content, draw):
    table, options = draw.choice(READINGS[:2] * 2 + READINGS[2:])
    found, report = READERS[table](content, name, READING[table](**options))
    json.dumps(report.as_json(), ensure_ascii=False).encode()
    if table == "graph":
        assert "" not in found.ids.slice(0, 1).to_pylist()
        assert ((found.outgoing.weights >= 0) & (found.outgoing.weights < math.inf)).all()


def read_batch(model, content, _):
    asyncio.run(bodies.read_body(content, model, Settings()))


def samples():
    """Each with its parser."""
    graph, text = nx.path_graph("abcd"), TEXTS[0].encode()
    nx.set_edge_attributes(graph, 1.5, "weight")
    files = [
        ("x.graph" * (name == "metis"), write(graph)) for name, (write, _) in GRAPH_FORMATS.items()
    ]
    files += [("", write(rows_of(graph))) for write in TABLE_FORMATS.values()]
    files += [
        ("", own) for own in [*TEXTS, TEXTS[2].encode("utf-16"), gzip.compress(text, mtime=0)]
    ]
    files += [("", pack(text)) for pack in (bz2.compress, lzma.compress, zipped)]
    for name, content in files:
        yield functools.partial(read_file, name), encoded(content)
    for model, body in [
        (models.MatrixQuery, {"sources": ["é", 1], "targets": [2], "avoid": ["x"]}),
        (models.PairsQuery, {"pairs": [["a", 1], [2, "b"]], "max_distance": 3}),
    ]:
        yield functools.partial(read_batch, model), json.dumps(body).encode()
    question = models.NeighborsQuery(id="a")
    cursor = cursor_at(Place(1.5, "b"), question).encode()
    yield lambda content, _: place_of(content.decode(errors="replace"), question), cursor
    for url in (b"rediss://u:p%40@a:1,b/0?socket_timeout=2", b"redis+sentinel://a:1,[::1]:2/name"):
        yield lambda content, _: parse_address(content.decode(errors="replace")), url


def mutated(content, draw):
    for _ in range(draw.choice([1, 1, 2, 4])):
        start, other = (draw.randrange(len(content) + 1) for _ in range(2))
        copied = content[other : other + draw.randrange(40)]
        filler = draw.choice([b"", draw.randbytes(1), copied, *draw.choices(FILLERS, k=3)])
        gone = draw.choice([0, 1, 1, len(filler), 8, len(content)])
        content = content[:start] + filler + content[start + gone :]
    return content


def fuzz(rounds, latest):
    """How many inputs had each outcome. One that is no result and no coded error is printed."""
    outcomes = collections.Counter()
    for parse, sample in samples():
        draw = random.Random(0)
        for content in [sample, *(mutated(sample, draw) for _ in range(rounds))]:
            latest.write_bytes(content)
            faulthandler.dump_traceback_later(MOST_SECONDS, exit=True)
            try:
                parse(content, draw)
                outcomes["result"] += 1
            except HopmarkError as error:
                outcomes["crash" if error.code == Code.INTERNAL else "refusal"] += 1
            except Exception as error:
                outcomes["crash"] += 1
                place = traceback.extract_tb(error.__traceback__)[-1]
                print(
                    f"{place.filename}:{place.lineno} {error!r:.200} {content[:400]}",
                    file=sys.stderr,
                )
    return outcomes


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    print(json.dumps(fuzz(int(sys.argv[1]), Path(sys.argv[2]))))
