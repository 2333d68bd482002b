"""`hopmark sync` and `hopmark serve --sync`, as a user runs them."""

import json
import secrets
import subprocess
import sys
import tomllib

import pytest

from hopmark import Client
from tests.support.following.followers import EXAMPLE, PAIRS, catch_up, contents, run_sync
from tests.support.processes import TOKEN, Serve, eventually, run_hopmark

FILE = EXAMPLE / "hopmark.toml"


def test_a_drafted_file_loads_once_with_only_select(api, example, toml):
    role = f"reader_{secrets.token_hex(4)}"
    example.run(f"""CREATE ROLE {role} LOGIN PASSWORD 'hunter2';
        GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}""")
    url = example.server.url(example.name, f"{role}:hunter2")
    draft, wanted = run_sync(api, url, "--init").stdout, tomllib.loads(FILE.read_text())
    found = tomllib.loads(draft)
    assert (found["nodes"], found["avoid_edge_type"]) == (wanted["nodes"], ["blocks"])
    assert [own["table"] for own in found["edges"] + found["keywords"]] == [
        "blocks",
        "follows",
        "user_tags",
    ]
    result = run_sync(api, url, toml(draft), "--once")
    assert "4 nodes, 5 edges (directed)" in result.stdout, result.stderr
    assert (api.answer("/node", id=3)["keywords"], example.created()) == (["chess", "rust"], [])
    status = api.answer("/sync")
    assert (status["state"], status["lag_seconds"] is None) == ("stopped", False)
    refused = run_sync(api, url.replace("hunter2", "hunter3"), FILE)
    assert (refused.returncode, "authentication failed" in refused.stderr) == (1, True)
    assert "hunter" not in result.stderr + refused.stderr


def test_a_draft_tells_kinds_of_thing_apart(api, database):
    database.run("""CREATE TABLE "Team" (id int PRIMARY KEY, title text);
        CREATE TABLE people (id int PRIMARY KEY, first_name text, last_name text,
            team_id int REFERENCES "Team")""")
    found = tomllib.loads(run_sync(api, database.url, "--init").stdout)
    ends = {
        "source_column": "id",
        "target_column": "team_id",
        "source_prefix": "people:",
        "target_prefix": "Team:",
    }
    assert found["edges"] == [{"table": "people", **ends, "type": "team"}]
    assert [own["name_column"] for own in found["nodes"]] == ["title", ["first_name", "last_name"]]


def test_a_check_lists_each_difference_and_each_row_left_out(api, example, follow):
    with follow() as follower:
        follower.caught_up()
        assert (
            run_sync(api, example.url, FILE, "--check").stdout
            == "The service agrees with the tables.\n"
        )
        example.run("INSERT INTO user_tags VALUES (1, E'two\\nlines')")
        example.run("UPDATE follows SET created_at = '2024-06-01Z'")
        follower.caught_up()
        edges = {"add": [{"source": 1, "target": 2, "type": "follow"}, [4, 1]]}
        api.patch(
            "/admin/edges", json=edges | {"remove": [{"source": 4, "target": 2, "type": "*"}]}
        )
        api.patch("/admin/nodes", json={"add": [{"id": 2, "name": "Bob", "keywords": ["tea"]}]})
        result = run_sync(api, example.url, FILE, "--check")
        status = run_hopmark("status", url=api.base_url, admin_token=TOKEN).stdout
    assert (result.returncode, result.stdout.splitlines()) == (
        1,
        [
            "Left out the row of public.user_tags with user_id = '1': its keyword 'two\\nlines' spans lines.",
            "The edge from '1' to '2' of the type 'follow' has 'time 2024-06-01 00:00:00' in the tables, "
            "and '' in the service.",
            "Only the service has the edge from '4' to '1'.",
            "Only the tables have the edge from '4' to '2' of the type 'block'.",
            "The node '2' has 'Bo' in the tables, and 'Bob' in the service.",
            "Only the service has the keyword 'tea' of the node '2'.",
            "Differences: 5. Rows left out: 1.",
        ],
    )
    assert "following, at " in status
    assert "rows left out: 1" in status


