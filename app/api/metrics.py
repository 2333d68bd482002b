"""Prometheus metrics: this process's requests, and the service's state as Redis has it."""

import functools
import os
import time
from collections.abc import Awaitable, Iterator
from datetime import datetime
from pathlib import Path

import psutil
from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    generate_latest,
    multiprocess,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hopmark.app.api.queries.runner import QueryRunner
from hopmark.core.store.sync import Sync
from hopmark.core.store.vitals import Vitals

_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10)
_METHODS = frozenset({"GET", "POST", "PUT", "PATCH", "DELETE"})


class Metrics:
    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        labels = ["method", "route"]
        self.requests = Counter(
            "hopmark_requests", "Requests answered.", [*labels, "status"], registry=registry
        )
        self.latency = Histogram(
            "hopmark_request_seconds",
            "Time to answer.",
            labels,
            registry=registry,
            buckets=_BUCKETS,
        )
        self.redis_time = Histogram(
            "hopmark_redis_seconds",
            "Round trips to Redis for queries.",
            registry=registry,
            buckets=_BUCKETS,
        )

        self._answers = Counter(
            "hopmark_answers",
            "Distances and searches, by whether labels gave them or the graph had to be searched.",
            ["by"],
            registry=registry,
        )
        self._counted = {"labels": 0, "search": 0}
        gauge = functools.partial(Gauge, registry=registry)
        self._standing = [
            gauge("hopmark_held", "Whether the index is held.", multiprocess_mode="livemin"),
            gauge(
                "hopmark_repair_lag",
                "Changed edges that await repair.",
                multiprocess_mode="livemax",
            ),
            gauge("hopmark_repair_bytes", "Memory of the repairs.", multiprocess_mode="livesum"),
        ]
        self._series: dict[tuple[str, str, int], tuple[Counter, Histogram]] = {}
        _forget_dead_siblings()

    def count(self, method: str, route: str, status: int, durations: list[float]) -> None:
        if (key := (method, route, status)) not in self._series:
            self._series[key] = self.requests.labels(*key), self.latency.labels(method, route)
        requests, latency = self._series[key]
        requests.inc(len(durations))
        for seconds in durations:
            latency.observe(seconds)

    def note(self, runner: QueryRunner) -> None:
        """Take over what is counted in plain numbers, which is cheaper for each query."""
        counts = {"labels": runner.answers - runner.searched, "search": runner.searched}
        for way, count in counts.items():
            self._answers.labels(way).inc(count - self._counted[way])
        self._counted = counts
        for gauge, value in zip(self._standing, runner.replica.standing(), strict=True):
            gauge.set(value)

    def exposition(self, vitals: Vitals | None) -> bytes:
        """All metrics; with those of sibling processes, where several share one port."""
        registry = CollectorRegistry()
        if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
            multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
        else:
            registry.register(self._registry)
        registry.register(_Service(vitals))
        return generate_latest(registry)


def _forget_dead_siblings() -> None:
    if folder := os.environ.get("PROMETHEUS_MULTIPROC_DIR"):
        for file in Path(folder).glob("gauge_live*.db"):
            if not psutil.pid_exists(int(file.stem.rpartition("_")[2])):
                file.unlink(missing_ok=True)


class _Service(Collector):
    def __init__(self, vitals: Vitals | None) -> None:
        self._vitals = vitals

    def collect(self) -> Iterator[Metric]:
        vitals = self._vitals
        gauges = [("store_up", "Whether Redis answers.", float(vitals is not None))]
        if vitals is not None:
            gauges += [
                (
                    "store_may_evict",
                    "Whether Redis's policy could drop our keys.",
                    vitals.may_evict,
                ),
                ("workers", "Workers that were heard from lately.", vitals.workers),
                ("jobs_unfinished", "Jobs that are queued or running.", vitals.unfinished_jobs),
                ("pending_changes", "Changes that await a rebuild.", vitals.pending_changes),
                ("rebuild_failing", "Whether the last rebuild failed.", vitals.is_rebuild_failing),
            ]
            jobs = CounterMetricFamily("hopmark_jobs", "Jobs that have ended.", labels=["outcome"])
            for outcome, count in vitals.outcomes.items():
                jobs.add_metric([outcome], count)
            yield jobs
            yield from _of_the_follower(vitals.sync)
        if (
            vitals is not None
            and (labels := vitals.state.labels)
            and (catalog := vitals.state.catalog)
        ):
            age = time.time() - datetime.fromisoformat(labels.built_at).timestamp()
            gauges += [
                ("index_age_seconds", "Time since the labels were built.", age),
                ("index_nodes", "Nodes in the index.", catalog.nodes.rows),
                ("index_edges", "Edges in the index.", labels.edges),
                ("index_label_bytes", "Size of the labels.", labels.size),
                ("index_search_bytes", "Size of the search index.", catalog.size),
            ]
        for name, documentation, value in gauges:
            yield GaugeMetricFamily(f"hopmark_{name}", documentation, value)


def _of_the_follower(sync: Sync) -> Iterator[Metric]:
    if sync.state == "none":
        return
    states = GaugeMetricFamily("hopmark_sync_state", "The follower's state.", labels=["state"])
    for state in ("loading", "following", "stopped"):
        states.add_metric([state], state == sync.state)
    yield states
    left_out = sync.checkpoint.rows_left_out
    yield GaugeMetricFamily("hopmark_sync_rows_left_out", "Rows that cannot be taken.", left_out)
    if (lag := sync.lag_seconds) is not None:
        yield GaugeMetricFamily(
            "hopmark_sync_lag_seconds", "Age of the oldest commit to show.", lag
        )


class MetricsMiddleware:
    """Counts and times every request by its route's pattern, so that no id becomes a label."""

    def __init__(self, app: ASGIApp, metrics: Metrics, routes: list[str]) -> None:
        self._app = app
        self._metrics = metrics
        self._routes = frozenset(routes)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status = time.perf_counter(), 500

        def noting(message: Message) -> Awaitable[None]:
            nonlocal status
            status = message.get("status", status)
            return send(message)

        try:
            await self._app(scope, receive, noting)
        finally:
            method, path = scope["method"], scope["path"]
            if path not in self._routes:
                path = "/admin/jobs/{id}" if path.startswith("/admin/jobs/") else "other"
            method = method if method in _METHODS else "other"
            self._metrics.count(method, path, status, [time.perf_counter() - started])
