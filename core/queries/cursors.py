"""Where a page ended: its last result's distance and id, with a digest of those and of the query.

On a sketch it ends in a point, then `t` if its pages are true or `e` if not, and the id of the estimates that
ranked them. A cursor grants nothing that its holder could not ask for. So the digest needs no
secret, and any process can go on from any other's page.
"""

import base64
import contextlib
import hashlib
import struct
from typing import NamedTuple

from pydantic_core import to_json

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.queries.models import Filter

_DIGEST_BYTES = 6
_DISTANCE, _WITH_MUTUAL = struct.Struct("<d"), struct.Struct("<dI")


class Place(NamedTuple):
    """The pages so far are the start of the true ranking, or of that by some estimates, or of both."""

    distance: float
    id: str
    is_true: bool = True
    estimates_id: str = ""
    mutual: int = 0  # of that result, where ties go by it


def _head(query: Filter) -> struct.Struct:
    return _WITH_MUTUAL if query.__dict__.get("ties") == "mutual" else _DISTANCE


def cursor_at(place: Place, query: Filter) -> str:
    head = _head(query)
    body = (
        head.pack(*(place.distance, place.mutual)[: 1 + (head is _WITH_MUTUAL)]) + place.id.encode()
    )
    ranking = place.estimates_id and f".{'t' if place.is_true else 'e'}{place.estimates_id}"
    signed = body + to_json(query.fingerprint()) + ranking.encode()
    digest = hashlib.blake2b(signed, digest_size=_DIGEST_BYTES).digest()
    return base64.urlsafe_b64encode(digest + body).decode().rstrip("=") + ranking


def place_of(cursor: str | None, query: Filter) -> Place | None:
    if not cursor:
        return None
    with contextlib.suppress(ValueError, struct.error):
        encoded, _, ranking = cursor.partition(".")
        body = base64.urlsafe_b64decode(encoded + "==")[_DIGEST_BYTES:]
        (distance, *mutual), id = _head(query).unpack_from(body), body[_head(query).size :].decode()
        place = Place(distance, id, not ranking.startswith("e"), ranking[1:], *mutual)
        if cursor_at(place, query) == cursor and place.distance >= 0:
            return place
    raise HopmarkError(
        Code.INVALID_REQUEST,
        "cursor: it is not the `next` of an answer to this question. Leave it out for the first page.",
    )
