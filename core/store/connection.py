"""One namespace in Redis, and the one way in which blocking code talks to it."""

import contextlib
import hashlib
import numbers
import threading
import time
from collections.abc import Callable
from importlib import resources
from typing import Any

import redis

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.settings import Settings
from hopmark.core.store.keys import CONTROL, Keys
from hopmark.core.store.records import State, parse_state
from hopmark.core.store.redis import clients
from hopmark.core.store.redis.address import Host, parse_address
from hopmark.core.store.redis.clients import Term
from hopmark.core.store.redis.embedded import disk_shortage
from hopmark.core.store.redis.failures import StoreAwayError, explained, spoils_the_client
from hopmark.core.store.redis.sentinels import LEASE_SECONDS, Sentinels

Argument = str | bytes | int | float

_RETRIES = 2  # enough to replace a connection that a restart of Redis left dead
_SHARE_FOR_REPLICAS = 0.8  # of the time that a command may take


class _Script:
    def __init__(self, flags: str) -> None:
        files = resources.files(__package__)
        body = "".join(files.joinpath(name).read_text() for name in ("control.lua", "sync.lua"))
        self._text = f"#!lua{flags}\n{body}return operations[operation](unpack(ARGV, 4))"
        self.digest = hashlib.sha1(self._text.encode()).hexdigest()

    def run(self, client: Any, keys: list[str], arguments: list[Argument]) -> Any:
        arguments = [*_context(client), *arguments]
        try:
            return client.evalsha(self.digest, len(keys), *keys, *arguments)
        except redis.exceptions.NoScriptError:
            return client.eval(self._text, len(keys), *keys, *arguments)

    def run_and_wait(
        self, client: Any, keys: list[str], arguments: list[Argument], wait: tuple[int, int]
    ) -> list[Any]:
        """Also gives the reply to WAIT, which counts only on the connection that wrote."""
        arguments = [*_context(client), *arguments]
        if clients.is_cluster(client):
            client.exists(keys[0])  # which follows the slot, should it have moved
            client = client.get_redis_connection(client.get_node_from_key(keys[0]))
        pipeline = client.pipeline(transaction=False).eval(self._text, len(keys), *keys, *arguments)
        replies: list[Any] = pipeline.wait(*wait).execute()
        return replies


def _context(client: Any) -> tuple[Argument, ...]:
    """The script's first arguments: the caller's clock, and the term of the primary that runs it."""
    term = clients.term_of(client)
    return time.time(), "" if term is None else term.epoch


_SCRIPT, _SCRIPT_FOR_A_FULL_REDIS = _Script(""), _Script(" flags=allow-oom")


