"""Keyword search against brute force."""

import csv
import itertools
import random
import re
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hopmark.core.graph.ids import text_array
from hopmark.core.graph.keywords import words_of
from hopmark.core.graph.normal_forms import normal_keyword, normal_keywords
from hopmark.core.queries import lookup
from hopmark.core.queries.distances import batch, distance, matrix_cells
from hopmark.core.queries.nearest.search import search
from hopmark.core.queries.routes.paths import path
from hopmark.core.queries.views.view import GraphView
from hopmark.core.search.lists import CUT
from hopmark.core.store.building.sources import read_tables
from hopmark.core.store.changes import record
from hopmark.core.store.records import Request
from hopmark.core.store.serving.fetched.candidates import FetchedCandidates
from tests.support.datasets import Reference, lines_of, real_holders
from tests.support.graphs import KIND_IDS, KINDS, random_example
from tests.support.in_process import ask, ask_service, load, run, upload
from tests.support.people import (
    SHARES,
    brute_force,
    keyword_file,
    question_of,
    random_keywords,
    ranking,
)
from tests.support.ways import COSTS, prefer

# Sums of these are exact, so that ties are ties for SciPy too.
TYING_WEIGHTS = [0, 0.5, 1, 1, 2, 300]


def load_people(store, example, seed=0, **options):
    held = random_keywords(example.ids, seed) | {"loner": {"most", "few"}}
    load(store, example, **options)
    assert (
        run(store, Request(uploads={"keywords": upload(store, keyword_file(held))})).state
        == "succeeded"
    )
    return held


def change_keywords(store, held, draw):
    ids = list(held)
    remove = [
        [id, keyword] for id in draw.sample(ids, len(ids) // 3) for keyword in ("most", "few")
    ]
    add = [[draw.choice(ids), draw.choice([*SHARES, "new"])] for _ in range(30)]
    record(store, "keywords", add, remove)
    for id, keyword in remove:
        held[id].discard(keyword)
    for id, keyword in add:
        held[id].add(keyword)


def random_question(ids, draw):
    return {
        "source": draw.choice(ids),
        "keywords": list(
            dict.fromkeys(
                draw.sample([*SHARES, "most", "half", "new"], draw.choice([1, 1, 1, 2, 3]))
            )
        ),
        "match": draw.choice(["all", "any"]),
        "k": draw.choice([1, 3, 10, CUT - 1, CUT, CUT + 1, 60, 1000]),
        "max_distance": draw.choice([np.inf, np.inf, np.inf, 0, 1, 2, 3.5]),
        "include_source": draw.random() < 0.3,
    }


def query(question, exact=False):
    return partial(search, query=question_of(**question, exact=exact))


@pytest.mark.parametrize(("directed", "weighted"), KINDS, ids=KIND_IDS)
@pytest.mark.parametrize(
    "options", [{"method": "exact"}, {"landmarks": 6}], ids=["exact", "sketch"]
)
@settings(max_examples=2)
@given(seed=st.integers(0, 10**6), density=st.sampled_from([1.3, 2, 4]))
def test_search_matches_brute_force(store, monkeypatch, directed, weighted, options, seed, density):
    prefer(monkeypatch, [*COSTS][seed % 3])
    example = random_example(260, int(260 * density), seed, directed, weighted, TYING_WEIGHTS)
    held, draw, ids = load_people(store, example, seed, **options), random.Random(seed), example.ids
    sources, targets = np.divmod(np.arange(example.n**2), example.n)
    (cells,) = ask(
        store, partial(batch, ids=text_array(ids), sources=sources, targets=targets, exact=False)
    )

    def expected(table, question):
        source = question["source"]
        row = table.reshape(example.n, -1)[ids.index(source)] if source in ids else None
        distances = {source: 0} if row is None else dict(zip(ids, row, strict=True))
        return brute_force(distances, held, **question)

    for _ in range(2):
        questions = [random_question([*ids, "loner"], draw) for _ in range(40)]
        answers = ask(store, *(query(q, exact) for q in questions for exact in (False, True)))
        for question, quick, proven in zip(questions, answers[::2], answers[1::2], strict=True):
            truth = expected(example.truth, question)
            assert (ranking(proven), proven["exact"]) == (truth, True)
            assert ranking(quick) == expected(cells.distances, question)
            assert quick["exact"] or "landmarks" in options
            assert not quick["exact"] or ranking(quick) == truth
            for result in (result for result in quick["results"] if result["exact"]):
                if "loner" not in (question["source"], result["id"]):
                    pair = ids.index(question["source"]), ids.index(result["id"])
                    assert result["distance"] == example.truth[pair]
        change_keywords(store, held, draw)
        if "landmarks" in options:  # or only a held sketch would go on estimating
            run(store, Request(is_automatic=True))


def test_an_ordinary_search_of_a_frequent_keyword_scans_no_holder(store, monkeypatch):
    example = random_example(600, 1800)
    load_people(store, example)
    scan, scanned = FetchedCandidates.bounds, []
    monkeypatch.setattr(FetchedCandidates, "bounds", lambda *a: scanned.extend(a[1]) or scan(*a))
    frequent = [question_of(id, ["most"], k=20) for id in example.ids[:100]]
    ask_service(store, *(partial(search, query=question) for question in frequent))
    assert not scanned
    ask_service(store, partial(search, query=question_of(example.ids[0], ["few"])))
    assert scanned


@pytest.mark.parametrize("keywords", [["most"], ["most", "half"]])
@pytest.mark.parametrize("match", ["any", "all"])
def test_with_the_graph_at_hand_no_k_scans_a_common_keyword(store, monkeypatch, keywords, match):
    example = random_example(3000, 9000)
    load_people(store, example)
    between, scanned = GraphView.bounds, []
    monkeypatch.setattr(GraphView, "bounds", lambda *a: scanned.extend(a[2]) or between(*a))
    questions = [
        question_of(id, keywords, match=match, k=k) for id in example.ids[:9] for k in (25, 50, 99)
    ]
    ask_service(store, *(partial(search, query=q) for q in questions), is_held=True)
    assert not scanned


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("U.S. Consulate General", "CONSULATE"),
        ("Coca-Cola", "cola"),
        ("Coca-Cola", "coca-cola"),
        ("McDonald’s", "mcdonald's"),
        ("Großer Preis", "GROSSER"),
        ("ＮＨＫ　ニュース", "nhk"),
        ("The Voice of China 中国好声音", "中国"),
        ("The Voice of China 中国好声音", "好声音"),
        ("BBC中文网", "bbc"),
        ("भारतीय जनता पार्टी", "जनता"),
        ("भारतीय जनता पार्टी", "पार्टी"),
        ("Посольство России", "россии"),
        ("وزارة الصحة", "الصحة"),
        ("สถานทูตไทย", "ไทย"),
        ("대한민국 정부", "정부"),
    ],
)
def test_words_are_found_in_any_script(text, word):
    assert normal_keyword(word) in words_of(text)


