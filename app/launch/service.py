"""The store, the worker and the API as one service, for as long as a `with` block lasts."""

import contextlib
import http.client
import time
from collections.abc import Iterator
from dataclasses import dataclass
from urllib.parse import urlsplit

from pydantic import SecretStr

from hopmark.app.launch.children import Children
from hopmark.app.launch.folder import TOKEN_FILE, DataFolder, open_folder
from hopmark.app.launch.listener import listen, url_of
from hopmark.app.launch.registry import registered
from hopmark.app.launch.roles import shared_metrics, start_apis, start_worker
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.settings import Settings
from hopmark.core.store.connection import Store
from hopmark.core.store.redis.embedded import server_command, socket_url
from hopmark.core.store.redis.failures import StoreAwayError

_POLL_SECONDS = 0.05
_EXTERNAL_STORE_WAIT_SECONDS = 3


@dataclass(frozen=True)
class Service:
    url: str
    store: Store
    folder: DataFolder
    children: Children

    def pause(self, seconds: float = _POLL_SECONDS) -> None:
        """Let some time pass, with the children looked after."""
        time.sleep(seconds)
        try:
            self.children.revive()
        except HopmarkError:
            self.store.require_disk(0)  # a full disk would be the cause
            raise

    def start_worker(self) -> None:
        """Apart from the rest, so that with nothing to build it does not slow the API's start."""
        start_worker(self.children, self.store.settings)

    def wait_for_api(self) -> None:
        while True:
            connection = http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=1)
            with (
                contextlib.closing(connection),
                contextlib.suppress(OSError, http.client.HTTPException),
            ):
                connection.request("GET", "/healthz")
                connection.getresponse()
                return
            self.pause()


@contextlib.contextmanager
def running_service(settings: Settings) -> Iterator[Service]:
    with (
        listen(settings.host, settings.port) as listener,
        open_folder(settings.data_dir) as folder,
        registered(url_of(listener), folder.path / TOKEN_FILE),
        shared_metrics(settings) as environment,
        Children() as children,
    ):
        is_embedded = settings.redis_url is None
        url = settings.redis_url or SecretStr(socket_url(folder.socket))
        token = settings.admin_token or SecretStr(folder.admin_token())
        settings = settings.model_copy(update={"redis_url": url, "admin_token": token})
        if is_embedded:
            settings = settings.model_copy(update={"store_dir": folder.path})
        service = Service(url_of(listener), Store(settings), folder, children)
        if is_embedded:
            children.start("store", server_command(folder.path, folder.socket), {}, (folder.lock,))
        start_apis(children, settings, listener, environment)
        _wait_for_store(service, is_embedded)
        yield service


def _wait_for_store(service: Service, is_embedded: bool) -> None:
    started = time.monotonic()
    while True:
        try:
            service.store.state()
            return
        except StoreAwayError:
            if not is_embedded and time.monotonic() - started > _EXTERNAL_STORE_WAIT_SECONDS:
                raise
        try:
            service.pause()
        except HopmarkError as error:
            detail = f"{error.detail} See {service.folder.path / 'store.log'}."
            raise HopmarkError(Code.STORE_UNAVAILABLE, detail) from None
