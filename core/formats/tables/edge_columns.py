"""Which columns of an edge table are its source and target.

Two columns are the ends only on evidence: their names pair up; or their values are of one sort and
overlap; or they are the only two candidates. Anything else is put to the user.
"""

import itertools

from hopmark.core.errors import quoted
from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import Report, invalid
from hopmark.core.formats.tables import column_names as names
from hopmark.core.formats.tables.columns import Column, columns_of, unclear_ends
from hopmark.core.formats.tables.layouts import refuse_other_layouts
from hopmark.core.formats.tables.unnamed_ends import leading_ends
from hopmark.core.formats.text.grid import Table
from hopmark.core.formats.text.header import plain_name

Ends = tuple[int, int]
_Two = tuple[Column, Column]

_NAME_WORDS = (["name"], ["label"], ["title"])
_CLEAR_LEAD = 1.5  # times as many shared values as any rival has


def end_columns(table: Table, taken: set[int], options: EdgeOptions, report: Report) -> Ends:
    """The columns that are `taken` hold something else."""
    source, target = (
        None if wanted is None else table.find(wanted, f"{end}_column")
        for end, wanted in (("source", options.source_column), ("target", options.target_column))
    )
    if source is None or target is None:
        given = target if source is None else source
        is_named = table.header and not names.is_series(table.header)
        if table.is_export and (table.header or [])[:2] == ["source", "target"]:
            usual = 0, 1
        elif is_named:
            usual = _by_evidence(table, given, taken, report)
        else:
            usual = leading_ends(table, taken, options, report)
        if source is None:
            source = usual[0] if usual[0] != target else usual[1]
        if target is None:
            target = usual[1] if usual[1] != source else usual[0]
    if source == target:
        raise invalid("The options source_column and target_column name the same column.")
    if taken & {source, target}:
        raise invalid("The option type_column or time_column names a column of ids.")
    return source, target


def _by_evidence(table: Table, given: int | None, taken: set[int], report: Report) -> Ends:
    assert table.header is not None
    pairs = [pair for pair in names.named_pairs(table.header) if given in (None, *pair[:2])]
    pairs = [pair for pair in pairs if taken.isdisjoint(pair[:2])]
    if table.width <= 2 or not len(table.grid):
        if not pairs and "weight" in map(plain_name, table.header) and len(table.grid):
            raise unclear_ends(table, "The header names a weight, which leaves no two ends.")
        first = [*table.leading, 0][0] if table.width == 2 else 0
        return pairs[0][:2] if pairs else (first, 1 - first)
    columns = [own for own in columns_of(table) if own.sort != "empty" and own.number not in taken]
    found = _Evidence(table, columns, given, report).ends(pairs)
    return found[0].number, found[1].number


