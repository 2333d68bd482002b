"""What rows mean: the same, whether they were there for the load or came through the stream."""

import re

import pytest

from tests.support.following.followers import PAIRS, Contents

USERS = '[[nodes]]\ntable = "users"\nid_column = "id"\nname_column = "name"\n'
UUIDS = [f"0000000{n}-0000-4000-8000-00000000abcd" for n in range(3)]
ODD = [
    "#a",
    "% b",
    'c,"d"',
    "NULL",
    "\\N",
    "=1",
    "'; DROP TABLE pairs; --",
    "{x}",
    "é\tß",
    "$1",
    "%s",
]

# Each has tables, a file, statements that fill the tables, and what the service then holds.
CASES = {
    "quoted names in a schema": (
        'CREATE SCHEMA "My App"; CREATE TABLE "My App"."Fol""lows" ("userId" int, "to; --" bigint)',
        """directed = true
        [[edges]]
        table = '"My App"."Fol""lows"'
        source_column = "userId"
        target_column = "to; --"
        where = '"userId" % 2 = 1 -- a comment'""",
        """INSERT INTO "My App"."Fol""lows"
            VALUES (1, 9000000000), (2, 1), (3, NULL), (NULL, 3), (-1, 1), (5, 1)""",
        Contents({("1", "9000000000"), ("5", "1")}, {}, set()),
    ),
    "UUIDs beside integers and texts": (
        "CREATE TABLE pairs (a uuid, b int); CREATE TABLE users (id varchar(40), name text)",
        PAIRS + USERS + "where = \"name <> 'hidden'\"",
        f"""INSERT INTO users VALUES ('{UUIDS[0]}', 'Ann'), ('{UUIDS[1]}', 'hidden'),
            ('07', 'hidden'), ('x', 'Bo');
        INSERT INTO pairs VALUES ('{UUIDS[0]}', 7), ('{UUIDS[1]}', 7)""",
        Contents({(UUIDS[0], "7")}, {UUIDS[0]: "Ann", "x": "Bo"}, set()),
    ),
    "texts that look like something else": (
        "CREATE TABLE pairs (a text, b text); CREATE TABLE users (id text, name text, tag text)",
        "directed = true\n" + PAIRS + USERS + 'keyword_column = "tag"',
        "".join(
            f"INSERT INTO pairs VALUES ($q${id}$q$, 'z');"
            f"INSERT INTO users VALUES ($q${id}$q$, $q${id}\r\n{id}$q$, $q${id};|$q$);"
            for id in ODD
        ),
        Contents(
            {(id, "z") for id in ODD},
            {id: f"{id}\r\n{id}" for id in ODD},
            {(id, f"{id.casefold()};|") for id in ODD},
        ),
    ),
    "ids that differ only in spaces or in Unicode form": (
        "CREATE TABLE pairs (a text, b char(5), w int)",
        PAIRS + 'weight_column = "w"',
        """INSERT INTO pairs VALUES (' a', 'b', 2), ('a', 'b', 1), ('b', 'a', 3), (U&'e\\0301', 'b', 4);
        DELETE FROM pairs WHERE a = 'a'""",
        Contents({("a", "b", "2"), ("b", "é", "4")}, {}, set()),
    ),
    "other types of key": (
        """CREATE TYPE role AS ENUM ('cook', 'vet'); CREATE DOMAIN code AS numeric;
        CREATE TABLE pairs (a code, b inet); CREATE TABLE roles (a role, b date)""",
        PAIRS + PAIRS.replace("pairs", "roles"),
        """INSERT INTO pairs VALUES (7, '10.0.0.1'), (7.0, '::1/64');
        INSERT INTO roles VALUES ('vet', '2024-06-01')""",
        Contents({("10.0.0.1", "7"), ("7.0", "::1/64"), ("2024-06-01", "vet")}, {}, set()),
    ),
    "an array of targets": (
        "CREATE TABLE pairs (a text, b text[], note text); CREATE TABLE users (id text, name text)",
        "directed = true\n" + PAIRS + USERS + "where = 'name is not null'",
        """INSERT INTO pairs VALUES ('a', '{b,c,NULL,"d e"}'), ('b', '{{a},{f}}'), ('c', '{}'), ('f', NULL);
        INSERT INTO users VALUES ('f', NULL); UPDATE pairs SET b = array_remove(b, 'c') WHERE a = 'a';
        UPDATE users SET name = 'Fay'""",
        Contents({("a", "b"), ("a", "d e"), ("b", "a"), ("b", "f")}, {"f": "Fay"}, set()),
    ),
    "a long array that an update leaves as it was": (
        "CREATE TABLE pairs (a int, b int[], is_on bool); ALTER TABLE pairs ALTER b SET STORAGE EXTERNAL",
        "directed = true\n" + PAIRS + "where = 'is_on'",
        """INSERT INTO pairs SELECT n, ARRAY(SELECT generate_series(10, 3000)), n = 1
            FROM generate_series(1, 2) n;
        UPDATE pairs SET is_on = NOT is_on; UPDATE pairs SET a = 3 WHERE a = 2""",
        Contents({("3", str(n)) for n in range(10, 3001)}, {}, set()),
    ),
    "rows that repeat an edge, in two tables": (
        """CREATE TABLE pairs (a int, b int, kind text, w real, at timestamptz);
        CREATE TABLE more (a int, b int, at bigint)""",
        PAIRS
        + 'type_column = "kind"\nweight_column = "w"\ntime_column = "at"\n'
        + PAIRS.replace("pairs", "more")
        + 'type = "pays"\nweight = 2\ntime_column = "at"\ntime_format = "milliseconds"',
        """INSERT INTO pairs VALUES (1, 2, 'pays', 5, '2024-06-01 14:00:00.9+02'), (2, 1, 'pays', 0.1, NULL),
            (1, 2, 'calls', 1, '1969-12-31 23:59:59.5Z'), (1, 2, NULL, 7, NULL), (3, 4, 'pays', 9, NULL);
        INSERT INTO more VALUES (4, 3, 1500), (1, 2, 0);
        UPDATE pairs SET kind = 'rings' WHERE kind = 'calls'""",
        Contents(
            {
                ("1", "2", "0.1", "pays", "2024-06-01T12:00:00Z"),
                ("1", "2", "1", "rings", "1969-12-31T23:59:59Z"),
                ("1", "2", "7"),
                ("3", "4", "2", "pays", "1970-01-01T00:00:01Z"),
            },
            {},
            set(),
        ),
    ),
    "prefixes, for things that are numbered alike": (
        "CREATE TABLE pairs (a int, b int); CREATE TABLE users (id int, name text)",
        PAIRS
        + 'source_prefix = "u:"\ntarget_prefix = "d:"\n'
        + USERS
        + 'id_prefix = "u:"\nwhere = "id > 1"',
        "INSERT INTO users VALUES (1, 'Ann'), (2, 'Bo'); INSERT INTO pairs VALUES (1, 2), (2, 1), (2, 2)",
        Contents({("d:1", "u:2"), ("d:2", "u:2")}, {"u:2": "Bo"}, set()),
    ),
    "keywords of every kind": (
        """CREATE TABLE pairs (a int, b int); CREATE TABLE tags (id int, tag text);
        CREATE TABLE users (id int, name text, last text, skills text[], likes jsonb, level int, bio text,
            loud text GENERATED ALWAYS AS (upper(last)) STORED)""",
        PAIRS
        + USERS.replace('"name"', '["name", "loud"]')
        + 'keyword_column = ["skills", "likes", "level"]\ntext_column = "bio"\n'
        + '[[keywords]]\ntable = "tags"\nid_column = "id"\nkeyword_column = "tag"\nkeyword_separator = ";"',
        """INSERT INTO users VALUES
            (1, ' Ann', 'Lee', '{Go,NULL,"",sql}', '["tea", null]', 3, 'Old clocks, go!'),
            (2, NULL, 'Wu', NULL, '"jazz"', NULL, NULL);
        INSERT INTO tags VALUES (1, 'sql;elm'), (1, 'elm'), (3, 'ash'), (4, NULL);
        DELETE FROM tags WHERE tag = 'elm'; UPDATE users SET skills = '{}' WHERE id = 1""",
        Contents(
            set(),
            {"1": "Ann LEE", "2": "WU"},
            {("1", own) for own in ("go", "sql", "tea", "3", "old", "clocks", "elm")}
            | {("2", "jazz"), ("3", "ash")},
        ),
    ),
    "several rows of one node": (
        "CREATE TABLE pairs (a int, b int); CREATE TABLE users (id int, name text, is_on bool)",
        PAIRS + USERS + "where = 'is_on'",
        """INSERT INTO pairs VALUES (1, 2), (1, 3), (1, 4);
        INSERT INTO users VALUES (1, 'Zed', false), (1, 'Bo', true), (1, 'Ann', true),
            (2, 'Cy', NULL), (3, 'Di', false);
        DELETE FROM users WHERE id = 3""",
        Contents({("1", "3"), ("1", "4")}, {"1": "Bo"}, set()),
    ),
    "partitions, whose columns are in another order": (
        """CREATE TABLE pairs (a int, b int) PARTITION BY RANGE (a);
        CREATE TABLE low PARTITION OF pairs FOR VALUES FROM (0) TO (10); CREATE TABLE high (b int, a int);
        ALTER TABLE pairs ATTACH PARTITION high FOR VALUES FROM (10) TO (99)""",
        "directed = true\n" + PAIRS,
        """INSERT INTO pairs VALUES (1, 2), (3, 4); INSERT INTO high VALUES (5, 20);
        UPDATE pairs SET a = 30 WHERE a = 3""",
        Contents({("1", "2"), ("30", "4"), ("20", "5")}, {}, set()),
    ),
}
_TABLES = """SELECT oid::regclass::text FROM pg_class
    WHERE relkind = 'r' AND relnamespace::regnamespace::text NOT IN ('pg_catalog', 'information_schema')"""


