"""Every setting, with its default and the reason for it. Each is also HOPMARK_<NAME>."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import ByteSize, Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from hopmark.core.errors import Code, HopmarkError, quoted, too_large
from hopmark.core.options import explain

PROOF_SECONDS = 0.5
FRESH_SECONDS = 1.0  # an answer to `min_revision` is younger than this, unless Redis is away

_PORT = 8000
_Bytes = Annotated[ByteSize, Field(gt=0)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="HOPMARK_", env_ignore_empty=True, frozen=True)

    # Secret, because it may hold a password.
    redis_url: SecretStr | None = None
    # The PostgreSQL database that `sync` follows. Secret likewise.
    database_url: SecretStr | None = None
    # It becomes part of every key, and of a hash tag, so it may hold no braces.
    namespace: str = Field("hopmark", pattern=r"^[A-Za-z0-9_.-]{1,64}$")
    admin_token: SecretStr | None = None
    read_token: SecretStr | None = None
    # Loopback, so that nothing is exposed by accident.
    host: str = "127.0.0.1"
    port: int = Field(_PORT, ge=0, le=65535)
    # The prefix under which a proxy serves the API, such as /hopmark.
    root_path: str = Field("", pattern=r"^(/[\w.~%-]+)*/?$")
    # The origins whose pages may call the API, with commas between them; or "*".
    cors_origins: str = Field("", pattern=r"^(\s*(\*|[\w+.-]+://[^/,\s]+/?)\s*(,|$))*$")
    # Where the client commands find the service. Default: this machine, at `port`.
    url: str | None = None
    # API processes on the one port. Each uses a core.
    workers: int = Field(1, ge=1, le=256)
    data_dir: Path = Path("hopmark-data")
    # The folder of a Redis on this machine, whose disk must not be filled. `serve` sets it.
    store_dir: Path | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "text", "json"] = "auto"

    # An edge list of this size has some 250 million edges.
    max_upload_bytes: _Bytes = ByteSize(4 << 30)
    # The same, after decompression.
    max_file_bytes: _Bytes = ByteSize(4 << 30)
    # Room for a node's whole description in one row.
    max_line_bytes: _Bytes = ByteSize(1 << 20)
    # Room for a long URL as an id, while two of them still fit in a request line.
    max_id_bytes: _Bytes = ByteSize(4096)
    # Graph files nest a few levels deep.
    max_nesting: int = Field(100, gt=0)
    # Nodes that a file may declare by a count alone, beyond one for each of its bytes.
    max_unlisted_nodes: int = Field(10_000_000, gt=0)
    # A request's line and headers: the longest URL that can be parsed, and 16 KiB more.
    max_head_bytes: Annotated[ByteSize, Field(ge=4096)] = ByteSize(80 << 10)
    # For a head to come whole. It is a packet or two, so this allows for several lost ones.
    head_seconds: float = Field(15, gt=0)
    # Longer than most proxies keep an idle connection, so that the proxy is the one to hang up.
    keep_alive_seconds: float = Field(75, gt=0)
    # A JSON body is parsed in memory. This is room for a million pairs.
    max_body_bytes: _Bytes = ByteSize(64 << 20)

    # Some 200,000 edges. Every API process pauses to take in a change, so bulk belongs in a PUT.
    max_patch_bytes: _Bytes = ByteSize(4 << 20)
    # A matrix of 1,000 by 1,000, which takes seconds.
    max_batch_cells: int = Field(1_000_000, gt=0)
    # Far more results than a page shows.
    max_k: int = Field(1000, gt=0)
    # The ids in `avoid`, or in `exclude`. More than anyone blocks, and read in some milliseconds.
    max_listed_nodes: int = Field(100_000, gt=0)
    # Paths and `exact=true` that one API process runs or keeps waiting: single ones, and batches.
    max_graph_searches: int = Field(256, gt=0)
    # Batches of over 64 kB, or over 65,536 cells, in one API process. Each may take 300 MB.
    max_large_batches: int = Field(8, gt=0)
    # Exports in one API process. Each holds all the data in memory.
    max_exports: int = Field(2, gt=0)
    # Requests in one API process. Beyond this they would only wait for each other.
    max_requests: int = Field(1024, gt=0)
    # Well above the largest batch on labels that are fetched, which takes some 15 s.
    request_timeout_seconds: float = Field(120, gt=0)
    # About what a request may spend on proving the answers of `auto`'s sketch: some 10,000 pairs.
    proof_seconds: float = Field(PROOF_SECONDS, ge=0)
    # A week. Until staged files go, the log must keep every change that came after them.
    staged_seconds: float = Field(7 * 24 * 3600, gt=0)

    # The largest index that the API processes of a host hold. Default: half of its free memory.
    hold_bytes: Annotated[ByteSize, Field(ge=0)] | None = None
    # What one API process may use for repairs. Default: the labels' size, from 32 MiB to 1 GiB.
    repair_bytes: _Bytes | None = None
    # None, so that a Redis with no replica works.
    wait_replicas: int = Field(0, ge=0)
    # The quiet that a rebuild waits for, and the longest that changes put it off. Where neither is
    # set, rebuilds also keep to a tenth of the worker's time.
    rebuild_after_seconds: float | None = Field(None, ge=0)
    rebuild_within_seconds: float | None = Field(None, ge=0)
    # Where a worker builds sketches, such as tcp://scheduler:8786.
    dask_scheduler: str | None = None
    # How long a job waits for that scheduler, or for it to have a worker: time to restart one.
    dask_seconds: float = Field(60, gt=0)
    # Longer than a pause for a fork or a failover; short enough that a dead worker is soon replaced.
    lease_seconds: float = Field(15, gt=0)
    # How long queries with `min_revision` go on while Redis is away: time for a restart or a failover.
    max_stale_seconds: float = Field(300, ge=0)
    # A query fails with 503 rather than wait longer than this for Redis.
    redis_timeout_seconds: float = Field(5, gt=0)

    @property
    def times_rebuilds(self) -> bool:
        return (self.rebuild_after_seconds, self.rebuild_within_seconds) != (None, None)

    def within_length(self, text: str) -> str:
        """An id or a keyword, unless it is too long."""
        limit = self.max_id_bytes
        if 4 * len(text) > limit and len(text.encode()) > limit:
            raise too_large(f"The length of {quoted(text)}", limit, "max_id_bytes")
        return text

    @field_validator("port", mode="before")
    @classmethod
    def _unless_a_link(cls, port: Any) -> Any:
        """For a Service named hopmark, Kubernetes sets HOPMARK_PORT=tcp://10.0.0.1:80 in each pod."""
        return _PORT if str(port).startswith(("tcp://", "udp://", "sctp://")) else port

    @classmethod
    def with_flags(cls, **flags: Any) -> Self:
        """The environment's settings, overridden by the flags that were given."""
        try:
            return cls(**{name: value for name, value in flags.items() if value is not None})
        except ValidationError as error:
            raise HopmarkError(
                Code.INVALID_REQUEST, f"Bad setting {explain(error.errors())}"
            ) from None
