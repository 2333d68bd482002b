"""FastAPI's routes for the table of endpoints. They document it, and serve what is not direct."""

import contextlib
from typing import Any

from fastapi import APIRouter, Request, Response

from hopmark.app.api.context import TheRunner
from hopmark.app.api.problems import documented, taking
from hopmark.app.api.queries.bodies import SMALL_BODY
from hopmark.app.api.queries.endpoints import ENDPOINTS, Endpoint
from hopmark.app.api.responses import Json

router = APIRouter(tags=["Queries"], responses=documented(401, 409, 413, 422, 503))

_ID = [{"type": "string"}, {"type": "integer"}]


def _add(endpoint: Endpoint) -> None:
    async def get(runner: TheRunner, request: Request) -> Response:
        return Json(await endpoint.respond(runner, request.scope["query_string"], None))

    async def post(runner: TheRunner, request: Request) -> Response:
        is_large = int(request.headers.get("content-length", SMALL_BODY + 1)) > SMALL_BODY
        with runner.large_batches if is_large else contextlib.nullcontext():
            sent = request.scope["query_string"], await request.body()
            return Json(await endpoint.respond(runner, *sent, is_admitted=is_large))

    name, schema = endpoint.path.rpartition("/")[2], endpoint.model.model_json_schema()
    # It comes last, since a generated client may take the others by their position.
    schema["properties"]["min_revision"] = schema["properties"].pop("min_revision")
    both: dict[str, Any] = {"response_model": endpoint.answer, "description": endpoint.description}
    if "GET" in endpoint.methods:
        both["responses"] = (
            documented(404) if {"id", "source"} & schema["properties"].keys() else None
        )
        parameters = _parameters(schema)
        router.get(endpoint.path, name=f"get_{name}", openapi_extra=parameters, **both)(get)
        both["description"] = f"`GET {endpoint.path}`, for lists that are too long for a URL."
        fields = schema["properties"].items()
        example = {field: own["examples"][0] for field, own in fields if "examples" in own}
        schema |= {"additionalProperties": False, "examples": [example]}
    if "POST" in endpoint.methods:
        router.post(endpoint.path, name=f"post_{name}", openapi_extra=taking(schema), **both)(post)


def _parameters(schema: dict[str, Any]) -> dict[str, Any]:
    def in_a_url(field: dict[str, Any], is_single: bool) -> dict[str, Any]:
        """There an id can only be text."""
        if "items" in field:
            return field | {"items": in_a_url(field["items"], False)}
        if field.get("anyOf") != _ID:
            return field
        rest = {key: value for key, value in field.items() if key != "anyOf"}
        return rest | {"type": "string"} | ({"minLength": 1} if is_single else {})

    def parameter(name: str, field: dict[str, Any]) -> dict[str, Any]:
        is_required = name in schema.get("required", ())
        described = {"description": field["description"], "schema": in_a_url(field, True)}
        return {"name": name, "in": "query", "required": is_required, **described}

    return {"parameters": [parameter(*own) for own in schema["properties"].items()]}


for own in ENDPOINTS:
    _add(own)
