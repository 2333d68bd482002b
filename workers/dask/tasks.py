"""What the machines run. Each reads the graph from Redis by itself, so Dask can redo any lost task."""

import threading
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from hopmark.core.errors import Code, HopmarkError
from hopmark.core.graph.texts import Texts
from hopmark.core.kernels.array_file import restored
from hopmark.core.kernels.arrays import Array
from hopmark.core.labels.build.packer import Landscape, Packer, Tally
from hopmark.core.labels.build.ranks import ranked_of_arrays
from hopmark.core.labels.build.shares import LocalShares, Part, Searcher
from hopmark.core.labels.build.sketch import Reach, Sketch
from hopmark.core.labels.packed.codec import concatenated
from hopmark.core.search.catalog import Holders, lists_of
from hopmark.core.search.lists import Lists
from hopmark.core.settings import Settings
from hopmark.core.store.building.jobs import fenced
from hopmark.core.store.building.mappings import read_labels, write_labels
from hopmark.core.store.building.sources import read_arrays
from hopmark.core.store.connection import Store
from hopmark.core.store.records import Blob, Shards

_SLOWEST_WRITE_SECONDS = 30


@dataclass(frozen=True)
class Orders:
    """All that a task knows of its job."""

    settings: dict[str, Any]
    token: str  # of the attempt's lease
    graph: Blob
    share_size: int
    version: str = version("hopmark")


class Written(NamedTuple):
    tally: Tally
    radius: int | None


class _Machine:
    """What this process keeps for one job's tasks."""

    def __init__(self, orders: Orders) -> None:
        if orders.version != Orders.version:
            detail = f"A Dask worker has Hopmark {Orders.version}, and needs {orders.version}."
            raise HopmarkError(Code.WORKER_LOST, detail)
        self.orders = orders
        self.store = Store(Settings(**orders.settings), _SLOWEST_WRITE_SECONDS)
        arrays = read_arrays(self.store, orders.graph)
        self.graph, self.ids = ranked_of_arrays(arrays), restored("ids", Texts, arrays).arrow()
        self.packer = Packer(self.graph, restored("landscape", Landscape, arrays), 1)

    @cached_property
    def searcher(self) -> Searcher:
        return Searcher(self.graph, self.orders.share_size)


_machines: dict[str, _Machine] = {}
_loading = threading.Lock()


def _machine(orders: Orders) -> _Machine:
    with _loading:
        if orders.graph.id not in _machines:
            _machines.clear()
            _machines[orders.graph.id] = _Machine(orders)
        return _machines[orders.graph.id]


def forget() -> None:
    _machines.clear()


def search_run(orders: Orders, run: range) -> list[Part]:
    return _machine(orders).searcher.parts(run)


def collect(earlier: list[Part], *parts: Part) -> list[Part]:
    return [*earlier, *parts]


def write_share(
    orders: Orders, share: int, parts: list[Part], landmarks: int, reach: Reach, sides: list[Shards]
) -> Written:
    """Running it again writes the same bytes."""
    machine, size = _machine(orders), orders.share_size
    vars(machine).pop("searcher", None)
    pruned = LocalShares(machine.graph, share_size=size)
    pruned.parts[share] = parts
    sketch, tally = Sketch(machine.graph, pruned, landmarks, reach), Tally()
    nodes = np.arange(share * size, min((share + 1) * size, machine.graph.nodes))
    for side, shards in enumerate(sides):
        stream = machine.packer.stream(sketch, side, nodes)
        packed = concatenated([tally.add(*piece, side == len(sides) - 1) for piece in stream])
        with fenced(machine.store, orders.token, shards.id, len(shards.counts)) as check:
            write_labels(machine.store, shards, machine.ids.take(nodes), packed, check)
    return Written(tally, sketch.radius)


def build_lists(orders: Orders, backward: Shards, keywords: list[Holders]) -> list[Lists]:
    machine = _machine(orders)

    def labels_of(nodes: Array) -> Any:
        return read_labels(machine.store, backward, machine.ids.take(nodes)), np.arange(len(nodes))

    return lists_of(keywords, labels_of, machine.graph.nodes)


def on_worker(task: Any, *arguments: Any) -> tuple[Any, str]:
    """Its result, and who ran it."""
    from distributed import get_worker

    return task(*arguments), get_worker().address
