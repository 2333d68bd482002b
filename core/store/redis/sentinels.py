"""Asks the Sentinels which server is the primary, and whether that is about to change.

After a planned failover the old primary takes reads and writes for some ten seconds more, and still
calls itself the primary. So its own word counts for nothing:

- A write counts only once all Sentinels, asked after it, name its server and have no failover under
  way. At first only the one that leads a failover knows of it, and the URL may not list that one.
- A reader holds a *lease* on the primary, which it renews by asking. No write counts on a new primary
  until the leases on the old one have run out, so nobody misses it by reading there.
"""

import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import redis

from hopmark.core.store.redis import clients
from hopmark.core.store.redis.address import Address, Host
from hopmark.core.store.redis.clients import Term

LEASE_SECONDS = 0.5

_LONGEST_ASKING_SECONDS = 1
_asking = ThreadPoolExecutor(32, "sentinel")


class _Opinion(NamedTuple):
    """One Sentinel's."""

    term: Term
    is_failing_over: bool  # and has promoted no replica yet
    replicas: int  # that it could promote
    others: list[Host]  # the Sentinels that it knows


class Poll(NamedTuple):
    """What the Sentinels say together."""

    began: float  # by the monotonic clock
    term: Term
    replicas: int
    doubt: str  # why no write counts now; empty where it does


class Sentinels:
    def __init__(self, address: Address, seconds: float) -> None:
        """`seconds` is the time that a command may take, of which asking gets a part."""
        self._address = address
        self._seconds = min(seconds / 2, _LONGEST_ASKING_SECONDS)
        self._hosts = address.hosts
        self._clients: dict[Host, redis.Redis] = {}
        self._silent: dict[Host, Future[_Opinion]] = {}  # each with its last try
        self._last: Poll | None = None
        self._term_known_since = 0.0
        self._polling = threading.Lock()

    @property
    def leased_term(self) -> Term | None:
        """None once the lease has run out."""
        last = self._last
        return last.term if last and last.began >= time.monotonic() - LEASE_SECONDS else None

    def poll(self, most_age: float = 0) -> Poll:
        """One that began at most so many seconds before this call. Callers share it."""
        since = time.monotonic() - most_age
        if self._last is None or self._last.began < since:
            with self._polling:
                if self._last is None or self._last.began < since:
                    self._last = self._new_poll()
        return self._last

    def close(self) -> None:
        for client in list(self._clients.values()):
            client.close()

    def _new_poll(self) -> Poll:
        began, known = time.monotonic(), self._last and self._last.term
        opinions = self._opinions()
        if not opinions:
            tries = [tried for tried in self._silent.values() if tried.done()]
            causes = [str(error).rstrip(".") for tried in tries if (error := tried.exception())]
            doubt = ": ".join(["no Sentinel names a primary", *causes[-1:]])
            if known is None:
                raise redis.ConnectionError(doubt)
            return Poll(began, known, 0, doubt)
        term = max((own.term for own in opinions), key=lambda own: (own.epoch, own == known))
        if term != known:
            self._term_known_since = time.monotonic()
        has_older_leases = began < self._term_known_since + LEASE_SECONDS
        is_failing_over = has_older_leases or any(own.is_failing_over for own in opinions)
        replicas = max(own.replicas for own in opinions if own.term == term)
        return Poll(began, term, replicas, "a failover is under way" if is_failing_over else "")

    def _opinions(self) -> list[_Opinion]:
        """Of the Sentinels in the URL, and of those that they know."""
        opinions: list[_Opinion] = []
        asked: list[Host] = []
        hosts = self._hosts
        while hosts:
            opinions += self._ask_each(hosts)
            asked += hosts
            named = [*self._address.hosts, *(host for own in opinions for host in own.others)]
            hosts = [host for host in dict.fromkeys(named) if host not in asked]
        if opinions:
            self._hosts = list(dict.fromkeys(named))
        return opinions

    def _ask_each(self, hosts: list[Host]) -> list[_Opinion]:
        """One that failed to answer is tried again, but not waited for, until it does answer."""
        awaited: dict[Host, Future[_Opinion]] = {}
        for host in hosts:
            tried = self._silent.get(host) if self._last else None
            if tried is None or (tried.done() and not tried.exception()):
                awaited[host] = _asking.submit(self._ask, host)
                self._silent.pop(host, None)
            elif tried.done():
                self._silent[host] = _asking.submit(self._ask, host)
        self._silent |= {host: tried for host, tried in awaited.items() if tried.exception()}
        return [tried.result() for tried in awaited.values() if not tried.exception()]

    def _ask(self, host: Host) -> _Opinion:
        if host not in self._clients:
            self._clients[host] = clients.connect_sentinel(self._address, host, self._seconds)
        name = self._address.service
        pipeline: Any = self._clients[host].pipeline(transaction=False)
        pipeline.execute_command("SENTINEL", "MASTERS")
        for question in ("GET-MASTER-ADDR-BY-NAME", "REPLICAS", "SENTINELS"):
            pipeline.execute_command("SENTINEL", question, name)
        primaries, *details = pipeline.execute(raise_on_error=False)
        if isinstance(primaries, Exception):
            raise primaries
        for primary in map(_fields, primaries):
            if primary["name"] == name:  # an ACL may deny the details
                return _opinion(primary, *(own if isinstance(own, list) else [] for own in details))
        raise redis.ConnectionError("a Sentinel knows no primary by the name in the URL")


def _opinion(
    primary: dict[str, str], named: list[str], replicas: list[Any], others: list[Any]
) -> _Opinion:
    """From its promotion until the failover ends, the new primary is `named` but not yet listed."""
    listed = _host(primary)
    host = (named[0], int(named[1])) if named else listed
    followers = [
        replica
        for replica in map(_fields, replicas)
        if (replica["flags"], replica.get("master-link-status")) == ("slave", "ok")
        and replica.get("master-port") == str(host[1])
    ]
    return _Opinion(
        Term(int(primary["config-epoch"]), host),
        is_failing_over="failover_in_progress" in primary["flags"] and host == listed,
        replicas=len(followers) if host == listed else 0,
        others=[_host(_fields(other)) for other in others],
    )


def _fields(reply: list[str]) -> dict[str, str]:
    return dict(zip(reply[::2], reply[1::2], strict=True))


def _host(fields: dict[str, str]) -> Host:
    return fields["ip"], int(fields["port"])
