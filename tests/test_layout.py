"""The directions in which imports may go."""

import ast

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
        ("hopmark.core.formats", ("app/", "workers/", "core/formats/", "core/index.py")),
        (
            "hopmark.core.labels",
            ("app/", "workers/", "core/labels/", "core/search/", "core/store/", "core/index.py"),
        ),
        ("redis", ("core/store/",)),
        ("fastapi", ("app/api/",)),
        ("numba", ("core/",)),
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
