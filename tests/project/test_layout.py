"""The directions in which imports may go, and the size of a folder."""

import ast
import graphlib
from collections import Counter

import pytest

from tests.support.datasets import ROOT


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{name.name}" for name in node.names)
        elif isinstance(node, ast.Import):
            yield from (name.name for name in node.names)


IMPORTS = {
    str(path.relative_to(ROOT)): list(imports_of(path))
    for folder in ("app", "core", "workers")
    for path in (ROOT / folder).rglob("*.py")
}


@pytest.mark.parametrize(
    ("module", "importers"),
    [
        ("hopmark.app", ("app/",)),
        ("hopmark.workers", ("workers/", "app/cli/roles.py")),
        ("hopmark.core.store", ("app/", "workers/", "core/store/")),
        ("redis", ("core/store/",)),
        ("fastapi", ("app/api/",)),
        ("numba", ("core/",)),
        ("psycopg", ("app/sync/",)),
        ("uvicorn", ("app/api/http/",)),
    ],
)
def test_who_may_import(module, importers):
    found = [
        path
        for path, names in IMPORTS.items()
        if any(f"{n}.".startswith(f"{module}.") for n in names)
    ]
    assert found
    assert [path for path in found if not path.startswith(importers)] == []


# From the bottom up. A folder may import only itself and those before it.
LAYERS = ["kernels", "graph", "formats", "labels", "search", "memory", "queries", "store", "index"]


def imported_by(folder):
    names = {name for path, own in IMPORTS.items() if path.startswith(folder) for name in own}
    return {name.removeprefix("hopmark.core.") for name in names if "hopmark.core." in name}


@pytest.mark.parametrize("layer", LAYERS)
def test_core_imports_only_downwards(layer):
    above = tuple(f"{name}." for name in LAYERS[LAYERS.index(layer) + 1 :])
    assert [name for name in imported_by(f"core/{layer}/") if name.startswith(above)] == []


@pytest.mark.parametrize(
    ("folder", "unwanted"),
    [
        ("labels", ["formats"]),
        ("labels/packed", ["labels.build", "labels.baselines", "labels.repair"]),
        ("formats/text", ["formats.tables", "formats.graphs"]),
        ("formats/tables", ["formats.graphs"]),
        *((name, ["formats", "labels.build", "labels.baselines"]) for name in LAYERS[4:7]),
    ],
)
def test_what_a_folder_does_without(folder, unwanted):
    assert [n for n in imported_by(f"core/{folder}/") if n.startswith(tuple(unwanted))] == []


def test_no_imports_run_in_a_circle():
    """Also those within a function, and those that are only for typing."""
    paths = {f"hopmark.{path[:-3].replace('/', '.')}": path for path in IMPORTS}
    graph = {
        path: {paths[n] for name in names for n in (name, name.rpartition(".")[0]) if n in paths}
        for path, names in IMPORTS.items()
    }
    order = list(graphlib.TopologicalSorter(graph).static_order())  # or it raises, naming a circle
    assert order.index("core/queries/snapshot.py") < order.index("core/queries/views/view.py")


def test_no_folder_has_more_than_16_files():
    counts = Counter(
        str(path.parent.relative_to(ROOT))
        for top in ("app", "core", "workers", "tests", "benchmarks")
        for path in (ROOT / top).rglob("*")
        if path.is_file() and path.suffix != ".pyc"
    )
    assert counts["core/queries"]
    assert {folder: count for folder, count in counts.items() if count > 16} == {}


def test_the_tests_are_in_the_folders_of_the_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/**/test_*.py")}
    assert {str(folder) for folder in folders if not (ROOT / folder).is_dir()} == {"project"}
