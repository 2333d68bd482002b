"""Reads a request's query string as its client means it, and finds what a route does not understand."""

import re
from collections.abc import Callable, Coroutine, Mapping
from typing import Any, get_args, get_origin
from urllib.parse import unquote_plus, urlencode

from fastapi import Request, Response
from fastapi.dependencies.utils import get_flat_params
from fastapi.routing import APIRoute
from pydantic_core import to_json

# How JavaScript and PHP spell the items of a list: avoid[]=a, or avoid[0]=a.
_ITEM = re.compile(r"(\w+)\[[0-9]*\]")


def read_parameters(
    query_string: bytes, repeats: Mapping[str, bool]
) -> tuple[dict[str, Any], list[str]]:
    """The values by name, and the names to report as `ignored`. `repeats` has the known names.

    Those are the unknown ones, and single ones that are given differing values, of which the last counts.
    """
    given: dict[str, Any] = {}
    ignored = []
    text = query_string.decode("latin-1")
    is_quoted = "%" in text or "+" in text
    for parameter in text.split("&"):
        name, _, value = parameter.partition("=")
        if is_quoted:
            name, value = unquote_plus(name), unquote_plus(value)
        if repeats.get(name) is False and name not in given:  # as most are
            given[name] = value
            continue
        if not parameter:
            continue
        if name not in repeats and (item := _ITEM.fullmatch(name)) and repeats.get(item[1]):
            name = item[1]
        if repeats.get(name):
            given.setdefault(name, []).append(value)
            continue
        if name not in repeats or given.get(name, value) != value:
            ignored.append(name)
        given[name] = value
    return given, list(filter(set(ignored).__contains__, given)) if ignored else ignored


def with_ignored(answer: bytes, ignored: list[str]) -> bytes:
    """A JSON object, with that field at its end."""
    return b'%b,"ignored":%b}' % (answer[:-1], to_json(ignored)) if ignored else answer


class ReportingRoute(APIRoute):
    """For a route whose parameters FastAPI checks."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        repeats = {
            field.alias: _is_list(field.field_info.annotation)
            for field in get_flat_params(self.dependant)
            if field.alias not in self.param_convertors
        }

        async def handle_and_report(request: Request) -> Response:
            given, ignored = read_parameters(request.scope["query_string"], repeats)
            scope = {**request.scope, "query_string": urlencode(given, doseq=True).encode()}
            response = await handle(Request(scope, request.receive))
            if ignored and response.media_type == "application/json":
                response.body = with_ignored(bytes(response.body), ignored)
                response.headers["content-length"] = str(len(response.body))
            return response

        return handle_and_report


def _is_list(annotation: Any) -> bool:
    return get_origin(annotation) is list or any(map(_is_list, get_args(annotation)))
