"""Which columns of an edge table are its source, target and weight."""

import re

from hopmark.core.formats.options import EdgeOptions
from hopmark.core.formats.report import invalid
from hopmark.core.formats.text.grid import Table
from hopmark.core.formats.text.header import Vocabulary, plain_name

# In order of preference: Gephi's files have "start" and "end" as times beside "source" and "target".
_ENDS = [
    ("source src", "target tgt trg dst dest destination sink"),
    ("from origin", "to destination dest target"),
    ("start", "end"),
    ("sender", "receiver recipient"),
    ("follower", "followee followed following"),
    ("parent", "child"),
    ("subject", "object"),
    ("citing", "cited"),
    ("caller", "callee"),
    ("quelle von", "ziel nach"),
    ("origen origem source", "destino cible"),
]
_PADDING = re.compile(r"(node|vertex|user|link|edge|id|name|index|idx|key|label)*")
_THINGS = (
    "node|vertex|id|user|person|name|friend|actor|author|character|protein|gene|page|city|station"
    "|airport|item|member|account|employee|manager|movie|neighbou?r|entity|head|tail|knows|word"
)
_THING = re.compile(rf"({_THINGS})s?(id|name)?[012ab]?(id)?")
_WEIGHTS = ["weight", "weights", "edgeweight", "w", "wt", "cost", "distance", "dist", "length"]
_ROW_NUMBERS = {"", "id", "edgeid", "edge", "index", "idx", "row", "no", "unnamed0"}
_ARROWS = {"->", "-->", "=>", "→", "--", "-", "<->", "—", "–"}


def _core(name: str) -> str:
    """A name without its padding: "from" of FromNodeId, "start" of :START_ID(Person)."""
    name = plain_name(re.sub(r"\(.*\)|.*:(?=(START|END)_ID)", "", name))
    return re.sub(f"^{_PADDING.pattern}|{_PADDING.pattern}$", "", name)


def _named_ends(header: list[str]) -> tuple[int, int] | None:
    for form in (plain_name, _core):
        names = [form(cell[:100]) for cell in header]
        for sources, targets in _ENDS:
            source = next((i for i, name in enumerate(names) if name in sources.split()), None)
            target = next((i for i, name in enumerate(names) if name in targets.split()), None)
            if source is not None and target is not None:
                return source, target
    return _qualified_ends(header)


def _words(cell: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell[:100]).casefold())


def _qualified_ends(header: list[str]) -> tuple[int, int] | None:
    """Two names that differ only in a word for each end, such as from_city and to_city."""
    names = [_words(cell) for cell in header[:100]]
    for sources, targets in _ENDS[:2]:
        for column, name in enumerate(names):
            for place, word in enumerate(name):
                for other in targets.split() if word in sources.split() else []:
                    if (wanted := [*name[:place], other, *name[place + 1 :]]) in names:
                        return column, names.index(wanted)
    return None


def _recognises(cells: list[str]) -> bool:
    is_ldbc = len(cells) > 1 and all(re.fullmatch(r"[A-Z]\w+\.id", cell) for cell in cells[:2])
    ends = _named_ends(cells)
    # A title such as "Flights from Oslo to Rome" has the words, but not side by side.
    is_sentence = ends is not None and cells[ends[0]] == "from" and 0 < ends[0] < ends[1] - 1
    return is_ldbc or (ends is not None and not is_sentence)


def _paired_ends(header: list[str]) -> tuple[int, int] | None:
    """Two columns named alike but for a number or letter, such as node_1 and node_2."""
    names = [plain_name(cell) for cell in header]
    for first, second in ("12", "01", "ab"):
        for column, name in enumerate(names):
            for end in ("", "id"):
                stem = name.removesuffix(first + end)
                is_likely = stem and (column == 0 or _THING.fullmatch(stem))  # not score1, score2
                if stem != name and is_likely and stem + second + end in names:
                    return column, names.index(stem + second + end)
    return None


