"""What the names of a table's columns say: which two pair up, and which hold no nodes."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from hopmark.core.formats.text.header import Vocabulary, plain_name

# Words for an edge's source and target, in order of preference: Gephi has times in "start" and "end".
_DIRECTED = [
    ("source src", "target tgt trg dst dest destination sink"),
    ("from origin", "to destination dest target"),
    ("sender", "receiver recipient"),
    ("follower", "followee followed following"),
    ("parent", "child"),
    ("subject", "object"),
    ("citing", "cited"),
    ("caller", "callee"),
    ("quelle von", "ziel nach"),
    ("origen origem source", "destino cible"),
    ("start", "end"),
]
# Words that pair up and leave the direction to their order. They may well be ids, too.
_PARTNERS = [
    ("user person member", "friend contact neighbor neighbour"),
    ("employee", "manager boss supervisor"),
    ("home", "away visitor"),
    ("buyer", "seller"),
    ("winner", "loser"),
    ("payer", "payee"),
    ("lender", "borrower"),
    ("mentor", "mentee"),
    ("exporter", "importer"),
    ("head", "tail"),
    ("ego", "alter"),
    ("who", "whom"),
    ("left", "right"),
    ("u", "v"),
    ("i", "j"),
    ("x", "y"),
]
_NUMBERED = [("1", "2"), ("0", "1"), ("a", "b")]
_PADDING = re.compile(r"(node|vertex|user|link|edge|id|name|index|idx|key|label)*")
_THING = re.compile(
    "(node|vertex|user|person|friend|actor|author|character|protein|gene|page|city|station|airport"
    "|item|member|account|employee|manager|movie|film|neighbou?r|entity|head|tail|knows|word|paper"
    "|student|course|customer|product|company|team|player|drug|partner|artist|book|id(?=.))"
    "s?(id|name)?[012ab]?(id)?"
)
WEIGHTS = ["weight", "weights", "edgeweight", "w", "wt", "cost", "distance", "dist", "length"]
_MEASURE = re.compile(
    "|".join(WEIGHTS)
    + "|(amount|price|value|score|rating|star|count|total|point|goal|minute|second"
    "|hour|day|week|month|year|date|time|timestamp|mile|vote|play)s?|val|n|num|freq|frequency|qty"
    "|quantity|duration|age|rank|strength|sign|km|lat|lng|lon|latitude|longitude|ts|valid|since"
    "|until|created|updated|season|round|capacity|prob|probability|similarity|confidence"
)
_REMARK = re.compile(
    "(type|kind|relation|relationship|interaction|predicate|role|status|category|label|note|comment"
    "|description|review|text|colou?r|mode|directed|date|time|timestamp|when|at)s?"
)
_INDEX = re.compile(r"|unnamed\d+|level\d|indexlevel\d|index|idx|row|rowid|rownum|rownames?|no|nr")
_YEAR_OR_EPOCH = re.compile(r"(19|20)\d\d|1\d{9}(\d{3}|\.\d+)?")
_LONGEST, _MOST = 100, 100


class Pair(NamedTuple):
    source: int
    target: int
    is_sure: bool  # its names are for nothing but the ends of edges


def words_of(name: str) -> list[str]:
    """Without Neo4j's groups and types, but for its START_ID and END_ID."""
    name = re.sub(r"\(.*\)|.*:(?=(START|END)_ID)|(?<=.):[a-z\[\]]+$", "", name[:_LONGEST])
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def ends_in_id(name: str) -> bool:
    return words_of(name)[-1:] == ["id"]


def names_a_key(name: str) -> bool:
    """Of the row itself, as trade_id and order_no do."""
    return words_of(name)[-1:] in (
        ["id"],
        ["no"],
        ["nr"],
        ["number"],
        ["key"],
    ) and not names_a_thing(name)


def names_a_thing(name: str) -> bool:
    return bool(_THING.fullmatch(plain_name(name)))


def names_a_measure(name: str) -> bool:
    """If its cells are numbers."""
    words = [word for word in words_of(name) if len(word) > 1] or [plain_name(name)]
    return not ends_in_id(name) and any(map(_MEASURE.fullmatch, words))


def names_a_remark(name: str) -> bool:
    return any(map(_REMARK.fullmatch, words_of(name)[-1:]))


