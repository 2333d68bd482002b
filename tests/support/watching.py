"""Queries in the background, each of which must get a right answer or a clear 503."""

import contextlib
import random
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from hopmark.core.store.records import bundles_in
from tests.support.graphs import as_floats
from tests.support.processes import Client


@contextlib.contextmanager
def watching(urls, example):
    """Yields the counts of statuses so far. A wrong answer fails the block as it ends."""
    done, statuses = threading.Event(), Counter()

    def watch(url):
        draw = random.Random(url).randrange
        with Client(url) as client:
            while not done.wait(0.005):
                a, b = draw(example.n), draw(example.n)
                response = client.get(
                    "/distance", params={"source": example.ids[a], "target": example.ids[b]}
                )
                if response.status_code == 200:
                    assert as_floats(response.json()["distance"]) == example.truth[a, b]
                else:
                    assert (response.status_code, response.json()["code"]) == (
                        503,
                        "store_unavailable",
                    )
                statuses[response.status_code] += 1

    with ThreadPoolExecutor(len(urls)) as pool:
        watchers = [pool.submit(watch, url) for url in urls]
        try:
            yield statuses
        finally:
            done.set()
    for watcher in watchers:
        watcher.result()
    assert statuses[200]


def unswept(client, namespace, state):
    """The bundles with keys in Redis that the state does not hold."""
    stored = {key.decode().split(":")[1] for key in client.scan_iter(f"{namespace}:*")}
    return stored - set(bundles_in(state))
