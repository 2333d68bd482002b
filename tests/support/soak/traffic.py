"""Readers and writers at once, on bare connections, and the history that they leave.

Readers ask about what writers have just changed, or are about to: a stale answer is then a wrong one.
"""

import asyncio
import contextlib
import itertools
import json
import random
import re
import threading
import time
from collections import Counter, deque
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import urlencode

from tests.support.processes import TOKEN
from tests.support.soak.world import OTHER_TYPES, SHARES, WORDS

READERS_PER_API, WRITERS = 8, 2
LATEST = 10  # of the edges' times, so that many tie
ROUTES = {  # and how often each is asked
    "GET /distance": 62,
    "POST /distance/matrix": 6,
    "POST /distance/pairs": 2,
    "GET /path": 4,
    "GET /paths": 2,
    "GET /search": 5,
    "POST /search": 2,
    "GET /neighbors": 4,
    "GET /mutual": 3,
    "GET /suggestions": 3,
    "GET /node": 4,
    "GET /nodes": 1,
    "GET /keywords": 1,
    "GET /index": 1,
}


@dataclass
class Change:
    kind: str
    body: dict
    ids: list  # that it names
    started: float = 0
    ended: float = float("inf")
    revision: float = float("inf")  # once acknowledged
    failures: int = 0  # tries with an unknown outcome


class Read(NamedTuple):
    api: int
    route: str
    asked: str  # as JSON, like the answer: a million of them must fit
    started: float
    ended: float
    floor: int  # its `min_revision`; else the last one that was acknowledged before it started
    status: int
    answer: bytes


class Connection:
    def __init__(self, port):
        self._port, self._streams = port, None

    async def ask(self, line, body=""):
        """The status and the answer; status 0 where the connection failed."""
        head = f"{line} HTTP/1.1\r\nAuthorization: Bearer {TOKEN}\r\nContent-Length: {len(body)}"
        try:
            self._streams = self._streams or await asyncio.open_connection("127.0.0.1", self._port)
            reader, writer = self._streams
            writer.write(f"{head}\r\n\r\n{body}".encode())
            head = await reader.readuntil(b"\r\n\r\n")
            length = int(re.search(rb"content-length: (\d+)", head)[1])
            return int(head[9:12]), await reader.readexactly(length)
        except (OSError, asyncio.IncompleteReadError):
            self.close()
            return 0, b""

    def close(self):
        if self._streams:
            self._streams[1].close()
        self._streams = None


