"""Round trips to Redis from an event loop, shared between the requests that are waiting."""

import asyncio
import contextlib
import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from hiredis import pack_command
from redis import ConnectionError as LostConnection
from redis import ReadOnlyError, ResponseError

from hopmark.core.errors import HopmarkError, stopping
from hopmark.core.store.connection import Store
from hopmark.core.store.records import State
from hopmark.core.store.redis.clients import Term, greeting, is_cluster, term_of
from hopmark.core.store.redis.failures import spoils_the_client
from hopmark.core.store.serving.batcher import Batcher

_CLOSING_SECONDS = 0.2
_AWAY_SECONDS = 0.5
_ROLE = pack_command(("HELLO",))


class LogHead(NamedTuple):
    """The live state's version and the log's counters.

    Read with every trip, so that no process answers from an older graph than the current one unasked.
    """

    version: str
    revision: int
    edits: int
    keyword_edits: int
    rebuild_error: bytes | None  # the outcome of the last rebuild, as JSON, if that failed

    @property
    def counters(self) -> tuple[int, int, int]:
        return self.revision, self.edits, self.keyword_edits

    def has_changes(self, state: State) -> bool:
        """Whether the log has any that the state does not."""
        return self.edits != state.folded.edits or self.keyword_edits != state.folded.keyword_edits


Read = tuple[str, bytes]  # a key and a field
Reply = tuple[LogHead, list[bytes | None]]


