"""The snapshot of an index that is at hand: a held copy, or an `Index`."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from hopmark.core.errors import unknown_node
from hopmark.core.graph.direction import Direction
from hopmark.core.graph.ids import text_array
from hopmark.core.graph.live_edges import neighbours
from hopmark.core.graph.normal_forms import normal_id
from hopmark.core.graph.routes import NO_NODES
from hopmark.core.kernels.arrays import Array
from hopmark.core.labels.packed.intersect import between
from hopmark.core.labels.packed.one_to_many import many_pairs
from hopmark.core.queries.current import Moment
from hopmark.core.queries.models import SearchQuery
from hopmark.core.queries.pace import PIECE_SECONDS, Pace
from hopmark.core.queries.seeker import SeekerAtHand
from hopmark.core.queries.snapshot import Counts, Estimates, Named, Origin
from hopmark.core.queries.unknown import refuse_joined_lists
from hopmark.core.search.names import keys_starting, prefix_words

_SECONDS_PER_ID = 5e-8
_SECONDS_PER_LABEL_BYTE, _SECONDS_PER_LABEL = 1e-9, 5e-8
_SECONDS_PER_SEARCH = {False: 1.5e-5, True: 3e-4}  # of a pair, in hops and by weight
_SECONDS_PER_NAME, _SECONDS_PER_NEW_NAME = 1e-9, 5e-7  # of all that there are, to match one word
_POLL_SECONDS = 0.001


class InMemory:
    def __init__(
        self, moment: Moment, origin: Origin, pace: Pace, must_prove: bool = False
    ) -> None:
        self.moment, self.origin, self.pace = moment, origin, pace
        self.contents, self.listing, self.router = moment.contents, moment.listing, moment.router
        self.directed, self.weighted = self.contents.facts.directed, self.contents.facts.weighted
        self.least_radius = self.contents.facts.least_radius
        self.must_prove = must_prove or self.router.tick > 0 or not self.contents.labels
        self.proof_work = pace.proof_work if self.contents.facts.is_proven_by_default else 0
        is_true = self.must_prove or self.contents.facts.is_exact
        self.estimates_id = "" if is_true else self.contents.facts.estimates_id
        self._has_true_labels = (
            bool(self.contents.labels)
            and not self.router.tick
            and self.router.direction != "both"
            and (self.contents.facts.is_exact or not must_prove)
        )

    @property
    def has_labels(self) -> bool:
        """Whether labels can answer now: as they were stored, or repaired up to this moment."""
        repairs, tick = self.moment.repairs, self.router.tick
        if tick and repairs is not None and self.router.direction != "both":
            return repairs.covers(tick, self.listing.size)
        return self._has_true_labels

    @property
    def seconds_per_pair(self) -> float:
        """About what one intersection takes."""
        labels = self.contents.labels[-1]
        return _SECONDS_PER_LABEL + _SECONDS_PER_LABEL_BYTE * len(labels.data) / len(labels.offsets)

    async def in_memory(self) -> "InMemory":
        return self

    def seen(self, direction: Direction, avoided: Array) -> "InMemory":
        """The same revision in a direction, and without some nodes. Its labels give lower bounds."""
        moment, direction = self.moment, direction if self.directed else "out"
        if direction != self.router.direction or len(avoided):
            router = dataclasses.replace(self.router, direction=direction, avoided=avoided)
            moment = dataclasses.replace(moment, router=router)
        return InMemory(moment, self.origin, self.pace, must_prove=True)

    def number(self, id: str) -> int:
        if (node := self.listing.find(id)) < 0:
            raise unknown_node(id)
        return node

    async def numbers(self, ids: pa.Array) -> Array:
        """Each id's number, or -1."""
        return await self.pace.run(lambda: self.listing.find_all(ids), _SECONDS_PER_ID * len(ids))

    async def known(self, parameter: str, ids: list[str]) -> Array:
        """The numbers of those that are nodes. A list that was given as one id is refused."""
        if not ids:
            return NO_NODES
        numbers = await self.numbers(text_array(ids))
        unknown = [ids[place] for place in np.flatnonzero(numbers < 0).tolist()]
        await refuse_joined_lists(parameter, unknown, self._are_nodes)
        return numbers[numbers >= 0]

    async def _are_nodes(self, texts: list[str]) -> list[bool]:
        are_nodes: list[bool] = (
            await self.numbers(text_array(map(normal_id, texts))) >= 0
        ).tolist()
        return are_nodes

    def named(self, nodes: Array) -> list[Named]:
        return list(zip(self.listing.ids(nodes), self.listing.names(nodes), strict=True))

    async def estimate(self, source: str, target: str) -> tuple[float, bool]:
        start, end = self.number(source), self.number(target)
        if start == end:
            return 0.0, True
        if not (self._has_true_labels and self.router.is_plain):
            distances, proven = self._by_labels(np.array([start]), np.array([end]))
            return float(distances[0]), bool(proven[0])
        if max(start, end) >= self.contents.directory.size:
            return math.inf, True
        forward, backward = self.contents.labels[0], self.contents.labels[-1]
        return between(forward.data, forward.offsets[start], backward.data, backward.offsets[end])

    async def estimates(
        self, ids: pa.Array, sources: Array, targets: Array
    ) -> tuple[Estimates, Array]:
        numbers = await self.numbers(ids)
        starts, ends, is_known = numbers[sources], numbers[targets], numbers >= 0
        if is_known.all():
            return await self.between(starts, ends), is_known
        found = Estimates(np.full(len(starts), np.inf), np.ones(len(starts), np.bool_))
        cells = np.flatnonzero(np.minimum(starts, ends) >= 0)
        found.distances[cells], found.proven[cells] = await self.between(starts[cells], ends[cells])
        return found, is_known

    async def between(self, sources: Array, targets: Array) -> Estimates:
        """What labels say of each pair of nodes."""
        await self.await_repair(_SECONDS_PER_SEARCH[self.weighted] * len(sources))
        if not self.has_labels:
            return self._by_labels(sources, targets)
        each, parts = self.seconds_per_pair, []
        step = max(int(PIECE_SECONDS / each), 1)
        for start in range(0, max(len(sources), 1), step):
            ends = sources[start : start + step], targets[start : start + step]
            work = functools.partial(self._by_labels, *ends)
            parts.append(await self.pace.run(work, each * len(ends[0])))
        return (
            parts[0]
            if len(parts) == 1
            else Estimates(*map(np.concatenate, zip(*parts, strict=True)))
        )

    async def await_repair(self, saving: float) -> None:
        """Wait for labels that are nearly repaired, where that costs less than the seconds they save."""
        repairs = self.moment.repairs
        if self.router.direction == "both":
            return
        while repairs and not self.has_labels and saving > _POLL_SECONDS:
            if repairs.seconds_until(self.router.tick) > saving:
                return
            await self.pace.pause(_POLL_SECONDS)
            saving -= _POLL_SECONDS

    def _by_labels(self, sources: Array, targets: Array) -> Estimates:
        labels, stored = self.contents.labels, self.contents.directory.size
        repairs = self.moment.repairs
        if self.router.direction == "in":
            sources, targets = targets, sources
        if self._has_true_labels:
            rows = sources, targets
            if self.listing.size > stored:  # new nodes share the empty label at the end
                rows = np.minimum(sources, stored), np.minimum(targets, stored)
            distances, proven = many_pairs(labels[0], rows[0], labels[-1], rows[1], stored)
        elif repairs is not None and self.has_labels:
            distances, proven = repairs.pairs(self.router.tick, sources, targets)
        else:
            distances, proven = np.zeros(len(sources)), np.zeros(len(sources), np.bool_)
        if len(self.router.avoided):
            proven = distances == np.inf
        is_same = sources == targets
        distances[is_same], proven[is_same] = 0, True
        return Estimates(distances, proven)

    async def seeker(self, query: SearchQuery) -> SeekerAtHand:
        source, among = self.number(query.source), None
        own = np.array([] if query.include_source else [source], np.int64)
        excluded = await self.known("exclude", query.exclude)
        left_out = np.concatenate([own, excluded, self.router.avoided])
        live = self.listing.live
        each = _SECONDS_PER_NAME * len(live.stored.named) + _SECONDS_PER_NEW_NAME * len(
            live.profiles
        )
        for word in prefix_words(query.prefix):
            bits = await self.pace.run(functools.partial(self.listing.named_bits, word), each)
            among = bits if among is None else among & bits
        return SeekerAtHand(self, source, query.groups, left_out, among)

    async def node(self, id: str) -> dict[str, Any]:
        node = self.number(id)
        profile = self.listing.profile(node)
        out, back = (len(neighbours(arcs, node, self.router.tick)) for arcs in self.router.sides)
        return {
            "id": id,
            "name": profile.shown_name,
            "keywords": sorted(profile.keywords),
            "out_degree": out,
            "in_degree": back,
        }

    async def ids_starting(self, prefix: str, limit: int) -> list[Named]:
        return self._first(self.listing.ids_starting(prefix), limit)

    async def names_starting(self, prefix: str, limit: int) -> list[Named]:
        def has_it(key: str, node: int) -> bool:
            return key in keys_starting(self.listing.names(np.array([node]))[0], prefix)

        found = self.listing.names_starting(prefix)
        return self._first((node for key, node in found if has_it(key, node)), limit)

    async def keywords_starting(self, prefix: str, limit: int) -> list[tuple[str, int]]:
        return list(itertools.islice(self.listing.keywords_starting(prefix), limit))

    async def holder_counts(self, keywords: list[str]) -> list[int]:
        return list(map(self.listing.holder_count, keywords))

    async def counts(self) -> Counts:
        return Counts(self.listing.node_count, self.moment.edge_count, self.listing.keyword_count)

    def _first(self, nodes: Iterable[int], limit: int) -> list[Named]:
        distinct: dict[int, None] = {}
        for node in nodes:
            distinct[node] = None
            if len(distinct) == limit:
                break
        return self.named(np.fromiter(distinct, np.int64))
