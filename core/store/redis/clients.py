"""Makes redis-py's clients for an address: of one server, of Sentinel's primary, or of a cluster."""

from typing import Any, NamedTuple

import redis
import redis.asyncio
import redis.asyncio.cluster
import redis.asyncio.retry
import redis.cluster
from redis.backoff import ExponentialBackoff
from redis.retry import Retry

from hopmark.core.store.redis.address import Address, Host

_MOST_CONNECTIONS = 4096  # the pool raises at its limit; callers bound their own concurrency
_READ_BYTES = 1 << 20  # a batch's labels in a read or two


class Term(NamedTuple):
    """One server's time as the primary that Sentinels name."""

    epoch: int  # which each failover raises
    host: Host


class _Primary(redis.Redis):
    """It stays with one server, so that it is known where each command went."""

    term: Term


class _AsyncPrimary(redis.asyncio.Redis):
    """Likewise."""

    term: Term


class _Cluster(redis.RedisCluster):
    """redis-py knows only the nodes that own a slot, and fails when ASK names any other."""

    def get_node(self, host: Any = None, port: Any = None, node_name: Any = None) -> Any:
        known = super().get_node(host, port, node_name)  # type: ignore[no-untyped-call]
        if known is not None or not host:
            return known
        node = redis.cluster.ClusterNode(host, port, "primary")  # type: ignore[no-untyped-call]
        return self.nodes_manager.nodes_cache.setdefault(node.name, node)


class _AsyncCluster(redis.asyncio.RedisCluster):
    """Likewise."""

    def get_node(self, host: Any = None, port: Any = None, node_name: Any = None) -> Any:
        known = super().get_node(host, port, node_name)
        if known is not None or not host:
            return known
        node = redis.asyncio.cluster.ClusterNode(host, port, "primary", **self.connection_kwargs)
        return self.nodes_manager.nodes_cache.setdefault(node.name, node)


def is_cluster(client: Any) -> bool:
    return type(client) in (_Cluster, _AsyncCluster)  # `isinstance` is slow, as they are protocols


def term_of(client: Any) -> Term | None:
    """None without Sentinels."""
    return client.term if type(client) in (_Primary, _AsyncPrimary) else None


def cluster_hosts(client: Any) -> list[Host]:
    """The nodes that a client has learnt of, any of which can seed the next client."""
    return [(node.host, node.port) for node in client.get_nodes()] if is_cluster(client) else []


def greeting(reply: list[Any]) -> dict[bytes, Any]:
    """The reply to HELLO, which gives a server's mode and role. Unlike INFO, no ACL can deny it."""
    return dict(zip(reply[::2], reply[1::2], strict=True))


def connect(
    address: Address, learnt: list[Host], term: Term | None, seconds: float, retries: int
) -> Any:
    """A blocking client, each of whose commands waits for at most so many seconds."""
    options = _options(address, Retry, retries, seconds)
    options["socket_timeout"] = seconds
    if term is not None:
        return _for_a_term(_Primary, term, options)
    seeds = list(dict.fromkeys([*learnt, *address.hosts]))
    if len(seeds) < 2:
        server = redis.Redis(**_place(seeds), **options)
        if not _is_cluster_node(server):
            return server
        server.close()
    nodes = [redis.cluster.ClusterNode(*seed) for seed in seeds]  # type: ignore[no-untyped-call]
    return _Cluster(startup_nodes=nodes, **_without_database(options))


def connect_async(
    address: Address, learnt: list[Host], term: Term | None, seconds: float, retries: int
) -> Any:
    """A client for an event loop. Its callers set their own deadlines, which is cheaper.

    `learnt` has the nodes of a cluster, and is empty for any other kind of Redis.
    """
    options = _options(address, redis.asyncio.retry.Retry, retries, seconds)
    options["socket_timeout"] = None
    if learnt:
        nodes = [redis.asyncio.cluster.ClusterNode(*host) for host in learnt]
        return _AsyncCluster(startup_nodes=nodes, **_without_database(options))
    options["socket_read_size"] = _READ_BYTES
    if term is not None:
        return _for_a_term(_AsyncPrimary, term, options)
    return redis.asyncio.Redis(**_place(address.hosts), **options)


def connect_sentinel(address: Address, host: Host, seconds: float) -> redis.Redis:
    tls = {name: value for name, value in address.options.items() if name.startswith("ssl")}
    options = _options(Address([host], tls | address.sentinel_login), Retry, 1, seconds)
    return redis.Redis(*host, socket_timeout=seconds, decode_responses=True, **options)


def _place(hosts: list[Host]) -> dict[str, Any]:
    return {"host": hosts[0][0], "port": hosts[0][1]} if hosts else {}


def _options(address: Address, retry: Any, retries: int, seconds: float) -> dict[str, Any]:
    """Only a lost connection is tried again: after a timeout, the command may still be under way."""
    backoff = ExponentialBackoff(cap=0.2, base=0.02)
    return address.options | {
        "protocol": 2,
        "max_connections": _MOST_CONNECTIONS,
        "socket_connect_timeout": seconds,
        "retry": retry(backoff, retries, (redis.ConnectionError,)),
    }


def _without_database(options: dict[str, Any]) -> dict[str, Any]:
    """A cluster has only database 0, and its client refuses the option."""
    return {name: value for name, value in options.items() if (name, value) != ("db", 0)}


def _for_a_term(kind: Any, term: Term, options: dict[str, Any]) -> Any:
    client = kind(**_place([term.host]), **options)
    client.term = term
    return client


def _is_cluster_node(server: Any) -> bool:
    try:
        return bool(greeting(server.execute_command("HELLO")).get(b"mode") == b"cluster")
    except redis.ResponseError:  # a proxy, which hides any cluster behind it
        return False
