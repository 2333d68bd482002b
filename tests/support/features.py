"""A tour of the service, for each kind of Redis that it can run on."""

from tests.support.graphs import as_floats, random_example
from tests.support.people import brute_force, keyword_file, random_keywords, ranking
from tests.support.processes import eventually

GRAPH = random_example(400, 900)


def use_every_feature(one, other, mark):
    """Write through one client and read through the other. `mark` makes the changes new ones."""
    ids, held = GRAPH.ids, random_keywords(GRAPH.ids)
    one.load(keyword_file(held), "keywords", defer=True)
    one.load(GRAPH.text())
    assert one.patch("/admin/keywords", json={"add": [[ids[7], mark]]}).is_success
    assert other.answer("/node", id=ids[7])["keywords"] == sorted({*held[ids[7]], mark})
    assert one.patch("/admin/edges", json={"add": [[mark, "elsewhere"]]}).is_success
    eventually(lambda: other.get("/node", params={"id": mark}).is_success, 60)
    distances = dict(zip(ids, GRAPH.truth[0], strict=True))
    for keyword in ("most", "few"):
        answer = other.answer("/search", source=ids[0], keyword=keyword)
        assert ranking(answer) == brute_force(distances, held, ids[0], [keyword])
    matrix = other.post(
        "/distance/matrix", json={"sources": ids[:1], "targets": [*ids, "ghost"]}
    ).json()
    assert as_floats(matrix["distances"][0][:-1]).tolist() == GRAPH.truth[0].tolist()
    assert (
        as_floats(other.answer("/path", source=ids[0], target=ids[9])["distance"])
        == GRAPH.truth[0, 9]
    )
    assert other.get("/admin/export").is_success
    assert "hopmark_store_up 1" in other.get("/metrics").text
