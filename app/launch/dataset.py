"""The files that `serve` is given, and whether the store has to load them."""

import contextlib
import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hopmark.app.launch.parts import zipped_parts
from hopmark.core.errors import Code, HopmarkError, too_large
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.graph.change import TABLES, Change, TableName
from hopmark.core.options import DefaultTypes
from hopmark.core.store.building import jobs
from hopmark.core.store.building.uploads import begin_upload
from hopmark.core.store.changes import log_end, read_log
from hopmark.core.store.connection import Store
from hopmark.core.store.records import NO_FILE, GraphKind, Job, Request, State, Upload


def unreadable(path: Path, error: OSError) -> HopmarkError:
    return HopmarkError(
        Code.INVALID_REQUEST, f"Cannot read {path}: {error.strerror}. Check the path."
    )


@dataclass(frozen=True)
class File:
    name: str
    content: bytes
    reading: dict[str, Any]

    @classmethod
    def at(cls, path: Path, reading: dict[str, Any], limit: int) -> "File":
        try:
            if path.is_dir() and (parts := zipped_parts(path, limit)):
                return cls(path.name, parts, reading)
            if path.stat().st_size > limit:
                raise too_large(f"The file {path}", limit, "max_upload_bytes")
            return cls(path.name, path.read_bytes(), reading)
        except OSError as error:
            raise unreadable(path, error) from None

    def fingerprint(self) -> str:
        digest = hashlib.sha256(json.dumps(self.reading, sort_keys=True).encode())
        digest.update(self.content)
        return digest.hexdigest()


def load_if_changed(
    store: Store, files: dict[TableName, File], options: dict[str, Any], replace: bool
) -> Job | None:
    """Submit the job that makes the store hold just these files, unless it does already."""
    recent = jobs.list_jobs(store)
    unfinished = [job for job in recent if not job.finished]
    is_damaged = any((job.error or {}).get("code") == Code.INDEX_DAMAGED for job in recent[:1])
    for job in unfinished:
        if job.request.from_serve:  # left by an earlier run, whose files may no longer be wanted
            with contextlib.suppress(HopmarkError):
                jobs.cancel(store, job.id)
    state = store.state()
    if not files:
        if not options or all(state.options.get(name) == own for name, own in options.items()):
            return None
        if "graph" not in state.sources and not log_end(store).edits:
            has_types = not options.keys().isdisjoint(DefaultTypes.model_fields)
            return start_empty(store, {}, options) if has_types else None
        return jobs.submit(store, Request(options=options))
    wanted = {table: files[table].fingerprint() if table in files else NO_FILE for table in TABLES}
    stored = dict.fromkeys(TABLES, NO_FILE) | {t: s.fingerprint for t, s in state.sources.items()}
    differing = {t for t in TABLES if is_damaged or stored[t] != wanted[t]}
    from_api = _from_api(store, state, unfinished) if differing or replace else set()
    changed = [t for t in TABLES if t in differing or (replace and t in from_api)]
    if not changed and state.served_options == options:
        return None
    requests = [job.request for job in unfinished]
    deferred = [own.uploads for own in requests if own.defer and not own.is_named]
    at_risk = set(state.staged).union(*deferred, from_api.intersection(changed))
    lost = [table for table in TABLES if table in at_risk]
    if lost and not replace:
        raise HopmarkError(
            Code.INVALID_REQUEST,
            f"Loading these files would drop what came through the API ({', '.join(lost)}). Add "
            "--replace to do so, or name no file to serve what is stored.",
        )
    must_label = "graph" in changed or state.served_options != options
    request = Request(
        uploads={
            t: _upload(store, files[t], wanted[t], t == "graph") for t in changed if t in files
        },
        clear=[table for table in changed if table not in files],
        options=options if must_label else None,
        fresh_options=must_label,
        from_serve=True,
    )
    return jobs.submit(store, request)


def start_empty(store: Store, kind: dict[str, bool], options: dict[str, Any]) -> Job | None:
    """Submit the job that makes an empty service a graph of this kind. Any other must be one already."""
    state = store.state()
    request = Request(clear=["graph"], kind=GraphKind(**kind), options=options)
    coming = [job for job in jobs.list_jobs(store) if not job.finished]
    if [job.request for job in coming] == [request]:  # an earlier start was cut short
        return coming[0]
    changes, labels = log_end(store).edits - state.folded.edits, state.labels
    now = GraphKind(directed=labels.directed, weighted=labels.weighted) if labels else GraphKind()
    if (labels or changes) and kind.items() <= dict(now).items():
        return None
    if coming or changes or (labels and labels.nodes):
        raise HopmarkError(
            Code.INVALID_REQUEST,
            f"The stored graph is {'' if now.directed else 'un'}directed and "
            f"{'' if now.weighted else 'un'}weighted, or a job is under way. These flags only say "
            "what an empty service is to become: leave them out, or choose another --data-dir.",
        )
    return jobs.submit(store, request)


def _from_api(store: Store, state: State, unfinished: list[Job]) -> set[TableName]:
    """The tables that hold, or are about to hold, something that no file of `serve` has."""
    tables = {t for t, source in state.sources.items() if not source.is_only_from_serve}
    changes = read_log(store, min(state.applied.values())).changes
    tables.update(table for change in changes for table in change.altered(state.applied))
    if "keywords" in tables and "nodes" in state.sources and _hides_keywords(store, state, changes):
        tables.add("nodes")
    requests = [job.request for job in unfinished]
    requests = [own for own in requests if not (own.from_serve or own.is_named)]
    return tables.union(*([*request.uploads, *request.clear] for request in requests))


def _hides_keywords(store: Store, state: State, changes: list[Change]) -> bool:
    """Whether a change has removed a keyword of the node table, which a new one would bring back."""
    from hopmark.core.graph.attributes import common
    from hopmark.core.graph.live.edits import edited
    from hopmark.core.graph.tables import Tables
    from hopmark.core.store.building.sources import read_attributes

    try:
        nodes, keywords = (read_attributes(store, state.sources.get(t)) for t in TABLES[1:])
    except HopmarkError as error:
        if error.code != Code.INDEX_DAMAGED:  # which loading the files is there to repair
            raise
        return False
    later = [change for change in changes if change.kind != "edges"]
    current = edited(Tables(nodes=nodes, keywords=keywords), later, state.applied)
    return len(common(nodes.pairs, current.keywords.withdrawn)) > 0


def _upload(store: Store, file: File, fingerprint: str, is_graph: bool) -> Upload:
    writer = begin_upload(store, is_graph and EdgeOptions.checked(file.reading).wants_weights)
    writer.write(file.content)
    name = file.name.encode(errors="replace").decode()
    return Upload(
        blob=writer.finish(), filename=name, reading=file.reading, fingerprint=fingerprint
    )
