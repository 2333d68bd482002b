"""Whatever goes wrong in Redis or in its client library, as an error that names the cause."""

import logging

import redis
from redis.exceptions import NoPermissionError, RedisClusterException

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.store.redis.address import Address

DAMAGED = "Stored data is damaged"

_EXPECTED = (redis.RedisError, RedisClusterException, OSError)
_ADVICE = {
    "IP address mismatch": "If a cluster announces IP addresses that its certificates lack, add "
    "ssl_check_hostname=false to the URL.",
    "invalid bulk length": "Raise its proto-max-bulk-len.",
    "command 'wait'": "It has no WAIT, so unset HOPMARK_WAIT_REPLICAS.",
    "Cluster mode is not enabled": "Only the URL of a cluster, or of Sentinels, has several hosts.",
}


class StoreAwayError(HopmarkError):
    """Redis did not answer as it should. Unlike data of a newer format, that may pass by itself."""


def explained(error: BaseException, address: Address) -> HopmarkError:
    text = str(error)
    if isinstance(error, redis.OutOfMemoryError):
        return HopmarkError(Code.STORE_FULL, "Redis is out of memory. Raise its maxmemory.")
    if "WRONGTYPE" in text:
        return damaged("a key holds another program's data")
    if "MISCONF" in text:
        return StoreAwayError(
            Code.STORE_FULL, f"Redis at {address} cannot write to its disk, which may be full."
        )
    advice = next(
        (advice for sign, advice in _ADVICE.items() if sign.lower() in text.lower()),
        "Try again soon.",
    )
    if isinstance(error, NoPermissionError) or "ACL failure" in text:
        advice = "Give its user the ACL that docs/operation.md lists."
    if not isinstance(error, _EXPECTED):
        logging.getLogger("hopmark.store").warning("redis-py failed", exc_info=error)
        text = f"its client failed with {type(error).__name__}"
    cause = (text or "no answer in time")[:200].rstrip(".")
    return StoreAwayError(
        Code.STORE_UNAVAILABLE, f"Redis at {address} is not available ({cause}). {advice}"
    )


def spoils_the_client(error: BaseException) -> bool:
    """Whether to connect anew: to a new primary behind the address, or from a cluster's seeds."""
    is_lost = isinstance(error, redis.ReadOnlyError | RedisClusterException)
    return is_lost or not isinstance(error, _EXPECTED)


def damaged(cause: str) -> HopmarkError:
    return HopmarkError(
        Code.INDEX_DAMAGED,
        f"{DAMAGED}: {cause}. Reindex; if that fails too, load the files again.",
    )