class Store:
    """It connects when first used, so it can be made while Redis is away."""

    def __init__(
        self, settings: Settings, seconds: float | None = None, retries: int = _RETRIES
    ) -> None:
        """A command fails after so many `seconds`; by default, the setting's."""
        if settings.redis_url is None:
            raise HopmarkError(
                Code.INVALID_REQUEST, "Say where Redis is, with --redis-url or HOPMARK_REDIS_URL."
            )
        self.settings = settings
        self.keys = Keys(settings.namespace)
        self._control_keys = [self.keys.control(name) for name in CONTROL]
        self._address = parse_address(settings.redis_url.get_secret_value())
        self._patience = seconds or settings.redis_timeout_seconds, retries
        self._client: Any = None
        self._replaced: Any = None  # stays open, for the commands that other threads have on it
        self._learnt: list[Host] = []
        self._replacing = threading.Lock()
        has_sentinels = self._address.service is not None
        self.sentinels = Sentinels(self._address, self._patience[0]) if has_sentinels else None

    @property
    def client(self) -> Any:
        term, client = self.term(), self._client
        if client is None or clients.term_of(client) != term:
            if client is not None:
                self.reconnect()
            client = clients.connect(self._address, self._learnt, term, *self._patience)
            self._client = client
        return client

    def async_client(self) -> Any:
        client = self.client
        found = clients.cluster_hosts(client), clients.term_of(client)
        return clients.connect_async(self._address, *found, *self._patience)

    def term(self) -> Term | None:
        """That of the primary, where Sentinels name it. They are asked once the lease has run out."""
        return self.sentinels.poll(LEASE_SECONDS).term if self.sentinels else None

    def reconnect(self) -> None:
        """Make the next command look the address up again."""
        with self._replacing:
            if self._client is not None:
                _close(self._replaced)
                self._replaced, self._client = self._client, None
                self._learnt = clients.cluster_hosts(self._replaced)

    def close(self) -> None:
        _close(self._replaced)
        _close(self._client)
        _close(self.sentinels)

    def call(self, command: Callable[[Any], Any], may_repeat: bool = True) -> Any:
        """What `command` gets from redis-py's client. Anything it raises becomes a `HopmarkError`."""
        try:
            return command(self.client)
        except Exception as error:
            if spoils_the_client(error):
                self.reconnect()
            if not (may_repeat and isinstance(error, redis.ReadOnlyError)):
                raise self.explained(error) from error
        return self.call(command, may_repeat=False)  # a replica refused it, so nothing was written

    def run(self, name: str, *arguments: Argument) -> Any:
        """The reply to one command."""
        plain = list(map(_plain, arguments))
        return self.call(lambda client: client.execute_command(name, *plain))

    def set_fields(self, key: str, fields_and_values: list[bytes]) -> None:
        self.call(lambda client: client.execute_command("HSET", key, *fields_and_values))

    def control(self, operation: str, *arguments: Argument) -> Any:
        """Run an operation of control.lua or sync.lua.

        All but a change are allowed when memory is full: a job must still be able to fail and sweep.
        """
        keys, plain = self._control_keys, list(map(_plain, arguments))
        script = _SCRIPT if operation in ("change", "sync_write") else _SCRIPT_FOR_A_FULL_REDIS
        return self.call(lambda client: script.run(client, keys, [operation, *plain]))

    def change_command(self, *arguments: Argument) -> tuple[Argument, ...]:
        """The operation `change`, for another client to send. Redis may not have the script yet."""
        keys = self._control_keys
        own = *_context(None), "change", *map(_plain, arguments)
        return "EVALSHA", _SCRIPT.digest, len(keys), *keys, *own

    def replicated_control(
        self, replicas: int, operation: str, *arguments: Argument
    ) -> tuple[Any, int]:
        """Also waits for so many replicas to have what it wrote, and says how many do."""
        if not replicas:
            return self.control(operation, *arguments), 0
        keys, plain = self._control_keys, list(map(_plain, arguments))
        wait = replicas, max(int(1000 * _SHARE_FOR_REPLICAS * self._patience[0]), 1)
        reply, count = self.call(lambda c: _SCRIPT.run_and_wait(c, keys, [operation, *plain], wait))
        return reply, count

    def explained(self, error: BaseException) -> HopmarkError:
        problem = explained(error, self._address)
        if isinstance(problem, StoreAwayError):
            if shortage := disk_shortage(self.settings.store_dir, 0):
                return StoreAwayError(Code.STORE_FULL, shortage)
        return problem

    def require_disk(self, size: int) -> None:
        """Refuse a write that would fill the embedded store's disk, since that would end it."""
        if shortage := disk_shortage(self.settings.store_dir, size):
            raise HopmarkError(Code.STORE_FULL, shortage)

    def state(self) -> State:
        return parse_state(self.run("HGET", self.keys.control("state"), "document"))

    def reports(self, section: str) -> list[dict[str, Any]]:
        """A section of INFO from each primary; nothing where an ACL or a provider denies INFO."""

        def ask(client: Any) -> list[dict[str, Any]]:
            try:
                if clients.is_cluster(client):
                    return [client.info(section, target_nodes=n) for n in client.get_primaries()]
                return [client.info(section)]
            except redis.ResponseError:
                return []

        found: list[dict[str, Any]] = self.call(ask)
        return found


def _plain(value: Argument) -> Argument:
    """redis-py sends a number's repr, and that of NumPy's is `np.float64(0.5)`."""
    if isinstance(value, str | bytes):
        return value
    return int(value) if isinstance(value, numbers.Integral) else float(value)


def _close(client: Any) -> None:
    if client is not None:
        with contextlib.suppress(Exception):
            client.close()
