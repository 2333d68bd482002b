"""Following PostgreSQL: the first load, the delay of a commit, the rate of rows, and what it costs."""

import contextlib
import queue
import re
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from benchmarks.service.searching import GRAPHS
from benchmarks.support.memory import peak_of
from benchmarks.support.results import Row
from benchmarks.support.stopwatch import TimedClient, median, timed
from tests.support.datasets import Reference, lines_of
from tests.support.following.followers import PAIRS, FollowerProcess, catch_up, run_sync
from tests.support.processes import TOKEN, Serve, eventually, run_hopmark
from tests.support.servers.postgres import PostgresServer, find_programs

SECONDS = 60
COMMITS_A_SECOND, ROWS_A_SECOND, ROWS_A_COMMIT = 200, 5000, 10
TABLE = "CREATE TABLE pairs (a int, b int, PRIMARY KEY (a, b))"
VENUES = '[[keywords]]\ntable = "venues"\nid_column = "id"\nkeyword_column = "venue"\n'
USERS = '[[nodes]]\ntable = "users"\nid_column = "id"\nname_column = "name"\nwhere = "is_shown"\n'
INSERT = "INSERT INTO pairs SELECT * FROM unnest(%s::int[], %s::int[])"
DELETE = "DELETE FROM pairs WHERE (a, b) IN (SELECT * FROM unnest(%s::int[], %s::int[]))"


class Bench:
    """A database, a service, and the file that joins them."""

    def __init__(self, database, api, file):
        self.database, self.api, self.file = database, api, file

    @contextlib.contextmanager
    def following(self):
        flags = "--replace", "--reload"
        with FollowerProcess(self.api.base_url, self.database, self.file, *flags) as follower:
            follower.wait_for("Following", 1200)
            yield follower

    def require_agreement(self):
        result = run_sync(self.api, self.database.url, self.file, "--check")
        if result.returncode:
            raise SystemExit(
                f"The service differs from the tables:\n{result.stdout}{result.stderr}"
            )

    def copy(self, table, lines):
        with self.database.connect() as connection:
            with connection.cursor().copy(f"COPY {table} FROM STDIN") as copy:
                copy.write("\n".join(lines))


@contextlib.contextmanager
def bench(server, text):
    with (
        tempfile.TemporaryDirectory() as folder,
        server.new_database() as database,
        Serve(Path(folder, "data")) as serve,
        serve.client() as api,
    ):
        (file := Path(folder, "hopmark.toml")).write_text(text)
        yield Bench(database, api, file)


def first_load(own):
    def from_files():
        files = GRAPHS / "dblp.txt.gz", "--keywords", GRAPHS / "dblp.keywords.tsv.gz"
        run_hopmark("load", *files, url=own.api.base_url, admin_token=TOKEN).check_returncode()

    def from_tables():
        stack.enter_context(own.following())

    turns = []
    for _ in range(4):  # the first may compile
        for load in (from_files, from_tables):
            with contextlib.ExitStack() as stack:
                turns.append(timed(load)[0] / 1000)
            own.api.until_held()
    files, tables = np.median(np.reshape(turns, (-1, 2))[1:], axis=0)
    return Row(
        "The first load of dblp with its venues, against `hopmark load` of its files",
        f"{tables / files:.2f} times as long: {tables:.1f} s against {files:.1f} s",
    )


def at_a_pace(count, per_second):
    started = time.perf_counter()
    for number in range(count):
        time.sleep(max(started + number / per_second - time.perf_counter(), 0))
        yield number


def delay(own, edges):
    """Each of the edges is inserted by itself. A reader asks for its distance until that is 1."""
    committed, client, delays = queue.Queue(), TimedClient(str(own.api.base_url)), []

    def write():
        with own.database.connect() as connection:
            for number in at_a_pace(len(edges), COMMITS_A_SECOND):
                connection.execute("INSERT INTO pairs VALUES (%s, %s)", edges[number].tolist())
                committed.put(time.perf_counter())

    threading.Thread(target=write, daemon=True).start()
    for a, b in edges.tolist():
        since = committed.get(timeout=60)
        while client.get("/distance", source=a, target=b)[1]["distance"] != 1:
            time.sleep(0.001)
        delays.append(1000 * (time.perf_counter() - since))
    return Row(
        f"From a commit until a query shows it, at {COMMITS_A_SECOND} commits a second for {SECONDS} s",
        f"median {median(delays):.1f} ms, p99 {np.percentile(delays, 99):.0f} ms",
    )


