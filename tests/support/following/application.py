"""A seeded application, and what its tables mean as plain SQL reads them."""

import contextlib
import random
import threading

import psycopg

from tests.support.following.followers import Contents

USERS = 150
SCHEMA = """
    CREATE TABLE users (id int PRIMARY KEY, name text, skills text[], deleted_at timestamptz);
    CREATE TABLE follows (id serial PRIMARY KEY, a int, b int, weight int, since timestamptz, accepted bool);
    ALTER TABLE follows REPLICA IDENTITY FULL;
    CREATE TABLE blocks (a int, b int, PRIMARY KEY (a, b)) PARTITION BY HASH (a);
    CREATE TABLE even PARTITION OF blocks FOR VALUES WITH (MODULUS 2, REMAINDER 0);
    CREATE TABLE odd PARTITION OF blocks FOR VALUES WITH (MODULUS 2, REMAINDER 1);
    CREATE TABLE tags (id int, tag text, PRIMARY KEY (id, tag));
    CREATE TABLE visits (id int)"""
FILE = """
    directed = true
    avoid_edge_type = ["block"]
    [[edges]]
    table = "follows"
    source_column = "a"
    target_column = "b"
    type = "follow"
    weight_column = "weight"
    time_column = "since"
    where = "accepted"
    [[edges]]
    table = "blocks"
    source_column = "a"
    target_column = "b"
    type = "block"
    weight = 1
    [[nodes]]
    table = "users"
    id_column = "id"
    name_column = "name"
    keyword_column = "skills"
    where = "deleted_at is null"
    [[keywords]]
    table = "tags"
    id_column = "id"
    keyword_column = "tag"
"""
_STATEMENTS = {
    "INSERT INTO follows VALUES (DEFAULT, {a}, {b}, {small} - 1, to_timestamp({large}), {small} > 1)": 30,
    "INSERT INTO follows (a, b, weight, accepted) "
    "SELECT a, b, {small}, true FROM follows WHERE a = {a} LIMIT 1": 4,
    "UPDATE follows SET b = nullif({b}, 1), weight = {small} "
    "WHERE id = (SELECT min(id) FROM follows WHERE a = {a})": 6,
    "UPDATE follows SET accepted = NOT accepted WHERE b = {a} AND a % 3 = 0": 4,
    "DELETE FROM follows WHERE a = {a} AND b % 3 = {small} % 3": 10,
    "INSERT INTO blocks VALUES ({a}, {b}) ON CONFLICT DO NOTHING": 5,
    "DELETE FROM blocks WHERE a = {a}": 3,
    "INSERT INTO users VALUES ({a}, 'N{large}', '{{k{small}}}') "
    "ON CONFLICT (id) DO UPDATE SET name = 'M{b}'": 8,
    "UPDATE users SET skills = skills[2:] || 'k{small}'::text WHERE id = {a}": 4,
    "UPDATE users SET deleted_at = now() WHERE id = {a}": 2,
    "UPDATE users SET deleted_at = NULL WHERE id = {a}": 8,
    "DELETE FROM users WHERE id = {a}": 2,
    "INSERT INTO tags VALUES ({a}, 'k{small}') ON CONFLICT DO NOTHING": 6,
    "DELETE FROM tags WHERE id = {a} AND tag < 'k{small}'": 4,
    "INSERT INTO visits VALUES ({a})": 5,
    "SAVEPOINT s; DELETE FROM follows WHERE a = {a}; ROLLBACK TO s": 2,
}
_SHOWN = "NOT IN (SELECT id FROM users WHERE deleted_at IS NOT NULL)"
_EDGES = f"""
    SELECT a::text, b::text, min(weight)::text, type,
        to_char(max(since) AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS"Z"')
    FROM (SELECT a, b, weight, 'follow' AS type, since FROM follows WHERE accepted AND weight >= 0
        UNION ALL SELECT a, b, 1, 'block', NULL FROM blocks) AS edges
    WHERE a <> b AND a {_SHOWN} AND b {_SHOWN} GROUP BY a, b, type"""
_NAMES = f"SELECT id::text, name FROM users WHERE id {_SHOWN}"
_KEYWORDS = f"""
    SELECT id::text, tag FROM (TABLE tags UNION SELECT id, unnest(skills) FROM users) t WHERE id {_SHOWN}"""


def truth(database):
    edges = {tuple(filter(None, row)) for row in database.run(_EDGES)}
    return Contents(edges, dict(database.run(_NAMES)), set(database.run(_KEYWORDS)))


class Application:
    def __init__(self, database, seed):
        self._database, self._draw = database, random.Random(seed)

    def work(self, transactions):
        with self._database.connect() as connection:
            for _ in range(transactions):
                self._transact(connection)

    @contextlib.contextmanager
    def working(self):
        """Meanwhile it commits all the time, and connects again where it must."""

        def keep_working():
            while not is_over.wait(0.02):
                with contextlib.suppress(psycopg.OperationalError):
                    self.work(5)

        is_over, thread = threading.Event(), threading.Thread(target=keep_working)
        thread.start()
        try:
            yield
        finally:
            is_over.set()
            thread.join()

    def _transact(self, connection):
        draw = self._draw
        chosen = draw.choices(list(_STATEMENTS), _STATEMENTS.values(), k=draw.randint(1, 4))
        limits = {"a": USERS, "b": USERS, "small": 9, "large": 10**9}
        statements = [
            own.format(**{name: draw.randrange(n) for name, n in limits.items()}) for own in chosen
        ]
        connection.execute(
            ";".join(["BEGIN", *statements, "ROLLBACK" if draw.random() < 0.1 else "COMMIT"])
        )
