"""Hopmark as it is installed, away from the checkout."""

import itertools
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile

import pytest

from tests.project.test_layout import IMPORTS
from tests.support.datasets import ROOT
from tests.support.processes import PATIENCE, TOKEN, Client, Process, environment

SOURCE = ["app", "core", "workers", "pyproject.toml", "README.md", "LICENSE"]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(["cp", "-R", *SOURCE, folder], cwd=ROOT, check=True)
    subprocess.run(
        [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "."], cwd=folder, check=True
    )
    return next(folder.glob("*.whl"))


def check_demo(command, folder):
    with Process([*command, "serve", "--demo", "--port", 0], folder, admin_token=TOKEN) as serve:
        with Client(serve.wait_for(r"(?s)serving on (\S+).*Ctrl-C", 2 * PATIENCE)[1]) as client:
            assert client.answer("/search", source=1, keyword="chess")["results"]
            assert client.distance(1, 42) == 3
            client.patch("/admin/edges", json={"add": [[1, 42]]})
            assert client.distance(1, 42) == 1
            assert all(client.get(route).is_success for route in ("/", "/console/main.js", "/docs"))


def test_all_that_is_imported_is_declared_and_what_we_reach_into_has_an_upper_bound():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = (project["optional-dependencies"][name] for name in ("dask", "plot", "postgres"))
    declared = {
        re.match(r"[\w-]+", line)[0].replace("-", "_"): line
        for line in itertools.chain(project["dependencies"], *extras)
    }
    imported = {name.partition(".")[0] for names in IMPORTS.values() for name in names}
    assert imported - {*sys.stdlib_module_names, "hopmark", *declared} == set()
    assert all("<" in declared[name] for name in ("fastapi", "numba", "uvicorn"))


def test_an_intel_mac_is_told_before_pip_runs(tmp_path):
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    for name in ("pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "platform.py").write_text("system = 'Darwin'.strip; machine = 'x86_64'.strip")
    settings = environment(PYTHON=sys.executable, PYTHONPATH=tmp_path)
    result = subprocess.run(
        [tmp_path / "scripts/serve"], env=settings, capture_output=True, text=True
    )
    assert (result.returncode, "no build for Intel Macs" in result.stderr) == (1, True)
    assert not (tmp_path / ".venv").exists()


def test_the_wheel_has_every_file(wheel):
    packed = set(zipfile.ZipFile(wheel).namelist())
    files = [
        p.relative_to(ROOT)
        for top in SOURCE[:3]
        for p in (ROOT / top).rglob("*.*")
        if p.suffix != ".pyc"
    ]
    assert {f"hopmark/{file}".replace("app/public/", "") for file in files} - packed == set()


@pytest.mark.slow
def test_the_wheel_serves(wheel, tmp_path):
    """Alone in a new environment, which borrows this one's dependencies but not its checkout."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path], check=True)
    python = tmp_path / "bin" / "python"
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-deps", wheel],
        check=True,
    )
    (next(tmp_path.glob("lib/*/site-packages")) / "borrowed.pth").write_text(
        sysconfig.get_path("purelib")
    )
    with Process([tmp_path / "bin" / "hopmark", "serve", "--port", 0], cwd=tmp_path) as serve:
        with Client(serve.wait_for(r"(?s)serving on (\S+).*Ctrl-C")[1]) as client:
            assert all(client.get(route).is_success for route in ("/", "/console/main.js", "/docs"))
            assert "hopmark_store_up 1" in client.get("/metrics").text


@pytest.mark.slow
@pytest.mark.parametrize(("version", "source"), [("3.11", "git"), ("3.13", "wheel")])
def test_a_fresh_install_runs_the_demo(wheel, tmp_path, version, source):
    python = shutil.which(f"python{version}")
    if (
        not python
        or subprocess.run([python, "-m", "venv", tmp_path / "env"], capture_output=True).returncode
    ):
        pytest.skip(f"needs python{version} on the PATH")
    wanted = wheel if source == "wheel" else f"git+{ROOT.as_uri()}"
    subprocess.run([tmp_path / "env" / "bin" / "pip", "install", "--quiet", wanted], check=True)
    check_demo([tmp_path / "env" / "bin" / "hopmark"], tmp_path)
