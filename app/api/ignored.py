"""Reads a route's query as its client means it, and names what it did not understand in `ignored`."""

import re
from collections import Counter
from collections.abc import Callable, Coroutine
from typing import Any, get_args, get_origin

from fastapi import Request, Response
from fastapi.dependencies.utils import get_flat_params
from fastapi.routing import APIRoute
from pydantic_core import to_json

# How JavaScript and PHP spell the items of a list: avoid[]=a, or avoid[0]=a.
_ITEM = re.compile(rb"(?i)(?<![^&])(\w++)(?:\[|%5B)\d*+(?:\]|%5D)(?![^=&])")


class ReportingRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, parameters = super().get_route_handler(), get_flat_params(self.dependant)
        known = {field.alias for field in parameters} - set(self.param_convertors)
        lists = {field.alias for field in parameters if _is_list(field.field_info.annotation)}

        def without_brackets(item: re.Match[bytes]) -> bytes:
            return item[1] if item[1].decode() in lists else item[0]

        async def handle_and_report(request: Request) -> Response:
            query = _ITEM.sub(without_brackets, request.scope["query_string"])
            if query != request.scope["query_string"]:
                request = Request({**request.scope, "query_string": query}, request.receive)
            response = await handle(request)
            # Of a single parameter that is given differing values, all but the last are ignored.
            given = Counter(name for name, _ in dict.fromkeys(request.query_params.multi_items()))
            ignored = [n for n in given if n not in known or (given[n] > 1 and n not in lists)]
            if ignored and response.media_type == "application/json":
                fields = bytes(response.body).removesuffix(b"}")
                response.body = b'%b,"ignored":%b}' % (fields, to_json(ignored))
                response.headers["content-length"] = str(len(response.body))
            return response

        return handle_and_report


def _is_list(annotation: Any) -> bool:
    return get_origin(annotation) is list or any(map(_is_list, get_args(annotation)))