def names_an_index(name: str) -> bool:
    return bool(_INDEX.fullmatch(plain_name(name))) or name in ("X", "...1")


def is_year_or_epoch(cell: str) -> bool:
    return bool(_YEAR_OR_EPOCH.fullmatch(cell))


def is_series(header: list[str]) -> bool:
    """Names such as V1, V2, V3 or a, b, c, which say no more than no header would."""
    names = list(map(words_of, header[header[0] == "" :]))
    marks = tuple("".join(words[-1:]) for words in names)
    has_one_stem = len({tuple(words[:-1]) for words in names}) == 1
    return has_one_stem and marks[:2] in _NUMBERED and max(map(len, marks)) < 3


def named_pairs(header: list[str]) -> Iterator[Pair]:
    """The best first: bare words, then padded ones such as FromNodeId, then others such as from_city."""
    names = list(map(words_of, header[:_MOST]))
    bare = ["".join(words) for words in names]
    cores = [re.sub(f"^{_PADDING.pattern}|{_PADDING.pattern}$", "", name) for name in bare]
    for forms, (sources, targets) in itertools.product((bare, cores), _DIRECTED[:-1]):
        yield from (Pair(*ends, True) for ends in _having(forms, bare, sources, targets))
    for sources, targets in _DIRECTED[:-1]:
        yield from (Pair(*ends, False) for ends in _differing(names, sources, targets))
    for sources, targets in _PARTNERS:
        for ends in _having(cores, bare, sources, targets) + _differing(names, sources, targets):
            yield Pair(min(ends), max(ends), False)
    for sources, targets in _NUMBERED:
        # Two of a longer series, as s1, s2, s3, are no pair.
        longer = {
            *itertools.chain(*_differing(names, "0 1 a", "3 c"), *_differing(names, "0", "2"))
        }
        yield from (
            Pair(*two, False)
            for two in _differing(names, sources, targets)
            if two[0] not in longer - {0}
        )
    for ends in _having(cores, bare, *_DIRECTED[-1]) + _differing(names, *_DIRECTED[-1]):
        yield Pair(*ends, bare[ends[0]] == "startid")


def _having(forms: list[str], bare: list[str], sources: str, targets: str) -> list[tuple[int, int]]:
    """Those with the same padding come first, so that source_name does not go with target_id."""
    starts, ends = (
        [column for column, form in enumerate(forms) if form in words.split()]
        for words in (sources, targets)
    )

    def rank(pair: tuple[int, int]) -> tuple[bool, int]:
        return len({bare[column].replace(forms[column], "") for column in pair}) > 1, max(pair)

    return sorted(itertools.product(starts, ends), key=rank)


def _differing(names: list[list[str]], sources: str, targets: str) -> list[tuple[int, int]]:
    """Two names that differ in one word alone."""
    pairs = [
        (column, names.index(wanted))
        for column, words in enumerate(names)
        for place, word in enumerate(words)
        for other in (targets.split() if word in sources.split() else [])
        if (wanted := [*words[:place], other, *words[place + 1 :]]) in names
    ]
    return sorted(pairs, key=max)


def _recognises(cells: list[str]) -> bool:
    if len(cells) > 1 and all(re.fullmatch(r"[A-Z]\w+\.id", cell) for cell in cells[:2]):
        return True  # LDBC
    for source, target, is_sure in named_pairs(cells):
        if is_sure or {"from", "source", "src", "origin", "start"} & set(words_of(cells[source])):
            # A title such as "Flights from Oslo to Rome" has the words, but not side by side.
            return not (cells[source] == "from" and 0 < source < target - 1)
    return False


def _suggests(cells: list[str]) -> bool:
    names = list(map(plain_name, cells))
    last_words = ["".join(words_of(cell)[-1:]) for cell in cells if " " not in cell]
    qualified = sum(word in ("id", "name") or names_a_thing(word) for word in last_words)
    things = max(sum(map(names_a_thing, cells)), qualified)
    has_pair = any(
        len(names[source]) > 2 and names[source].isalpha() for source, _, _ in named_pairs(cells)
    )
    return len(cells) > 1 and (
        things > 1 or has_pair or names[:2] == ["u", "v"] or "weight" in names[2:]
    )


EDGE_HEADERS = Vocabulary(2, "edge|link|arc|relation", _recognises, _suggests, starts_with_id=False)
