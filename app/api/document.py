"""Completes the OpenAPI document with what FastAPI cannot see: tokens, limits and examples."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from hopmark.app import answers
from hopmark.app.api.admin.change_routes import BODIES
from hopmark.core.errors import Code
from hopmark.core.settings import Settings

_REVISION = {"revision": 1767225600000}
_INDEX = {"index": "5f0c2a9d41b7e863", **_REVISION}
_NODE = {"id": "42", "name": "Forty-two"}
_BATCH: dict[str, Any] = {"exact": True, "proven": None, "unknown": [], **_INDEX}
_JOB = {
    "id": "9b1e7c04d2a6f358",
    "state": "running",
    "phase": "label",
    "progress": 0.4,
    **dict.fromkeys(["error", "report", "index"]),
    "action": "publish",
}
EXAMPLES: dict[str, dict[str, Any]] = {
    "Distance": {"source": "1", "target": "42", "distance": 3, "exact": True, **_INDEX},
    "Matrix": {"distances": [[1, 2, None]], **_BATCH},
    "Pairs": {"distances": [1, None], **_BATCH},
    "Path": {
        "source": "1",
        "target": "42",
        "distance": 1,
        "path": [{"id": "1", "name": None}, _NODE],
        **_INDEX,
    },
    "Search": {
        "source": "1",
        "keywords": ["chess"],
        "results": [{**_NODE, "distance": 2, "exact": True}],
        "exact": True,
        "next": None,
        **_INDEX,
    },
    "Paths": {
        "source": "1",
        "target": "42",
        "distance": 1,
        "count": 1,
        "paths": [[{"id": "1", "name": None}, _NODE]],
        **_INDEX,
    },
    "Neighbors": {"count": 1, "nodes": [_NODE], "next": None, **_INDEX},
    "Suggestions": {"results": [{**_NODE, "mutual": 12}], **_INDEX},
    "Reach": {
        "source": "1",
        "count": 7,
        "total_distance": 7,
        "levels": [{"distance": 1, "count": 7}],
        **_INDEX,
    },
    "Node": {**_NODE, "keywords": ["chess"], "out_degree": 7, "in_degree": 7, **_REVISION},
    "Nodes": {"nodes": [_NODE], **_REVISION},
    "Keywords": {"keywords": [{"keyword": "chess", "nodes": 2400}], **_REVISION},
    "Pending": {"pending_changes": 2, **_REVISION},
    "Sync": {
        "state": "following",
        "position": "16/B374D848",
        "lag_seconds": 0.004,
        **_REVISION,
        "rows_left_out": 0,
        "detail": None,
    },
    "Health": {"status": "ready"},
    "JobStatus": _JOB,
    "JobList": {"jobs": [_JOB]},
    "StagedList": {
        "staged": [
            {
                "job": _JOB["id"],
                "table": "graph",
                "filename": "edges.csv",
                "bytes": 8,
                "is_named": True,
            }
        ]
    },
    "Index": {
        **_INDEX,
        "format_version": 3,
        "built_at": "2026-01-01T00:00:00Z",
        "nodes": 2,
        "edges": 1,
        "edge_types": [{"type": "follow", "edges": 1, "default": True}],
        "timed": False,
        "directed": False,
        "weighted": False,
        "method": "exact",
        "global_landmarks": 2,
        "radius": None,
        "entries_per_node": 1.5,
        "label_bytes": 55,
        "search_bytes": 0,
        "keywords": 0,
        "common_keywords": [],
        "pending_changes": 0,
        "held": True,
        "machines": 1,
        "rebuild_error": None,
        "options": {},
        "parameters": {"order": "degree"},
        "seconds": {"read": 0.01, "label": 0.01, "store": 0.01, "total": 0.05},
        "accuracy": {
            "pairs": 2,
            "reachable_pairs": 2,
            "relative_stretch": 0,
            "mean_additive_stretch": 0,
            "max_additive_stretch": 0,
            "max_relative_stretch": 0,
            "false_disconnects": 0,
            "near": [],
        },
        "staged": [],
        "distance_spread": [{"least": 1, "most": 1, "pairs": 2}],
        "example": {"source": "1", "target": "42"},
    },
}


def _mark_optional_fields(schema: dict[str, Any], answer: type[BaseModel] | None) -> None:
    """Generators take a field with a default for one that is always there, so only those keep theirs.

    In a request, a caller would then have to send each; and `"name": null` erases a name.
    """
    for name, field in schema.get("properties", {}).items():
        if answer is None or answer.model_fields[name].exclude_if is not None:
            field.pop("default", None)


def completed(document: dict[str, Any], settings: Settings) -> dict[str, Any]:
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    bodies = models_json_schema(
        [(body, "validation") for body in BODIES], ref_template="#/components/schemas/{model}"
    )
    schemas = document["components"]["schemas"]
    schemas |= bodies[1]["$defs"]
    schemas["Problem"]["properties"]["code"]["enum"] = list(Code)
    for name, schema in schemas.items():
        _mark_optional_fields(schema, getattr(answers, name, None))
    for path, operations in document["paths"].items():
        for operation in operations.values():
            if "401" in operation["responses"]:
                optional: list[dict[str, Any]] = [] if path.startswith("/admin") else [{}]
                operation["security"] = [{"token": []}, *optional]
            for parameter in operation.get("parameters", []):
                for example in parameter["schema"].get("examples", [])[:1]:
                    parameter["example"] = example  # which is what "Try it out" fills in
                if parameter["name"] in ("k", "limit"):
                    parameter["schema"].setdefault("maximum", settings.max_k)
            for response in operation["responses"].values():
                content = response.get("content", {}).get("application/json", {})
                if name := content.get("schema", {}).get("$ref", "").rpartition("/")[2]:
                    content["example"] = EXAMPLES[name]
    return document