@pytest.mark.parametrize("case", CASES)
def test_the_stream_and_a_load_agree(case, database, follow, loads):
    schema, file, statements, expected = CASES[case]
    database.run(schema)
    tables = [name for (name,) in database.run(_TABLES)]
    for table in tables:
        database.run(f"ALTER TABLE {table} REPLICA IDENTITY FULL")
    with follow(file) as follower:
        assert follower.caught_up() == (set(), {}, set())
        for statement in re.split(r";\s+(?=INSERT|UPDATE|DELETE)", statements):
            database.run(statement)
            found = follower.caught_up()
        assert (found, follower.status["rows_left_out"], len(loads())) == (expected, 0, 1)
    with follow(file, reload=True) as follower:
        assert (follower.caught_up(), len(loads())) == (expected, 2)
        database.run("".join(f"DELETE FROM {table};" for table in tables))
        assert follower.caught_up() == (set(), {}, set())


def test_a_hidden_node_comes_back_whole(api, example, follow):
    with follow() as follower:
        before = follower.caught_up()
        assert (api.distance(1, 4), api.get("/node?id=5").status_code) == (3, 404)
        example.run("UPDATE users SET deleted_at = now() WHERE id = 3")
        example.run("UPDATE follows SET accepted = accepted; UPDATE user_tags SET tag = tag")
        hidden = follower.caught_up()
        assert [edge[:2] for edge in sorted(hidden.edges)] == [("1", "2"), ("4", "2")]
        assert (api.distance(1, 4), api.get("/node?id=3").status_code) == (None, 404)
        example.run("UPDATE users SET deleted_at = NULL WHERE id = 3")
        assert follower.caught_up() == before
        example.run("DELETE FROM users WHERE id = 3")
        assert (follower.caught_up(), api.get("/node?id=3").status_code) == (hidden, 404)


