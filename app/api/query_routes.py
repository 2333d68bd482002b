"""FastAPI's routes for the table of endpoints. They document it; `fast_lane` answers first."""

from collections.abc import Awaitable, Callable
from typing import Any

from fastapi import APIRouter, Request, Response

from hopmark.app.api.asking import Asker
from hopmark.app.api.context import TheAsker
from hopmark.app.api.endpoints import ENDPOINTS, Endpoint
from hopmark.app.api.problems import documented, taking
from hopmark.core.queries.models import Filter

router = APIRouter(tags=["Queries"], responses=documented(401, 404, 413, 422, 503))

_ID = [{"type": "string"}, {"type": "integer"}]


def _parameters(model: type[Filter]) -> dict[str, Any]:
    schema = model.model_json_schema()

    def parameter(name: str, own: dict[str, Any]) -> dict[str, Any]:
        is_required = name in schema["required"]
        for part in (own, own.get("items", {})):
            if part.get("anyOf") == _ID:  # in a URL, all is text
                del part["anyOf"]
                part |= {"type": "string"} | ({"minLength": 1} if is_required else {})
        described = {"description": own["description"], "schema": own}
        return {"name": name, "in": "query", "required": is_required, **described}

    return {"parameters": [parameter(*own) for own in schema["properties"].items()]}


def _body(model: type[Filter]) -> dict[str, Any]:
    schema = model.model_json_schema()
    fields = schema["properties"].items()
    example = {name: own["examples"][0] for name, own in fields if "examples" in own}
    return taking(schema | {"additionalProperties": False, "examples": [example]})


def _add_route(
    method: str,
    endpoint: Endpoint,
    respond: Callable[[Asker, Request], Awaitable[Response]],
    **documentation: Any,
) -> None:
    async def route(asker: TheAsker, request: Request) -> Response:
        return await respond(asker, request)

    name = f"{method.lower()}_{endpoint.path.lstrip('/')}"
    router.add_api_route(
        endpoint.path,
        route,
        methods=[method],
        name=name,
        response_model=endpoint.answer,
        **documentation,
    )


for own in ENDPOINTS:
    _add_route(
        "GET", own, own.get, description=own.description, openapi_extra=_parameters(own.model)
    )
    as_json = f"`GET {own.path}`, for lists that are too long for a URL."
    _add_route("POST", own, own.post, description=as_json, openapi_extra=_body(own.model))
