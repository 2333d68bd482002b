"""No file goes live that was not meant to, and none changes the graph's kind in silence."""

import json

import pytest

import hopmark
from tests.support.processes import TOKEN, run_hopmark
from tests.support.threads import holding_builds


def staged_jobs(api):
    return {file["job"] for file in api.answer("/admin/staged")["staged"]}


def has(api, id):
    return api.get("/node", params={"id": id}).is_success


@pytest.fixture
def command(api, tmp_path):
    def run(line):
        result = run_hopmark(*line.split(), cwd=tmp_path, url=api.base_url, admin_token=TOKEN)
        assert result.returncode == 0, result.stderr
        return result.stdout + result.stderr

    return run


def test_a_named_file_goes_live_only_by_its_name(api):
    api.load("a b\n")
    job = api.load("x y\n", defer="named", filename="new.txt")
    api.reindex()
    api.load("a,Ann\n", "nodes")
    api.outcome(api.put("/admin/keywords", content="broken"))
    assert (has(api, "x"), job["action"], api.answer("/index")["staged"]) == (
        False,
        "stage",
        ["graph"],
    )
    assert api.answer("/admin/staged")["staged"] == [
        {"job": job["id"], "table": "graph", "filename": "new.txt", "bytes": 4, "is_named": True}
    ]
    assert api.reindex(staged=[job["id"]])["report"]["staged"]["taken_up"] == {"graph": job["id"]}
    assert (has(api, "x"), has(api, "b"), staged_jobs(api)) == (True, False, set())


def test_a_job_takes_up_only_what_it_names(api):
    api.load("a b\n")
    nodes, keywords = (
        api.load(text, table, defer=True)["id"]
        for text, table in [("n\n", "nodes"), ("k go\n", "keywords")]
    )
    api.load("a c\n", staged="")
    api.success(api.post("/admin/reindex?staged="))
    api.reindex(staged=[])
    assert staged_jobs(api) == {nodes, keywords}
    api.load("a d\n", staged=keywords)
    assert (has(api, "k"), has(api, "n"), staged_jobs(api)) == (True, False, {nodes})
    assert api.outcome(api.put("/admin/graph?staged=", content="broken"))["state"] == "failed"
    api.reindex()
    assert has(api, "n")


def test_a_file_that_gave_way_is_never_swapped_for_the_other(api):
    api.load("a b\n")
    plain = api.load("plain b\n", defer=True)["id"]
    mine, yours = (api.load(text, defer="named")["id"] for text in ("mine b\n", "yours b\n"))
    for refusal in (
        api.post("/admin/reindex", json={"staged": [mine]}),
        api.put("/admin/nodes", params={"staged": [yours, mine]}, content="n\n"),
    ):
        assert (refusal.status_code, refusal.json()["code"]) == (409, "staged_changed")
    assert api.post("/admin/reindex", json={"staged": [plain, yours]}).status_code == 422
    assert api.post(f"/admin/reindex?staged={plain},{yours}").status_code == 422
    assert api.delete(f"/admin/staged?staged={plain},{yours}").status_code == 422
    assert api.put(f"/admin/nodes?defer=true&staged={yours}", content="n\n").status_code == 422
    assert staged_jobs(api) == {plain, yours}

    with holding_builds():  # the file is still there when its job is accepted
        api.until_labelling(api.post("/admin/reindex?staged="))
        later = api.put("/admin/graph?defer=named", content="later b\n")
        overtaken = api.post("/admin/reindex", json={"staged": [yours]})
        early = api.post("/admin/reindex", json={"staged": [later.json()["id"]]})
    assert api.outcome(overtaken)["error"]["code"] == "staged_changed"
    assert "Discarded the graph file" in api.success(early)["report"]["staged"]["notices"][0]
    assert [has(api, id) for id in ("later", "yours", "plain")] == [True, False, False]


def test_an_abandoned_weighted_file_stops_no_change_and_weighs_none_by_guess(api):
    api.load("a b\n")
    job = api.load("a b 5\n", weighted=True, defer="named")
    assert api.patch("/admin/edges", json={"add": [["b", "c"]]}).is_success
    failure = api.outcome(api.post("/admin/reindex", json={"staged": [job["id"]]}))["error"]
    assert ("'b' to 'c'" in failure["detail"], api.distance("a", "c")) == (True, 2)


def test_the_client_names_and_discards(api):
    with hopmark.Client(str(api.base_url), TOKEN) as client:
        jobs = [
            client.wait(client.upload(b"n\n", "nodes", defer=how)).id for how in (True, "named")
        ]
        client.wait(client.upload(b"a b\n", staged=[]))
        client.wait(client.discard([]))
        assert [file.job for file in client.staged().staged] == jobs
        client.wait(client.discard(jobs[:1]))
        assert [file.job for file in client.staged().staged] == jobs[1:]


def test_the_commands_take_up_only_what_they_say(api, command, tmp_path):
    (tmp_path / "edges.txt").write_text("a b\n")
    (tmp_path / "nodes.csv").write_text("a,Ann\n")
    api.load("k go\n", "keywords", defer=True, filename="tags.txt")
    abandoned = api.load("z go\n", "keywords", defer="named", filename="old.txt")["id"]
    command("load edges.txt --nodes nodes.csv")
    assert (api.answer("/node", id="a")["name"], has(api, "k")) == ("Ann", False)
    assert abandoned in command("status")
    assert "Discarded the keywords file old.txt" in command(f"discard {abandoned}")
    assert "Leaving the staged keywords file tags.txt" in command("reindex --no-staged")
    assert not has(api, "k")
    assert "Taking up the staged keywords file tags.txt" in command("reindex")
    assert has(api, "k")


def test_each_thing_that_changes_unasked_gets_a_notice(api, command, tmp_path):
    def unasked(job):
        report = job["report"]["graph"]
        assert set(report["replaces"]["unasked"]) <= set(report["notices"])
        return report["replaces"]["unasked"]

    kind = {"directed": True, "weighted": True, "landmarks": 1}
    assert "replaces" not in api.load("a b 2\n", **kind)["report"]["graph"]
    assert unasked(api.load("a c 2\n", **kind, defer="named")) == []
    asked = {"directed": False, "weighted": False, "method": "exact"}
    assert unasked(api.load("a c 2\n", **asked, defer="named")) == []
    assert unasked(api.load("a c 2\n", directed=True, weight_column=3, landmarks=2)) == []
    (tmp_path / "follows.csv").write_text("a,c,2\n")
    warnings = [line for line in command("load follows.csv").splitlines() if "Warning" in line]
    named = ["was directed, and becomes undirected", "becomes unweighted", "landmarks was 2"]
    assert [part in line for part, line in zip(named, warnings, strict=True)] == [True] * 3
    assert "becomes directed" in unasked(api.load("# Directed graph\na b\n"))[0]
    assert "becomes undirected" in unasked(api.success(api.delete("/admin/graph")))[0]


def test_a_report_says_whether_changes_are_replaced_too(api):
    def has_changes(table):
        job = api.load("a b\n", table, defer="named")
        return job["report"][table]["replaces"]["has_changes"]

    api.load("a go\n", "keywords", defer=True)
    api.load("a b\n")
    assert not has_changes("graph")
    api.patch("/admin/edges", content=json.dumps({"add": [["b", "c"]]}))
    assert (has_changes("graph"), has_changes("keywords")) == (True, False)
    api.reindex()
    assert has_changes("graph")
