"""The console, driven in a real headless Chromium."""

import itertools
import re
import ssl

import pytest
from playwright.sync_api import expect

from tests.app.console.steps import choose, open_data
from tests.support.processes import TOKEN, eventually, paused
from tests.support.servers.relay import Relay
from tests.support.servers.tcp import certificate

MARKUP = "<img src=x onerror=document.title='owned'><b>Cy</b>"
NODES = f"id\tname\ttags\na\tAnn Lee\t\nb\tBo Li\tgo\nc\t{MARKUP}\tgo;<i>x</i>\n"


@pytest.fixture
def people(api):
    api.load(NODES, "nodes", defer=True)
    api.load("a b\nb c\nx y\n")


def test_a_distance_by_keyboard_and_its_address(page, people):
    page.goto("/?source=x&target=a")
    expect(page.locator("#distance .figure")).to_have_text("No route")
    page.get_by_label("From", exact=True).fill("lee")
    expect(page.get_by_role("option", name="Ann Lee")).to_be_visible()
    for key in ("ArrowDown", "Enter", "Tab", "Tab", "c", "Enter"):
        page.keyboard.press(key)
    for _ in range(2):
        expect(page.locator("#distance .verdict")).to_have_text("2 hops✓ Proven")
        expect(page.locator(".path bdi")).to_have_text(["Ann Lee", "Bo Li", MARKUP])
        expect(page.locator("#distance code")).to_contain_text("/distance?source=a&target=c")
        page.reload()
    page.go_back()
    expect(page.locator("#distance .figure")).to_have_text("No route")


