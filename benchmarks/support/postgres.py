"""The same questions in PostgreSQL: an indexed table of arcs, plain joins, and searches in PL/pgSQL."""

import contextlib
import socket
import struct
import time
from pathlib import Path

import numpy as np

from tests.support.servers.postgres import PostgresServer

SCHEMA = Path(__file__).with_name("postgres.sql")
QUESTIONS = {
    "distance": "(int, int) AS SELECT distance($1, $2)",
    "matrix": "(int, int[]) AS SELECT distance($1, t) FROM unnest($2) t",
    "search": "(int, text) AS SELECT * FROM nearest($1, $2, 10)",
    "neighbors": '(int) AS SELECT b FROM arcs WHERE a = $1 ORDER BY b::text COLLATE "C" LIMIT 100',
    "mutual": """(int, int) AS SELECT x.b FROM arcs x JOIN arcs y ON y.a = $2 AND y.b = x.b
        WHERE x.a = $1 ORDER BY x.b::text COLLATE "C" LIMIT 100""",
    "suggestions": """(int) AS SELECT y.b, count(*) FROM arcs x JOIN arcs y ON y.a = x.b
        WHERE x.a = $1 AND y.b <> $1 AND y.b NOT IN (SELECT b FROM arcs WHERE a = $1)
        GROUP BY y.b ORDER BY count(*) DESC, y.b::text COLLATE "C" LIMIT 10""",
}
SETTINGS = ["shared_buffers=1GB", "work_mem=64MB", "jit=off", "fsync=off", "random_page_cost=1.1"]


class TimedSql:
    """As bare as `TimedClient`: it speaks the protocol itself, and parses a reply after timing it."""

    def __init__(self, port):
        self._socket = socket.create_connection(("127.0.0.1", port), timeout=600)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        hello = struct.pack("!I", 3 << 16) + b"user\0postgres\0\0"
        self._exchange(struct.pack("!I", 4 + len(hello)) + hello)

    def run(self, sql):
        """The milliseconds that it took, and its rows as texts."""
        body = sql.encode() + b"\0"
        return self._exchange(b"Q" + struct.pack("!I", 4 + len(body)) + body)

    def ask(self, question, *values):
        return self.run(f"EXECUTE {question}({', '.join(map(repr, values))})")

    def _exchange(self, message):
        started, reply = time.perf_counter(), bytearray()
        self._socket.sendall(message)
        while not reply.endswith(b"Z\0\0\0\5I"):
            if not (part := self._socket.recv(1 << 20)):
                raise ConnectionError(reply.decode(errors="replace"))
            reply += part
        return 1000 * (time.perf_counter() - started), list(_rows(bytes(reply)))


def _rows(reply):
    at = 0
    while at < len(reply):
        kind, size = struct.unpack_from("!cI", reply, at)
        if kind == b"E":
            raise SystemExit(reply[at + 5 : at + size].decode().replace("\0", " "))
        if kind == b"D":
            row, cell = [], at + 7
            while cell < at + 1 + size:
                (length,) = struct.unpack_from("!i", reply, cell)
                row.append(None if length < 0 else reply[cell + 4 : cell + 4 + length].decode())
                cell += 4 + max(length, 0)
            yield tuple(row)
        at += 1 + size


@contextlib.contextmanager
def postgres(reference, holders):
    """A client of a server on loopback, which has an undirected graph whose ids are integers."""
    with PostgresServer(*SETTINGS) as server:
        edges = np.array(reference.ids, int)[reference.distinct_edges()]
        arcs = np.unique(np.vstack([edges, edges[:, ::-1]]), axis=0)
        np.savetxt(server.folder / "arcs", arcs, "%d", "\t")
        holdings = (f"{id}\t{keyword}\n" for keyword in holders for id in holders[keyword])
        (server.folder / "holdings").write_text("".join(holdings))
        yield _loaded(TimedSql(server.port), str(server.folder))


def _loaded(client, folder):
    client.run(SCHEMA.read_text().replace("FOLDER", folder))
    client.run("VACUUM ANALYZE")
    client.run(
        "CREATE EXTENSION pg_prewarm; SELECT pg_prewarm(oid) FROM pg_class WHERE relname ~ '^(arcs|holdings)'"
    )
    for name, statement in QUESTIONS.items():
        client.run(f"PREPARE {name} {statement}")
    return client
