"""Connections to Redis or Redis Cluster, and its failures as Hopmark's errors."""

import contextlib
from collections.abc import Iterator
from functools import cached_property
from importlib import resources
from typing import Any
from urllib.parse import urlsplit

import redis
import redis.asyncio
import redis.asyncio.retry
from redis.backoff import ExponentialBackoff
from redis.exceptions import RedisClusterException
from redis.retry import Retry

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.settings import Settings
from hopmark.core.store.keys import CONTROL, Keys
from hopmark.core.store.records import State, parse_state

FAILURES = (redis.RedisError, RedisClusterException, OSError)

_SCRIPT = resources.files(__package__).joinpath("control.lua").read_text()
_RETRIES = 2  # enough to replace a connection that a restart of Redis left dead
_MOST_CONNECTIONS = 4096  # the pool raises at its limit; callers bound their own concurrency
_SLOWEST_WRITE_SECONDS = 30  # a batch of labels, synced to a slow disk


class StoreAwayError(HopmarkError):
    """Redis did not answer as it should. Unlike data of a newer format, that may pass by itself."""


class Store:
    """One namespace in Redis. It connects when first used, so it can be made while Redis is away."""

    def __init__(self, settings: Settings) -> None:
        if settings.redis_url is None:
            raise HopmarkError(
                Code.INVALID_REQUEST, "Say where Redis is, with --redis-url or HOPMARK_REDIS_URL."
            )
        self.settings = settings
        self.keys = Keys(settings.namespace)
        self._url = settings.redis_url.get_secret_value()
        try:
            self._single = redis.Redis.from_url(self._url, **self._arguments(Retry))
        except ValueError:
            raise HopmarkError(
                Code.INVALID_REQUEST,
                "The Redis URL is not valid. It looks like redis://host:6379, rediss://host:6379 "
                "or unix:///path/to/socket.",
            ) from None

    @cached_property
    def client(self) -> Any:
        if self._single.info("cluster").get("cluster_enabled"):
            return redis.RedisCluster.from_url(self._url, **self._arguments(Retry))
        return self._single

    def async_client(self) -> Any:
        """A client for an event loop. Its callers set their own deadlines, which is cheaper."""
        clustered = self.client is not self._single
        kind: Any = redis.asyncio.RedisCluster if clustered else redis.asyncio.Redis
        arguments = self._arguments(redis.asyncio.retry.Retry) | {"socket_timeout": None}
        if not clustered:
            arguments["socket_read_size"] = 1 << 20  # a batch's labels in a read or two
        return kind.from_url(self._url, **arguments)

    def _arguments(self, retry: Any) -> dict[str, Any]:
        timeout = self.settings.redis_timeout_seconds
        return {
            "protocol": 2,
            "max_connections": _MOST_CONNECTIONS,
            "socket_connect_timeout": timeout,
            "socket_timeout": max(timeout, _SLOWEST_WRITE_SECONDS),
            "retry": retry(ExponentialBackoff(cap=0.2, base=0.02), _RETRIES),
        }

    def close(self) -> None:
        self.__dict__.get("client", self._single).close()
        self._single.close()

    @contextlib.contextmanager
    def using(self) -> Iterator[Any]:
        """The client, with whatever goes wrong in Redis raised as a `HopmarkError`."""
        try:
            yield self.client
        except FAILURES as error:
            raise self.explained(error) from error

    def explained(self, error: BaseException) -> HopmarkError:
        if isinstance(error, redis.OutOfMemoryError):
            return HopmarkError(Code.STORE_FULL, "Redis is out of memory. Raise its maxmemory.")
        if "WRONGTYPE" in str(error):
            return damaged("a key holds another program's data")
        parts = urlsplit(self._url)
        place = parts.netloc.rpartition("@")[2] or "its socket"
        cause = (str(error) or "no answer in time")[:200].rstrip(".")
        return StoreAwayError(
            Code.STORE_UNAVAILABLE, f"Redis at {place} is not available ({cause}). Try again soon."
        )

    @cached_property
    def _scripts(self) -> list[Any]:
        return [
            self.client.register_script(f"#!lua{flags}\n{_SCRIPT}")
            for flags in ("", " flags=allow-oom")
        ]

    def control(self, operation: str, *arguments: str | bytes | int | float) -> Any:
        """Run an operation of control.lua.

        All but a change are allowed when memory is full: a job must still be able to fail and sweep.
        """
        keys = [self.keys.control(name) for name in CONTROL]
        with self.using():
            return self._scripts[operation != "change"](keys, [operation, *arguments])

    def state(self) -> State:
        with self.using() as client:
            return parse_state(client.hget(self.keys.control("state"), "document"))

    def reports(self, section: str) -> list[dict[str, Any]]:
        """A section of INFO from each primary."""
        with self.using() as client:
            if client is self._single:
                return [client.info(section)]
            return [client.info(section, target_nodes=node) for node in client.get_primaries()]


def damaged(cause: str) -> HopmarkError:
    return HopmarkError(
        Code.INDEX_DAMAGED,
        f"Stored data is damaged: {cause}. Reindex; if that fails too, load the files again.",
    )
