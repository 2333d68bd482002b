"""Records a release: `python -m tests.released.make_folder`.

It writes the OpenAPI document and the Python names; and a data folder and a saved `Index` of the
current formats, unless there are some. The folder has all three tables, staged files, and changes
of both kinds that are not yet built in. Edges of a type that is no default one are among both.
"""

import json
import lzma
import tarfile
import tempfile
from pathlib import Path

import redis

from hopmark import Index
from hopmark.core.memory.index_data import LAYOUT_VERSION
from hopmark.core.store.records import FORMAT_VERSION
from tests.released.python_names import surface_text
from tests.support.graphs import random_example
from tests.support.people import keyword_file, random_keywords
from tests.support.processes import Serve, eventually

GRAPH = random_example(130, 400, seed=1, directed=True, weighted=True, weights=[0.5, 1, 2, 300])
HELD = random_keywords(GRAPH.ids, seed=1)
CHANGES = {"keywords": [[GRAPH.ids[5], "patched"]], "edges": [[GRAPH.ids[0], GRAPH.ids[99], 0.25]]}
# From format 3, and version 3 of an `Index`: one edge that is stored, and one that is a change.
BLOCKS = [
    {
        "source": GRAPH.ids[0],
        "target": id,
        "type": "block",
        "weight": 0,
        "time": "2024-06-01T00:00:00Z",
    }
    for id in GRAPH.ids[7:9]
]


def main():
    here = Path(__file__).parent
    (here / "python.json").write_text(surface_text())
    with tempfile.TemporaryDirectory() as folder:
        never = {"rebuild_after_seconds": 10**10, "rebuild_within_seconds": 10**10}
        with Serve(folder, **never) as serve, serve.client() as client:
            (here / "openapi.json").write_text(
                json.dumps(client.answer("/openapi.json"), indent=1) + "\n"
            )
            client.load(keyword_file(HELD), "keywords", defer=True)
            client.load(f"id,name\n{GRAPH.ids[1]},Zoë\n", "nodes", defer=True)
            client.load(GRAPH.text(), **GRAPH.reading, avoid_edge_type="block")
            client.patch("/admin/edges", json={"add": BLOCKS[:1]}).raise_for_status()
            client.reindex()
            client.load(f"id,name\n{GRAPH.ids[1]},Zoë\nstaged,Staged\n", "nodes", defer=True)
            client.load("named go\n", "keywords", defer="named")
            client.patch("/admin/edges", json={"add": BLOCKS[1:]}).raise_for_status()
            for table, added in CHANGES.items():
                client.patch(f"/admin/{table}", json={"add": added}).raise_for_status()
            with redis.Redis(unix_socket_path=f"{folder}/store.sock") as server:
                server.bgrewriteaof()
                eventually(lambda: not server.info("persistence")["aof_rewrite_in_progress"])
        target = here / f"format-{FORMAT_VERSION}.tar.xz"
        if not target.exists():
            with tarfile.open(target, "w:xz") as archive:
                archive.add(Path(folder, "appendonlydir"), "appendonlydir")
        if not (target := here / f"index-{LAYOUT_VERSION}.xz").exists():
            edges, saved = Path(folder, "edges.txt"), Path(folder, "index")
            edges.write_bytes(GRAPH.text())
            tables = {"names": {GRAPH.ids[1]: "Zoë"}, "keywords": HELD}
            index = Index.from_file(edges, **GRAPH.reading, **tables, avoid_edge_type="block")
            index.change_edges(add=BLOCKS[:1])
            index.rebuild()
            index.change_edges(add=CHANGES["edges"] + BLOCKS[1:])
            index.save(saved)
            target.write_bytes(lzma.compress(saved.read_bytes()))


if __name__ == "__main__":
    main()
