"""The steps that make an index's labels: label, verify, store."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from hopmark.core.graph.csr import Graph
from hopmark.core.graph.edge_types import UNTYPED
from hopmark.core.kernels.jit import working_time
from hopmark.core.kernels.progress import Progress
from hopmark.core.labels.build.label_set import LabelSet, build_labels
from hopmark.core.options import BuildOptions
from hopmark.core.store.building.bundles import new_id, reclaim
from hopmark.core.store.building.jobs import Attempt
from hopmark.core.store.records import Labels
from hopmark.core.store.vitals import free_bytes
from hopmark.workers.dask.build import DaskBuild
from hopmark.workers.label_writer import LabelWriter

# Two indexes must fit while one replaces the other, with their fields' overhead.
_SHARE_OF_STORE = 0.4


def build_index(
    attempt: Attempt,
    graph: Graph,
    options: BuildOptions,
    served: Labels | None,
    progress: Progress,
    started: float,
    dask: DaskBuild | None,
) -> tuple[Labels, LabelSet]:
    """Build and store verified labels; also returns them as built, for the catalog.

    `started` is when the job began, in `working_time`.
    """
    read = working_time() - started
    with LabelWriter(attempt, graph.ids, progress) as writer:
        built = build_labels(graph, options, progress, _room(attempt, served), dask, writer)
        labelling = built.seconds - writer.waited
        sides = dask.sides if dask and not built.sides else writer.finish()
    seconds = {
        "read": read,
        "label": labelling,
        "store": writer.waited,
        "total": working_time() - started,
    }
    labels = Labels(
        id=new_id(),
        built_at=datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        sides=sides,
        nodes=graph.nodes,
        **edge_facts(graph),
        directed=graph.directed,
        weighted=graph.weighted,
        method=built.method,
        global_landmarks=built.landmarks,
        radius=built.radius,
        least_radius=built.least_radius,
        parameters=built.parameters,
        entries=built.entries,
        size=built.size,
        seconds={step: round(value, 4) for step, value in seconds.items()},
        accuracy=asdict(built.accuracy),
        near_accuracy=built.near_accuracy,
        machines=len(dask.machines) if dask and not built.sides else 1,
        fingerprint=built.fingerprint,
        distance_spread=built.spread,
        example=built.example and graph.ids.take(built.example).to_pylist(),
    )
    return labels, built


def edge_facts(graph: Graph) -> dict[str, Any]:
    """Those fields of `Labels` that edges of other types than the default ones bear on."""
    counts = graph.census.counted()
    types = counts if counts.keys() - {UNTYPED} else None
    return {"edges": sum(counts.values()), "edge_types": types, "timed": graph.census.timed > 0}


def _room(attempt: Attempt, served: Labels | None) -> int | None:
    """The bytes of labels that fit in Redis now, and will still fit beside their successor."""
    if free_bytes(attempt.store) is None:
        return None
    reclaim(attempt.store)
    free = free_bytes(attempt.store) or 0
    return int(_SHARE_OF_STORE * min(free + (served.size if served else 0), 2 * free))