@pytest.mark.parametrize("width", [1200, 360])
def test_a_search_draws_rings_and_a_path_and_names_stay_text(page, people, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto("/?view=search&source=a&keyword=<i>x</i>")
    expect(page.locator(".results bdi")).to_have_text([MARKUP])
    page.get_by_role("button", name="go", exact=True).click()
    expect(page.locator(".results b")).to_have_text(["1", "2"])
    page.locator(".dot circle").nth(1).click()
    expect(page.locator(".rings .step")).to_have_count(1)
    expect(page.locator(".path bdi")).to_have_text(["Ann Lee", "Bo Li", MARKUP])
    assert page.locator("main img, main i").count() == 0
    assert page.title() == "go around Ann Lee · Search · Hopmark"
    assert page.evaluate("document.documentElement.scrollWidth") == width


@pytest.mark.parametrize("width", [1200, 360])
def test_a_person_and_a_narrowed_search(page, api, width):
    page.set_viewport_size({"width": width, "height": 800})
    api.patch(
        "/admin/edges",
        json={"add": [["me", "p"], ["me", "q"], *(["q", i] for i in range(60)), ["p", 0]]},
    )
    api.patch(
        "/admin/nodes", json={"add": [{"id": i, "name": f"Róbert Longname {i}"} for i in range(20)]}
    )
    page.goto("/?view=person&source=me")
    page.locator(".suggestions button").first.click()
    expect(page.locator(".mutual bdi")).to_have_text(["p", "q"])
    expect(page.locator(".braid .edge")).to_have_count(4)
    page.locator(".mutual li button").last.click()
    page.get_by_role("button", name="More").click()
    expect(page.locator(".neighbors li")).to_have_count(61)

    page.goto("/?view=search&source=me&prefix=rob&k=20")
    expect(page.locator("#search .results b")).to_have_count(20)
    expect(page.locator(".rings .name[x]")).to_have_count(21)
    boxes = [name.bounding_box() for name in page.locator(".rings text:not([display])").all()]
    assert len(boxes) > 12
    assert not [pair for pair in itertools.combinations(boxes, 2) if overlap(*pair)]
    page.locator("#search-avoid").fill("q")
    page.get_by_label("Nearest", exact=True).fill("2")
    page.get_by_role("button", name="Search").click()
    expect(page.locator("#search .results bdi")).to_have_text(["Róbert Longname 0"])
    assert page.evaluate("document.documentElement.scrollWidth") == width

    page.goto("/?source=me&target=p")
    expect(page.locator("#distance .figure")).to_have_text("1 hop")
    page.locator("#distance-target").fill("1")
    expect(page.get_by_role("option")).to_have_count(8)
    page.get_by_role("button", name="Measure").click()
    expect(page.locator("#distance .figure")).to_have_text("2 hops")


def overlap(a, b):
    return all(
        a[start] + 1 < b[start] + b[size] and b[start] + 1 < a[start] + a[size]
        for start, size in [("x", "width"), ("y", "height")]
    )


def test_from_an_empty_service_to_an_upload_a_reindex_and_a_cancel(page, api, shared_worker):
    def upload(content):
        page.set_input_files(
            "#upload-file", {"name": "mine.csv", "mimeType": "text/csv", "buffer": content}
        )

    page.goto("/")
    page.get_by_role("link", name="Load an edge file").click()
    for token, reply in [("guess", "not the admin token"), (TOKEN, "accepted")]:
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        expect(page.locator("#token-help")).to_contain_text(reply)
    upload(b"p;q\nr\n")
    expect(page.get_by_role("alert")).to_contain_text("line 2")
    upload(b"2020-01-01;p;q\n2020-01-02;q;r\n2020-01-03;r;s\n")
    page.get_by_label("One end").select_option(label="Column 2, such as “p”")
    page.get_by_label("The other end").select_option("3")
    page.get_by_role("button", name="Read it so").click()
    expect(page.locator("#job")).to_contain_text("semicolon")
    assert api.get("/readyz").status_code == 503
    page.get_by_role("button", name="Go live").click()
    expect(page.locator("#headline")).to_have_text("4 nodes · 3 edges · exact")
    page.get_by_label("Landmarks").fill("1")
    page.get_by_role("button", name="Reindex").click()
    expect(page.locator("#headline")).to_contain_text("sketch")

    with shared_worker.holding():
        api.put("/admin/graph", content="a b\n")
        page.reload()
        expect(page.locator("#job")).to_contain_text("Computing labels")
        page.get_by_role("button", name="Cancel").click()
        expect(page.locator("#job")).to_contain_text("Cancelled")
    page.get_by_role("link", name="Index").click()
    expect(page.locator(".spread .muted")).to_have_text(["50.0%", "33.3%", "16.7%"])


def test_the_api_docs_work_offline(page):
    page.goto("/docs")
    expect(page.get_by_text("/distance/matrix").first).to_be_visible()


def test_the_console_and_the_docs_work_under_a_prefix_and_behind_tls(
    browser, api, people, tmp_path
):
    def strip_prefix(data):
        """What is outside the prefix belongs to another site."""
        return re.sub(rb"^GET /(graph/)?", lambda m: b"GET /" if m[1] else b"GET /other/", data)

    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(*certificate(tmp_path, "IP:127.0.0.1"))
    with Relay(api.base_url.port, strip_prefix, tls) as proxy:
        page = browser.new_page(ignore_https_errors=True)
        page.goto(f"https://127.0.0.1:{proxy.port}/graph/?source=a&target=c")
        expect(page.locator("#distance .verdict")).to_have_text("2 hops✓ Proven")
        page.get_by_role("link", name="API").first.click()
        for text in ("/healthz", "Try it out", "Execute"):
            page.get_by_text(text, exact=True).first.click()
        expect(page.locator(".live-responses-table")).to_contain_text("alive")
        expect(page.locator(".curl-command")).to_contain_text(f"{proxy.port}/graph/healthz")
        page.close()


def test_a_change_and_a_failing_rebuild(page, api):
    api.load("a b\n", method="exact", memory_budget=80)
    open_data(page)
    page.get_by_label("Node", exact=True).fill("b")
    page.get_by_label("Other end", exact=True).fill("c")
    for button, said, length in [("Add", "Added", 2), ("Remove", "Removed", None)]:
        page.get_by_role("button", name=button, exact=True).click()
        expect(page.locator("#change-outcome")).to_contain_text(f"{said}, as revision")
        assert api.distance("a", "c") == length
    eventually(lambda: api.answer("/index")["rebuild_error"])
    page.get_by_role("link", name="Index").click()
    expect(page.locator("#index")).to_contain_text("The last rebuild failed")


def test_a_file_that_was_not_accepted_never_goes_live(page, api, shared_worker):
    api.load("a b\n")
    open_data(page)
    choose(page, "abandoned.csv", b"x,y\n")
    with shared_worker.holding():
        page.get_by_role("button", name="Go live").click()
        expect(page.locator("#job")).to_contain_text("Computing labels")
        page.get_by_role("button", name="Cancel").click()
        expect(page.locator("#job")).to_contain_text("still staged")
    page.reload()
    expect(page.locator("#staged")).to_contain_text("abandoned.csv")
    page.get_by_role("button", name="Reindex").click()
    expect(page.locator("#job")).to_contain_text("It is live")
    page.get_by_label("It holds").select_option("nodes")
    choose(page, "names.csv", b"a,Ann\n")
    page.get_by_role("button", name="Go live").click()
    expect(page.locator("#job")).to_contain_text("It is live")
    assert (api.answer("/node", id="a")["name"], api.get("/node?id=x").status_code) == ("Ann", 404)
    page.get_by_role("button", name="Review").click()
    expect(page.locator("#job")).to_contain_text("How abandoned.csv was understood")
    page.get_by_role("button", name="Discard it").click()
    expect(page.locator("#staged")).to_be_empty()
    assert api.answer("/index")["staged"] == []


def test_another_browsers_file_is_not_published_nor_called_live(page, api, shared_worker):
    api.load("a b\n")
    open_data(page)
    choose(page, "mine.csv", b"x,y\n")
    expect(page.locator("#job")).to_contain_text("How mine.csv")
    api.load("p q\n", defer="named")
    page.get_by_role("button", name="Go live").click()
    expect(page.get_by_role("alert")).to_contain_text("is not staged")
    with paused(shared_worker):
        choose(page, "slow.csv", b"x,y\n")
        expect(page.locator("#job")).to_contain_text("Waiting for a worker")
        page.reload()
        expect(page.locator("#job")).to_contain_text("Waiting for a worker")
    expect(page.locator("#job")).to_contain_text("staged, and not live")
    assert api.distance("a", "b") == 1


def test_the_form_starts_from_the_live_graph_and_says_what_goes(page, api):
    api.load("a b 2\n", directed=True, weighted=True, landmarks=1)
    api.patch("/admin/edges", json={"add": [["b", "c", 1]]})
    open_data(page)
    choose(page, "new.csv", b"x,y,3\n")
    expect(page.locator(".replaced")).to_contain_text("2 directed, weighted edges. The changes")
    page.get_by_role("button", name="Go live").click()
    expect(page.locator("#job")).to_contain_text("It is live")
    assert [api.distance("x", "y"), api.distance("y", "x")] == [3, None]
    assert api.answer("/index")["options"] == {"landmarks": 1}
