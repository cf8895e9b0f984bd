"""The system's Chromium, and a study whose names would run if they were taken for code."""

import io
from contextlib import contextmanager

import pandas as pd
from playwright.sync_api import expect, sync_playwright

from tests.support.api import example_file
from tests.support.processes import PATIENCE
from tests.support.system import need_program

SCRIPT = "<script>alert(1)</script>"
MATH = "$x^$"
CHINESE = "教育年限"

# Without these, Chromium calls home as it starts.
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def awkward_lalonde():
    data = pd.read_csv(io.BytesIO(example_file("lalonde")))
    data["race"] = data["race"].replace({"hispan": '"><img src=x onerror=alert(2)>'})
    data = data.rename(columns={"age": SCRIPT, "re74": MATH, "educ": CHINESE, "re78": "<b>pay"})
    return data.to_csv(index=False).encode()


@contextmanager
def chromium():
    path = need_program("chromium", "chromium-browser")
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET)
        yield browser
        browser.close()


@contextmanager
def visit(browser, url):
    """A tab at `url`. A script error, a policy violation or an alert in any tab fails the test."""
    faults = []

    def on_console(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    def on_dialog(dialog):
        if dialog.type == "alert":
            faults.append(f"alert({dialog.message})")
        dialog.accept()

    with browser.new_context() as context:
        context.set_default_timeout(1000 * PATIENCE)
        context.on("console", on_console)
        context.on("dialog", on_dialog)
        context.on("weberror", lambda error: faults.append(str(error.error)))
        page = context.new_page()
        page.goto(url)
        yield page
    assert faults == []


def fits_one_sheet(browser, report):
    """Whether the first page of a report's HTML prints on one sheet of A4, and of Letter."""
    with visit(browser, "about:blank") as page:
        page.set_content(report)
        page.emulate_media(media="print")
        # Inside the margins, A4 is the narrower and Letter the shorter.
        page.set_viewport_size({"width": int(180 / 25.4 * 96), "height": 900})
        box = page.locator("#brief").bounding_box()
        return box["y"] + box["height"] < 247 / 25.4 * 96
