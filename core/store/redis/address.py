"""A Redis URL, taken apart and checked. No message here repeats any of it: it may hold a password.

    redis://user:password@host:6379/0            one server, or a node of a cluster
    redis://host-1:6379,host-2:6379              several seeds of a cluster
    redis+sentinel://host-1:26379,host-2/name    the primary that Sentinels know by a name
    unix:///path/to/socket

`rediss` is `redis` over TLS. The query holds options of redis-py's connections.
"""

import difflib
import inspect
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

import redis
from redis.connection import parse_url

from hopmark.core.errors import Code, HopmarkError

Host = tuple[str, int]

_PORT, _SENTINEL_PORT = 6379, 26379
_SCHEMES = ("redis", "rediss", "redis+sentinel", "rediss+sentinel", "unix")
_OF_SENTINELS = ("sentinel_username", "sentinel_password")
_ESCAPE = "In a user name or password, write / as %2F, ? as %3F and # as %23."


@dataclass(frozen=True)
class Address:
    hosts: list[Host]  # none for a Unix socket
    options: dict[str, Any] = field(repr=False)  # for redis.Redis, but for its host and port
    service: str | None = None  # the primary's name, where the hosts are Sentinels
    sentinel_login: dict[str, str] = field(default_factory=dict, repr=False)

    def __str__(self) -> str:
        return ",".join(f"{host}:{port}" for host, port in self.hosts) or "its socket"


def parse_address(url: str) -> Address:
    scheme, _, rest = url.strip().partition("://")
    scheme = scheme.lower()
    if scheme not in _SCHEMES:
        raise _invalid(
            "It looks like redis://host:6379, rediss://host:6379, "
            "redis+sentinel://host:26379/name or unix:///path/to/socket."
        )
    plain_scheme, _, through_sentinels = scheme.partition("+")
    cut = min((rest.index(mark) for mark in "/?#" if mark in rest), default=len(rest))
    (login, _, hosts), tail = rest[:cut].rpartition("@"), rest[cut:]
    path, _, query = tail.partition("?")
    if scheme == "unix":
        options = _parsed(f"unix://{rest}")
        options["unix_socket_path"] = options.pop("path", "")
        return Address([], _checked(options, is_tls=False))
    if "@" in path or "#" in tail or "@" in query.partition("=")[0]:
        raise _invalid(_ESCAPE)

    service = None
    if through_sentinels:
        service, _, path = path.removeprefix("/").partition("/")
        if not service:
            raise _invalid("Name the primary, as in redis+sentinel://host:26379/name.")
    options = _parsed(f"{plain_scheme}://{login}@host/{path.strip('/')}?{query}")
    del options["host"]
    names = _OF_SENTINELS if service else ()
    sentinel_login = {n.removeprefix("sentinel_"): options.pop(n) for n in names if n in options}
    return Address(
        [_host(text, _SENTINEL_PORT if service else _PORT) for text in hosts.split(",")],
        _checked(options, is_tls=plain_scheme == "rediss"),
        service and unquote(service),
        sentinel_login,
    )


def _host(text: str, default_port: int) -> Host:
    options = _parsed(f"redis://{text}")
    return options.get("host", "localhost"), options.get("port", default_port)


def _parsed(url: str) -> dict[str, Any]:
    try:
        options: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
    except ValueError as error:
        is_of_an_option = str(error).startswith("Invalid value for")
        raise _invalid(
            str(error) if is_of_an_option else f"Its host or port is malformed. {_ESCAPE}"
        ) from None
    options.pop("connection_class", None)
    return options


def _checked(options: dict[str, Any], is_tls: bool) -> dict[str, Any]:
    known = list(inspect.signature(redis.Redis).parameters)
    for name in options:
        if name not in known:
            near = difflib.get_close_matches(name, known, 1)
            raise _invalid(
                "redis-py does not know one of its options. "
                + (f"Did you mean {near[0]}?" if near else _ESCAPE)
            )
        if name.startswith("ssl") and not is_tls:
            raise _invalid(f"The option {name} is for TLS, so the URL must start with rediss://.")
    options = options | ({"ssl": True} if is_tls else {})
    try:
        redis.Redis(**options).connection_pool.make_connection()  # which does not connect yet
    except Exception:
        raise _invalid("redis-py refuses the value of one of its options.") from None
    return options


def _invalid(advice: str) -> HopmarkError:
    return HopmarkError(Code.INVALID_REQUEST, f"The Redis URL is not valid. {advice}")