def test_parts_of_spaced_words_are_no_keywords():
    assert words_of("Café  society, 2nd!") == {"café", "society", "2nd"}


@pytest.mark.parametrize(
    ("edges", "keywords", "directed", "skip"),
    [
        ("wikispeedia.tsv.gz", "wikispeedia.keywords.tsv.gz", True, 0),
        pytest.param(
            "deezer-hu.csv.gz", "deezer-hu.keywords.json.gz", False, 1, marks=pytest.mark.exhaustive
        ),
        pytest.param("dblp.txt.gz", "dblp.keywords.tsv.gz", False, 0, marks=pytest.mark.exhaustive),
    ],
)
def test_500_searches_of_a_real_graph(api, data, edges, keywords, directed, skip):
    edges, keywords = data / "graphs" / edges, data / "graphs" / keywords
    api.load(keywords.read_bytes(), "keywords", defer=True)
    api.load(edges.read_bytes(), directed=directed)
    reference, draw = Reference(edges, directed, skip), random.Random(0)
    holders, occurrences = real_holders(keywords)
    for source in draw.sample(range(len(reference.ids)), 100):
        distances = dict(zip(reference.ids, reference.distances_from(source).tolist(), strict=True))
        for count, k in [(1, 10), (1, 10), (1, 100), (2, 10), (2, 25)]:
            words, match = draw.choices(occurrences, k=count), draw.choice(["all", "any"])
            asked = {"source": reference.ids[source], "match": match, "k": k}
            candidates = dict(itertools.chain(*(holders[word].items() for word in words)))
            answer = api.answer("/search", keyword=words, **asked)
            assert ranking(answer) == brute_force(distances, candidates, keywords=words, **asked)
            assert answer["exact"]


def test_a_word_of_a_name_finds_the_nearest_pages(api, data):
    edges, nodes = (data / "graphs" / f"facebook-pages{part}.csv.gz" for part in ("", ".nodes"))
    api.load(nodes.read_bytes(), "nodes", text_column="page_name", defer=True)
    api.load(edges.read_bytes())
    names = {row[0]: row[2].strip() for row in csv.reader(lines_of(nodes)[1:])}
    reference = Reference(edges, skip=1)
    distances = dict(zip(reference.ids, reference.distances_from(5), strict=True))
    for word, pattern in [("Embassy", r"\bembassy\b"), ("中国", "中国"), ("MÉXICO", r"\bméxico\b")]:
        held = {id: {word} for id, name in names.items() if re.search(pattern, name.lower())}
        answer = api.answer("/search", source=reference.ids[5], keyword=word)
        assert ranking(answer) == brute_force(distances, held, reference.ids[5], [word]) != []
        assert all(result["name"] == names[result["id"]] for result in answer["results"])


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("edges", "keywords", "reading"),
    [
        ("wikispeedia.tsv.gz", "wikispeedia.keywords.tsv.gz", {"directed": True}),
        ("deezer-hu.csv.gz", "deezer-hu.keywords.json.gz", {}),
        ("dblp.txt.gz", "dblp.keywords.tsv.gz", {}),
    ],
)
def test_fetched_held_and_index_agree_on_a_real_graph(store, data, edges, keywords, reading):
    edges, keywords = data / "graphs" / edges, data / "graphs" / keywords
    files = {"graph": upload(store, edges.read_bytes(), **reading)}
    run(
        store,
        Request(uploads=files | {"keywords": upload(store, keywords.read_bytes())}, options={}),
    )
    ids, words = read_tables(store, store.state()).graph.ids, real_holders(keywords)[1]
    draw, queries = random.Random(0), []
    for _ in range(40):
        source, target = (ids[draw.randrange(len(ids))].as_py() for _ in range(2))
        some = normal_keywords(draw.choices(words, k=draw.randint(1, 3)))
        asked = question_of(
            source, some, match=draw.choice(["all", "any"]), k=draw.choice([1, 10, 10, 50])
        )
        queries += [partial(search, query=asked), partial(lookup.node, id=source)]
        queries += [
            partial(ask_pair, source=source, target=target) for ask_pair in (distance, path)
        ]
    sample = ids.take(draw.sample(range(len(ids)), 1020))
    cells = dict(zip(("sources", "targets"), matrix_cells(20, 1000), strict=True))
    answers = ask(store, *queries, partial(batch, ids=sample, **cells))  # which compares the three
    assert sum(len(answer["results"]) for answer in answers[:-1:4]) > 100
