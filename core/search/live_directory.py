"""The directory with changes on top, which any number of threads read while one adds more.

A *step* counts the runs of changes. As in `live_edges`, nothing is overwritten, so a `Listing` goes on
showing its own step. New nodes are numbered after the stored ones. A removed node's number is never
used again, not even for the same id.
"""

import bisect
import functools
import heapq
import itertools
import threading
from array import array
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hopmark.core.graph.change import Change, TableName
from hopmark.core.graph.ids import AnyTexts, as_arrow
from hopmark.core.graph.live.profiles import Profile, Profiles
from hopmark.core.kernels.arrays import Array
from hopmark.core.kernels.bits import bits_of, edit_bits
from hopmark.core.search.directory import Directory
from hopmark.core.search.names import KEY_LENGTH, keys_starting, name_keys

_FEW = 16  # items that are quicker to take one by one than together
_FREQUENT = 32  # a keyword's set is kept where its bits take no more room than its holders


class _Sorted:
    """Entries by the text that each starts with."""

    def __init__(self) -> None:
        self._entries: list[tuple[str, ...]] = []
        self._fresh: list[tuple[str, ...]] = []
        self._lock = threading.Lock()

    def add(self, entries: Collection[tuple[str, ...]]) -> None:
        with self._lock:
            self._fresh += entries

    def starting_with(self, prefix: str) -> list[tuple[str, ...]]:
        with self._lock:
            entries, fresh, self._fresh = self._entries, self._fresh, []
            if len(fresh) > _FEW:
                entries += fresh
                entries.sort()
            else:
                for entry in fresh:
                    bisect.insort(entries, entry)
            stop = bisect.bisect(entries, prefix, key=lambda entry: entry[0][: len(prefix)])
            return entries[bisect.bisect_left(entries, (prefix,)) : stop]


@dataclass
class _HolderLog:
    """The changes to one keyword's holders, in order."""

    edits: "array[int]" = field(default_factory=lambda: array("i"))  # a node, or ~node if it left
    # For each run of them: its step, the edits up to its end, and the holders after it.
    runs: list[tuple[int, int, int]] = field(default_factory=list)


