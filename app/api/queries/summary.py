"""`GET /index`: the facts about the live index."""

import json
from typing import Any

from pydantic_core import to_json

from hopmark.app.answers import Accuracy, Index, Problem, Seconds
from hopmark.app.api.queries.runner import QueryRunner
from hopmark.core.options import default_types
from hopmark.core.queries.executor import Executor
from hopmark.core.queries.snapshot import Snapshot
from hopmark.core.store.records import State
from hopmark.core.store.serving.pipeline import LogHead


async def summary(runner: QueryRunner, min_revision: int | None) -> bytes:
    current, state, head = await _of_one_state(runner, min_revision)
    failure, types = head.rebuild_error, current["edge_types"]
    are_default = default_types(state.options).admits(list(types))
    facts = (
        _of_the_labels(state)
        | current
        | {
            "edge_types": [
                {"type": type, "edges": count, "default": is_default}
                for (type, count), is_default in zip(types.items(), are_default, strict=True)
            ],
            "format_version": state.format_version,
            "pending_changes": head.edits - state.folded.edits,
            "held": runner.replica.standing().is_held,
            "rebuild_error": failure and Problem.of(**json.loads(failure)["error"]),
            "staged": list(state.staged | state.named),
            "options": state.options,
        }
    )
    return to_json(Index.model_validate(facts))


async def _of_one_state(
    runner: QueryRunner, min_revision: int | None
) -> tuple[dict[str, Any], State, LogHead]:
    replica = runner.replica
    while not (known := replica.at_hand(min_revision)):
        current, state = await runner.run(_of_the_graph, min_revision), replica.state
        head = await replica.pipeline.head()
        if (current["index"], head.version) == (state.index, state.version):
            return current, state, head
    return await _of_the_graph(known.snapshot(Executor())), known.state, known.head


async def _of_the_graph(snapshot: Snapshot) -> dict[str, Any]:
    counts, (types, is_timed) = await snapshot.counts(), await snapshot.edge_kinds()
    return counts._asdict() | {"edge_types": types, "timed": is_timed} | snapshot.origin.fields()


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
