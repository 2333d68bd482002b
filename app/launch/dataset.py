"""The files that `serve` is given, and whether the store has to load them."""

import contextlib
import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hopmark.core.errors import Code, HopmarkError, too_large
from hopmark.core.store import jobs
from hopmark.core.store.bundles import BlobWriter
from hopmark.core.store.connection import Store
from hopmark.core.store.records import Job, Request, State, TableName, Upload


@dataclass(frozen=True)
class File:
    name: str
    content: bytes
    reading: dict[str, Any]

    @classmethod
    def at(cls, path: Path, reading: dict[str, Any], limit: int) -> "File":
        try:
            if path.stat().st_size > limit:
                raise too_large(f"The file {path}", limit, "max_upload_bytes")
            return cls(path.name, path.read_bytes(), reading)
        except OSError as error:
            raise HopmarkError(
                Code.INVALID_REQUEST, f"Cannot read {path}: {error.strerror}. Check the path."
            ) from None

    def fingerprint(self) -> str:
        digest = hashlib.sha256(json.dumps(self.reading, sort_keys=True).encode())
        digest.update(self.content)
        return digest.hexdigest()


def load_if_changed(
    store: Store, files: dict[TableName, File], options: dict[str, Any], replace: bool
) -> Job | None:
    """Submit the job that makes the store hold just these files, unless it does already."""
    unfinished = [job for job in jobs.list_jobs(store) if not job.finished]
    for job in unfinished:
        if job.request.from_serve:  # left by an earlier run, whose files may no longer be wanted
            with contextlib.suppress(HopmarkError):
                jobs.cancel(store, job.id)
    state = store.state()
    if not files:
        if not options or not state.sources or options.items() <= state.options.items():
            return None
        return jobs.submit(store, Request(options=options))
    prints = {table: file.fingerprint() for table, file in files.items()}
    from_api = _from_api(state, unfinished)
    changed = [
        table
        for table in files
        if table not in state.sources or state.sources[table].fingerprint != prints[table]
    ]
    if from_api and not replace:
        raise HopmarkError(
            Code.INVALID_REQUEST,
            f"Loading these files would drop the {' and '.join(sorted(from_api))} that came through "
            "the API. Add --replace to do so, or name no file to serve what is stored.",
        )
    changed += [table for table in from_api if table in files and table not in changed]
    if not changed and state.served_options == options:
        return None
    uploads = {table: _upload(store, files[table], prints[table]) for table in changed}
    request = Request(uploads=uploads, options=options, fresh_options=True, from_serve=True)
    return jobs.submit(store, request)


def _from_api(state: State, unfinished: list[Job]) -> set[TableName]:
    stored = {table for table, source in state.sources.items() if source.fingerprint is None}
    return stored.union(*(job.request.uploads for job in unfinished if not job.request.from_serve))


def _upload(store: Store, file: File, fingerprint: str) -> Upload:
    writer = BlobWriter(store)
    writer.write(file.content)
    name = file.name.encode(errors="replace").decode()
    return Upload(
        blob=writer.finish(), filename=name, reading=file.reading, fingerprint=fingerprint
    )
