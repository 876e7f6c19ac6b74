"""The HTML report in a real browser."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from reports.results import Row

BROWSER = os.environ.get("CHROMIUM") or next(
    filter(None, map(shutil.which, ("chromium", "google-chrome"))), None
)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.mark.skipif(not BROWSER, reason="needs chromium on PATH, or its path in CHROMIUM")
@pytest.mark.slow
def test_tables_sort_and_series_hide_with_no_request_or_error(make, tmp_path):
    rows = [make.row("b", 0.9), make.row("<img src=x>", 0.0805), make.row("a", 10.0, objective=-2.0)]
    instance = make.instance(
        *rows, Row(method="z", role="external", status="unlicensed"), formula=r"\min_x f"
    )
    report = tmp_path / "report.html"
    report.write_bytes(make.files(make.results(instance))["report.html"])
    requests, errors = [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=BROWSER, args=QUIET).new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(report.as_uri())

        def sorted_by(number, heading):
            table = page.locator("table").nth(number)
            table.get_by_role("button", name=heading, exact=True).click()
            return table.locator("td:first-child").all_inner_texts()

        assert sorted_by(1, "time") == ["<img src=x>", "b", "a"]
        assert sorted_by(1, "time") == ["a", "b", "<img src=x>"]
        assert sorted_by(0, "objective")[::3] == ["a", "z"]
        assert sorted_by(0, "objective")[2:] == ["a", "z"]

        figure = page.locator("svg").last
        lines = figure.locator("[data-series]:visible")
        assert lines.count() == 6
        figure.get_by_role("button", name="b", exact=True).click()
        assert lines.count() == 4
        page.keyboard.press("Enter")
        assert lines.count() == 6

        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert requests == [report.as_uri()]
    assert errors == []
