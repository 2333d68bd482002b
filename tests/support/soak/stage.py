"""A cluster or a group of Sentinels, two API processes and two workers, that hold a graph."""

import contextlib
import csv
import io
import secrets
import sys
import zipfile

import httpx
import psutil

from hopmark.core.errors import HopmarkError
from hopmark.core.settings import Settings
from hopmark.core.store.connection import Store
from tests.support.datasets import ROOT
from tests.support.people import keyword_file
from tests.support.processes import HOPMARK, TOKEN, Client, Process, Worker, eventually, free_port
from tests.support.soak.world import OTHER_TYPES, first_tables
from tests.support.social import iso

SETTINGS = {"wait_replicas": 1, "lease_seconds": 2, "redis_timeout_seconds": 1}


class Stage(contextlib.ExitStack):
    def __init__(self, cluster, edges, bug=None, **settings):
        """The first API process holds the index, and the second does not. A `bug` is planted in both."""
        super().__init__()
        self.cluster, self._edges, self.ports = cluster, edges, [free_port(), free_port()]
        self._place = {"redis_url": cluster.url, "namespace": secrets.token_hex(4), **settings}
        self._api = [sys.executable, "-m", "tests.support.soak.planted", bug] if bug else [HOPMARK]

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            settings = SETTINGS | self._place | {"admin_token": TOKEN}
            self.workers = [stack.enter_context(Worker(**settings)) for _ in range(2)]
            self.apis = [
                stack.enter_context(
                    Process([*self._api, "api"], ROOT, port=port, **settings, **own)
                )
                for port, own in zip(self.ports, [{}, {"hold_bytes": 0}], strict=True)
            ]
            self.clients = [
                stack.enter_context(Client(f"http://127.0.0.1:{p}")) for p in self.ports
            ]
            self.store = stack.enter_context(contextlib.closing(Store(Settings(**settings))))
            self._load()
            self.push(stack.pop_all())
        return self

    def _load(self):
        names, held = first_tables(self._edges)
        self.until("/healthz")
        client, rows = self.clients[0], "".join(f"{id},{name}\n" for id, name in names.items())
        client.load(f"id,name\n{rows}", "nodes", defer=True)
        client.load(keyword_file(held), "keywords", defer=True)
        client.load("".join(f"{a} {b}\n" for a, b in self._edges), avoid_edge_type=OTHER_TYPES)
        client.until_held()
        self.until("/path", source=self._edges[0][0], target=self._edges[0][1])

    def until(self, route, **parameters):
        """Wait for both API processes to answer it."""
        for client in self.clients:
            self.insist(lambda client=client: client.get(route, params=parameters).is_success)

    def insist(self, probe):
        def tolerant():
            with contextlib.suppress(httpx.TransportError, HopmarkError):
                return probe()

        return eventually(tolerant, 120)

    def start_reindex(self):
        """Its job's address."""
        return self.insist(lambda: self.clients[0].post("/admin/reindex").headers.get("Location"))

    def job_in(self, job, *states):
        def probe():
            found = self.clients[0].get(job).json()
            return found.get("state") in states and found

        return self.insist(probe)

    def finish(self, job):
        ended = self.job_in(job, "succeeded", "failed")
        assert ended["state"] == "succeeded", ended

    def memory(self):
        """Bytes of each process, and of all keys, once no index is retired or half written."""
        passing = map(self.store.keys.control, ("expiry", "drafts"))
        self.insist(lambda keys=tuple(passing): not self.store.run("EXISTS", *keys))
        roles = {"held API": self.apis[:1], "other API": self.apis[1:], "workers": self.workers}
        sizes = {
            role: sum(psutil.Process(process.popen.pid).memory_info().rss for process in own)
            for role, own in roles.items()
        }
        clients = [node.client for node in self.cluster.nodes if node.is_primary]
        usage = (own.memory_usage(key, 0) or 0 for own in clients for key in own.scan_iter())
        return sizes | {"Redis keys": sum(usage)}

    def differences_from(self, world):
        """Edges, names and keywords that only one of the world and an export has."""
        archive = zipfile.ZipFile(io.BytesIO(self.clients[0].get("/admin/export").content))
        stored = set()
        for name in archive.namelist():
            lines = archive.read(name).decode().splitlines()
            _, *rows = csv.reader(line for line in lines if not line.startswith("#"))
            stored |= {
                (name.split(".")[0], *filter(None, row)) for row in rows if row[0] != row[1] != ""
            }
        wanted = {("edges", a, b) for a, own in world.neighbours.items() for b in own if a < b}
        for *ends, type, time in world.tagged.edges(keys=True, data="time"):
            wanted.add(("edges", *sorted(ends), type, iso(time)))
        wanted |= {("nodes", id, name) for id, name in world.names.items() if name}
        return (
            stored
            ^ wanted
            ^ {("keywords", id, w) for id in world.names for w in world.keywords_of(id)}
        )