def test_an_odd_spelling_is_found_again_after_a_restart(database, follow):
    database.run("CREATE TABLE pairs (a text, b text, PRIMARY KEY (a, b))")
    database.run("INSERT INTO pairs VALUES (' a', 'b'), ('a', 'b')")
    with follow(PAIRS) as follower:
        follower.caught_up()
    database.run("DELETE FROM pairs WHERE a = 'a'")
    with follow(PAIRS) as follower:
        assert follower.caught_up().edges == {("a", "b")}


BAD_ROWS = {
    "'a', 'n', -1, NULL, NULL": "a = 'a' and b = 'n': its weight '-1' is negative",
    "'a', 'm', NULL, NULL, NULL": "b = 'm': its weight is NULL",
    "'a', 'i', 'NaN', NULL, NULL": "its weight 'NaN' is not finite",
    "'a', repeat('x', 5000), 1, NULL, NULL": "its b is over the 4,096 bytes of HOPMARK_MAX_ID_BYTES",
    "' ', 'b', 1, NULL, NULL": "its a is blank",
    "E'x\\ny', 'b', 1, NULL, NULL": "its a spans lines",
    "'a', 't', 1, '*', NULL": "its type '*' stands for all types",
    "'a', 'e', 1, NULL, 'infinity'": "its time 'inf' cannot be read",
}


