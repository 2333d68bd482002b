"""The facts about the live index."""

import json
from typing import Any

from hopmark.app.answers import Accuracy, Problem, Seconds
from hopmark.app.api.queries.runner import QueryRunner
from hopmark.core.queries.snapshot import Snapshot
from hopmark.core.store.records import State

_COUNTERS = "version", "edits", "rebuild_error"


async def summary(runner: QueryRunner) -> dict[str, Any]:
    async def of_the_graph(snapshot: Snapshot) -> dict[str, Any]:
        return (await snapshot.counts())._asdict() | snapshot.origin.fields()

    replica = runner.replica
    while True:
        current, state = await runner.run(of_the_graph), replica.state
        command = "HMGET", replica.store.keys.control("state"), *_COUNTERS
        ((version, edits, failure),) = await replica.pipeline.run([command])
        if (current["index"], (version or b"").decode()) == (state.index, state.version):
            break
    return (
        _of_the_labels(state)
        | current
        | {
            "format_version": state.format_version,
            "pending_changes": int(edits or 0) - state.folded.edits,
            "held": replica.standing().is_held,
            "rebuild_error": failure and Problem.of(**json.loads(failure)["error"]),
            "staged": list(state.staged | state.named),
            "options": state.options,
        }
    )


def _of_the_labels(state: State) -> dict[str, Any]:
    labels, catalog = state.labels, state.catalog
    if labels is None or catalog is None:
        return _BEFORE_THE_FIRST_BUILD
    return labels.model_dump(exclude={"sides"}) | {
        "entries_per_node": labels.entries / max(labels.nodes, 1),
        "accuracy": labels.accuracy | {"near": labels.near_accuracy},
        "label_bytes": labels.size,
        "search_bytes": catalog.size,
        "common_keywords": catalog.common_keywords,
        "example": labels.example and dict(zip(("source", "target"), labels.example, strict=True)),
    }


_BEFORE_THE_FIRST_BUILD: dict[str, Any] = {
    "built_at": "1970-01-01T00:00:00Z",
    "directed": False,
    "weighted": False,
    "method": "exact",
    "seconds": dict.fromkeys(Seconds.model_fields, 0),
    "accuracy": dict.fromkeys(Accuracy.model_fields, 0) | {"near": []},
    "parameters": {},
    **dict.fromkeys(["global_landmarks", "entries_per_node", "label_bytes", "search_bytes"], 0),
    **dict.fromkeys(["common_keywords", "distance_spread"], ()),
    **dict.fromkeys(["radius", "example"]),
}
