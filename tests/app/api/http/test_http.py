"""HTTP as clients, proxies and browsers really speak it."""

import http.client
import json
from importlib.metadata import version

import pytest

import hopmark
from tests.support.processes import TOKEN, Api, Client, run_hopmark
from tests.support.threads import api_thread

OFFER = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": "AAMAAABk"}


@pytest.mark.parametrize("how", ["with the head", "after the head", "in chunks"])
def test_an_offer_of_http_2_is_declined_and_the_body_kept(api, how):
    api.load("a b\nb c\n")
    connection = http.client.HTTPConnection(api.base_url.host, api.base_url.port, timeout=30)
    headers, body = OFFER | {"Authorization": f"Bearer {TOKEN}"}, b'{"landmarks": 1}'
    if how == "with the head":
        lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        connection.connect()
        connection.sock.sendall(
            f"POST /admin/reindex HTTP/1.1\r\n{lines}Content-Length: 16\r\n\r\n".encode() + body
        )
        accepted = http.client.HTTPResponse(connection.sock)
        accepted.begin()
    else:
        content = body if how == "after the head" else iter([body[:5], body[5:]])
        connection.request("POST", "/admin/reindex", content, headers)
        accepted = connection.getresponse()
    accepted.read()
    accepted.status_code, accepted.text = accepted.status, ""
    connection.request("GET", "/distance?source=a&target=c", headers=headers)
    assert json.load(connection.getresponse())["distance"] == 2
    connection.close()
    api.success(accepted)
    assert api.answer("/index")["global_landmarks"] == 1


@pytest.mark.parametrize(
    "route",
    [
        "/distance?source=a&target=b",
        "/path?source=a&target=b",
        "/search?source=a&keyword=go&keyword=chess",
        "/node?id=a",
        "/nodes?limit=1",
        "/keywords?",
        "/index?",
        "/admin/jobs?",
    ],
)
def test_parameters_that_are_not_understood_are_named(api, route):
    api.load("a b\n")
    api.until_held()
    plain = api.get(route).json()
    assert "ignored" not in plain
    answer = api.get(f"{route}&blocked=x&Exact=&blocked=y").json()
    assert answer == plain | {"ignored": ["blocked", "Exact"]}


def test_a_second_value_and_an_option_outside_its_body_are_named_too(api):
    api.load("a b\n")
    assert api.get("/distance?source=b&source=a&target=b").json()["ignored"] == ["source"]
    assert "ignored" not in api.get("/distance?source=a&source=a&target=b").json()
    batch = api.post("/distance/pairs?exact=true", json={"pairs": []})
    reindex = api.post("/admin/reindex?seed=1")
    assert [batch.json()["ignored"], reindex.json()["ignored"]] == [["exact"], ["seed"]]
    assert "ignored" not in api.put("/admin/graph?directed=true&seed=1", content="a b").json()


def test_head_answers_as_get_does_and_allow_is_complete(api):
    api.load("a b\n")
    for route in ("/healthz", "/readyz", "/", "/docs", "/distance?source=a&target=b", "/node?id=x"):
        head, get = api.head(route), api.get(route)
        assert (head.status_code, head.content) == (get.status_code, b"")
        assert head.headers["content-length"] == str(len(get.content))
    for path, operations in api.answer("/openapi.json")["paths"].items():
        methods = {method.upper() for method in operations}
        refusal = api.request("OPTIONS", path)
        assert refusal.status_code == 405
        assert set(refusal.headers["Allow"].split(", ")) == methods | {
            "HEAD" for method in methods if method == "GET"
        }


def test_a_redirect_names_no_scheme_or_host_and_keeps_a_proxys_prefix(api):
    assert api.get("/index/?a=1").headers["Location"] == "/index?a=1"
    prefix = {"X-Forwarded-Prefix": "/graph"}
    assert api.get("/docs/", headers=prefix).headers["Location"] == "/graph/docs"
    accepted = api.put("/admin/graph", content="a b", headers=prefix)
    assert accepted.headers["Location"] == f"/graph/admin/jobs/{accepted.json()['id']}"
    elsewhere = {"X-Forwarded-Prefix": "//example.org"}
    assert api.get("/docs/", headers=elsewhere).headers["Location"] == "/docs"


