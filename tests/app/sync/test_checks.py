"""Mistakes in the file, and what the database lacks: each is named before anything is created."""

import re
import secrets

import psycopg
import pytest

from hopmark.app.sync.config import Config
from hopmark.app.sync.postgres.database import parameters_of
from hopmark.core.errors import HopmarkError
from tests.support.following.followers import PAIRS
from tests.support.processes import eventually
from tests.support.servers.postgres import PostgresServer


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "edges: the file needs a section [[edges]]"),
        ("directed = yes\n" + PAIRS, "not valid TOML: Invalid value (at line 1"),
        ('directed = "yes"\n' + PAIRS, "line 1, directed: Input should be a valid boolean"),
        (
            PAIRS.replace("[[edges]]", "[edges]"),
            "line 1, edges: write [[edges]], with two brackets",
        ),
        (
            PAIRS + PAIRS + 'wher = "a"',
            "line 9, [[edges]], wher: there is no such key. Perhaps where is meant.",
        ),
        (
            PAIRS + PAIRS.replace('target_column = "b"', ""),
            "line 5, [[edges]], target_column: this key is missing",
        ),
        (
            PAIRS + "directed = true",
            "line 5, [[edges]], directed: this key belongs above the first section",
        ),
        (
            PAIRS + 'type = "a"\ntype_column = "b"',
            "line 1, [[edges]]: Give either type or type_column",
        ),
        (PAIRS + 'type = "*"', "line 5, [[edges]], type: * stands for all types"),
        (
            PAIRS + "weight = -1",
            "line 5, [[edges]], weight: Input should be greater than or equal to 0",
        ),
        (PAIRS + "[[node]]", "line 5, node: there is no such key. Perhaps nodes is meant."),
        (
            PAIRS + '[[keywords]]\ntable = "t"\nid_column = "id"',
            "line 5, [[keywords]]: Give a keyword_column",
        ),
        ("weighted = true\n" + PAIRS, "weighted contradicts [[edges]], which has no weights"),
        ('slot = "debezium"\n' + PAIRS, "line 1, slot: Give hopmark, and then"),
        (
            'method = "exact"\nlandmarks = 5\n' + PAIRS,
            "landmarks does not apply to the method exact",
        ),
    ],
)
def test_a_mistake_in_the_file_names_its_line_and_key(toml, text, cause):
    with pytest.raises(HopmarkError, match=re.escape(cause)):
        Config.at(toml(text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PAIRS.replace("pairs", "pair"), "has no table 'pair'. Perhaps pairs is meant."),
        (
            PAIRS.replace('"b"', '"bb"'),
            "line 4, [[edges]], target_column: public.pairs has no column 'bb'. Perhaps b",
        ),
        (PAIRS + 'where = "c > 1"', 'line 5, [[edges]], where: column "c" does not exist'),
        (
            PAIRS + 'where = "true); DELETE FROM pairs; SELECT (true"',
            "where: cannot insert multiple commands",
        ),
        (PAIRS + 'where = "a IN (SELECT b FROM pairs)"', "where: it reads other rows"),
        (PAIRS + 'where = "isOn"', 'SQL needs double quotes around "isOn"'),
        (PAIRS + 'where = "at > now()"', "where: it can change while the row does not"),
        (PAIRS + "where = \"at > 'today'\"", "where: it can change while the row does not"),
        (PAIRS + 'weight_column = "at"', "at is of the type date, which does not suit"),
        (PAIRS + 'type_column = "list"', "list is an array"),
        (
            PAIRS.replace("pairs", "seen"),
            "public.seen is no table, so its changes are not logged. Use --once",
        ),
        (PAIRS.replace('"b"', '"twice"'), "The ids in public.pairs.twice are generated"),
    ],
)
def test_what_the_database_does_not_have_or_cannot_send(pairs, follow, text, cause):
    pairs.run("""CREATE VIEW seen AS TABLE pairs;
        ALTER TABLE pairs ADD at date, ADD list int[], ADD "isOn" bool,
            ADD twice int GENERATED ALWAYS AS (2 * a) STORED""")
    with follow(text) as follower:
        assert cause in follower.refusal()
    assert (pairs.created(), pairs.run("SELECT a, b FROM pairs")) == ([], [(1, 2)])


@pytest.mark.parametrize(
    ("table", "statement"),
    [
        ("TABLE pairs (a int, b int)", "REPLICA IDENTITY FULL"),
        ("TABLE pairs (id serial PRIMARY KEY, a int, b int)", "REPLICA IDENTITY FULL"),
        ("TABLE pairs (a int, b int, PRIMARY KEY (a, b) DEFERRABLE)", "REPLICA IDENTITY FULL"),
        (
            "TABLE pairs (a int NOT NULL, b int NOT NULL, UNIQUE (b, a))",
            "REPLICA IDENTITY USING INDEX pairs_b_a_key",
        ),
        ("UNLOGGED TABLE pairs (a int, b int, PRIMARY KEY (a, b))", "SET LOGGED"),
    ],
)
def test_a_table_that_needs_a_change_gets_its_statement(database, follow, table, statement):
    database.run(f"CREATE {table}; INSERT INTO pairs (a, b) VALUES (1, 2), (3, 4)")
    with follow(PAIRS) as follower:
        assert statements_in(follower.refusal()) == [f"ALTER TABLE public.pairs {statement};"]
    assert database.created() == []
    database.run(f"ALTER TABLE public.pairs {statement}")
    with follow(PAIRS) as follower:
        follower.caught_up()
        database.run("DELETE FROM pairs WHERE a = 1")
        assert follower.caught_up().edges == {("3", "4")}


