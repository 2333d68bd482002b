"""Whatever our parsers are fed, the outcome is a result or a coded error."""

import json
import subprocess
import sys

import pytest

from tests.support.datasets import ROOT


@pytest.mark.parametrize("rounds", [60, pytest.param(3000, marks=pytest.mark.exhaustive)])
def test_mutated_samples(tmp_path, rounds):
    command = [sys.executable, "-m", "tests.support.fuzzing", str(rounds), tmp_path / "input"]
    ended = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert ended.returncode == 0, (ended.stderr, (tmp_path / "input").read_bytes())
    outcomes = json.loads(ended.stdout)
    assert set(outcomes) == {"result", "refusal"}, ended.stderr
    assert min(outcomes.values()) > 3 * rounds
