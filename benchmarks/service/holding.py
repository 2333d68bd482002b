"""What the held copy of exact dblp costs and gains; and fetched labels beside an earlier release."""

import contextlib
import random
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil

from benchmarks.service.searching import GRAPHS, served
from benchmarks.support.load import PairLoad
from benchmarks.support.memory import child_in_role, redis_memory, settled, store_url
from benchmarks.support.results import Row
from benchmarks.support.stopwatch import TimedClient, median, questions
from tests.support.datasets import Reference, real_holders
from tests.support.processes import HOPMARK, Api, Client, Serve, eventually

ROUNDS, SECONDS = 600, 5


@contextlib.contextmanager
def apis(count, folder, is_held):
    settings = {"redis_url": store_url(folder)} | ({} if is_held else {"hold_bytes": 0})
    with contextlib.ExitStack() as stack:
        processes = [stack.enter_context(Api(**settings)) for _ in range(count)]
        for process in processes:
            with Client(process.url) as client:
                client.until_held() if is_held else client.answer("/index")
        yield processes


def memory(folder, asked):
    def used(count, is_held):
        with apis(count, folder, is_held) as processes:
            for process in processes:
                client = TimedClient(process.url)
                for ask in list(asked.values()) * 100:
                    ask(client)
            return sum(psutil.Process(p.popen.pid).memory_full_info().pss for p in processes) / 1e6

    one, four = (used(count, True) - used(count, False) for count in (1, 4))
    return Row(
        "Memory (PSS) that the copy adds to four API processes, against one",
        f"{four / one:.2f} times: {four:.0f} MB against {one:.0f} MB",
    )


def from_file_to_held(program):
    """Seconds until it is held, from a `PUT` and from its end; and bytes, of the copy and in Redis."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Serve(folder, program=program) as serve,
        serve.client() as client,
    ):
        client.load((GRAPHS / "dblp.keywords.tsv.gz").read_bytes(), "keywords", defer=True)
        started = time.perf_counter()
        accepted = client.put("/admin/graph", content=(GRAPHS / "dblp.txt.gz").read_bytes())
        eventually(lambda: time.sleep(0.1) or client.job(accepted)["state"] == "succeeded", 600)
        served_after = time.perf_counter() - started
        eventually(lambda: time.sleep(0.1) or client.answer("/index")["held"])
        held_after = time.perf_counter() - started
        files = Path(f"/proc/{child_in_role(serve, 'api').pid}/fd").iterdir()
        copy = next(file for file in files if "hopmark-index" in str(file.resolve()))
        settled(None, folder)
        return held_after, held_after - served_after, copy.stat().st_size, redis_memory(folder)


def loading(programs):
    """They take turns. The first turn, which may compile, is left out."""
    turns = [[from_file_to_held(program) for program in programs] for _ in range(4)]
    ours, *earlier = np.median(turns[1:], axis=0) / [1, 1, 1e6, 1e6]
    titles = (
        "From `PUT` to held, with the keywords",
        "Of that, from served to held",
        "The copy",
        "In Redis",
    )
    for place, (title, unit) in enumerate(zip(titles, ["s", "s", "MB", "MB"], strict=True)):
        theirs = [
            f"the earlier release takes {own[place] / ours[place]:.2f} times that"
            for own in earlier
        ]
        yield Row(title, f"{ours[place]:.3g} {unit}", *theirs)


def post_batch(url, kind, body):
    elapsed, answer = TimedClient(url).post(f"/distance/{kind}", **body)
    return elapsed / 1000, hash(str(answer["distances"]))


def million_cells(urls, ids, peer):
    """Each kind of batch on each service, and distance calls made meanwhile on the first."""
    draw, client = random.Random(2), TimedClient(urls[0])
    bodies = {
        "pairs": {"pairs": [[draw.choice(ids), draw.choice(ids)] for _ in range(1_000_000)]},
        "matrix": {"sources": draw.sample(ids, 1000), "targets": draw.sample(ids, 1000)},
    }
    with ProcessPoolExecutor(1) as pool:
        for kind, body in bodies.items():
            (held, own), (fetched, same), *earlier = (
                pool.submit(post_batch, url, kind, body).result() for url in urls
            )
            if {own} != {same, *(answer for _, answer in earlier)}:
                raise SystemExit("The services disagree on a batch.")
            batch, waits = pool.submit(post_batch, urls[0], kind, body), []
            time.sleep(0.05)  # or this process would time its own pickling of the body
            while not batch.done():
                pair = {"source": draw.choice(ids), "target": draw.choice(ids)}
                waits.append(client.get("/distance", **pair)[0])
                time.sleep(0.005)
            measured = f"{held:.2f} s held and {fetched:.1f} s fetched"
            theirs = [f"{s / held:.1f} times faster than {peer}'s {s:.1f} s" for s, _ in earlier]
            measured += f". The longest `/distance` meanwhile: {max(waits):.0f} ms"
            yield Row(f"A million cells, as {kind}", measured, *theirs)


def fetching(url, earlier_url, asked, load, peer):
    clients = TimedClient(url), TimedClient(earlier_url)
    for what, ask in asked.items():
        times = [[ask(client)[0] for client in clients] for _ in range(ROUNDS)]
        ours, theirs = map(median, zip(*times, strict=True))
        measured = f"{ours / theirs:.2f} times the time: {ours:.2f} ms against {theirs:.2f} ms"
        yield Row(f"Fetched {what}, against {peer}", "", measured)
    rates = [[load.on(own, SECONDS).rate for own in (url, earlier_url)] for _ in range(3)]
    ours, theirs = map(median, zip(*rates, strict=True))
    measured = f"{ours / theirs:.2f} times its rate: {ours:,.0f}/s against {theirs:,.0f}/s"
    yield Row(f"Fetched `/distance` under load, against {peer}", "", measured)


def run(options):
    yield from loading([HOPMARK, *filter(None, [options.earlier])])
    reference, keywords = Reference(GRAPHS / "dblp.txt.gz"), "dblp.keywords.tsv.gz"
    asked = questions(reference.ids, real_holders(GRAPHS / keywords)[1])
    builder = {"program": options.earlier or HOPMARK, "hold_bytes": 0}
    with (
        tempfile.TemporaryDirectory() as folder,
        served(folder, GRAPHS / "dblp.txt.gz", keywords, **builder) as serve,
        serve.client(1200),
    ):
        settled(None, folder)
        yield memory(folder, asked)
        started = time.perf_counter()
        with apis(1, folder, True) as (held,):
            yield Row(
                "From the API's start until it holds the copy",
                f"{time.perf_counter() - started:.1f} s",
            )
            with apis(1, folder, False) as (fetched,):
                urls, peer = [held.url, fetched.url], "the earlier release"
                yield from million_cells(
                    urls + [serve.url] * bool(options.earlier), reference.ids, peer
                )
                if options.earlier:
                    load = PairLoad(reference, Path(folder))
                    yield from fetching(fetched.url, serve.url, asked, load, peer)
