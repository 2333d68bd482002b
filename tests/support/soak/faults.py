"""Faults, each of which returns once it has been mended."""

import asyncio
import contextlib
import itertools
import os
import signal
import time
from pathlib import Path

import psutil
import pytest

from hopmark.core.store.serving.held.copy import name_of
from hopmark.core.store.serving.held.sharing import shared_file
from tests.support.processes import eventually, paused

PAUSE_SECONDS = 2.5  # longer than the lease, and than a failover


def pause(*processes):
    with paused(*processes):
        time.sleep(PAUSE_SECONDS)


def crash(*processes):
    for process in processes:
        process.stop(signal.SIGKILL)
        process.start()


class Faults:
    def __init__(self, stage, traffic, draw):
        self.stage, self.cluster, self.traffic, self.draw = stage, stage.cluster, traffic, draw
        self.control = stage.store.keys.control("state")
        self._failovers = 0
        self._hits_the_log = itertools.cycle([True, False, True])

    @contextlib.contextmanager
    def quiet(self):
        """No change is pending, so the API process that holds no copy fetches labels."""
        self.traffic.may_write = False
        eventually(lambda: not self.traffic.unsettled)
        self.stage.finish(self.stage.start_reindex())
        yield
        self.traffic.may_write = True

    @contextlib.contextmanager
    def _building(self):
        job = self.stage.start_reindex()
        self.stage.job_in(job, "running", "succeeded")
        yield
        self.stage.finish(job)

    def _label_key(self):
        return self.stage.store.keys.shard(
            self.stage.insist(self.stage.store.state).labels.sides[0].id, 0
        )

    def _primary(self):
        """First and mostly that with the log of changes. Queries may not notice another's loss."""
        return self.cluster.owner(self.control if next(self._hits_the_log) else self._label_key())

    def _replica(self):
        port = self.cluster.owner(self.control).client.info("replication")["slave0"]["port"]
        return next(node for node in self.cluster.nodes if node.port == port)

    def kill_an_api_process(self):
        crash(self.draw.choice(self.stage.apis))

    def pause_an_api_process(self):
        pause(self.draw.choice(self.stage.apis))

    def kill_both_workers_in_a_build(self):
        with self._building():
            crash(*self.stage.workers)

    def pause_a_worker_in_a_build(self):
        with self._building():
            used = [psutil.Process(worker.popen.pid) for worker in self.stage.workers]
            before = [process.cpu_times().user for process in used]
            time.sleep(0.1)
            spent = [own.cpu_times().user - old for own, old in zip(used, before, strict=True)]
            pause(self.stage.workers[spent.index(max(spent))])

    def kill_a_primary(self):
        fallen = self._primary()
        fallen.stop(signal.SIGKILL)
        self.cluster.settle()
        fallen.start()

    def pause_a_primary(self):
        pause(self._primary())

    def kill_a_replica(self):
        crash(self._replica())

    def pause_a_replica(self):
        pause(self._replica())

    def fail_over_by_command(self):
        replica = self._replica()
        replica.do("CLUSTER", "FAILOVER")
        eventually(lambda: replica.is_primary, 30)

    def fail_over_by_sentinel(self):
        """Each Sentinel leads in turn, and every second failover meets a job."""
        self._failovers += 1
        leader = self.cluster.sentinels[-self._failovers % len(self.cluster.sentinels)]
        with self._building() if self._failovers % 2 == 0 else contextlib.nullcontext():
            self.cluster.fail_over(leader)

    def migrate_slots_to_a_new_node(self):
        """And back. It has no replica, so it acknowledges no change."""
        newcomer = self.cluster.add_primary()
        for key in (self._label_key(), self.control):
            for target in (newcomer, self.cluster.owner(key)):
                self.cluster.migrate(key, lambda: time.sleep(0.3), target)
        self.cluster.remove(newcomer)

    def fill_redis(self):
        self.stage.start_reindex()
        for limit, seconds in ((1, PAUSE_SECONDS), (0, 0)):
            for node in self.cluster.nodes:
                node.client.config_set("maxmemory", limit)
            time.sleep(seconds)

    def lose_a_key_of_the_labels(self):
        with self.quiet():
            time.sleep(1)
            lost = self._label_key()
            assert self.stage.store.run("DEL", lost) == 1
            eventually(lambda: self._label_key() != lost)

    def damage_the_held_copy(self):
        """The copy is sealed. So a damaged one is offered to the API process as it starts again."""
        api = self.stage.apis[0]

        async def fill(descriptor):
            os.pwrite(descriptor, content, 0)

        async def offer(name):
            async with shared_file(name, fill):
                refusals = api.output.count("is damaged")
                api.start()
                await asyncio.to_thread(
                    eventually, lambda: api.output.count("is damaged") > refusals, 60
                )

        with self.quiet():
            self.stage.clients[0].until_held()
            files = Path(f"/proc/{api.popen.pid}/fd").iterdir()
            copy = eventually(
                lambda: next((f for f in files if "hopmark-index" in str(f.resolve())), None)
            )
            with pytest.raises(PermissionError), copy.open("r+b", buffering=0) as file:
                file.write(b"x")
            content = bytearray(copy.read_bytes())
            content[len(content) // 2] ^= 1
            api.stop(signal.SIGKILL)
            asyncio.run(offer(name_of(self.stage.store.state())))


# Those that end a process of Hopmark's, and the others. Memory can be watched only over the others.
FATAL = [
    Faults.kill_an_api_process,
    Faults.kill_both_workers_in_a_build,
    Faults.damage_the_held_copy,
]
OTHERS = [
    Faults.pause_an_api_process,
    Faults.pause_a_worker_in_a_build,
    Faults.kill_a_primary,
    Faults.pause_a_primary,
    Faults.kill_a_replica,
    Faults.pause_a_replica,
    Faults.fail_over_by_command,
    Faults.migrate_slots_to_a_new_node,
    Faults.fill_redis,
    Faults.lose_a_key_of_the_labels,
]
