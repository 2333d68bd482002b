"""A real primary with two replicas on loopback, and three Sentinels that watch them."""

import contextlib

import redis

from tests.support.processes import eventually
from tests.support.servers.tcp import TcpServer

NAME, REPLICAS = "main", 2
# Sentinels hear of each other sooner, and demote an old primary after one second rather than ten.
_HASTE = "publish-period 200 info-period 1000"


class SentinelGroup(contextlib.ExitStack):
    def __init__(self, is_hasty=True):
        super().__init__()
        self._is_hasty = is_hasty

    def __enter__(self):
        with contextlib.ExitStack() as unless_it_starts:
            unless_it_starts.callback(self.close)
            self._start()
            unless_it_starts.pop_all()
        return self

    def _start(self):
        flags = "--repl-diskless-sync-delay", "0"
        self.nodes = [self.enter_context(TcpServer(*flags)) for _ in range(1 + REPLICAS)]
        for replica in self.nodes[1:]:
            replica.follow(self.nodes[0])
        watch = f"sentinel monitor {NAME} 127.0.0.1 {self.nodes[0].port} 2"
        self.sentinels = [
            self.enter_context(TcpServer("--sentinel", configuration=watch)) for _ in range(3)
        ]
        for sentinel in self.sentinels if self._is_hasty else ():
            sentinel.client.execute_command("SENTINEL", "DEBUG", *_HASTE.split())
        # The last is left out, so that it may lead a failover which no listed one knows of.
        hosts = ",".join(f"127.0.0.1:{sentinel.port}" for sentinel in self.sentinels[:-1])
        self.url = f"redis+sentinel://{hosts}/{NAME}"
        self.settle()

    def primary(self, sentinel):
        """The one that it names."""
        _, port = sentinel.client.execute_command("SENTINEL", "GET-MASTER-ADDR-BY-NAME", NAME)
        return next(node for node in self.nodes if node.port == int(port))

    def fail_over(self, leader):
        """It returns once a replica is promoted. The old primary takes writes for some seconds more."""

        def begin():
            with contextlib.suppress(redis.ResponseError):  # it has no good replica yet
                return leader.client.execute_command("SENTINEL", "FAILOVER", NAME)

        old = self.primary(leader)
        eventually(begin, 30)
        eventually(lambda: self.primary(leader) is not old, 30)

    def settle(self):
        """Wait until all Sentinels know each other, and every other server follows their primary."""

        def is_well(sentinel):
            known = sentinel.client.sentinel_master(NAME)
            replicas = sentinel.client.sentinel_slaves(NAME)
            links = [(own["master-port"], own["master-link-status"]) for own in replicas]
            return (
                (known["flags"], known["num-other-sentinels"]) == ("master", 2)
                and known["port"] == self.primary(self.sentinels[0]).port
                and links == [(known["port"], "ok")] * REPLICAS
            )

        eventually(lambda: all(map(is_well, self.sentinels)), 90)
