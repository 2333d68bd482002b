"""A JSON response that is not validated again, which would take longer than most queries."""

from typing import Any

from fastapi import Response
from pydantic_core import to_json


class Json(Response):
    media_type = "application/json"

    def __init__(self, content: Any, status_code: int = 200) -> None:
        """`content` may be JSON already, as bytes."""
        self.status_code, self.background = status_code, None
        self.body = content if type(content) is bytes else to_json(content)
        self.raw_headers = [
            (b"content-length", b"%d" % len(self.body)),
            (b"content-type", b"application/json"),
        ]
