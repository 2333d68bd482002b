"""What several tests do in the console."""

from playwright.sync_api import expect

from tests.support.processes import TOKEN


def open_data(page):
    page.goto("/?view=data")
    page.locator("#token").fill(TOKEN)
    page.keyboard.press("Enter")
    expect(page.locator("#token-help")).to_contain_text("accepted")


def choose(page, name, content):
    page.set_input_files("#upload-file", {"name": name, "mimeType": "text/csv", "buffer": content})