class LiveDirectory:
    def __init__(self, stored: Directory) -> None:
        self.stored = stored
        self.keyword_row = functools.lru_cache(256)(stored.keywords.find)  # a query asks often
        self.step = 0
        self.removed = 0
        self.keyword_count = int(np.count_nonzero(np.diff(stored.holders.offsets)))
        self.new_ids: list[str] = []
        self.new_numbers: dict[str, int] = {}  # the latest of each id
        self.earlier_numbers: dict[int, int] = {}  # where an id has had another
        self.removed_at: dict[int, int] = {}
        self.ever_removed = np.zeros(stored.size, np.bool_)
        self.ever_renamed = np.zeros(stored.size, np.bool_)
        self._profiles: dict[int, Profile] = {}  # the latest, which only the writer reads
        # By node, and each entry with its step.
        self.name_logs: dict[int, list[tuple[int, str]]] = {}
        self.keyword_logs: dict[int, list[tuple[int, str, bool]]] = {}
        self.holder_logs: dict[str, _HolderLog] = {}
        self.sorted_ids, self.sorted_names, self.sorted_keywords = _Sorted(), _Sorted(), _Sorted()
        self.frequent_bits: dict[int, Array] = {}

    @property
    def size(self) -> int:
        return self.stored.size + len(self.new_ids)

    def listing(self) -> "Listing":
        return Listing(self, self.step, self.size, self.size - self.removed, self.keyword_count)

    def begin_change(self) -> None:
        self.step += 1

    def numbers(self, ids: pa.Array, is_needed: Array) -> Array:
        """The number of each id, or -1. Those that are needed and unknown become nodes."""
        numbers = self.listing().find_all(ids)
        if len(unknown := np.flatnonzero(numbers < 0)):
            fresh = ids.filter((numbers < 0) & is_needed).unique()
            first, places = self._add(fresh.to_pylist()), pc.index_in(ids.take(unknown), fresh)
            numbers[unknown] = pc.add(places, first).fill_null(-1).to_numpy()
        return numbers

    def apply(self, change: Change, tables: Collection[TableName]) -> None:
        """A change to nodes or keywords, of which these tables do not know yet."""
        if change.kind == "nodes" and change.remove:
            self._edit(change._replace(add=[]), tables, removes_nodes=True)
            change = change._replace(remove=[])
        if change.size:
            self._edit(change, tables, removes_nodes=False)

    def _edit(self, change: Change, tables: Collection[TableName], removes_nodes: bool) -> None:
        numbers = self._with_profiles(list(dict.fromkeys(change.nodes())))
        known = zip(numbers, map(self._profiles.__getitem__, numbers.values()), strict=True)
        edited = Profiles(known, bool(self.stored.names_are_text[0]))
        old_names = {id: name for id, own in edited.items() if (name := own.shown_name)}
        edited.apply(change, tables)
        fresh = [id for id, own in edited.items() if own.tables and id not in numbers]
        for node, id in enumerate(fresh, self._add(fresh)):
            numbers[id], self._profiles[node] = node, edited[id]
        for keyword, flips in edited.flips.items():
            self._log(keyword, [numbers[id] if is_held else ~numbers[id] for id, is_held in flips])
        if removes_nodes:  # those that go need no history of their own
            self._remove([numbers.pop(id) for id in [*numbers] if not edited[id].tables])
        shown = ((id, edited[id].shown_name) for id in numbers)
        self._rename({id: name for id, name in shown if name != old_names.get(id, "")}, numbers)
        for keyword, flips in edited.flips.items() if numbers else ():
            entries = (self.step, keyword, False), (self.step, keyword, True)
            for id, is_held in flips:
                if id in numbers:
                    self.keyword_logs.setdefault(numbers[id], []).append(entries[is_held])

    def _with_profiles(self, ids: list[str]) -> dict[str, int]:
        """The numbers of those that are nodes. It reads the profiles of any that it has not yet."""
        found = zip(ids, self.listing().find_all(ids).tolist(), strict=True)
        numbers = {id: node for id, node in found if node >= 0}
        unread = [node for node in numbers.values() if node not in self._profiles]
        size = self.stored.size
        if stored := [node for node in unread if node < size]:
            self._profiles.update(zip(stored, self.stored.profiles(np.array(stored)), strict=True))
        self._profiles.update((node, Profile()) for node in unread if node >= size)
        return numbers

    def _rename(self, names: dict[str, str], numbers: dict[str, int]) -> None:
        self.sorted_names.add([(key, id) for id, name in names.items() for key in name_keys(name)])
        nodes = np.fromiter(map(numbers.__getitem__, names), np.int64, len(names))
        self.ever_renamed[nodes[nodes < self.stored.size]] = True
        for id, name in names.items():
            self.name_logs.setdefault(numbers[id], []).append((self.step, name))

    def _add(self, ids: list[str]) -> int:
        """Returns the number of the first."""
        first = self.size
        numbers = dict(zip(ids, itertools.count(first)))
        for id in numbers.keys() & self.new_numbers.keys():
            self.earlier_numbers[numbers[id]] = self.new_numbers[id]
        self.new_ids += ids
        self.new_numbers |= numbers
        self.sorted_ids.add(list(zip(ids)))
        return first

    def _remove(self, nodes: list[int]) -> None:
        self.removed_at |= dict.fromkeys(nodes, self.step)
        self.removed += len(nodes)
        self.ever_removed[[node for node in nodes if node < len(self.ever_removed)]] = True
        for node in nodes:
            del self._profiles[node]

    def _log(self, keyword: str, edits: list[int]) -> None:
        if (log := self.holder_logs.get(keyword)) is None:
            log = self.holder_logs[keyword] = _HolderLog()
            self.sorted_keywords.add([(keyword,)])
        old = log.runs[-1][2] if log.runs else len(self.stored_holders(keyword))
        new = old + len(edits) - 2 * sum(edit < 0 for edit in edits)
        self.keyword_count += (new > 0) - (old > 0)
        log.edits.extend(edits)
        log.runs.append((self.step, len(log.edits), new))  # last, since readers go by it

    def stored_holders(self, keyword: str) -> Array:
        row, holders = self.keyword_row(keyword), self.stored.holders
        return holders.at(row) if row >= 0 else holders.values[:0]


