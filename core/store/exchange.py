"""Round trips to Redis from an event loop, shared between the requests that are waiting."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from hiredis import pack_command
from redis import ConnectionError as LostConnection
from redis.asyncio import RedisCluster

from hopmark.core.errors import HopmarkError
from hopmark.core.store.connection import FAILURES, Store


class Markers(NamedTuple):
    """Read with every trip, so that no process answers from a state that has been replaced."""

    version: str
    last_keyword_change: int
    edits: int
    keyword_edits: int


Read = tuple[str, bytes]  # a key and a field
Reply = tuple[Markers, list[bytes | None]]


class Exchange:
    def __init__(self, store: Store, on_trip: Callable[[float], None]) -> None:
        """`on_trip` is told the seconds that each round trip took."""
        self._on_trip = on_trip
        self._store = store
        self._state_key = store.keys.control("state")
        self._client: Any = None
        self._waiting: list[tuple[list[Read], asyncio.Future[Reply]]] = []
        self._courier: asyncio.Task[None] | None = None

    async def close(self) -> None:
        if self._client is not None:
            await self._client.aclose()

    async def run(self, commands: list[tuple[Any, ...]], are_plain: bool = False) -> list[Any]:
        """The replies to some commands, in one round trip. Plain ones need no parsing by redis-py."""
        started = time.perf_counter()
        try:
            async with asyncio.timeout(self._store.settings.redis_timeout_seconds):
                if self._client is None:
                    client = await asyncio.to_thread(self._store.async_client)
                    self._client = self._client or client
                if are_plain and not isinstance(self._client, RedisCluster):
                    return await self._run_plain(commands)
                pipeline = self._client.pipeline(transaction=False)
                for command in commands:
                    pipeline.execute_command(*command)
                replies: list[Any] = await pipeline.execute()
                return replies
        except FAILURES as error:
            if isinstance(error, TimeoutError) and isinstance(self._client, RedisCluster):
                with contextlib.suppress(*FAILURES):  # so that it asks again who owns which slot
                    await asyncio.wait_for(self._client.aclose(), 1)
            raise self._store.explained(error) from error
        finally:
            self._on_trip(time.perf_counter() - started)

    async def _run_plain(
        self, commands: list[tuple[Any, ...]], may_retry: bool = True
    ) -> list[Any]:
        """Straight on a connection, since a pipeline's own work would outweigh Redis's."""
        pool = self._client.connection_pool
        connection = await pool.get_connection()
        try:
            await connection.send_packed_command(b"".join(map(pack_command, commands)), False)
            return [await connection.read_response() for _ in commands]
        except BaseException as error:
            await connection.disconnect(nowait=True)  # replies may be left unread
            if not (may_retry and isinstance(error, LostConnection)):
                raise
        finally:
            await pool.release(connection)
        return await self._run_plain(commands, may_retry=False)

    async def read_alone(
        self, fields: Mapping[str, Sequence[bytes]]
    ) -> tuple[Markers, list[list[bytes | None]]]:
        """Each key's values, in a trip of their own."""
        commands = [("HMGET", key, *names) for key, names in fields.items()]
        (version, *counters), *replies = await self.run(
            [("HMGET", self._state_key, *Markers._fields), *commands], are_plain=True
        )
        return Markers(
            (version or b"").decode(errors="replace"), *(int(n or 0) for n in counters)
        ), replies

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