def statements_in(refusal):
    return [line.strip() for line in refusal.split("\n") if line.startswith("    ")]


def test_a_role_that_is_given_what_was_printed_can_follow(database, follow):
    role = f"reader_{secrets.token_hex(4)}"
    database.run(f"""CREATE ROLE {role} LOGIN PASSWORD 'secret'; CREATE SCHEMA app;
        CREATE TABLE app.pairs (a int, b int, PRIMARY KEY (a, b)); INSERT INTO app.pairs VALUES (1, 2);
        ALTER TABLE app.pairs ENABLE ROW LEVEL SECURITY""")
    file, url = (
        PAIRS.replace("pairs", "app.pairs"),
        database.server.url(database.name, f"{role}:secret"),
    )
    with follow(file, url=url) as follower:
        statements = statements_in(follower.refusal())
    assert [" ".join(own.split()[:2]) for own in statements] == [
        *("ALTER ROLE", "GRANT USAGE", "GRANT SELECT", "ALTER ROLE", "CREATE PUBLICATION")
    ]
    assert database.created() == []
    database.run("".join(statements))
    with follow(file, url=url) as follower:
        follower.caught_up()
        database.run("INSERT INTO app.pairs VALUES (2, 3)")
        assert follower.caught_up().edges == {("1", "2"), ("2", "3")}


def test_a_publication_that_leaves_out_changes_is_refused(pairs, follow):
    pairs.run(f"CREATE PUBLICATION {pairs.slot} FOR TABLE pairs WITH (publish = 'insert')")
    with follow(PAIRS) as follower:
        pairs.run("".join(statements_in(follower.refusal())))
    assert pairs.run("SELECT pubdelete, pubtruncate FROM pg_publication") == [(True, True)]


@pytest.mark.slow
def test_a_server_that_needs_settings_names_them_all(follow):
    settings = "wal_level=replica", "max_replication_slots=0", "synchronous_standby_names='*'"
    with PostgresServer(*settings, "synchronous_commit=local") as server:
        server.run("CREATE TABLE pairs (a int, b int, PRIMARY KEY (a, b))")
        with follow(PAIRS, url=server.url()) as follower:
            named = [statement.split()[3] for statement in statements_in(follower.refusal())]
        assert named == [setting.partition("=")[0] for setting in settings]
        assert server.run("TABLE pg_publication") == []


def test_it_warns_of_a_missing_index_and_of_a_slot_with_no_limit(database, follow, caplog):
    database.run("CREATE TABLE pairs (a int, b int); ALTER TABLE pairs REPLICA IDENTITY FULL")
    with follow(PAIRS) as follower:
        follower.caught_up()
    assert "CREATE INDEX CONCURRENTLY ON public.pairs (a, b);" in caplog.text
    assert "ALTER SYSTEM SET max_slot_wal_keep_size" in caplog.text


def test_a_condition_cannot_write(pairs, follow):
    pairs.run("CREATE SEQUENCE counter")
    with follow(PAIRS + "where = \"nextval('counter') > 0\"") as follower:
        assert "read-only transaction" in follower.refusal()
    assert pairs.value("SELECT is_called FROM counter") is False
    assert pairs.run("SELECT 1 FROM pg_replication_slots WHERE database = current_database()") == []


def test_the_applications_statements_go_on_working(database, follow):
    database.run("""CREATE TABLE pairs (a int, b int) PARTITION BY LIST (a);
        CREATE TABLE one PARTITION OF pairs (PRIMARY KEY (a, b)) FOR VALUES IN (1);
        INSERT INTO pairs VALUES (1, 2)""")
    with follow(PAIRS) as follower:
        follower.caught_up()
        database.run(
            "CREATE TABLE two PARTITION OF pairs FOR VALUES IN (2); INSERT INTO pairs VALUES (2, 3)"
        )
        database.run("DELETE FROM two")
        assert "ALTER TABLE public.two REPLICA IDENTITY FULL;" in follower.refusal()
    database.run("DROP TABLE two")
    with follow(PAIRS) as follower:
        follower.caught_up()
        database.run("ALTER TABLE one DROP CONSTRAINT one_pkey")
        assert "ALTER TABLE public.one REPLICA IDENTITY FULL;" in follower.refusal()
    assert database.run("DELETE FROM pairs RETURNING b") == [(2,)]


def test_the_slot_moves_while_only_other_tables_change(pairs, follow):
    with follow(PAIRS) as follower:
        follower.caught_up()
        pairs.run("CREATE TABLE other AS SELECT generate_series(1, 50000)")
        has_passed = (
            "SELECT confirmed_flush_lsn >= %s FROM pg_replication_slots WHERE slot_name = %s"
        )
        position = pairs.position()
        eventually(lambda: pairs.value(has_passed, position, pairs.slot), 60)
        assert follower.caught_up().edges == {("1", "2")}


@pytest.mark.parametrize("password", ["hunter2@x", "hunter2/x", "hunter2%zz", "hunter2 x"])
def test_a_url_that_cannot_be_read_is_not_quoted(password):
    with pytest.raises(HopmarkError, match="write @ as %40") as refusal:
        parameters_of(f"postgresql://ann:{password}@127.0.0.1/app")
    assert "hunter2" not in refusal.value.detail


def test_a_drivers_name_in_the_url_is_dropped(database):
    with psycopg.connect(
        **parameters_of(database.url.replace("://", "+psycopg2://"))
    ) as connection:
        assert connection.info.dbname == database.name
