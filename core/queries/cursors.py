"""Where a page ended: its last result's distance and id, with a digest of those and of the question.

A cursor grants nothing that its holder could not ask for. So the digest needs no secret, and any
process can go on from any other's page.
"""

import base64
import contextlib
import hashlib
import struct
from typing import NamedTuple

from pydantic_core import to_json

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.queries.questions import Terms

_DIGEST_BYTES = 6
_DISTANCE = struct.Struct("<d")


class Place(NamedTuple):
    distance: float
    id: str


def cursor_at(place: Place, question: Terms) -> str:
    body = _DISTANCE.pack(place.distance) + place.id.encode()
    digest = hashlib.blake2b(body + to_json(question.gist()), digest_size=_DIGEST_BYTES).digest()
    return base64.urlsafe_b64encode(digest + body).decode().rstrip("=")


def place_of(cursor: str | None, question: Terms) -> Place | None:
    if not cursor:
        return None
    with contextlib.suppress(ValueError, struct.error):
        body = base64.urlsafe_b64decode(cursor + "==")[_DIGEST_BYTES:]
        place = Place(_DISTANCE.unpack_from(body)[0], body[_DISTANCE.size :].decode())
        if cursor_at(place, question) == cursor and place.distance >= 0:
            return place
    raise HopmarkError(
        Code.INVALID_REQUEST,
        "cursor: it is not the `next` of an answer to this question. Leave it out for the first page.",
    )
