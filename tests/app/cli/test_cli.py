"""The client commands and `inspect`, as real processes."""

import json
import subprocess
import sys

import pytest

from tests.support.processes import TOKEN, Serve, free_port, run_hopmark


@pytest.fixture
def files(tmp_path):
    (tmp_path / "edges.csv").write_text("to,from,weight\nb,a,1.5\nc,b,2\n")
    (tmp_path / "nodes.csv").write_text("id;name\na;Ann\nc;[red]C\x1b[2J\nz;Zed\n")
    (tmp_path / "tags.txt").write_text("c:Go\n")
    return tmp_path


@pytest.fixture
def hopmark(api, files):
    def run(line, status=0, **settings):
        settings = {"url": api.base_url, "admin_token": TOKEN} | settings
        result = run_hopmark(*line.split(), cwd=files, **settings)
        assert result.returncode == status, result.stderr
        return result.stderr.splitlines()[-1] if status else result.stdout

    return run


def test_load_ask_export_and_load_again(hopmark, api):
    flags = "--directed --weighted --nodes nodes.csv --keywords tags.txt --keywords-delimiter :"
    flags += " --nodes-header --keywords-no-header"
    assert "4 nodes, 2 edges (directed, weighted)" in hopmark(f"load edges.csv {flags}")
    assert hopmark("distance a c") == "3.5\n"
    assert json.loads(hopmark("distance c a --json"))["distance"] is None
    assert hopmark("path a c") == "Ann (a) → b → [red]C\\x1b[2J (c)\nDistance: 3.5\n"
    assert hopmark("search a GO").split() == [
        "Distance",
        "Id",
        "Name",
        "3.5",
        "c",
        "[red]C\\x1b[2J",
    ]
    assert hopmark("search a g") == "No node has the keyword 'g'.\n"
    assert hopmark("search z go") == "No holder is within reach.\n"
    assert json.loads(hopmark("reindex --landmarks 1 --json"))["state"] == "succeeded"
    assert "sketch" in hopmark("status")

    before = api.answer("/search", source="a", keyword="go", exact=True)["results"]
    hopmark("export out")
    assert "--force" in hopmark("export out", 2)
    api.success(api.delete("/admin/nodes"))
    api.load("x y\n")
    assert "4 nodes, 2 edges (directed, weighted)" in hopmark("load out")
    assert api.answer("/search", source="a", keyword="go")["results"] == before


@pytest.mark.slow
def test_mistakes_get_one_line_and_their_own_exit_code(hopmark, api, files):
    assert "No index" in hopmark("status", 3)
    api.load("a b\n")
    assert "No such file" in hopmark("load missing.txt", 2)
    assert "hopmark serve" in hopmark("distance a b", 3, url=f"http://127.0.0.1:{free_port()}")
    assert "HOPMARK_ADMIN_TOKEN" in hopmark("reindex", 4, admin_token="wrong")
    assert "'q'" in hopmark("distance a q", 5)
    assert "not valid text" in hopmark("distance a Ren\udce9", 2)
    assert "tags.txt: The row on line 1" in hopmark(
        "load edges.csv --nodes nodes.csv --keywords tags.txt", 1
    )
    api.reindex()
    assert api.answer("/index")["nodes"] == 2  # the node file that came first was not left staged


def test_a_terminal_without_unicode_gets_escapes(hopmark, api, files, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    api.load("a é\né b\n")
    assert hopmark("path a b").splitlines()[0] == r"a \u2192 \xe9 \u2192 b"
    (files / "accents.csv").write_text("source,target,durée\na,b,x\n", encoding="utf-8")
    assert "durée" in str(json.loads(hopmark("inspect accents.csv --json")))


def test_help_cuts_no_flag_short_and_gives_a_switch_no_value(hopmark):
    page = hopmark("serve --help")
    assert ("--demo" in page, "…" in page, "<bool>" in page) == (True, False, False)


def test_inspect(hopmark):
    assert hopmark("inspect edges.csv --edges") == "a\tb\nb\tc\n"
    assert hopmark("inspect edges.csv --edges --weighted") == "a\tb\t1.5\nb\tc\t2\n"
    assert "source = from, target = to" in hopmark("inspect edges.csv")
    assert json.loads(hopmark("inspect --nodes nodes.csv --json"))["nodes"]["names"] == 3


@pytest.mark.slow
def test_client_commands_find_the_token_of_a_local_serve(files):
    with Serve(files / "data", admin_token="") as serve, serve.client():
        assert run_hopmark("load", files / "edges.csv", "--url", serve.url).returncode == 0


def test_client_commands_start_without_numba():
    check = (
        "import sys, hopmark.app.cli.main, hopmark.app.client.blocking;"
        "print({'numba', 'numpy', 'pyarrow', 'fastapi'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", check], text=True) == "set()\n"