def _likely_ends(header: list[str]) -> tuple[int, int] | None:
    names = [plain_name(cell) for cell in header]
    things = [
        column for column, name in enumerate(names) if name != "id" and _THING.fullmatch(name)
    ]
    are_two = len(things) == 2 and "id" not in names and not any("name" in names[c] for c in things)
    unnamed = _paired_ends(header) or ((things[0], things[1]) if are_two else None)
    named = _named_ends(header)
    return (unnamed or named) if named is None or names[named[0]] == "start" else named  # or times


def _suggests(cells: list[str]) -> bool:
    names = [plain_name(cell) for cell in cells]
    things = sum(bool(_THING.fullmatch(name)) for name in names)
    return len(cells) > 1 and (things >= 2 or names[:2] == ["u", "v"] or "weight" in names[2:])


EDGE_HEADERS = Vocabulary(2, "edge|link|arc|relation", _recognises, _suggests, starts_with_id=False)


def end_columns(table: Table, options: EdgeOptions) -> tuple[int, int]:
    header = table.header or []
    source, target = (
        None if wanted is None else table.find(wanted, f"{end}_column")
        for end, wanted in (("source", options.source_column), ("target", options.target_column))
    )
    usual = (source, target) if source is not None and target is not None else None
    usual = usual or _likely_ends(header) or _leading(table)
    if source is None:
        source = usual[0] if usual[0] != target else usual[1]
    if target is None:
        target = usual[1] if usual[1] != source else usual[0]
    if source == target:
        raise invalid("The options source_column and target_column name the same column.")
    return source, target


def _leading(table: Table) -> tuple[int, int]:
    """The first two columns that are filled, but for a row number, a weight or an arrow."""
    sample = table.grid.sample
    if sample and all(len(row) > 2 and row[1] in _ARROWS for row in sample):
        return 0, 2
    for row, cells in enumerate(sample if table.header is None else []):
        if {"->", "-->", "--", "→", "<->"} & set(cells[1:-1]):
            raise invalid(
                f"The ids around the arrow on {table.grid.place(row)} need quotes, as they hold spaces."
            )
    filled = sorted({column for row in sample for column, cell in enumerate(row) if cell})
    if table.header is None and len(filled) > 1:
        return filled[0], filled[1]
    names = [plain_name(cell) for cell in table.header or []]
    if (len(names) > 2 or "weight" in names) and ("source" in names) != ("target" in names):
        raise invalid(
            "The header names one end of the edges but not the other. Set the options source_column "
            "and target_column."
        )
    usable = [column for column, name in enumerate(names) if name != "weight"]
    if len(usable) > 2 and names[usable[0]] in _ROW_NUMBERS:
        firsts = [row[usable[0]] for row in sample if len(row) > usable[0]]
        if names[usable[0]] != "id":
            usable = usable[1:]
        elif len(set(firsts)) == len(firsts):
            raise invalid(
                "It is unclear whether the column id numbers the edges or is one of their ends. "
                "Set the options source_column and target_column."
            )
    return (usable[0], usable[1]) if len(usable) > 1 else (0, 1)


def weight_column(table: Table, options: EdgeOptions, ends: tuple[int, int]) -> int | None:
    """The column named by the option, or named like a weight, or the one after the ends."""
    if options.weight_column is not None:
        column = table.find(options.weight_column, "weight_column")
        if column in ends:
            raise invalid("The option weight_column names a column of ids.")
        return column
    names = [plain_name(re.sub(r":\w+$", "", cell)) for cell in table.header or []]
    for name in _WEIGHTS:
        if name in names and names.index(name) not in ends:
            return names.index(name)
    for name in [name for name in _WEIGHTS if len(name) > 2]:  # with a unit, as in distance_km
        for column, cell in enumerate(table.header or []):
            if name in _words(cell) and column not in ends:
                return column
    others = [c for c in range(max(table.width, 3)) if c not in ends and c > min(ends)]
    others = [c for c in others if c > max(ends)] or others
    return others[0] if others and table.grid.widths.max(initial=0) > others[0] else None
