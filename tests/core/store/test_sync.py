"""The fence around a database's follower."""

from hopmark.core.graph.change import Change
from hopmark.core.store import sync
from hopmark.core.store.changes import read_log
from hopmark.core.store.records import Checkpoint, SyncStatus

STATUS = SyncStatus(source="app", state="following")


def test_only_the_next_write_of_the_last_claim_counts(store):
    def write(token, sequence, position, lineage=""):
        changes = [Change(0, "nodes", [[str(position)]], []), Change(0, "edges", [], [["a", "b"]])]
        fence = sync.Fence(token, sequence, lineage)
        return sync.write(store, fence, STATUS, 0, Checkpoint(position=position), None, changes)

    nobody = sync.read_sync(store)
    assert write("first", 0, 1) == "lost"
    assert [sync.claim(store, token, nobody, STATUS) for token in ("first", "late")] == [
        True,
        False,
    ]
    assert [write("first", 0, 2), write("first", 0, 3)] == [None, None]  # the second repeats it
    assert [write("first", 2, 4), write("first", 1, 5, "another")] == ["lost", "replaced"]
    assert sync.claim(store, "second", sync.read_sync(store), STATUS)
    assert [write("first", 1, 6), write("second", 0, 7)] == ["superseded", None]
    logged = [change.add for change in read_log(store, 0).changes]
    assert (logged, sync.read_sync(store).checkpoint.position) == ([[["2"]], [], [["7"]], []], 7)
