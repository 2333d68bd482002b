"""The page `/docs`. Its links are relative, so it works under any prefix and behind TLS."""

from fastapi import FastAPI
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse
from fastapi.staticfiles import StaticFiles

# The document names no server, so Swagger UI would call the host's root.
_BESIDE_THE_PAGE = """
    requestInterceptor: (request) => {
        const {origin, pathname, search} = new URL(request.url, location.href);
        if (origin === location.origin && !request.loadSpec) {
            request.url = new URL("." + pathname + search, location.href).href;
        }
        return request;
    },
    presets: ["""


def add_docs(api: FastAPI) -> None:
    page = get_swagger_ui_html(
        openapi_url="openapi.json",
        title="Hopmark's API",
        swagger_js_url="docs/static/swagger-ui-bundle.js",
        swagger_css_url="docs/static/swagger-ui.css",
        swagger_favicon_url="console/icon.svg",
    )
    html = bytes(page.body).decode().replace("presets: [", _BESIDE_THE_PAGE)

    @api.get("/docs", include_in_schema=False)
    async def docs() -> HTMLResponse:
        return HTMLResponse(html)

    api.mount("/docs/static", StaticFiles(packages=[("fastapi_offline", "static")]))