def test_drop_removes_what_was_created_once_no_follower_uses_it(api, pairs, follow, toml):
    with follow(PAIRS) as follower:
        before = follower.caught_up()
        assert "Stop it first" in run_sync(api, pairs.url, toml(PAIRS), "--drop").stderr
    assert run_sync(api, pairs.url, toml(PAIRS), "--drop").stdout.count("Dropped") == 2
    assert (pairs.created(), contents(api)) == ([], before)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["sync"], "Name a FILE"),
        (["sync", FILE], "--database-url or HOPMARK_DATABASE_URL"),
        (["sync", FILE, "--once", "--drop"], "either --once or --drop"),
        (["serve", "--sync", FILE, "--directed"], "its FILE has all the data and options"),
        (["serve", "--database-url", "postgresql:///app"], "needs --sync"),
    ],
)
def test_bad_usage_is_named(arguments, cause):
    result = run_hopmark(*arguments)
    assert (result.returncode, cause in result.stderr) == (2, True)


@pytest.mark.parametrize(
    "command", [["sync", "--init"], ["sync", FILE, "--check"], ["serve", "--sync", FILE]]
)
def test_without_the_extra_it_says_what_to_install(command):
    program = (
        "import sys; sys.modules['psycopg'] = None; from hopmark.app.cli.main import main; main()"
    )
    result = subprocess.run(
        [sys.executable, "-c", program, *command], capture_output=True, text=True
    )
    assert (result.returncode, "hopmark[postgres]" in result.stderr) == (2, True)


@pytest.mark.slow
def test_serve_follows_and_keeps_serving_when_it_cannot(example, tmp_path):
    role = f"owner_{secrets.token_hex(4)}"
    example.run(f"CREATE ROLE {role} LOGIN SUPERUSER PASSWORD 'hunter2'")
    url, folder = example.server.url(example.name, f"{role}:hunter2"), tmp_path / "data"
    with Serve(folder, "--sync", FILE, database_url=url) as serve, serve.client() as api:
        assert api.distance(1, 4) == 3
        example.run("UPDATE follows SET accepted = true")
        with Client(serve.url, read_your_writes=True) as client:
            assert client.sync(example.position(), timeout=60).state == "following"
            assert client.distance(1, 4).distance == 1
        status = json.loads(run_hopmark("status", "--json", url=serve.url).stdout)
        assert status["sync"]["state"] == "following"
        example.run("ALTER TABLE follows RENAME accepted TO is_accepted")
        eventually(lambda: api.answer("/sync")["state"] == "stopped")
        assert api.distance(1, 4) == 1
        assert serve.stop() == 0
        assert "hunter2" not in serve.output
    stored = (file.read_bytes() for file in folder.rglob("*") if file.is_file())
    assert not any(b"hunter2" in content for content in stored)
    with Serve(folder, "--sync", FILE, database_url=url) as serve, serve.client() as api:
        assert (api.distance(1, 4), "does not exist" in serve.output) == (1, True)
    flags = "--port", 0, "--data-dir", tmp_path / "new"
    refused = run_hopmark("serve", "--sync", FILE, *flags, database_url=url)
    assert (refused.returncode, '"accepted" does not exist' in refused.stderr) == (2, True)
    (edges := tmp_path / "edges.txt").write_text("a b\n")
    assert "--replace" in run_hopmark("serve", edges, "--port", 0, "--data-dir", folder).stderr
    example.run(
        "ALTER TABLE follows RENAME is_accepted TO accepted; DELETE FROM follows WHERE follower_id = 1"
    )
    with Serve(folder, "--sync", FILE, "--database-url", url) as serve, serve.client() as api:
        catch_up(api, example)
        assert api.distance(1, 4) is None


def test_a_draft_goes_by_names_and_points_at_what_it_cannot_know(api, database):
    database.run("""CREATE TABLE users (id int PRIMARY KEY);
        CREATE TABLE follows (followed_id int REFERENCES users, follower_id int REFERENCES users,
            discarded_at date, status text);
        CREATE TABLE likes (x int REFERENCES users, y int REFERENCES users, UNIQUE (y, x))""")
    draft = run_sync(api, f"{database.url}?schema=public&connection_limit=5", "--init").stdout
    found = [(own["source_column"], own.get("where")) for own in tomllib.loads(draft)["edges"]]
    assert found == [("follower_id", "discarded_at is null"), ("y", None)]
    assert "# Should `where` look at status?" in draft
