"""Round trips to Redis from an event loop, shared between the requests that are waiting."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from hiredis import pack_command
from redis import ConnectionError as LostConnection
from redis import ReadOnlyError, ResponseError

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.store.clients import Term, greeting, is_cluster, term_of
from hopmark.core.store.connection import Store
from hopmark.core.store.failures import spoils_the_client
from hopmark.core.store.records import State

_CLOSING_SECONDS = 0.2
_ROLE = pack_command(("HELLO",))


class Markers(NamedTuple):
    """Read with every trip, so that no process answers from an older graph than the current one."""

    version: str
    revision: int
    edits: int
    keyword_edits: int

    def has_changes(self, state: State) -> bool:
        """Whether the log has any that the state does not."""
        return self.edits != state.folded.edits or self.keyword_edits != state.folded.keyword_edits


Read = tuple[str, bytes]  # a key and a field
Reply = tuple[Markers, list[bytes | None]]


class Exchange:
    def __init__(self, store: Store, on_trip: Callable[[float], None]) -> None:
        """`on_trip` is told the seconds that each round trip took."""
        self._on_trip = on_trip
        self.store = store
        self._state_key = store.keys.control("state")
        self._client: Any = None
        self._has_met_primary = self._is_closed = False
        self._trips = 0  # under way
        self._closing: set[asyncio.Task[None]] = set()
        self._waiting: list[tuple[list[Read], asyncio.Future[Reply]]] = []
        self._courier: asyncio.Task[None] | None = None

    async def close(self) -> None:
        self._is_closed = True
        deadline = time.monotonic() + _CLOSING_SECONDS
        while self._trips and time.monotonic() < deadline:
            await asyncio.sleep(0.001)
        await _close(self._client)

    async def run(self, commands: list[tuple[Any, ...]], may_repeat: bool = True) -> list[Any]:
        """The replies to some commands, in one round trip. They must be safe to repeat."""
        if self._is_closed:
            raise HopmarkError(Code.OVERLOADED, "This process is stopping. Try again.")
        started, client = time.perf_counter(), self._client
        self._trips += 1
        try:
            async with asyncio.timeout(self.store.settings.redis_timeout_seconds):
                if client is None or self._is_lease_over(client):
                    client = await self._connect()
                if is_cluster(client):
                    return await _run_on_cluster(client, commands)
                return await self._run_on_server(client, commands)
        except Exception as error:
            # A cluster's client that has timed out must ask again who owns which slot.
            if spoils_the_client(error) or (isinstance(error, TimeoutError) and is_cluster(client)):
                self._replace(client)
            if not (may_repeat and isinstance(error, LostConnection | ReadOnlyError)):
                raise self.store.explained(error) from error
        finally:
            self._trips -= 1
            self._on_trip(time.perf_counter() - started)
        return await self.run(commands, may_repeat=False)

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
        """Straight on a connection, since a pipeline's own work would outweigh Redis's."""
        pool = client.connection_pool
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
            return replies
        except BaseException:
            await connection.disconnect(nowait=True)  # replies may be left unread
            raise
        finally:
            await pool.release(connection)

    def _refuse_a_deposed_primary(self, role: bytes | None) -> None:
        """After a failover it may keep its connections, and would give stale answers on them.

        An address that has never led to a primary was pointed at a replica on purpose.
        """
        if role == b"replica" and self._has_met_primary:
            raise ReadOnlyError("it has become a replica")
        self._has_met_primary |= role == b"master"

    async def read_alone(
        self, fields: Mapping[str, Sequence[bytes]]
    ) -> tuple[Markers, list[list[bytes | None]]]:
        """Each key's values, in a trip of their own."""
        commands = [("HMGET", key, *names) for key, names in fields.items()]
        (version, *counters), *replies = await self.run(
            [("HMGET", self._state_key, *Markers._fields), *commands]
        )
        return Markers(
            (version or b"").decode(errors="replace"), *(int(n or 0) for n in counters)
        ), replies

    async def markers(self) -> Markers:
        return (await self.read([]))[0]

    async def read(self, reads: list[Read]) -> Reply:
        """A few values, in a trip that is shared with whoever else is waiting."""
        future: asyncio.Future[Reply] = asyncio.get_running_loop().create_future()
        self._waiting.append((reads, future))
        if self._courier is None:
            self._courier = asyncio.create_task(self._carry())
        return await future

    async def _carry(self) -> None:
        """Make one trip for all who wait, then another for those who came meanwhile."""
        try:
            while self._waiting:
                party, self._waiting = self._waiting, []
                try:
                    markers, values = await self._trip([r for reads, _ in party for r in reads])
                except Exception as error:
                    self._fail(party, error)
                    continue
                start = 0
                for reads, future in party:
                    if not future.done():
                        future.set_result((markers, values[start : start + len(reads)]))
                    start += len(reads)
        finally:
            self._courier = None

    @staticmethod
    def _fail(party: list[tuple[list[Read], "asyncio.Future[Reply]"]], error: Exception) -> None:
        for _, future in party:
            if not future.done():
                own = (
                    HopmarkError(error.code, error.detail)
                    if isinstance(error, HopmarkError)
                    else error
                )
                future.set_exception(own)

    async def _trip(self, reads: list[Read]) -> Reply:
        fields: dict[str, list[bytes]] = {}
        for key, field in reads:
            fields.setdefault(key, []).append(field)
        markers, replies = await self.read_alone(fields)
        values = dict(zip(fields, map(iter, replies), strict=True))
        return markers, [next(values[key]) for key, _ in reads]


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
