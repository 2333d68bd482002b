"""A database, a service and a follower as processes of their own, and what can befall them."""

import contextlib
import random
import signal
import threading
import time

import networkx as nx

from tests.support.following.application import FILE, SCHEMA, USERS, Application, truth
from tests.support.following.followers import FollowerProcess, catch_up, contents
from tests.support.processes import (
    HOPMARK,
    TOKEN,
    Client,
    Process,
    RedisServer,
    Worker,
    eventually,
    free_port,
    paused,
)
from tests.support.servers.postgres import Database, PostgresServer


class Stage(contextlib.ExitStack):
    def __init__(self, folder, seed):
        super().__init__()
        self._draw, self._file, self.follower = random.Random(seed), folder / "hopmark.toml", None
        self._file.write_text(FILE)
        self.postgres = self.enter_context(PostgresServer("fsync=off"))
        self.database = Database(self.postgres, "postgres")
        self.database.run(SCHEMA)
        self.application = Application(self.database, seed)
        self.application.work(300)
        self.redis, port = self.enter_context(RedisServer()), free_port()
        settings = {"redis_url": self.redis.url, "admin_token": TOKEN, "lease_seconds": 3}
        self.enter_context(Worker(**settings))
        self.api_process = self.enter_context(Process([HOPMARK, "api", "--port", port], **settings))
        self.api = self.enter_context(Client(f"http://127.0.0.1:{port}"))
        self._await_api()

    @contextlib.contextmanager
    def following(self, program=(HOPMARK,)):
        url = self.api.base_url
        with FollowerProcess(url, self.database, self._file, program=program) as self.follower:
            self.follower.wait_for("Following")
            yield

    def differences(self):
        """Between the service and the tables, once it says that it has caught up."""
        catch_up(
            self.api,
            self.database,
            lambda: self.follower.popen.poll() is not None and self.follower.output,
        )
        found, wanted = contents(self.api), truth(self.database)
        graph, ids = nx.DiGraph(), list(map(str, range(USERS)))
        graph.add_nodes_from(ids)
        graph.add_weighted_edges_from(
            (a, b, int(w)) for a, b, w, type, *_ in wanted.edges if type == "follow"
        )
        rows = self.api.post("/distance/matrix", json={"sources": ids[:20], "targets": ids}).json()[
            "distances"
        ]
        wrong = [
            (source, target)
            for source, row in zip(ids, rows, strict=False)
            for known in [nx.single_source_dijkstra_path_length(graph, source)]
            for target, distance in zip(ids, row, strict=True)
            if source != target and distance != known.get(target)
        ]
        names = found.names.items() ^ wanted.names.items()
        return [*found.edges ^ wanted.edges, *names, *found.keywords ^ wanted.keywords, *wrong]

    def _await_api(self):
        def answers():
            with contextlib.suppress(Exception):
                return self.api.get("/sync").is_success

        eventually(answers)

    def _restart(self, process, how):
        with self.application.working():
            time.sleep(self._draw.uniform(0.1, 0.5))
            process.stop(how)
            time.sleep(self._draw.uniform(0, 0.3))
            process.start()
            self._await_api()

    def kill_the_follower(self):
        for _ in range(3):  # also as it starts
            self._restart(self.follower, signal.SIGKILL)
            time.sleep(self._draw.uniform(0, 1))

    def kill_it_between_a_commit_and_its_write(self):
        is_blocked = "SELECT count(*) FROM pg_locks WHERE NOT granted"
        with self.database.connect() as migration:
            with paused(self.follower):
                self.application.work(30)
                migration.execute("BEGIN; LOCK follows")
            eventually(lambda: self.database.value(is_blocked))
            time.sleep(1)  # in which it may confirm a position
            self.follower.stop(signal.SIGKILL)
        self.follower.start()

    def kill_it_during_a_load(self):
        with self.application.working():
            self.database.run("TRUNCATE tags")
            eventually(lambda: self.api.answer("/sync")["state"] == "loading")
            time.sleep(self._draw.uniform(0, 0.5))
            self.follower.stop(signal.SIGKILL)
            self.follower.start()

    def show_hidden_users_while_it_is_down(self):
        self.database.run("UPDATE users SET deleted_at = now() WHERE id % 5 = 0")
        catch_up(self.api, self.database)
        time.sleep(3)  # after which that commit is confirmed, and not read again
        self.follower.stop(signal.SIGKILL)
        self.database.run("UPDATE users SET deleted_at = NULL")
        self.follower.start()

    def restart_the_database(self):
        self._restart(self.postgres, signal.SIGINT)

    def crash_the_database(self):
        self._restart(self.postgres, signal.SIGQUIT)

    def crash_redis(self):
        self._restart(self.redis, signal.SIGKILL)

    def crash_the_api(self):
        self._restart(self.api_process, signal.SIGKILL)

    def lose_the_services_data(self):
        with self.application.working():
            self.redis.client.flushall()
            time.sleep(0.3)

    def outgrow_the_slots_limit(self):
        is_lost = "SELECT wal_status = 'lost' FROM pg_replication_slots"
        self.follower.stop(signal.SIGKILL)
        self.postgres.set("max_slot_wal_keep_size", "1MB")
        while not self.database.value(is_lost):
            self.application.work(10)
            self.database.run("SELECT pg_switch_wal(); CHECKPOINT")
        self.postgres.set("max_slot_wal_keep_size", "-1")
        self.follower.start()

    def detach_a_partition_for_a_moment(self):
        with paused(self.follower):
            self.database.run("ALTER TABLE blocks DETACH PARTITION odd")
            self.database.run(
                "ALTER TABLE blocks ATTACH PARTITION odd FOR VALUES WITH (MODULUS 2, REMAINDER 1)"
            )
        with self.application.working():
            time.sleep(0.3)

    def make_a_commit_wait_for_a_synchronous_standby(self):
        waiting = "SELECT pid FROM pg_stat_activity WHERE wait_event = 'SyncRep'"
        self.postgres.set("synchronous_standby_names", "absent")
        time.sleep(0.2)  # until the checkpointer has told the other processes
        statement = """INSERT INTO follows (a, b, weight, accepted)
            SELECT n, n + 1, 0, true FROM generate_series(1, 9) n"""
        commit = threading.Thread(target=self.database.run, args=(statement,))
        commit.start()
        eventually(lambda: self.database.run(waiting))
        self.api.get("/sync", params={"position": self.database.position(), "timeout": 1.5})
        self.postgres.set("synchronous_standby_names", "")
        commit.join()


FAULTS = [
    name
    for name, own in vars(Stage).items()
    if callable(own) and name[0] != "_" and name not in ("following", "differences")
]