class Traffic(contextlib.AbstractContextManager):
    def __init__(self, ports, edges, later, seed, pause):
        """Changes add the `later` edges in turn. A writer waits `pause` seconds after each."""
        self.reads, self.changes, self.write_statuses = [], [], Counter()
        self.may_write, self._is_over, self._floor = True, False, 0
        self._ports, self._draw, self._pause = ports, random.Random(seed), pause
        self._edges, self._later, self._old = list(edges), iter(later), deque()
        self._ids = sorted({id for edge in edges for id in edge})
        self._sources = [self._draw.sample(self._ids, 3) for _ in range(WRITERS)]
        self._recent = deque(self._ids[:1], maxlen=60)
        self._thread = threading.Thread(target=lambda: asyncio.run(self._run()))
        self._thread.start()

    def __exit__(self, *_):
        self._is_over = True
        self._thread.join()

    @property
    def unsettled(self):
        return [change for change in self.changes[-1000:] if change.ended == float("inf")]

    async def _run(self):
        readers = [
            self._read(api) for api in range(len(self._ports)) for _ in range(READERS_PER_API)
        ]
        tasks = [asyncio.create_task(own) for own in [*readers, *map(self._write, range(WRITERS))]]
        while not self._is_over and not any(task.done() for task in tasks):
            await asyncio.sleep(0.1)
        for task in filter(asyncio.Task.done, tasks):
            task.result()

    async def _read(self, api):
        weights = list(itertools.accumulate(ROUTES.values()))
        with contextlib.closing(Connection(self._ports[api])) as connection:
            while True:
                method, route = self._draw.choices(list(ROUTES), cum_weights=weights)[0].split()
                asked = self._question(method, route)
                floor = self._floor
                if self._draw.random() < 0.3:
                    floor = asked["min_revision"] = self._draw.choice([0, floor])
                text, started = json.dumps(asked), time.monotonic()
                line = (
                    f"POST {route}" if method == "POST" else f"GET {route}?{urlencode(asked, True)}"
                )
                status, answer = await connection.ask(line, text * (method == "POST"))
                if status:
                    self.reads.append(
                        Read(api, route, text, started, time.monotonic(), floor, status, answer)
                    )
                if status not in (200, 404):
                    await asyncio.sleep(0.05)

    def _question(self, method, route):
        draw = self._draw
        source, *avoid = draw.choice(self._sources)
        target = draw.choice(self._recent if draw.random() < 0.5 else self._ids)
        pair, word = {"source": source, "target": target}, draw.choice(list(SHARES))
        match route:
            case "/distance" if draw.random() < 0.03:
                return pair | {"avoid": avoid}
            case "/distance" if draw.random() < 0.03:
                return pair | {"avoid_linked": ["block"]}
            case "/distance" if draw.random() < 0.01:
                return pair | {"edge_type": ["like"], "until": draw.randrange(LATEST)}
            case "/neighbors" if draw.random() < 0.5:
                return {
                    "id": target,
                    "edge_type": ["like"],
                    "order": "newest",
                    "since": draw.randrange(LATEST),
                }
            case "/distance" | "/path" | "/mutual":
                return pair
            case "/paths":
                return pair | {"limit": 3}
            case "/distance/matrix":
                return {
                    "sources": [source],
                    "targets": [*self._recent, *draw.choices(self._ids, k=100)],
                }
            case "/distance/pairs":
                return {"pairs": [[draw.choice(self._sources)[0], id] for id in self._recent]}
            case "/search" if method == "POST":
                return {"source": source, "prefix": draw.choice(WORDS), "avoid": avoid}
            case "/search":
                return {"source": source, "keyword": [word]}
            case "/suggestions":
                return {"source": source}
            case "/node" | "/neighbors":
                return {"id": target}
            case "/nodes":
                return {"prefix": target[:-1]}
        return {}

    async def _write(self, writer):
        """A change is sent until it is acknowledged, to each API process in turn."""
        with contextlib.ExitStack() as stack:
            own = [
                stack.enter_context(contextlib.closing(Connection(port))) for port in self._ports
            ]
            connections = itertools.cycle(own)
            while True:
                await asyncio.sleep(self._pause * 2 * self._draw.random())
                if not self.may_write or not (change := self._next_change(writer)):
                    continue
                request = f"PATCH /admin/{change.kind}", json.dumps(change.body)
                while (reply := await next(connections).ask(*request))[0] not in (200, 202):
                    self.write_statuses[reply[0]] += 1
                    change.failures += 1
                    await asyncio.sleep(0.2)
                change.revision, change.ended = json.loads(reply[1])["revision"], time.monotonic()
                self._floor = max(self._floor, change.revision)

    def _next_change(self, writer):
        """None if it would touch a node of the other writer's, as their order could then be unknown."""
        change = self._draw_change()
        if any(set(change.ids) & set(other.ids) for other in self.unsettled):
            return None
        change.started = time.monotonic()
        self.changes.append(change)
        self._recent += change.ids
        self._sources[writer] = [
            change.ids[0],
            *sorted({*change.ids[1:3], *self._ids[:1]} - {change.ids[0]}),
        ]
        return change

    def _draw_change(self):
        draw, (a, b) = self._draw, self._draw.choice(self._edges)
        kind = draw.choices(["edges", "keywords", "nodes"], [8, 1, 1])[0]
        if kind == "keywords":
            body = {"add": [[b, "few"], [a, "some"]], "remove": [[b, "most"]]}
            return Change(kind, body, [a, b])
        if kind == "nodes":
            renamed = {"id": a, "name": draw.choice(WORDS), "keywords": ["few"]}
            return Change(kind, {"add": [renamed], "remove": [b] * draw.randrange(2)}, [a, b])
        if draw.random() < 0.3:
            return self._draw_tagged(a, b)
        add, remove = list(itertools.islice(self._later, 4)), [(a, b)]
        self._old.append((add[:1], remove))
        if len(self._old) > 10:  # it takes back a part of an earlier change
            added, removed = self._old.popleft()
            add, remove = add + removed, remove + added
        edges = draw.sample(add + remove, len(add + remove))
        return Change(kind, {"add": add, "remove": remove}, [id for edge in edges for id in edge])

    def _draw_tagged(self, a, b):
        """Among nodes that earlier changes have named, so that it removes and retimes what they added."""
        draw, ids = self._draw, [a, b, *self._draw.choices(self._recent, k=3)]

        def edge():
            source, target = draw.sample(ids, 2)
            return {"source": source, "target": target, "type": draw.choice(OTHER_TYPES)}

        targets = [{"target": id, "time": draw.randrange(LATEST)} for id in ids[:2]]
        body = {
            "add": [edge() | {"time": draw.randrange(LATEST)} for _ in range(5)],
            "remove": [edge(), edge()],
            "replace": [{"source": ids[-1], "type": "like", "targets": targets}]
            * draw.randrange(2),
        }
        return Change("edges", body, ids)