def rate(own, edges):
    """In each second, as many edges are deleted; and in the next, they are inserted again."""
    batches = [part.T.tolist() for part in edges.reshape(-1, ROWS_A_COMMIT, 2)]
    per_second, lags = ROWS_A_SECOND // ROWS_A_COMMIT, []

    def watch():
        while not is_over.wait(0.2):
            lags.append(timed(catch_up, own.api, own.database)[0])

    is_over, watcher = threading.Event(), threading.Thread(target=watch)
    watcher.start()
    with own.database.connect() as connection:
        started = time.perf_counter()
        for number in at_a_pace(per_second * SECONDS, per_second):
            second, place = divmod(number, per_second)
            batch = batches[second // 2 * per_second + place]
            connection.execute(INSERT if second % 2 else DELETE, batch)
        rows = ROWS_A_SECOND * SECONDS / (time.perf_counter() - started)
    is_over.set()
    watcher.join()
    thirds = ", ".join(f"{median(part):.0f}" for part in np.array_split(lags, 3))
    return Row(
        f"The lag at {rows:,.0f} rows a second, in commits of {ROWS_A_COMMIT}, for {SECONDS} s",
        f"medians of {thirds} ms in its three thirds; at most {max(lags):,.0f} ms",
    )


def on_dblp(server):
    reference = Reference(GRAPHS / "dblp.txt.gz")
    edges = np.array(reference.ids, int)[reference.distinct_edges()]
    np.random.default_rng(0).shuffle(edges)
    with bench(server, PAIRS + VENUES) as own:
        own.database.run(
            f"{TABLE}; CREATE TABLE venues (id int, venue text, PRIMARY KEY (id, venue))"
        )
        own.copy("pairs", (f"{a}\t{b}" for a, b in edges.tolist()))
        own.copy("venues", lines_of(GRAPHS / "dblp.keywords.tsv.gz")[1:])
        own.database.run("VACUUM ANALYZE")
        yield first_load(own)
        later = edges[: COMMITS_A_SECOND * SECONDS]
        own.database.run(DELETE, *later.T.tolist())
        own.database.run(INSERT, *[np.unique(later).tolist()] * 2)  # loops, so that all stay nodes
        with own.following():
            own.api.until_held()
            yield delay(own, later)
            yield rate(own, edges[: ROWS_A_SECOND * SECONDS])
            own.require_agreement()


def memory(server):
    rows = """INSERT INTO pairs SELECT n / 5, (2e6 * random() ^ 3)::int FROM generate_series({}, {}) n
        ON CONFLICT DO NOTHING"""
    with bench(server, "landmarks = 16\nradius = 1\n" + PAIRS + USERS) as own:
        own.database.run(f"""{TABLE}; SELECT setseed(0); {rows.format(0, 10**7)};
            CREATE TABLE users AS SELECT n AS id, md5(n::text) AS name, n % 10 > 0 AS is_shown
                FROM generate_series(1, 2000000) n;
            ALTER TABLE users ADD PRIMARY KEY (id); ANALYZE""")
        with own.following() as follower:
            peak = peak_of(follower.popen.pid) / 1e6
            title = (
                "The follower's peak, after a first load of 10 million edges and 2 million users"
            )
            yield Row(title, f"{peak:.0f} MB")
            own.database.run(rows.format(10**7 + 5, 11 * 10**6))
            seconds = timed(catch_up, own.api, own.database)[0] / 1000
            yield Row(
                "Then after one transaction of a million rows",
                f"{peak_of(follower.popen.pid) / 1e6:.0f} MB. It took {seconds:.0f} s to follow.",
            )


def cost(server):
    with bench(server, PAIRS) as own:
        script = own.file.with_name("insert.sql")
        script.write_text(
            "\\set a random(1, 100000000)\nINSERT INTO pairs VALUES (:a, :a % 100000) ON CONFLICT DO NOTHING"
        )
        command = [
            find_programs() / "pgbench",
            "-nc4",
            "-T10",
            "-Mprepared",
            "-f",
            script,
            own.database.url,
        ]

        def commits():
            return float(
                re.search(r"tps = ([\d.]+)", subprocess.check_output(command, text=True))[1]
            )

        turns = []
        for _ in range(3):
            own.database.run(f"DROP TABLE IF EXISTS pairs; {TABLE}")
            alone = commits()
            own.database.run("TRUNCATE pairs")
            with own.following():
                turns.append((alone, commits()))
            eventually(lambda: not own.api.answer("/index")["pending_changes"])
    alone, followed = np.median(turns, axis=0)
    return Row(
        "The application's rate of one-row commits, with the follower against without",
        f"{followed / alone:.2f} times: {followed:,.0f}/s against {alone:,.0f}/s",
    )


def run(options):
    with PostgresServer("shared_buffers=1GB", "max_wal_size=8GB") as server:
        yield from on_dblp(server)
        yield cost(server)
        yield from memory(server)
