"""A load: the tables are streamed to the service as an export would have them, and go live together."""

import contextlib
import csv
import io
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from hopmark.app.answers import JobStatus
from hopmark.app.sync.config import Tables
from hopmark.app.sync.service import Service
from hopmark.app.sync.tables.scan import Scan
from hopmark.core.errors import HopmarkError
from hopmark.core.formats.export_lines import first_line, kind_line
from hopmark.core.options import BuildOptions

Progress = Callable[[str, float], None]  # takes a phase, and the share that is done

_EDGE_COLUMNS = "source", "target", "type", "weight", "time"


class Load:
    def __init__(self, service: Service, name: str) -> None:
        self._service, self._name = service, name
        self._jobs: list[JobStatus] = []

    def __enter__(self) -> "Load":
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        """One that has failed leaves nothing behind."""
        if failure is not None and self._jobs:
            for job in self._jobs:
                with contextlib.suppress(HopmarkError):
                    self._service.client.cancel(job.id)
            with contextlib.suppress(HopmarkError):
                self._service.client.discard([job.id for job in self._jobs])

    def send(self, scan: Scan, tables: Tables) -> None:
        upload, name = self._service.upload, self._name
        self._jobs.append(upload("nodes", _csv(("id", "name"), scan.names()), name, defer="named"))
        pairs = _csv(("id", "keyword"), scan.keywords())
        self._jobs.append(upload("keywords", pairs, name, defer="named"))
        is_timed = any(own.time_column for own in tables.edges)
        is_typed = any(own.type or own.type_column for own in tables.edges)
        needed = True, True, is_typed, tables.is_weighted, is_timed
        columns = operator.itemgetter(*(place for place, own in enumerate(needed) if own))
        edges = _csv(
            columns(_EDGE_COLUMNS),
            (map(columns, batch) for batch in scan.edges()),
            kind_line(tables.directed, tables.is_weighted),
        )
        options = tables.given(BuildOptions) | {
            "directed": tables.directed,
            "weighted": tables.is_weighted,
        }
        options |= {"time_column": "time", "time_format": "seconds"} if is_timed else {}
        self._jobs.append(
            upload("graph", edges, name, staged=[job.id for job in self._jobs], **options)
        )

    def wait(self, progress: Progress) -> JobStatus:
        def show(job: JobStatus) -> None:
            self._service.require_claim()
            progress(job.phase, job.progress if job.action == "publish" else 0)

        return [self._service.client.wait(job, show) for job in self._jobs][-1]


def _csv(header: Sequence[str], batches: Iterator[Any], comment: str = "") -> Iterator[bytes]:
    yield (first_line(has_marks=False) + comment).encode() + _lines([header])
    yield from filter(None, map(_lines, batches))


def _lines(rows: Any) -> bytes:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
