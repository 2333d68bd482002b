"""Serves the console's files, under a policy that lets them reach this service and nothing else."""

from importlib import resources

from fastapi import APIRouter, HTTPException, Response

router = APIRouter(include_in_schema=False)

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}
_FILES = {
    folder + file.name: (file.read_bytes(), _TYPES[suffix])
    for folder in ("", "screens/")
    for file in (resources.files("hopmark.app.console") / folder).iterdir()
    if (suffix := file.name.rpartition(".")[2]) in _TYPES
}


@router.get("/")
async def console() -> Response:
    return await console_file("index.html")


@router.get("/console/{name:path}")
async def console_file(name: str) -> Response:
    if name not in _FILES:
        raise HTTPException(404)
    content, media_type = _FILES[name]
    return Response(content, headers=_HEADERS, media_type=media_type)