@pytest.mark.parametrize("when", ["in the load", "in the stream"])
def test_bad_rows_are_counted_logged_and_left_out(when, api, database, follow, caplog):
    database.run("""CREATE TABLE pairs (a text, b text, w float, kind text, at date);
        ALTER TABLE pairs REPLICA IDENTITY FULL; CREATE TABLE users (id text PRIMARY KEY, name text)""")
    rows = ", ".join(f"({row})" for row in [*BAD_ROWS, "'a', 'b', 1, NULL, NULL"])
    filling = f"INSERT INTO pairs VALUES {rows}; INSERT INTO users VALUES ('a', repeat('n', 10001))"
    file = PAIRS + 'weight_column = "w"\ntype_column = "kind"\ntime_column = "at"\n' + USERS
    if when == "in the load":
        database.run(filling)
    with follow(file) as follower:
        follower.caught_up()
        if when == "in the stream":
            database.run(filling)
        assert follower.caught_up() == ({("a", "b", "1")}, {}, set())
        assert follower.status["rows_left_out"] == len(BAD_ROWS) + 1
        assert [cause for cause in BAD_ROWS.values() if cause not in caplog.text] == []
        assert f"hopmark_sync_rows_left_out {len(BAD_ROWS) + 1}.0" in api.get("/metrics").text
    with follow(file) as follower:
        database.run(
            "UPDATE pairs SET w = 2 WHERE b = 'n'; UPDATE pairs SET w = -2 WHERE a = 'a' AND b = 'b'"
        )
        assert follower.caught_up().edges == {("a", "n", "2")}
        database.run("DELETE FROM pairs WHERE b <> 'b' OR a <> 'a'; UPDATE users SET name = 'Ann'")
        assert (follower.caught_up().names, follower.status["rows_left_out"]) == ({"a": "Ann"}, 1)


def test_a_large_transaction_takes_several_writes(api, database, follow):
    database.run("CREATE TABLE pairs (a text, b text, PRIMARY KEY (a, b))")
    database.run("CREATE TABLE users (id int PRIMARY KEY, name text, tags text[])")
    with follow(PAIRS + USERS + 'keyword_column = "tags"') as follower:
        follower.caught_up()
        database.run("""INSERT INTO pairs SELECT 'hub', n || repeat('x', 900) FROM generate_series(1, 6000) n;
            INSERT INTO users SELECT 1, 'Ann', array_agg(n || repeat('k', 900))
            FROM generate_series(1, 6000) n""")
        found = follower.caught_up()
        assert (len(found.edges), len(found.keywords)) == (6000, 6000)


def test_json_that_is_no_list_of_texts_is_left_out(pairs, follow):
    pairs.run("CREATE TABLE users (id int PRIMARY KEY, name text, tags json)")
    with follow(PAIRS + USERS + 'keyword_column = "tags"') as follower:
        follower.caught_up()
        for id, tags in enumerate(['["a\\u0000"]', '{"a": 1}', '[1.50, true, "Go"]']):
            pairs.run("INSERT INTO users VALUES (%s, NULL, %s)", id, tags)
        assert follower.caught_up().keywords == {("2", "1.50"), ("2", "true"), ("2", "go")}
        assert follower.status["rows_left_out"] == 2


def test_a_pair_with_more_rows_than_one_read_takes(database, follow):
    database.run(
        "CREATE TABLE pairs (a int, b int, w int); ALTER TABLE pairs REPLICA IDENTITY FULL"
    )
    database.run("INSERT INTO pairs SELECT 1, 2, 70000 - n FROM generate_series(1, 60000) n")
    with follow(PAIRS + 'weight_column = "w"') as follower:
        follower.caught_up()
        database.run("DELETE FROM pairs WHERE w = 10000")
        assert follower.caught_up().edges == {("1", "2", "10001")}
