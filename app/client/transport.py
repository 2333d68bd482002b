"""From a call to an HTTP request, and from whatever comes back to an answer or a `HopmarkError`."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import httpx

from hopmark.app.answers import JobStatus
from hopmark.app.client.calls import Answer, Call
from hopmark.core.errors import UNREACHABLE, Code, HopmarkError

DEFAULT_URL = "http://127.0.0.1:8000"
POLL_SECONDS = 0.1

_CHUNK_BYTES = 1 << 20


def connection(url: str | None, token: str | None, timeout: float | None) -> dict[str, Any]:
    """The arguments of an httpx client."""
    url = url or os.environ.get("HOPMARK_URL") or DEFAULT_URL
    token = token or os.environ.get("HOPMARK_ADMIN_TOKEN") or os.environ.get("HOPMARK_READ_TOKEN")
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
    except httpx.InvalidURL:
        raise HopmarkError(
            Code.INVALID_REQUEST, f"The URL is not valid. It looks like {DEFAULT_URL}."
        ) from None
    return {
        "base_url": address,
        "headers": {"Authorization": f"Bearer {token.strip()}".encode()} if token else {},
        "timeout": timeout,
        "trust_env": address.host not in ("127.0.0.1", "localhost", "::1"),  # no proxy for those
    }


def request(call: Call[Any]) -> dict[str, Any]:
    """The arguments of an httpx request, but for a file's content."""
    query = {name: value for name, value in call.query.items() if value is not None}
    size = (
        {"Content-Length": str(call.file.stat().st_size)}
        if isinstance(call.file, Path) and call.file.is_file()
        else {}
    )
    return {
        "method": call.method,
        "url": call.route,
        "params": query,
        "json": call.body,
        "headers": size,
    }


def chunks(file: Path | bytes) -> Iterator[bytes]:
    if isinstance(file, bytes):
        yield file
        return
    with file.open("rb") as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            yield chunk


@contextlib.contextmanager
def reaching(url: httpx.URL) -> Iterator[None]:
    try:
        yield
    except httpx.TransportError as error:
        raise HopmarkError(
            UNREACHABLE,
            f"No answer from {url.scheme}://{url.netloc.decode()} ({str(error) or 'timed out'}). Start "
            "the service with hopmark serve, or give its URL.",
        ) from error
    except httpx.InvalidURL:
        raise HopmarkError(Code.TOO_LARGE, "The request does not fit in a URL.") from None
    except UnicodeEncodeError as error:  # as from a terminal whose encoding is not the locale's
        near = error.object[max(error.start - 20, 0) : error.end + 20]
        raise HopmarkError(
            Code.INVALID_REQUEST, f"{near!a} is not valid text. Give it in UTF-8."
        ) from None


def checked(response: httpx.Response) -> bytes:
    if response.is_success:
        return response.content
    with contextlib.suppress(ValueError, KeyError, TypeError):
        problem = response.json()
        raise HopmarkError(problem["code"], problem["detail"])
    raise _stranger(response)


def parsed(call: Call[Answer], response: httpx.Response) -> Answer:
    try:
        return call.answer.model_validate_json(checked(response))
    except ValueError:
        raise _stranger(response) from None


def _stranger(response: httpx.Response) -> HopmarkError:
    detail = f"What answers at {response.url.netloc.decode()} is not Hopmark (status {response.status_code})."
    return HopmarkError(UNREACHABLE, f"{detail} Check the URL.")


def has_succeeded(job: JobStatus) -> bool:
    """False while a job is under way. Raises its error if it has failed."""
    if job.error is not None:
        raise HopmarkError(job.error.code, job.error.detail, job.error.columns)
    if job.state == "cancelled":
        raise HopmarkError("cancelled", "The job was cancelled.")
    return job.state == "succeeded"
