"""What every request passes before it is routed, and before its body is read: tokens and limits."""

import hashlib
import hmac

from pydantic import SecretStr
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hopmark.app.api.admission import Admission
from hopmark.app.api.problems import problem_response
from hopmark.core.errors import Code, HopmarkError, too_large
from hopmark.core.settings import Settings

_OPEN_PATHS = frozenset({"/", "/healthz", "/readyz", "/docs", "/openapi.json"})
_OPEN_FOLDERS = ("/console/", "/docs/")
_NEVER_REFUSED = frozenset({"/healthz", "/readyz", "/metrics"})


class AuthMiddleware:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings
        self._admin = _digest(settings.admin_token)
        self.admission = Admission("requests", "max_requests", settings)
        self._read = _digest(settings.read_token)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        is_counted = scope["path"] not in _NEVER_REFUSED
        try:
            self._authorise(scope["path"], _header(scope, b"authorization"))
            if scope["method"] != "GET":
                receive = self._bounded(scope, receive)
            if is_counted:
                self.admission.admit()
        except HopmarkError as error:
            await problem_response(error)(scope, receive, send)
            return
        try:
            await self._app(scope, receive, send)
        finally:
            if is_counted:
                self.admission.release()

    def admits_query(self, authorization: bytes) -> bool:
        """For a query that does not come through here. If so, release its `admission` afterwards."""
        try:
            if self._read is not None:
                self._authorise("/distance", authorization)
            self.admission.admit()
        except HopmarkError:
            return False
        return True

    def _authorise(self, path: str, given: bytes) -> None:
        if path.startswith("/admin"):
            if self._admin is None:
                detail = "Administration is off. Start the API with HOPMARK_ADMIN_TOKEN set."
                raise HopmarkError(Code.UNAUTHORIZED, detail)
            if not _bears(given, self._admin):
                raise _refusal("admin")
        elif (
            self._read is not None
            and path not in _OPEN_PATHS
            and not path.startswith(_OPEN_FOLDERS)
        ):
            if not (_bears(given, self._read) or _bears(given, self._admin)):
                raise _refusal("read")

    def _bounded(self, scope: Scope, receive: Receive) -> Receive:
        """`receive`, raising once the body is over its limit."""
        is_upload = scope["method"] == "PUT"
        setting = "max_patch_bytes" if scope["path"].startswith("/admin") else "max_body_bytes"
        setting = "max_upload_bytes" if is_upload else setting
        limit, received = getattr(self._settings, setting), 0
        if int(_header(scope, b"content-length") or 0) > limit:
            raise too_large("The request's body", limit, setting)
        if not is_upload:  # it can only be JSON, though `curl -d` calls it a form
            others = [pair for pair in scope["headers"] if pair[0] != b"content-type"]
            scope["headers"] = [*others, (b"content-type", b"application/json")]

        async def bounded() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise too_large("The request's body", limit, setting)
            return message

        return bounded


def _digest(token: SecretStr | None) -> bytes | None:
    return hashlib.sha256(token.get_secret_value().strip().encode()).digest() if token else None


def _header(scope: Scope, name: bytes) -> bytes:
    return next((value for key, value in scope["headers"] if key == name), b"")


def _bears(authorization: bytes, digest: bytes | None) -> bool:
    """Digests are compared, so that the time taken reveals neither a token nor its length."""
    scheme, _, token = authorization.partition(b" ")
    if digest is None or scheme.lower() != b"bearer" or not token.strip():
        return False
    return hmac.compare_digest(hashlib.sha256(token.strip()).digest(), digest)


def _refusal(kind: str) -> HopmarkError:
    return HopmarkError(
        Code.UNAUTHORIZED,
        f"The {kind} token is missing or wrong. Send it as 'Authorization: Bearer <token>'.",
    )
