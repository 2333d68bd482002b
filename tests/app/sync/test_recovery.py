"""When a follower goes on, when it loads again, and when it stops."""

import contextlib

import pytest

from hopmark.app.sync.retries import Retries
from hopmark.core.store import sync
from tests.support.following.followers import PAIRS, catch_up, contents
from tests.support.processes import eventually
from tests.support.threads import holding_builds


def test_it_goes_on_where_it_stopped(api, example, follow, loads):
    with follow() as follower:
        follower.caught_up()
    status = api.answer("/sync")
    assert (status["state"], status["detail"]) == ("stopped", "The follower was told to stop.")
    example.run("UPDATE users SET deleted_at = NULL; DELETE FROM follows WHERE follower_id = 2")
    assert api.distance(1, 4) == 3
    with follow() as follower:
        follower.caught_up()
        assert (api.distance(1, 4), api.distance(1, 3), len(loads())) == (2, None, 1)


def test_no_commit_is_lost_between_the_load_and_the_stream(api, pairs, follow):
    with pairs.connect() as slow:
        slow.execute("BEGIN; INSERT INTO pairs VALUES (2, 3)")
        with follow(PAIRS) as follower:
            with holding_builds():
                eventually(lambda: "slot waits" in str(api.answer("/sync")["detail"]))
                slow.execute("COMMIT")
                eventually(lambda: "being built" in api.answer("/sync")["detail"])
                pairs.run("INSERT INTO pairs VALUES (3, 4); DELETE FROM pairs WHERE a = 1")
                assert (api.answer("/sync")["state"], api.get("/readyz").status_code) == (
                    "loading",
                    503,
                )
            assert follower.caught_up().edges == {("2", "3"), ("3", "4")}


@pytest.mark.parametrize(
    ("statement", "edges"),
    [
        ("TRUNCATE pairs; INSERT INTO pairs VALUES (5, 6)", ["56"]),
        ("TRUNCATE low", ["78"]),
        ("ALTER TABLE pairs DETACH PARTITION high", ["12"]),
        ("DROP TABLE low", ["78"]),
        ("ALTER TABLE pairs ATTACH PARTITION spare DEFAULT", ["09", "12", "78"]),
        ("ALTER TABLE pairs ALTER b TYPE int USING b + 1", ["13", "79"]),
        ("DROP PUBLICATION {slot}; DELETE FROM low", ["78"]),
        (
            "ALTER PUBLICATION {slot} DROP TABLE low; DELETE FROM low; "
            "ALTER PUBLICATION {slot} ADD TABLE low",
            ["78"],
        ),
    ],
)
def test_what_the_stream_does_not_spell_out_is_loaded(api, database, follow, statement, edges):
    database.run("""CREATE TABLE pairs (a int, b int, PRIMARY KEY (a, b)) PARTITION BY RANGE (a);
        CREATE TABLE low PARTITION OF pairs FOR VALUES FROM (1) TO (7);
        CREATE TABLE high PARTITION OF pairs FOR VALUES FROM (7) TO (9); CREATE TABLE spare (LIKE pairs);
        INSERT INTO pairs VALUES (1, 2), (7, 8); INSERT INTO spare VALUES (0, 9)""")
    with follow(PAIRS) as follower:
        before = follower.caught_up()
        with holding_builds():
            database.run(statement.format(slot=database.slot))
            eventually(lambda: "being built" in str(api.answer("/sync")["detail"]))
            assert (contents(api), api.distance(1, 2)) == (before, 1)
        assert follower.caught_up().edges == set(map(tuple, edges))


