"""A real Redis Cluster of the embedded binary on loopback: three primaries, each with a replica."""

import contextlib
import tempfile
from pathlib import Path

import redis
from redis.crc import key_slot

from hopmark.core.store.redis.embedded import server_binary
from tests.support.processes import Process, eventually, free_port
from tests.support.servers.tcp import documented_acl

PASSWORD = "cluster-secret"
SLOTS, PRIMARIES = 16384, 3


class Node(Process):
    def __init__(self, folder):
        self.port, self.bus = free_port(), free_port()
        flags = (
            f"--bind 127.0.0.1 --port {self.port} --cluster-port {self.bus} --cluster-enabled yes "
            f"--cluster-node-timeout 1000 --repl-diskless-sync-delay 0 --appendonly yes "
            f"--requirepass {PASSWORD} --masterauth {PASSWORD} --aclfile users "
            "--cluster-allow-replica-migration no"
        )
        Path(folder, str(self.port)).mkdir()
        Path(folder, str(self.port), "users").write_text(f"user default on >{PASSWORD} ~* &* +@all")
        super().__init__([server_binary(), *flags.split()], cwd=Path(folder, str(self.port)))
        self.wait_for("Ready to accept")
        self.client = redis.Redis(
            "127.0.0.1", self.port, password=PASSWORD, decode_responses=True, protocol=2
        )
        self.id = self.do("CLUSTER", "MYID")

    def do(self, *command):
        return self.client.execute_command(*command)

    @property
    def is_primary(self):
        return self.popen.poll() is None and self.client.info("replication")["role"] == "master"


class Cluster(contextlib.ExitStack):
    def __enter__(self):
        folder = self._folder = self.enter_context(tempfile.TemporaryDirectory())
        self.nodes = [self.enter_context(Node(folder)) for _ in range(2 * PRIMARIES)]
        for node in self.nodes:
            self.callback(node.client.close)
        first = self.nodes[0]
        self.url = f"redis://:{PASSWORD}@127.0.0.1:{first.port}"
        for i, node in enumerate(self.nodes[:PRIMARIES]):
            node.do(
                "CLUSTER", "ADDSLOTSRANGE", i * SLOTS // PRIMARIES, (i + 1) * SLOTS // PRIMARIES - 1
            )
        for node in self.nodes[1:]:
            node.do("CLUSTER", "MEET", "127.0.0.1", first.port, first.bus)
        self._await_acquaintance()
        for primary, replica in zip(self.nodes[:PRIMARIES], self.nodes[PRIMARIES:], strict=True):
            replica.do("CLUSTER", "REPLICATE", primary.id)
        self.settle()
        return self

    def url_of_the_least_user(self):
        for node in self.nodes:
            node.do("ACL", "SETUSER", *documented_acl(PASSWORD))
            node.do("ACL", "SAVE")
        return self.url.replace("//:", "//hopmark:")

    def add_primary(self):
        """A node that owns no slot yet."""
        node = self.enter_context(Node(self._folder))
        self.callback(node.client.close)
        node.do("ACL", "SETUSER", *documented_acl(PASSWORD))
        node.do("CLUSTER", "MEET", "127.0.0.1", self.nodes[0].port, self.nodes[0].bus)
        self.nodes.append(node)
        self._await_acquaintance()
        eventually(lambda: "cluster_state:ok" in node.do("CLUSTER", "INFO"), 30)
        return node

    def remove(self, node):
        self.nodes.remove(node)
        node.stop()
        for other in self.nodes:
            other.do("CLUSTER", "FORGET", node.id)

    def _await_acquaintance(self):
        eventually(
            lambda: all(o.id in n.do("CLUSTER", "NODES") for n in self.nodes for o in self.nodes),
            30,
        )

    def settle(self):
        """Wait until every node that runs is well, and every replica has caught up."""

        def is_well(node):
            with contextlib.suppress(redis.ConnectionError):
                link = node.client.info("replication").get("master_link_status", "up")
                roles = node.do("CLUSTER", "NODES")
                is_known = roles.count("slave") == len(running) - PRIMARIES
                return (
                    link == "up" and is_known and "cluster_state:ok" in node.do("CLUSTER", "INFO")
                )

        running = [node for node in self.nodes if node.popen.poll() is None]
        eventually(lambda: all(map(is_well, running)), 60)

    def owner(self, key):
        slot = key_slot(key.encode())
        asked = next(node for node in self.nodes if node.is_primary)
        port = next(row[2][1] for row in asked.do("CLUSTER", "SLOTS") if row[0] <= slot <= row[1])
        return next(node for node in self.nodes if node.port == port)

    def migrate(self, key, meanwhile, target=None):
        """Move a key's slot to another primary, calling `meanwhile` when half of its keys have gone."""
        slot, source = key_slot(key.encode()), self.owner(key)
        target = target or next(
            node for node in self.nodes if node.is_primary and node is not source
        )
        target.do("CLUSTER", "SETSLOT", slot, "IMPORTING", source.id)
        source.do("CLUSTER", "SETSLOT", slot, "MIGRATING", target.id)
        move = ["MIGRATE", "127.0.0.1", target.port, "", 0, 5000, "AUTH", PASSWORD, "KEYS"]
        keys = source.do("CLUSTER", "GETKEYSINSLOT", slot, 1000)
        source.do(*move, *keys[: len(keys) // 2 + 1])
        meanwhile()
        while keys := source.do("CLUSTER", "GETKEYSINSLOT", slot, 1000):
            source.do(*move, *keys)
        others = [n for n in self.nodes if n.is_primary and n not in (target, source)]
        for node in (target, source, *others):
            node.do("CLUSTER", "SETSLOT", slot, "NODE", target.id)
