"""The follower's side of the service: its claim, its reports, and its writes."""

import contextlib
import secrets
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import httpx
from pydantic import BaseModel

from hopmark.app.answers import JobStatus
from hopmark.app.client import transport
from hopmark.app.client.blocking import Client
from hopmark.app.client.calls import Call
from hopmark.app.sync import protocol
from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph.change import TableName
from hopmark.core.store.records import Checkpoint, SyncState, SyncStatus

Answer = TypeVar("Answer", bound=BaseModel)

_REPORT_SECONDS = 1
_TIMEOUT_SECONDS = 60
_REFUSALS = {
    "superseded": "Another follower has taken over.",
    "lost": "The service has lost what it had acknowledged.",
    "replaced": "The service's data was replaced.",
}


class StartOver(Exception):  # noqa: N818 - it is no failure
    """What the follower took for granted no longer holds. It connects again, and sees what does."""


class Service:
    def __init__(self, url: str, token: Callable[[], str | None]) -> None:
        """`token` is asked again once it is refused, since a service may have made a new one."""
        self._url, self._admin_token = url, token
        self._connect()
        self._claim: protocol.Claim | None = None
        self._sequence, self.lineage = 0, ""
        self.lag: Callable[[], float | None] = lambda: None
        self._refusal: str | None = None
        self._in_turn = threading.Lock()  # so that no report overtakes a later one
        self._is_reporting = self._is_interrupted = False
        self._is_closed = threading.Event()

    def __enter__(self) -> "Service":
        threading.Thread(target=self._keep_reporting, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_closed.set()
        self._is_reporting = False
        self._disconnect()

    def _connect(self) -> None:
        token = self._admin_token()
        self.client = Client(self._url, token, timeout=_TIMEOUT_SECONDS)
        self._http = httpx.Client(**transport.connection(self._url, token, _TIMEOUT_SECONDS))

    def stored(self, origin: str) -> protocol.Stored:
        try:
            return self._ask(Call(protocol.Stored, "GET", protocol.STORED, {"origin": origin}))
        except HopmarkError as error:
            if error.code == Code.NOT_FOUND:
                raise HopmarkError(
                    error.code, "This service cannot be synced. Upgrade it."
                ) from None
            if error.code == Code.UNAUTHORIZED:
                with self._in_turn:
                    self._disconnect()
                    self._connect()
            raise

    def claim(self, source: str, state: SyncState) -> str | None:
        """Become the service's follower. If another is at work, this gives its source instead."""
        asked = protocol.Claim(
            token=secrets.token_hex(8), status=SyncStatus(source=source, state=state)
        )
        with self._in_turn:
            grant = self._ask(Call(protocol.Grant, "POST", protocol.CLAIM), asked.model_dump_json())
            if grant.rival is None:
                self._claim, self._sequence, self.lineage = asked, 0, ""
                self._refusal, self._is_reporting = None, True
        return grant.rival

    def say(self, state: SyncState, detail: str | None = None) -> None:
        """For the next report."""
        if self._claim is not None:
            self._claim.status = SyncStatus(
                source=self._claim.status.source, state=state, detail=detail
            )

    def interrupt(self) -> None:
        self._is_interrupted = True

    def require_claim(self) -> None:
        """Every loop that may last calls this."""
        if self._is_interrupted:
            raise KeyboardInterrupt
        if self._refusal is not None:
            raise StartOver(_REFUSALS[self._refusal])

    def write(
        self, checkpoint: Checkpoint, left_out: list[str] | None, changes: bytes = b""
    ) -> None:
        """`changes` are fields of a `Report` in JSON, each with a comma before it."""
        with self._in_turn:
            self._report(changes, checkpoint=checkpoint, left_out=left_out)
            self._sequence += 1
        self.require_claim()

    def release(self, state: SyncState, detail: str) -> bool:
        """Make a last report, if the service can be reached. Says whether it had dropped the claim."""
        with self._in_turn:
            was_claimed, self._is_reporting = self._is_reporting, False
            self._sequence, self.lineage, self.lag = 0, "", lambda: None
            self.say(state, detail)
            with contextlib.suppress(HopmarkError):
                self._report()
            return was_claimed and self._refusal is not None

    def upload(
        self, table: TableName, content: Iterator[bytes], load: str, **options: Any
    ) -> JobStatus:
        call = Call(
            JobStatus, "PUT", f"/admin/{table}", {"filename": f"The {table} table", **options}
        )
        return self._ask(call, content, {protocol.LOAD_HEADER: load})

    def _disconnect(self) -> None:
        self.client.close()
        self._http.close()

    def _keep_reporting(self) -> None:
        while not self._is_closed.wait(_REPORT_SECONDS):
            with (
                self._in_turn,
                contextlib.suppress(HopmarkError),
            ):  # the next write will meet it too
                if self._is_reporting:
                    self._report()

    def _report(self, changes: bytes = b"", **fields: Any) -> None:
        if self._claim is None:
            return
        report = protocol.Report(
            **dict(self._claim),
            sequence=self._sequence,
            lineage=self.lineage,
            lag_seconds=self.lag(),
            **fields,
        )
        body = report.model_dump_json(exclude_none=True).encode()[:-1] + changes + b"}"
        receipt = self._ask(Call(protocol.Receipt, "POST", protocol.REPORT), body)
        self._refusal = self._refusal or receipt.refusal

    def _ask(
        self,
        call: Call[Answer],
        content: str | bytes | Iterator[bytes] | None = None,
        headers: dict[str, str] | None = None,
    ) -> Answer:
        with transport.reaching(self._http.base_url):
            request: dict[str, Any] = transport.request(call) | {
                "content": content,
                "headers": headers,
            }
            return transport.parsed(call, self._http.request(**request))
