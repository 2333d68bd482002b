"""Names the query parameters that a route did not understand, in its answer's `ignored`."""

from collections import Counter
from collections.abc import Callable, Coroutine
from typing import Any, get_args, get_origin

from fastapi import Request, Response
from fastapi.dependencies.utils import get_flat_params
from fastapi.routing import APIRoute
from pydantic_core import to_json


class ReportingRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, parameters = super().get_route_handler(), get_flat_params(self.dependant)
        known = {field.alias for field in parameters} - set(self.param_convertors)
        lists = {field.alias for field in parameters if _is_list(field.field_info.annotation)}

        async def handle_and_report(request: Request) -> Response:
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
    return any(get_origin(kind) is list for kind in (annotation, *get_args(annotation)))