def test_a_migration_that_it_does_not_depend_on_costs_no_load(pairs, follow, loads):
    with follow(PAIRS) as follower:
        follower.caught_up()
        pairs.run("ALTER TABLE pairs ADD c text DEFAULT 'x'; CREATE INDEX ON pairs (c)")
        pairs.run("INSERT INTO pairs VALUES (2, 3)")
        pairs.run("ALTER TABLE pairs DROP c; INSERT INTO pairs VALUES (3, 4)")
        pairs.run("VACUUM FULL ANALYZE pairs")
        assert (len(follower.caught_up().edges), len(loads())) == (3, 1)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("ALTER TABLE follows RENAME followee_id TO other", "follows has no column 'followee_id'"),
        ("ALTER TABLE users DROP display_name", "users has no column 'display_name'"),
        ("ALTER TABLE follows DROP accepted", 'column "accepted" does not exist'),
        ("DROP TABLE blocks", "has no table 'blocks'"),
    ],
)
def test_a_lost_column_stops_it_and_keeps_the_graph(api, example, follow, statement, cause):
    with follow() as follower:
        before = follower.caught_up()
        example.run(f"{statement}; DELETE FROM follows; DELETE FROM users")
        assert cause in follower.refusal()
    status = api.answer("/sync")
    assert (contents(api), status["state"], cause in status["detail"]) == (before, "stopped", True)
    assert example.created() == [(example.slot,)]  # the publication; the slot would fill the disk


def test_a_changed_file_is_loaded_but_not_a_changed_comment(pairs, follow, loads):
    for text, count in ((PAIRS, 1), ("# A comment\n" + PAIRS, 1), (PAIRS + 'where = "a > 1"', 2)):
        with follow(text) as follower:
            assert (len(follower.caught_up().edges), len(loads())) == (2 - count, count)


def test_a_slot_that_is_gone_or_ahead_means_a_load(pairs, follow, loads):
    with follow(PAIRS) as follower:
        follower.caught_up()
    for number, function in enumerate(
        ["pg_drop_replication_slot(%s)", "pg_replication_slot_advance(%s, 'F/0')"]
    ):
        pairs.run("INSERT INTO pairs VALUES (2, %s)", 3 + number)
        eventually(
            lambda: (
                not pairs.value(
                    "SELECT active FROM pg_replication_slots WHERE slot_name = %s", pairs.slot
                )
            )
        )
        pairs.run(f"SELECT {function}", pairs.slot)
        with follow(PAIRS) as follower:
            assert len(follower.caught_up().edges) == 2 + number
    assert ["is gone" in loads()[1], "lost commits" in loads()[2]] == [True, True]


def test_a_service_that_has_lost_its_data_is_loaded(api, pairs, follow, redis_server, shared_place):
    with follow(PAIRS) as follower:
        before = follower.caught_up()
        redis_server.client.unlink(*redis_server.client.scan_iter(f"*{shared_place['namespace']}*"))
        api.patch("/admin/edges", json={"add": [["x", "y"]]})
        assert follower.caught_up() == before
        api.success(api.delete("/admin/graph"))
        eventually(lambda: contents(api) == before)


def test_a_second_follower_stands_by_and_takes_over(pairs, follow, caplog, loads):
    first, second = follow(PAIRS), follow(PAIRS)
    with first:
        first.caught_up()
        with second:
            eventually(lambda: "stands by" in caplog.text)
            assert not second.follower.has_started
            first.__exit__()
            pairs.run("INSERT INTO pairs VALUES (2, 3)")
            assert (len(second.caught_up().edges), len(loads())) == (2, 1)


def test_a_follower_of_another_slot_stands_by_too(pairs, follow, caplog):
    with follow(PAIRS) as first:
        first.caught_up()
        with follow('slot = "hopmark_other"\n' + PAIRS):
            eventually(lambda: "The service is following" in caplog.text)
    assert pairs.created() == [(pairs.slot,)] * 2


@pytest.mark.parametrize("way", ["a file", "a change", "a staged file"])
def test_other_data_is_dropped_only_with_replace(api, pairs, follow, way):
    if way == "a change":
        api.patch("/admin/keywords", json={"add": [["x", "go"]]})
    else:
        api.load(b"x y\n", defer=way == "a staged file")
    with follow(PAIRS) as follower:
        assert "Add --replace" in follower.refusal()
    assert (pairs.created(), api.answer("/sync")["state"]) == ([], "none")
    with follow(PAIRS, replace=True) as follower:
        assert follower.caught_up() == ({("1", "2")}, {}, set())
        api.load(b"x y\n")
        assert "Add --replace" in follower.refusal()
    assert contents(api).edges == {("x", "y")}


