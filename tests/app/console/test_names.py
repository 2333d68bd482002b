"""Naming a node in the console: to ask about it, and to change it."""

import pytest
from playwright.sync_api import expect

from tests.app.console.steps import open_data

NAMES = {"1": "Ann", "2": "Eve", "3": "Angela Merkel", "4": "Bo  Li", "5": "Cy Young"}
NAMES |= {f"s{n}": "Sam" for n in range(22)}


@pytest.fixture(autouse=True)
def named(api):
    api.load(
        "id,name,tags\n" + "".join(f"{id},{name},go\n" for id, name in NAMES.items()),
        "nodes",
        defer=True,
    )
    api.load("1 3\n3 4\n4 5\ns7 1\ns7 3\ns2 5\n2 2\n")


def ask(page, source):
    page.goto("/?target=1")
    page.locator("#distance-source").fill(source)
    page.keyboard.press("Enter")


@pytest.mark.parametrize(
    ("typed", "hops"),
    [("angela merk", "1 hop"), ("merkel angela", "1 hop"), ("bo li", "2 hops"), ("5", "3 hops")],
)
def test_a_text_that_can_mean_only_one_node_finds_it(page, typed, hops):
    ask(page, typed)
    expect(page.locator("#distance .figure")).to_have_text(hops)


def test_a_shared_name_is_asked_about_with_the_best_connected_first(page):
    page.goto("/?target=1")
    page.locator("#distance-source").fill("sam")
    expect(page.locator("#distance-source-hint")).to_have_text("The best-connected 8 of 22")
    page.keyboard.press("Enter")
    expect(page.locator("#distance-source-hint")).to_have_text(
        "22 nodes are called that. Choose one."
    )
    options = page.locator("#distance-source-options li")
    assert options.all_text_contents()[:3] == [
        "Sams7 · 2 edges",
        "Sams2 · 1 edge",
        "Sams0 · 0 edges",
    ]
    assert (options.count(), page.locator("#distance .figure").count()) == (22, 0)
    options.nth(1).click()
    expect(page.locator("#distance .figure")).to_have_text("4 hops")
    page.locator("#distance-source").fill("Sam")
    page.keyboard.press("Enter")
    expect(page.locator("#distance-source-hint")).to_contain_text("22 nodes are called that")


def test_a_failed_look_up_is_not_called_an_unknown_node(page):
    ask(page, "nobody")
    expect(page.locator("#distance-source-hint")).to_have_text("No node has this id or name.")
    page.route("**/nodes?*", lambda route: route.abort())
    page.locator("#distance-source").fill("Ann")
    expect(page.locator("#distance-source-hint")).to_contain_text("The look-up failed")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("does not answer")


def test_only_a_screen_with_no_question_shows_an_example(page):
    page.goto("/")
    expect(page.locator("#distance .example")).to_be_visible()
    page.goto("/?view=person&source=1")
    page.get_by_role("link", name="Distance").click()
    expect(page.locator("#distance-source")).to_have_value("Ann")
    expect(page.locator("#distance-target")).to_have_value("")
    page.get_by_label("Swap the two nodes").click()
    expect(page.locator("#distance-target")).to_have_value("Ann")
    expect(page.locator("#distance-source")).to_have_value("")


def change(page, button, kind="edges", **fields):
    page.locator("#change-kind").select_option(kind)
    for name, text in fields.items():
        page.locator(f"#change-{name}").fill(text)
    page.locator("#change").get_by_role("button", name=button, exact=True).click()
    return expect(page.locator("#change-outcome"))


def test_a_change_takes_names_and_says_what_it_did(page, api):
    open_data(page)
    change(page, "Add", id="Ann", target="eve").to_contain_text("Added, as revision")
    assert (api.distance(1, 2), api.answer("/index")["nodes"]) == (1, len(NAMES))
    change(page, "Add").to_have_text("That edge is there already. Nothing changed.")
    change(page, "Add", type="pays", time="2024-06-01").to_contain_text("Added")
    change(page, "Remove", type="").to_contain_text("Which edge from “Ann” to “Eve”?")
    page.get_by_role("button", name="Remove the one with no type").click()
    expect(page.locator("#change-outcome")).to_contain_text("Removed")
    assert api.answer("/path", source=1, target=2, edges=True)["edges"][0][0]["type"] == "pays"
    change(page, "Remove", type="*").to_contain_text("Removed")
    change(page, "Remove").to_contain_text("There is no such edge from “Ann” to “Eve”")
    page.locator("#change-target").fill("Zed")
    expect(page.locator("#change-target-hint")).to_contain_text("it will be a new one")
    change(page, "Add", type="").to_contain_text("“Zed” is a new node.")
    change(page, "Add", target="Angel")
    page.get_by_role("option", name="a new node").click()
    change(page, "Add").to_contain_text("“Angel” is a new node.")
    change(page, "Add", type="*").to_have_text("Type: * stands for all types, and is none itself.")
    change(page, "Add", "keywords", keyword="GO").to_contain_text("has that keyword already")
    change(page, "Remove", "keywords", keyword="tea").to_contain_text("does not have that keyword")
    change(page, "Add", "keywords", keyword="go, fast").to_contain_text("Added")
    change(page, "Add", "nodes", name="Ann", keyword="").to_contain_text("is there already")


def test_a_node_is_removed_only_once_that_is_confirmed(page, api):
    open_data(page)
    change(page, "Remove", "nodes", id="Ann", keyword="go").to_contain_text(
        "1 keyword, and its edges to 2 neighbours?"
    )
    page.get_by_role("button", name="Remove only that keyword").click()
    expect(page.locator("#change-outcome")).to_contain_text("Removed")
    change(page, "Remove", "nodes", keyword="")
    page.get_by_role("button", name="Keep it").click()
    assert api.answer("/node", id=1)["keywords"] == []
    change(page, "Remove", "nodes")
    page.get_by_role("button", name="Remove the node").click()
    expect(page.locator("#change-outcome")).to_contain_text("Removed")
    assert api.get("/node?id=1").status_code == 404
    expect(page.locator("#change-id")).to_have_value("")
