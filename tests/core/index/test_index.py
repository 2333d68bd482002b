"""`Index` with names and keywords, under changes, and in a file."""

import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from hopmark import HopmarkError, Index
from hopmark.core.index import stored

EDGES = [(1, 2), (2, 3), (3, 4)]


@pytest.fixture
def index():
    keywords = {2: ["Go", "chess"], 4: "go", "loner": ["go"]}
    return Index.from_edges(EDGES, names={2: " Bo ", 3: None}, keywords=keywords)


def test_names_keywords_and_search(index):
    found = index.search(1, "GO")
    assert found == ([("2", "Bo", 1, True, None), ("4", None, 3, True, None)], True, None)
    assert [holder.id for holder in index.search(1, ["go", "chess"]).results] == ["2"]
    assert index.search(1, ["go", "x"], match="any", max_distance=2).results == found.results[:1]
    assert index.node(2) == ("2", "Bo", ["chess", "go"], 2, 2)
    assert (index.nodes, index.distance(1, "loner")) == (["1", "2", "3", "4", "loner"], None)


@pytest.mark.parametrize(
    ("mistake", "named"),
    [
        (lambda index: index.search(1, direction="up"), "direction"),
        (lambda index: index.search(1, "go", match="some"), "match"),
        (lambda index: index.search(1, "go", k=0), "k: .* equal to 1"),
        (lambda index: index.search(9, "go"), "'9'"),
        (lambda index: index.change_edges(add=[(1, 5), (1, " ")]), "empty"),
        (lambda index: index.change_nodes(add=[{"id": 5, "nmae": "Eve"}]), "nmae"),
        (lambda _: Index.from_edges(EDGES, [1, 1, 1]).change_edges(add=[(1, 5)]), "needs a weight"),
        (lambda _: Index.from_edges(EDGES, names=["Ann"]), "dict by node"),
        (lambda _: Index.from_edges(EDGES, names={1: "Ann", "1": "Bo"}), "same text"),
        (lambda _: Index.from_edges(EDGES, names={}, name_options={"header": True}), "a file"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(index, mistake, named):
    with pytest.raises(HopmarkError, match=named):
        mistake(index)
    assert "5" not in index.nodes


def test_it_is_saved_and_pickled_with_its_changes(index, tmp_path):
    index.change_edges(add=[(1, 4)], remove=[(1, 2)])
    index.change_nodes(add=[{"id": 0, "name": "Zero", "keywords": ["go"]}], remove=["loner"])
    index.save(tmp_path / "index")
    loaded = Index.load(tmp_path / "index")
    Index.from_edges([(8, 9)]).save(tmp_path / "index")  # which must not disturb the mapped one
    for twin in (loaded, pickle.loads(pickle.dumps(index))):
        for _ in range(2):
            assert (twin.nodes, twin.distance(1, 2)) == (["0", "1", "2", "3", "4"], 3)
            assert twin.search(1, "go") == index.search(1, "go")
            assert (twin.method, twin.node(0).name) == ("exact", "Zero")
            twin.rebuild()
    assert [file.name for file in tmp_path.iterdir()] == ["index"]


def test_a_file_that_is_damaged_foreign_or_newer_is_refused(index, tmp_path, monkeypatch):
    file = tmp_path / "index"
    index.save(file)
    good = file.read_bytes()
    monkeypatch.setattr(stored, "LAYOUT_VERSION", 99)
    index.save(file)
    monkeypatch.undo()
    flipped = good[:100] + bytes([good[100] ^ 1]) + good[101:]
    for content, named in [
        (file.read_bytes(), "version 99.*Upgrade"),
        (flipped, "damaged"),
        (good[:-1], "cut short"),
        (good[:16], "cut short"),
        (b"", "not written by Hopmark"),
        (pickle.dumps(index), "not written by Hopmark"),
    ]:
        file.write_bytes(content)
        with pytest.raises(HopmarkError, match=named):
            Index.load(file)


def test_threads_see_whole_changes_while_the_arrays_grow():
    """Each change moves the one edge of a hub, and brings a new node."""
    ring, done = [(n, (n + 1) % 40) for n in range(40)], threading.Event()
    index = Index.from_edges([*ring, ("hub", 0)])

    def watch():
        return {tuple(sorted(index.matrix(["hub"], range(40))[0])) for _ in iter(done.is_set, True)}

    with ThreadPoolExecutor(2) as pool:
        watchers = [pool.submit(watch) for _ in range(2)]
        try:
            for turn in range(1200):
                added = [("hub", (turn + 7) % 40), (f"new{turn}", turn % 40)]
                index.change_edges(add=added, remove=[("hub", (turn + 6) % 40), ("hub", 0)])
        finally:
            done.set()
    wanted = tuple(sorted(1 + min(n, 40 - n) for n in range(40)))
    assert [watcher.result() for watcher in watchers] == [{wanted}] * 2


@pytest.mark.parametrize("most", [sys.maxsize, 10**30])
def test_a_page_may_be_of_any_size(most):
    index = Index.from_edges([(n, n + 1) for n in range(200)])
    assert [node.id for node in index.neighbors(5, limit=most).nodes] == ["4", "6"]
    assert [node.id for node in index.suggestions(5, k=most)] == ["3", "7"]
    assert [node.distance for node in index.search(0, k=most, avoid=[150]).results] == [
        *range(1, 150)
    ]
