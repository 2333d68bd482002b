"""The one exception that Hopmark raises on purpose, and the codes that tell its cases apart."""

from enum import StrEnum


class Code(StrEnum):
    """Machine-readable causes. They appear in problem responses and in failed jobs."""

    UNAUTHORIZED = "unauthorized"
    UNKNOWN_NODE = "unknown_node"
    UNKNOWN_JOB = "unknown_job"
    NOT_FOUND = "not_found"
    METHOD_NOT_ALLOWED = "method_not_allowed"
    JOB_FINISHED = "job_finished"
    REVISION_AHEAD = "revision_ahead"
    STAGED_CHANGED = "staged_changed"
    INTERNAL = "internal"
    TOO_LARGE = "too_large"
    INVALID_REQUEST = "invalid_request"
    NO_INDEX = "no_index"
    STORE_UNAVAILABLE = "store_unavailable"
    INDEX_DAMAGED = "index_damaged"
    OVERLOADED = "overloaded"
    SYNC_BEHIND = "sync_behind"
    INVALID_INPUT = "invalid_input"
    OVER_BUDGET = "over_budget"
    STORE_FULL = "store_full"
    VERIFICATION_FAILED = "verification_failed"
    WORKER_LOST = "worker_lost"


UNREACHABLE = "unreachable"  # the client's own code, for a service that does not answer
DATABASE_UNAVAILABLE, DATABASE_REFUSED = "database_unavailable", "database_refused"  # a follower's


class HopmarkError(Exception):
    """A failure whose `detail` names the cause and what to do about it."""

    def __init__(self, code: str, detail: str, columns: list[dict[str, str]] | None = None) -> None:
        """`columns` are those of a table to choose from, each with a `name` and a `sample`."""
        super().__init__(code, detail)
        self.columns = columns or []
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return self.detail


def unknown_node(node: str) -> HopmarkError:
    return HopmarkError(
        Code.UNKNOWN_NODE,
        f"The index has no node {quoted(node)}. Ids are text: case and leading zeros matter.",
    )


def too_large(what: str, limit: int, setting: str) -> HopmarkError:
    unit = " bytes" if setting.endswith("_bytes") else ""
    return HopmarkError(
        Code.TOO_LARGE,
        f"{what} is over the limit of {limit:,}{unit}. The setting HOPMARK_{setting.upper()} "
        "raises it.",
    )


def quoted(text: str, limit: int = 60) -> str:
    """User data as it may stand in a message: short, with control characters escaped."""
    return repr(text if len(text) <= limit else text[:limit] + "…")


def stopping() -> HopmarkError:
    return HopmarkError(Code.OVERLOADED, "This process is stopping. Try again.")