class Pipeline:
    def __init__(self, store: Store, on_trip: Callable[[float], None]) -> None:
        """`on_trip` is told the seconds that each round trip took."""
        self._on_trip = on_trip
        self.store = store
        self._state_key = store.keys.control("state")
        self._client: Any = None
        # A client, and a connection that is kept from its pool, whose upkeep is a third of a trip.
        self._idle: tuple[Any, Any] = None, None
        self._has_met_primary = self._is_closed = False
        self._trips = 0  # under way
        self._silent_since = math.inf  # when the first unanswered trip began
        self._closing: set[asyncio.Task[None]] = set()
        self._reads = Batcher(self._read_for_all)

    async def close(self) -> None:
        self._is_closed = True
        deadline = time.monotonic() + _CLOSING_SECONDS
        while self._trips and time.monotonic() < deadline:
            await asyncio.sleep(0.001)
        await _close(self._client)

    async def run(self, commands: list[tuple[Any, ...]], may_repeat: bool = True) -> list[Any]:
        """The replies to some commands, in one round trip. They must be safe to repeat."""
        if self._is_closed:
            raise stopping()
        started, client = time.perf_counter(), self._client
        self._trips += 1
        self._silent_since = min(self._silent_since, started)
        try:
            async with asyncio.timeout(self.store.settings.redis_timeout_seconds):
                if client is None or self._is_lease_over(client):
                    client = await self._connect()
                run = _run_on_cluster if is_cluster(client) else self._run_on_server
                replies = await run(client, commands)
            self._silent_since = math.inf
            return replies
        except Exception as error:
            # A cluster's client that has timed out must ask again who owns which slot.
            if spoils_the_client(error) or (isinstance(error, TimeoutError) and is_cluster(client)):
                self._replace(client)
            if not (may_repeat and isinstance(error, LostConnection | ReadOnlyError)):
                self._silent_since = -math.inf
                raise self.store.explained(error) from error
        finally:
            self._trips -= 1
            self._on_trip(time.perf_counter() - started)
        return await self.run(commands, may_repeat=False)

    @property
    def is_away(self) -> bool:
        """Whether the last trip failed, or Redis has been slow to answer any."""
        return time.perf_counter() - self._silent_since > _AWAY_SECONDS

    @property
    def term(self) -> Term | None:
        """That of the primary which it reads, where Sentinels name it."""
        return term_of(self._client)

    def _is_lease_over(self, client: Any) -> bool:
        sentinels = self.store.sentinels
        return sentinels is not None and sentinels.leased_term != term_of(client)

    async def _connect(self) -> Any:
        """Or keep the client, where the Sentinels still name its server."""
        if self._client is not None and await asyncio.to_thread(self.store.term) != self.term:
            self._replace(self._client)
        if self._client is None:
            client = await asyncio.to_thread(self.store.async_client)
            self._client = self._client or client
        return self._client

    def _replace(self, client: Any) -> None:
        if client is not None and client is self._client:
            self._client = None
            self.store.reconnect()
            closing = asyncio.create_task(_close(client))
            self._closing.add(closing)
            closing.add_done_callback(self._closing.discard)

    async def _run_on_server(self, client: Any, commands: list[tuple[Any, ...]]) -> list[Any]:
        """Straight on a connection, since the work of redis-py's pipeline would outweigh Redis's."""
        pool, (owner, connection), self._idle = client.connection_pool, self._idle, (None, None)
        if owner is not client:
            connection = await pool.get_connection()
        try:
            packed = b"".join([*map(pack_command, commands), _ROLE])
            await connection.send_packed_command(packed, False)
            replies = [await connection.read_response() for _ in commands]
            try:
                role = greeting(await connection.read_response()).get(b"role")
            except ResponseError:  # a proxy may not know the command
                role = None
            self._refuse_a_deposed_primary(role)
        except BaseException:
            await connection.disconnect(nowait=True)  # replies may be left unread
            await pool.release(connection)
            raise
        if self._idle[0] is client or client is not self._client:
            await pool.release(connection)
        else:
            self._idle = client, connection
        return replies

    def _refuse_a_deposed_primary(self, role: bytes | None) -> None:
        """After a failover it may keep its connections, and would give stale answers on them.

        An address that has never led to a primary was pointed at a replica on purpose.
        """
        if role == b"replica" and self._has_met_primary:
            raise ReadOnlyError("it has become a replica")
        self._has_met_primary |= role == b"master"

    async def read_alone(
        self, fields: Mapping[str, Sequence[bytes]]
    ) -> tuple[LogHead, list[list[bytes | None]]]:
        """Each key's values, in a trip of their own."""
        commands = [("HMGET", key, *names) for key, names in fields.items()]
        (version, revision, edits, keyword_edits, failure), *replies = await self.run(
            [("HMGET", self._state_key, *LogHead._fields), *commands]
        )
        name = (version or b"").decode(errors="replace")
        counters = int(revision or 0), int(edits or 0), int(keyword_edits or 0)
        return LogHead(name, *counters, failure), replies

    async def head(self) -> LogHead:
        return (await self.read([]))[0]

    async def read(self, reads: list[Read]) -> Reply:
        """A few values, in a trip that is shared with whoever else is waiting."""
        future: asyncio.Future[Reply] = asyncio.get_running_loop().create_future()
        self._reads.add((reads, future))
        return await future

    async def _read_for_all(self, batch: list[tuple[list[Read], asyncio.Future[Reply]]]) -> None:
        fields: dict[str, list[bytes]] = {}
        for reads, _ in batch:
            for key, field in reads:
                fields.setdefault(key, []).append(field)
        try:
            head, replies = await self.read_alone(fields)
        except Exception as error:
            for _, future in batch:
                if not future.done():
                    future.set_exception(_copy_of(error))
            return
        values = dict(zip(fields, map(iter, replies), strict=True))
        for reads, future in batch:
            own = [next(values[key]) for key, _ in reads]
            if not future.done():
                future.set_result((head, own))


def _copy_of(error: Exception) -> Exception:
    """One error that many tasks raise would gather all their tracebacks."""
    return HopmarkError(error.code, error.detail) if isinstance(error, HopmarkError) else error


async def _run_on_cluster(client: Any, commands: list[tuple[Any, ...]]) -> list[Any]:
    if len(commands) == 1:
        return [await client.execute_command(*commands[0])]
    pipeline = client.pipeline(transaction=False)
    for command in commands:
        pipeline.execute_command(*command)
    replies: list[Any] = await pipeline.execute()
    return replies


async def _close(client: Any) -> None:
    if client is not None:
        with contextlib.suppress(Exception):
            await asyncio.wait_for(client.aclose(), _CLOSING_SECONDS)
