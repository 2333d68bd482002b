"""Types, times, hubs and circles in the console; and that the screen agrees with its answer."""

import pytest
from playwright.sync_api import expect

from tests.app.console.steps import choose, open_data
from tests.support.following.followers import EXAMPLE, FollowerThread
from tests.support.processes import Api

LINKS = b"""source,target,type,when
ann,bo,pays,2024-01-10
cy,bo,calls,2024-03-05
ann,di,pays,2024-05-01
di,ed,pays,2024-05-02
ed,cy,pays,2024-05-03
ann,ed,blocks,2020-01-01
bo,di,calls,2020-01-01
bo,x,calls,2020-01-01
bo,y,calls,2020-01-01
"""


@pytest.fixture
def links(api):
    api.load(LINKS, directed=True, typed=True, time_column="when", avoid_edge_type="blocks")


@pytest.mark.parametrize("width", [1200, 360])
def test_filters_choose_the_path_and_its_steps_show_their_relations(page, links, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto("/?source=ann&target=cy")
    figure, steps = page.locator("#distance .figure"), page.locator("#distance .relations span")
    expect(figure).to_have_text("3 hops")
    expect(page.locator("#distance-since")).to_be_hidden()
    page.locator("#distance summary").click()

    def measure(name, value, hops):
        field = page.locator(f"#distance-{name}")
        field.select_option(value) if name == "direction" else field.fill(value)
        page.get_by_role("button", name="Measure").click()
        expect(figure).to_have_text(hops)

    measure("direction", "both", "2 hops")
    expect(steps).to_have_text(["pays 2024-01-10", "calls 2024-03-05"])
    assert [step.get_attribute("data-points") for step in steps.all()] == ["on", "back"]
    measure("since", "2024-02-01", "3 hops")
    measure("until", "2024-05-03", "No route")
    page.goto("/?source=ann&target=cy&direction=both")
    measure("max_via_degree", "4", "3 hops")
    page.locator("#distance-edge_type").click()
    page.get_by_role("option", name="All types").click()
    expect(steps).to_have_text(["blocks 2020-01-01", "pays 2024-05-03"])
    expect(page.locator("#distance summary")).to_have_text("Filters: 3 in use")
    measure("avoid_edge_type", "pais", "2 hops")
    expect(page.locator("#distance .notice")).to_have_text("No edge has the type “pais”.")
    assert page.evaluate("document.documentElement.scrollWidth") == width


def test_a_search_from_several_sources(page, links):
    page.set_viewport_size({"width": 360, "height": 600})
    page.goto("/?view=search&source=di&k=1&match=all")
    expect(page.locator("#search .verdict b")).to_have_text("The nearest 1 of 5")
    page.locator("#search summary").click()
    page.locator("#search-others").fill("an")
    page.get_by_role("option", name="ann").click()
    expect(page.locator("#search .results bdi")).to_have_text(["bo"])
    page.locator("#search .results button").click()
    expect(page.locator("#search .path bdi")).to_have_text(["ann", "bo"])
    expect(page.locator("#search .path")).to_be_in_viewport()


def test_a_circle_has_its_edges_and_the_counts_by_distance(page, links):
    page.goto("/?view=person&source=ann&target=ed")
    expect(page.locator(".circle .spoke")).to_have_count(2)
    expect(page.locator(".circle .edge title")).to_have_text(["bo → di calls 2020-01-01"])
    expect(page.locator(".reach .spread span")).to_have_text(
        ["1 hop", "2", "2 hops", "3", "3 hops", "1"]
    )
    expect(page.locator(".braid .relation")).to_have_text(["pays", "pays"])
    assert page.title() == "ann · Person · Hopmark"


def test_a_list_says_how_much_it_shows_and_keeps_the_focus(page, api):
    api.patch("/admin/edges", json={"add": [["me", f"n{n:03}"] for n in range(120)]})
    page.goto("/?view=person&source=me")
    for heading, focused in (("50 of 120", "n050"), ("100 of 120", "n100")):
        expect(page.locator(".neighbors h2")).to_have_text(f"{heading} neighbours")
        page.get_by_role("button", name="More").press("Enter")
        expect(page.locator(".neighbors").get_by_role("button", name=focused)).to_be_focused()


def test_the_screen_agrees_with_its_answer(page, api, links):
    api.patch("/admin/keywords", json={"add": [["cy", "go"]]})
    page.goto("/?view=search&source=ann&keyword=go")
    expect(page.locator("#search .proof")).to_have_text("✓ Proven")
    held = []
    page.route("**/search?*", lambda route: held.append(route))
    page.locator("#search-avoid").fill("di")
    with page.expect_request("**/search?*avoid=di*"):
        page.get_by_role("option", name="di").click()
    expect(page.locator("#search .answer")).to_have_attribute("aria-busy", "true")
    expect(page.locator("#search .proof")).to_have_count(0)
    page.unroute("**/search?*")
    page.reload()
    expect(page.locator("#search .verdict b")).to_have_text("No match is within reach")
    page.get_by_role("button", name="✕ di").click()
    expect(page.locator("#search .results bdi")).to_have_text(["cy"])
    page.goto("/?view=search&source=ann&keyword=goo")
    expect(page.locator("#search .answer")).to_contain_text("No node has the keyword “goo”")


def test_each_guess_can_be_changed_at_the_preview(page, api):
    def expect_reading(text):
        expect(page.locator("#job dl")).to_contain_text(text)

    open_data(page)
    choose(page, "links.csv", LINKS)
    expect_reading("source = source, target = target")
    page.get_by_label("Each edge's type").select_option("3")
    expect_reading("type = type")
    page.get_by_label("Each edge's time").select_option("3")
    expect(page.get_by_role("alert")).to_be_visible()
    page.get_by_label("Each edge's time").select_option("4")
    page.get_by_role("button", name="Read it so").click()
    expect_reading("time = when")
    page.get_by_label("One end").select_option("2")
    expect_reading("source = target, target = source")
    page.get_by_label("Direction").select_option("true")
    expect_reading("Directedyes")
    page.get_by_role("button", name="Go live").click()
    expect(page.locator("#job")).to_contain_text("It is live")
    (edge,) = api.answer("/path", source="bo", target="ann", edges=True)["edges"][0]
    assert (edge["type"], edge["time"], api.distance("x", "y")) == (
        "pays",
        "2024-01-10T00:00:00Z",
        None,
    )

    choose(page, "short.csv", b"from,to\na,b\n")
    expect_reading("Headeryes")
    page.get_by_label("The first row").select_option("false")
    expect_reading("Headerno")
    page.get_by_role("button", name="Go live").click()
    expect(page.locator("#headline")).to_contain_text("4 nodes")


def test_the_last_choice_about_a_file_is_the_one_that_counts(page, api):
    open_data(page)
    exported = (
        b"# Exported by Hopmark\n# Directed graph, weighted\nsource,target,weight,type\na,b,7,t\n"
    )
    choose(page, "edges.csv", exported)
    for label, shown in (("weight", "Weightedno"), ("type", "Ignored columnsweight, type")):
        page.get_by_label(f"Each edge's {label}").select_option("")
        expect(page.locator("#job dl")).to_contain_text(shown)
    page.get_by_label("More options").fill("source_column=2 target_column=1")
    page.keyboard.press("Tab")
    expect(page.locator("#job dl")).to_contain_text("source = target, target = source")
    page.get_by_role("button", name="Go live").click()
    expect(page.locator("#job")).to_contain_text("It is live")
    assert (api.distance("b", "a"), api.answer("/index")["edge_types"][0]["type"]) == (1, "")


def test_a_refusal_is_not_covered_by_an_earlier_jobs_end(page, api, shared_worker):
    api.load("a b\n")
    open_data(page)
    with shared_worker.holding():
        page.get_by_role("button", name="Reindex").click()
        expect(page.locator("#job")).to_contain_text("Computing labels")
        choose(page, "bad.csv", b"p;q\nr\n")
        expect(page.locator("#job")).to_contain_text("Waiting for a worker")
    expect(page.get_by_role("alert")).to_contain_text("line 2")


def test_a_node_table_can_be_emptied(page, api):
    api.load("id,name\na,Ann\n", "nodes", defer=True)
    api.load("a b\n")
    open_data(page)
    page.get_by_role("button", name="Empty it").click()
    assert api.answer("/node", id="a")["name"] == "Ann"
    page.get_by_role("button", name="Yes, empty it").click()
    expect(page.locator("#job")).to_contain_text("The node table is empty")
    assert (api.answer("/node", id="a")["name"], api.distance("a", "b")) == (None, 1)


def test_a_token_may_have_any_letter(browser, shared_place):
    with Api(**shared_place, admin_token="пароль") as process, browser.new_page() as page:
        page.goto(f"{process.url}/?view=data")
        for token, reply in [("ключ", "not the admin token"), ("пароль", "accepted")]:
            page.locator("#token").fill(token)
            page.keyboard.press("Enter")
            expect(page.locator("#token-help")).to_contain_text(reply)


@pytest.mark.parametrize("view", ["distance", "search", "person", "index", "data"])
def test_large_text_fits_a_phone(page, links, view):
    page.set_viewport_size({"width": 360, "height": 700})
    open_data(page)
    page.goto(f"/?view={view}")
    page.evaluate("document.documentElement.style.fontSize = '200%'")
    expect(page.locator(f"#{view} .curl, #{view} #upload")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_followed_database_shows(page, api, database):
    database.run(
        (EXAMPLE / "schema.sql").read_text() + "INSERT INTO user_tags VALUES (1, E'a\\nb')"
    )
    with FollowerThread(api, database, EXAMPLE / "hopmark.toml") as follower:
        follower.caught_up()
        page.goto("/?view=index")
        expect(page.locator("#database")).to_contain_text("StateFollowing")
        expect(page.locator("#database")).to_contain_text("Rows left out1.")
    page.reload()
    expect(page.locator("#database")).to_contain_text("The follower was told to stop.")