class _Evidence:
    def __init__(self, table: Table, columns: list[Column], given: int | None, report: Report):
        self._table, self._given, self._report = table, given, report
        self._columns = [c for c in columns if not c.is_index or c.number == given]
        self._candidates = [c for c in self._columns if c.number == given or _may_be_an_end(c)]
        self._holding: dict[int, set[str]] = {}

    def ends(self, pairs: list[names.Pair]) -> _Two:
        if named := self._by_names(pairs):
            # A matrix's columns may pair up too.
            if named[0].values | named[1].values <= {"0", "1"}:
                refuse_other_layouts(self._table)
            return self._ids_beside(named) or named
        refuse_other_layouts(self._table)
        bare = {plain_name(column.name) for column in self._columns}
        if ("source" in bare) != ("target" in bare) and len(self._candidates) != 2:
            raise unclear_ends(
                self._table, "The header names one end of the edges but not the other."
            )
        if len(self._candidates) < 2:
            return self._without_candidates()
        keys = [c for c in self._candidates if c.is_distinct and names.names_a_key(c.name)]
        key = next((column for column in keys if column.number != self._given), None)
        others = [column for column in self._candidates if column is not key]
        if key is None or len(others) < 2:
            return self._among(self._candidates)
        found = self._among(others)
        own, rival = self._shared(found), max(self._shared((key, column)) for column in others)
        if (rival >= _CLEAR_LEAD * own) if own else (rival or not key.counts_rows):
            raise unclear_ends(self._table, f"{quoted(key.name)} may name the rows, or be an end.")
        return found

    def _by_names(self, pairs: list[names.Pair]) -> _Two | None:
        known = {column.number: column for column in self._columns}
        for source, target, is_sure in pairs:
            if source not in known or target not in known:
                if is_sure:
                    raise unclear_ends(
                        self._table, "A column that names one end of the edges is empty."
                    )
                continue
            two = known[source], known[target]
            others = [column for column in self._candidates if column not in two]
            if len(others) > 1 and not all(map(_may_be_an_end, two)):
                if is_sure and two[0].sort != "date":
                    return two
                continue
            if len(others) > 1 and all(names.is_year_or_epoch(v) for c in two for v in c.values):
                if plain_name(two[0].name) not in ("source", "src") and not _names_nodes(two[0]):
                    raise unclear_ends(
                        self._table, f"{quoted(two[0].name)} may hold times, or ids."
                    )
            if is_sure or (all(map(_may_be_an_end, two)) and not self._is_outdone(two, others)):
                return two
        return None

    def _ids_beside(self, two: _Two) -> _Two | None:
        """Such as from_id and to_id, for from_name and to_name, since names may repeat."""
        words = {tuple(names.words_of(column.name)): column for column in self._columns}
        stems = [names.words_of(column.name) for column in two]
        if self._given is not None or any(own[-1:] not in _NAME_WORDS for own in stems):
            return None
        for suffix in (["id"], ["code"], ["key"], []):
            source, target = (words.get((*own[:-1], *suffix)) for own in stems)
            if (
                source
                and target
                and (suffix == ["id"] or self._name_one_each((source, target), two))
            ):
                return source, target
        return None

    def _name_one_each(self, ids: _Two, named: _Two) -> bool:
        """Which the code of a town's country does not."""
        places = [(id.number, name.number) for id, name in zip(ids, named, strict=True)]
        rows = [row for row in self._table.grid.sample if len(row) > max(map(max, places))]
        pairs = {(row[id], row[name]) for row in rows for id, name in places}
        return len(dict(pairs)) == len(pairs)

    def _is_outdone(self, two: _Two, others: list[Column]) -> bool:
        """Whether names that merely look alike stand beside two columns with clearly more in common."""
        rivals = list(itertools.combinations(others, 2))
        if not rivals or (all(map(_names_nodes, two)) and self._shared(two)):
            return False
        if any(column.is_numeric and not _names_nodes(column) for column in two):
            if any(self._shared(rival) for rival in rivals if rival[0].sort == "text"):
                return True
        return max(map(self._shared, rivals)) > _CLEAR_LEAD * self._shared(two)

    def _among(self, candidates: list[Column]) -> _Two:
        leading = candidates[0], candidates[1]
        candidates = [*leading, *(c for c in candidates[2:] if not self._describes(leading, c))]
        if len(candidates) == 2:
            return leading
        if things := self._by_things(candidates):
            return things
        pairs = [
            two
            for two in itertools.combinations(candidates, 2)
            if self._given in (None, two[0].number, two[1].number) and self._shared(two)
        ]
        # Small numbers overlap by chance, so words that do so count for more.
        pairs = [two for two in pairs if two[0].sort == "text"] or pairs
        if not pairs:
            if all(_may_be_a_measure(leading, column) for column in candidates[2:]):
                return leading
            raise unclear_ends(self._table)
        best, *rivals = sorted(pairs, key=self._shared, reverse=True)
        is_clear = not rivals or self._shared(best) >= _CLEAR_LEAD * self._shared(rivals[0])
        if best == leading:
            is_clear &= best[1].is_distinct or not best[0].counts_rows
        else:
            is_clear &= best[0].sort == "text" or all(map(_names_nodes, best))
            is_clear &= len(best[0].values | best[1].values) >= min(len(c.values) for c in leading)
        if not is_clear:
            raise unclear_ends(self._table)
        if best != leading:
            self._report.notice(
                f"Took {quoted(best[0].name)} and {quoted(best[1].name)} for the ends, as they "
                "share ids. The options source_column and target_column override this."
            )
        return best

    def _by_things(self, candidates: list[Column]) -> _Two | None:
        """The only two that are named like nodes, with at most numbers before the second."""
        things = list(filter(_names_nodes, candidates))
        if len(things) != 2:
            return None
        two, others = (things[0], things[1]), [c for c in candidates if c not in things]
        before = [c for c in candidates[: candidates.index(two[1])] if c in others]
        if not all(c.is_numeric for c in before) and not all(names.ends_in_id(c.name) for c in two):
            return None
        has_rival = any(c.sort == "text" and self._shared((own, c)) for c in others for own in two)
        return None if has_rival or self._is_outdone(two, others) else two

    def _describes(self, ends: _Two, column: Column) -> bool:
        """Whether a later column has a few values, which are not those of an end, as a manager's are."""
        fewest = min(len(end.values) for end in ends)
        if column.is_distinct or names.ends_in_id(column.name) or column.number == self._given:
            return False
        shares = any(self._shared((end, column)) for end in ends)
        if not shares:
            return len(column.values) < fewest
        return column.is_numeric and not ends[0].is_distinct and 2 * len(column.values) <= fewest

    def _without_candidates(self) -> _Two:
        """Ids may look like fractions or dates, or have a measure's name, if both ends' do."""
        if len(self._columns) < 2:
            raise unclear_ends(self._table)
        first, second, *rest = self._columns
        is_alike = not rest or (first.sort == second.sort and self._shared((first, second)) > 0)
        if not is_alike or any(column in self._candidates for column in rest):
            raise unclear_ends(self._table)
        return first, second

    def _shared(self, two: _Two) -> int:
        """How many sampled values of one are anywhere in the other."""
        if two[0].sort != two[1].sort:
            return 0
        for column in two:
            if column.number not in self._holding:
                alike = (other.values for other in self._columns if other.sort == column.sort)
                self._holding[column.number] = column.among(set().union(*alike))
        return min(len(a.values & self._holding[b.number]) for a, b in (two, two[::-1]))


def _may_be_an_end(column: Column) -> bool:
    if column.sort in ("date", "fraction"):
        return _names_nodes(column)
    is_measure = column.is_numeric and names.names_a_measure(column.name)
    return not is_measure and not names.names_a_remark(column.name)


def _names_nodes(column: Column) -> bool:
    return names.names_a_thing(column.name) or names.ends_in_id(column.name)


def _may_be_a_measure(ends: _Two, column: Column) -> bool:
    has_no_more = len(column.values) <= min(len(end.values) for end in ends)
    is_unlike = has_no_more or not any(end.is_numeric for end in ends)
    return column.is_numeric and is_unlike and not _names_nodes(column)