@dataclass(frozen=True)
class Listing:
    """The directory at one step."""

    live: LiveDirectory
    step: int
    size: int  # all numbers are below this
    node_count: int
    keyword_count: int

    def find(self, id: str) -> int:
        """A node's number, or -1."""
        live = self.live
        node = live.new_numbers.get(id, -1)
        while node >= self.size:
            node = live.earlier_numbers.get(node, -1)
        if node < 0:
            node = live.stored.ids.find(id)
        return -1 if node in live.removed_at and live.removed_at[node] <= self.step else node

    def find_all(self, ids: AnyTexts) -> Array:
        numbers = self.live.stored.ids.find_all(ids)
        if self.live.new_ids or self.live.removed:
            is_unsure = numbers < 0
            is_unsure[~is_unsure] = self.live.ever_removed[numbers[~is_unsure]]
            if len(rows := np.flatnonzero(is_unsure)):
                new, removed = self.live.new_numbers, self.live.removed_at
                texts = as_arrow(ids).take(rows).to_pylist()
                unsure = zip(texts, numbers[rows].tolist(), strict=True)
                numbers[rows] = [
                    self.find(id) if id in new or node in removed else node for id, node in unsure
                ]
        return numbers

    def keywords(self, node: int) -> set[str]:
        stored = self.live.stored
        held = set(stored.keywords_of(node) if node < stored.size else ())
        for step, keyword, is_held in self.live.keyword_logs.get(node, ()):
            if step <= self.step:
                (held.add if is_held else held.discard)(keyword)
        return held

    def id(self, node: int) -> str:
        stored = self.live.stored.ids.texts
        return stored.at(node) if node < stored.size else self.live.new_ids[node - stored.size]

    def ids(self, nodes: Array) -> list[str]:
        if self.size == self.live.stored.size:
            return self.live.stored.ids.texts.take(nodes)
        return list(map(self.id, nodes.tolist()))

    def names(self, nodes: Array) -> list[str]:
        stored = self.live.stored
        if not self.live.name_logs and not len(stored.names.data):
            return [""] * len(nodes)
        if self.size == stored.size and not self.live.name_logs:
            return stored.names.take(nodes)
        return list(map(self._name, nodes.tolist()))

    def are_as_stored(self, nodes: Array) -> bool:
        """Whether the stored directory has their ids, and the names that they have now."""
        live = self.live
        if self.size > live.stored.size and nodes.max(initial=0) >= live.stored.size:
            return False
        return not (live.name_logs and live.ever_renamed[nodes].any())

    def holder_count(self, keyword: str) -> int:
        run = self._last_run(keyword)
        return run[2] if run else len(self.live.stored_holders(keyword))

    def holder_edits(self, keyword: str) -> Array:
        """The changes to a keyword's stored holders, as `edit_bits` takes them."""
        run = self._last_run(keyword)
        return np.array(self.live.holder_logs[keyword].edits[: run[1]] if run else (), np.int32)

    def holder_bits(self, keyword: str) -> Array:
        """The set of a keyword's holders, for the caller to keep."""
        holders, stored = self.live.stored_holders(keyword), self.live.stored
        if _FREQUENT * len(holders) <= stored.size:
            bits = bits_of(holders, self.size)
        else:
            row, known = self.live.keyword_row(keyword), self.live.frequent_bits
            if row not in known:
                known[row] = bits_of(holders, stored.size)
            bits = np.zeros(self.size // 64 + 1, np.uint64)
            bits[: len(known[row])] = known[row]
        if self.step:
            edit_bits(bits, self.holder_edits(keyword))
        return bits

    def named_bits(self, word: str) -> Array:
        """The set of the nodes with a word in their name that starts with this one."""
        live, key = self.live, word[:KEY_LENGTH]
        rows = live.stored.name_keys.starting_with(key)
        nodes = live.stored.named[rows.start : rows.stop]
        if not self.step and key == word:
            return bits_of(nodes, self.size)
        is_unsure = live.ever_renamed[nodes] | (key != word)
        renamed = self._found(map(itemgetter(1), live.sorted_names.starting_with(key)))
        unsure = {*nodes[is_unsure].tolist(), *renamed}
        checked = np.fromiter((n for n in unsure if keys_starting(self._name(n), word)), np.int32)
        return bits_of(np.append(nodes[~is_unsure], checked), self.size)

    def id_bits(self, prefix: str) -> Array:
        """The set of the nodes whose id has a prefix, with stored ones that were removed."""
        rows = self.live.stored.ids.texts.starting_with(prefix)
        new = self._found(map(itemgetter(0), self.live.sorted_ids.starting_with(prefix)))
        return bits_of(np.append(np.arange(rows.start, rows.stop), [*new]), self.size)

    def removed_nodes(self) -> Array:
        removals = self.live.removed_at.copy().items()
        return np.array([node for node, step in removals if step <= self.step], np.int64)

    def ids_starting(self, prefix: str) -> Iterator[int]:
        """The nodes whose id has a prefix, in the order of their ids. Some may repeat."""
        ids = self.live.stored.ids.texts
        new = map(itemgetter(0), self.live.sorted_ids.starting_with(prefix))
        return self._found(heapq.merge(map(ids.at, ids.starting_with(prefix)), new))

    def names_starting(self, prefix: str) -> Iterator[tuple[str, int]]:
        """Name keys with a prefix, in order, each with its node. A node may have lost that name."""
        stored, prefix = self.live.stored, prefix[:KEY_LENGTH]
        old = (
            (stored.name_keys.at(row), stored.ids.texts.at(stored.named[row]))
            for row in stored.name_keys.starting_with(prefix)
        )
        for key, id in heapq.merge(old, self.live.sorted_names.starting_with(prefix)):
            yield from ((key, node) for node in self._found([id]))

    def keywords_starting(self, prefix: str) -> Iterator[tuple[str, int]]:
        """Keywords with a prefix, in order, each with its number of holders."""
        words = self.live.stored.keywords.texts
        new = map(itemgetter(0), self.live.sorted_keywords.starting_with(prefix))
        merged = heapq.merge(map(words.at, words.starting_with(prefix)), new)
        for keyword, _ in itertools.groupby(merged):
            if count := self.holder_count(keyword):
                yield keyword, count

    def _found(self, ids: Iterable[str]) -> Iterator[int]:
        return (node for node in map(self.find, ids) if node >= 0)

    def _name(self, node: int) -> str:
        log = self.live.name_logs.get(node)
        if log and (count := bisect.bisect(log, self.step, key=itemgetter(0))):
            return log[count - 1][1]
        return self.live.stored.names.at(node) if node < self.live.stored.size else ""

    def _last_run(self, keyword: str) -> tuple[int, int, int] | None:
        log = self.live.holder_logs.get(keyword)
        if log and (count := bisect.bisect(log.runs, self.step, key=itemgetter(0))):
            return log.runs[count - 1]
        return None
