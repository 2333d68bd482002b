"""A client that is generated from the OpenAPI document, with the generator's default options."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.processes import TOKEN


@pytest.mark.slow
@pytest.mark.skipif(shutil.which("npm") is None, reason="needs Node.js and npm on the PATH")
def test_a_typescript_program_compiles_and_runs(api, tmp_path):
    def run(*command):
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    shutil.copytree(Path(__file__).with_name("typescript"), tmp_path, dirs_exist_ok=True)
    (tmp_path / "openapi.json").write_text(api.get("/openapi.json").text)
    run("npm", "install", "--no-audit", "--no-fund", "--ignore-scripts")
    run("node_modules/.bin/openapi-typescript", "openapi.json", "--output", "hopmark.d.ts")
    run("node_modules/.bin/tsc", "--strict", "--module", "nodenext", "--target", "es2022", "app.ts")
    assert json.loads(run("node", "app.js", str(api.base_url), TOKEN)) == {
        "types": ["", "pays"],
        "found": [["b", None], ["c", "Cy"]],
        "distances": [[1, 2]],
        "hasRevision": True,
        "code": "unknown_node",
    }