def test_a_change_from_elsewhere_lasts_until_a_row_or_a_load_overwrites_it(api, pairs, follow):
    with follow(PAIRS) as follower:
        follower.caught_up()
        add = [["x", "y"], {"source": 1, "target": 2, "type": "own"}]
        api.patch("/admin/edges", json={"add": add, "remove": [[1, 2]]})
        api.reindex()
    with follow(PAIRS) as follower:
        assert follower.caught_up().edges == {("x", "y"), ("1", "2", "own")}
        pairs.run("UPDATE pairs SET b = b")
        assert follower.caught_up().edges == {("x", "y"), ("1", "2", "own"), ("1", "2")}
    with follow(PAIRS, reload=True) as follower:
        assert follower.caught_up().edges == {("1", "2")}


def test_the_route_says_how_far_it_is(api, pairs, follow, monkeypatch):
    assert api.answer("/sync") == dict.fromkeys(["position", "lag_seconds", "detail"]) | {
        "state": "none",
        "revision": 0,
        "rows_left_out": 0,
    }
    assert api.get("/sync?position=17").status_code == 422
    with follow(PAIRS) as follower:
        follower.caught_up()
        pairs.run("INSERT INTO pairs VALUES (2, 3)")
        revision = catch_up(api, pairs)["revision"]
        assert api.distance(1, 3, min_revision=revision) == 2
        eventually(lambda: api.answer("/sync")["lag_seconds"] == 0)
        assert 'hopmark_sync_state{state="following"} 1.0' in api.get("/metrics").text
        late = api.get("/sync", params={"position": "F/0", "timeout": 0.05})
        assert (late.status_code, late.json()["code"], late.headers["Retry-After"]) == (
            503,
            "sync_behind",
            "1",
        )
        monkeypatch.setattr(sync, "SILENT_SECONDS", -1)
        assert "no longer reports" in api.answer("/sync")["detail"]
    eventually(lambda: api.answer("/sync")["lag_seconds"] > 0.2)


def test_the_lag_grows_while_a_read_waits_for_a_lock(api, example, follow):
    with follow() as follower, example.connect() as migration:
        follower.caught_up()
        migration.execute("BEGIN; LOCK user_tags")
        example.run("UPDATE users SET display_name = 'Anna' WHERE id = 1")
        eventually(lambda: api.answer("/sync")["lag_seconds"] > 1.5, 30)
        migration.execute("COMMIT")
        assert follower.caught_up().names["1"] == "Anna"


def test_a_column_of_the_condition_counts_whatever_its_name(pairs, follow):
    pairs.run("ALTER TABLE pairs ADD position int DEFAULT 1")
    with follow(PAIRS + 'where = "position > 0"') as follower:
        follower.caught_up()
        pairs.run("ALTER TABLE pairs ALTER position TYPE int USING 0")
        assert follower.caught_up().edges == set()


def test_a_standby_outlasts_a_late_outage(pairs, follow, caplog, monkeypatch):
    monkeypatch.setattr("hopmark.app.sync.retries._START_SECONDS", 0)
    with follow(PAIRS) as first, contextlib.ExitStack() as stack:
        first.caught_up()
        second = stack.enter_context(follow(PAIRS))
        eventually(lambda: "stands by" in caplog.text)
        own = "datname = current_database() AND application_name = 'hopmark'"
        pairs.run(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE {own}")
        first.__exit__()
        pairs.run("INSERT INTO pairs VALUES (2, 3)")
        assert len(second.caught_up().edges) == 2


def test_one_that_outlasts_a_refusal_reads_the_file_again(api, pairs, follow, toml, monkeypatch):
    monkeypatch.setattr("hopmark.app.sync.retries._PAUSE_AFTER_A_REFUSAL", 0.2)
    with follow(PAIRS, retries=Retries(outlasts_refusals=True)) as follower:
        follower.caught_up()
        pairs.run("ALTER TABLE pairs RENAME b TO c; INSERT INTO pairs VALUES (2, 3)")
        eventually(lambda: api.answer("/sync")["state"] == "stopped")
        toml(PAIRS.replace('"b"', '"c"'))
        assert len(follower.caught_up().edges) == 2