@pytest.mark.parametrize("prefix", ["/search", "/distance", "/admin"])
def test_a_prefix_may_be_how_a_route_starts(api, prefix):
    api.load("a b\n")
    headers, body = {"X-Forwarded-Prefix": prefix}, {"pairs": [["a", "b"]]}
    for start in ("", prefix):  # whether or not the proxy strips it
        assert api.get(f"{start}/search?source=a", headers=headers).json()["results"]
        assert api.post(f"{start}/distance/pairs", json=body, headers=headers).json()["distances"]
        assert api.get(f"{start}/admin/jobs", headers=headers).json()["jobs"]
    console = api.get("/graph?view=data", headers={"X-Forwarded-Prefix": "/graph"})
    assert console.headers["Location"] == "/graph/?view=data"


def test_a_default_gives_way_to_a_lower_limit(api, shared_place):
    api.load("".join(f"a {n}\n{n} b\n" for n in range(12)))
    with api_thread(**shared_place, max_k=5) as client:
        assert len(client.answer("/neighbors", id="a")["nodes"]) == 5
        assert len(client.answer("/search", source="a")["results"]) == 5
        assert client.get("/neighbors?id=a&limit=100").status_code == 422
        assert len(client.post("/search", json={"source": "a"}).json()["results"]) == 5
        with hopmark.Client(str(client.base_url)) as own:
            pages = (
                own.mutual("a", "b").nodes,
                own.paths("a", "b").paths,
                own.suggestions(0).results,
            )
        assert list(map(len, pages)) == [5] * 3


def test_a_long_list_of_keywords_is_answered_or_its_limit_is_named(api):
    words = [f"{n}".ljust(2000, "É") for n in range(64)]
    api.patch("/admin/edges", json={"add": [["a", "b"]]})
    api.patch("/admin/keywords", json={"add": [["b", word] for word in words]})
    found = api.post("/search", json={"source": "a", "keyword": words}).json()
    assert (found["results"][0]["id"], found["keywords"]) == ("b", list(map(str.lower, words)))
    refusal = api.post("/search", json={"source": "a", "keyword": list(map(str, range(30_000)))})
    assert "keyword: List should have at most 64" in refusal.json()["detail"]


def test_a_prefix_origins_and_what_kubernetes_puts_in_the_environment(place, monkeypatch):
    monkeypatch.setenv("PROMETHEUS_MULTIPROC_DIR", "")
    settings = {"root_path": "/graph/", "cors_origins": "https://a.example, https://b.example/"}
    with Api(**place, **settings) as process, Client(process.url, None) as client:
        assert "hopmark_store_up 1" in client.get("/metrics").text
        assert all(client.get(route).is_success for route in ("/healthz", "/graph/healthz"))
        assert client.get("/graph").headers["Location"] == "/graph/"
        assert client.get("/graph/admin/jobs").status_code == 401
        asking = {
            "Origin": "https://b.example",
            "Access-Control-Request-Method": "PATCH",
            "Access-Control-Request-Headers": "authorization",
        }
        for response in (
            client.options("/admin/edges", headers=asking).raise_for_status(),
            client.get("/admin/jobs", headers={"Origin": "https://b.example"}),
        ):
            assert response.headers["Access-Control-Allow-Origin"] == "https://b.example"
        stranger = client.get("/healthz", headers={"Origin": "https://c.example"})
        assert "Access-Control-Allow-Origin" not in stranger.headers


def test_no_origin_is_allowed_by_default(api):
    response = api.get("/healthz", headers={"Origin": "https://a.example"})
    assert "Access-Control-Allow-Origin" not in response.headers


def test_the_version_flag():
    assert run_hopmark("--version").stdout == f"hopmark {version('hopmark')}\n"
