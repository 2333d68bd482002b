"""Checked queries and changes, through reindexes and injected faults, for a bounded time."""

import contextlib
import itertools
import random
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil

from benchmarks.results import Row
from hopmark.core.store.keys import Keys
from tests.support.graphs import as_floats, random_example
from tests.support.people import brute_force, keyword_file, random_keywords, ranking
from tests.support.processes import (
    HOPMARK,
    TOKEN,
    Api,
    Client,
    Process,
    RedisServer,
    Worker,
    eventually,
    free_port,
)

ROUNDS, MOST_SECONDS, ANSWERS = 24, 900, 1_000_000
GRAPH = random_example(2000, 6000)
HELD = random_keywords(GRAPH.ids)


def keep_asking(url, done, counts):
    draw, ids = random.Random(0), GRAPH.ids
    with Client(url) as client:
        while not done.wait(0.01):
            a, targets = draw.randrange(GRAPH.n), draw.sample(range(GRAPH.n), 500)
            truth, keyword = GRAPH.truth[a], draw.choice(["most", "few"])
            nearest = brute_force(dict(zip(ids, truth, strict=True)), HELD, ids[a], [keyword])
            pair = {"source": ids[a], "target": ids[targets[0]]}
            row = {"sources": [ids[a]], "targets": [ids[b] for b in targets]}
            for response, found_in, wanted in [
                (
                    client.get("/distance", params=pair),
                    lambda r: as_floats([r["distance"]]),
                    truth[targets[:1]],
                ),
                (
                    client.post("/distance/matrix", json=row),
                    lambda r: as_floats(r["distances"][0]),
                    truth[targets],
                ),
                (
                    client.get("/search", params={"source": ids[a], "keyword": keyword}),
                    ranking,
                    nearest,
                ),
            ]:
                if response.is_success:
                    counts["checked"] += len(wanted)
                    counts["wrong"] += list(found_in(response.json())) != list(wanted)
                else:
                    counts[
                        "refused" if response.json()["code"] == "store_unavailable" else "wrong"
                    ] += 1


def keep_changing(url, done):
    """Each change adds an edge and a keyword apart from the checked graph. Gives those acknowledged."""
    acknowledged = []
    with Client(url) as client:
        for number in itertools.takewhile(lambda _: not done.wait(0.5), itertools.count()):
            for table, pair in (
                ("edges", [f"x{number}", f"y{number}"]),
                ("keywords", [GRAPH.ids[0], f"k{number}"]),
            ):
                with contextlib.suppress(httpx.TransportError):
                    if client.patch(f"/admin/{table}", json={"add": [pair]}).is_success:
                        acknowledged.append((table, pair))
    return acknowledged


def crash(process):
    process.stop(signal.SIGKILL)
    process.start()


def pause(process):
    process.popen.send_signal(signal.SIGSTOP)
    time.sleep(2.5)
    process.popen.send_signal(signal.SIGCONT)


def reindex_through(client, fault, victims, seed):
    accepted = eventually(
        lambda: (r := client.post("/admin/reindex", json={"seed": seed})).is_success and r
    )

    def state():
        return client.get(accepted.headers["Location"]).json().get("state")

    eventually(lambda: state() != "queued")
    for victim in victims:
        fault(victim)
    if (
        eventually(lambda: (found := state()) not in (None, "queued", "running") and found)
        != "succeeded"
    ):
        raise SystemExit("A reindex did not succeed.")


def memory_once_swept(redis):
    """All that Redis uses, or None while it holds an index that is retired or half written."""
    passing = map(Keys("hopmark").control, ("expiry", "drafts"))
    is_busy, report = redis.pipeline().exists(*passing).info("memory").execute()
    return None if is_busy or report["lazyfree_pending_objects"] else report["used_memory"]


def run(options):
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(RedisServer())
        settings = {
            "redis_url": server.url,
            "lease_seconds": 2,
            "redis_timeout_seconds": 1,
            "port": free_port(),
        }
        workers = [stack.enter_context(Worker(**settings)) for _ in range(2)]
        api = stack.enter_context(Api(**settings))
        writer = stack.enter_context(Process([HOPMARK, "api"], admin_token=TOKEN, **settings))
        client = stack.enter_context(Client(api.url))
        client.load(keyword_file(HELD), "keywords", defer=True)
        client.load(GRAPH.text())
        faults = [
            (crash, workers),
            (crash, [server]),
            (pause, workers),
            (crash, [writer]),
            (pause, [server]),
            (crash, workers[:1]),
        ]
        done, counts, memory, started = threading.Event(), Counter(), [], time.monotonic()
        pool = stack.enter_context(ThreadPoolExecutor(2))
        stack.callback(done.set)
        asking = pool.submit(keep_asking, api.url, done, counts)
        changing = pool.submit(keep_changing, f"http://127.0.0.1:{settings['port']}", done)
        rounds = 0
        while (
            rounds < ROUNDS or counts["checked"] < ANSWERS
        ) and time.monotonic() - started < MOST_SECONDS:
            for fault, victims in faults:
                reindex_through(client, fault, victims, seed=rounds)
                rounds += 1
            in_redis = eventually(lambda: memory_once_swept(server.client))
            memory.append((psutil.Process(api.popen.pid).memory_info().rss, in_redis))
        done.set()
        asking.result()
        acknowledged = changing.result()
        eventually(lambda: client.answer("/index")["pending_changes"] == 0)
        held = client.answer("/node", id=GRAPH.ids[0])["keywords"]
        lost = sum(
            b not in held
            if table == "keywords"
            else client.get(f"/distance?source={a}&target={b}").json().get("distance") != 1
            for table, (a, b) in acknowledged
        )
    seconds = time.monotonic() - started
    yield Row("Reindexes, each with a fault injected", f"{rounds} in {seconds:.0f} s")
    measured = (
        f"{counts['wrong']} wrong of {counts['checked']:,}; {counts['refused']:,} requests "
        "got `store_unavailable`"
    )
    yield Row("Checked answers", measured)
    yield Row("Acknowledged changes", f"{lost} lost of {len(acknowledged):,}")
    for name, before, after in zip(("the API", "Redis"), memory[0], memory[-1], strict=True):
        measured = f"{before / 1e6:.1f} MB after {len(faults)} reindexes, {after / 1e6:.1f} MB after {rounds}"
        yield Row(f"Memory of {name}", measured)
    if counts["wrong"] or lost:
        raise SystemExit("The soak met a wrong answer, or lost a change.")
