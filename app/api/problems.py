"""Errors as RFC 9457 problem responses."""

from http import HTTPStatus
from typing import Any
from urllib.parse import quote

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from hopmark.app.answers import STATUS, Problem
from hopmark.app.api.routing import methods_of, redirect
from hopmark.core.errors import Code, HopmarkError, quoted
from hopmark.core.options import explain

MEDIA_TYPE = "application/problem+json"
CLIENT_LEFT = 499  # the status that nginx counts; nobody is there to get it

_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}


def problem_response(
    error: HopmarkError, headers: Any = None, status: HTTPStatus | None = None
) -> JSONResponse:
    """`status` takes the place of the code's own."""
    # A full store is a job's failure. To a request it is one more reason to come back later.
    code = Code.STORE_UNAVAILABLE if error.code == Code.STORE_FULL else error.code
    problem = Problem.of(code, error.detail.encode(errors="replace").decode())
    if status is not None:
        problem = problem.model_copy(update={"status": status.value, "title": status.phrase})
    headers = {**_HEADERS.get(problem.status, {}), **(headers or {})}
    return JSONResponse(problem.model_dump(mode="json"), problem.status, headers, MEDIA_TYPE)


def unexpected() -> HopmarkError:
    return HopmarkError(Code.INTERNAL, "Hopmark failed unexpectedly. Its log has the details.")


def too_slow(seconds: float) -> HopmarkError:
    return HopmarkError(
        Code.OVERLOADED,
        f"The request was not done within {seconds:g} s, and was stopped. Ask for less at once, or "
        "raise HOPMARK_REQUEST_TIMEOUT_SECONDS.",
    )


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's problem responses, for the OpenAPI document."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {
        status: {
            "description": ", ".join(f"`{code}`" for code in _codes(status)),
            "content": content,
        }
        for status in statuses
    }


def taking(schema: dict[str, Any]) -> dict[str, Any]:
    """Likewise, the JSON body of a route that reads it by itself."""
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


def _codes(status: int) -> list[Code]:
    in_jobs_only = (Code.INVALID_INPUT, Code.OVER_BUDGET)
    return [code for code in Code if STATUS[code] == status and code not in in_jobs_only]


def answer_errors_with_problems(app: FastAPI) -> None:
    for kind in (HopmarkError, RequestValidationError, HTTPException, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _handle)


async def _handle(request: Request, error: Exception) -> Response:
    status, path = getattr(error, "status_code", None), request.scope["path"]
    if status == 404 and path.endswith("/") and methods_of(request.app, path.rstrip("/")):
        return redirect(request.scope, quote(path.rstrip("/")))
    headers = {"Allow": ", ".join(methods_of(request.app, path))} if status == 405 else None
    return problem_response(_translated(request, error), headers)


def _translated(request: Request, error: BaseException) -> HopmarkError:
    if isinstance(error, HopmarkError):
        return error
    if isinstance(error, RequestValidationError):
        return HopmarkError(Code.INVALID_REQUEST, explain(error.errors()))
    if isinstance(error, ClientDisconnect):
        return HopmarkError(Code.INVALID_REQUEST, "The request's body broke off.")
    if not isinstance(error, HTTPException):
        return unexpected()
    path = quoted(request.scope["path"])
    if error.status_code == 404:
        return HopmarkError(Code.NOT_FOUND, f"There is no route {path}. See /docs.")
    if error.status_code == 405:
        detail = f"The route {path} does not take {request.method}. See /docs."
        return HopmarkError(Code.METHOD_NOT_ALLOWED, detail)
    if isinstance(error.__cause__, HopmarkError):  # FastAPI wraps what reading a body raises
        return error.__cause__
    return HopmarkError(Code.INVALID_REQUEST, "The body is not valid JSON.")
