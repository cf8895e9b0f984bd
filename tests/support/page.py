"""Using the page as a user does, and checking that it shows what the service gave."""

import re
from contextlib import contextmanager

from playwright.sync_api import expect

from tests.support.processes import until


def choose_file(page, content, name="study.csv", form="#file-form"):
    page.locator(f"{form} [name=file]").set_input_files(
        {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    )


def answer(page, question, choice):
    """Tick the choice with these words, of the open question with those."""
    page.locator(".questions").get_by_role("group", name=question).get_by_label(choice).check()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def answer_all(page, choices):
    """Answer just these questions, in whatever rounds they come, but leave the last to be sent."""
    questions = page.locator(".questions legend")
    while True:
        expect(questions.first).to_be_visible()
        expect(page.locator(".questions :checked, .problem:visible")).to_have_count(0)
        for text in questions.all_text_contents():
            [words] = [words for words in choices if words in text]
            answer(page, words, choices.pop(words))
        if not choices:
            return
        press(page, "Continue")


def choose(page, **columns):
    for name, column in columns.items():
        page.locator(f"#spec-form [name={name}]").select_option(column)


def start_match(page, content, **columns):
    choose_file(page, content)
    choose(page, **columns)
    page.get_by_label("This file has no outcomes").check()
    press(page, "Select all")


def job_path(page):
    return f"/v1/jobs/{page.url.partition('#')[2]}"


def pieces_of(block):
    """A block's texts in order, less the options that the page respells."""
    columns = block.get("columns", [])
    rows = zip(*([column["heading"], *column["cells"]] for column in columns), strict=True)
    texts = [block.get("lead", ""), block["text"], *(cell for row in rows for cell in row)]
    return [piece for text in texts for piece in re.split(r"`[^`]*`", text)]


def expect_blocks(holder, blocks):
    """The holder has these blocks in order, and no other check, table or plot."""
    assert blocks
    pieces = [piece for block in blocks for piece in pieces_of(block)]

    def is_shown():
        rest = holder.text_content()
        for piece in filter(None, pieces):
            _, found, rest = rest.partition(piece)
            if not found:
                return False
        return True

    until(is_shown, "the blocks to be shown")
    for kind, selector in {"check": ".check", "table": "table", "plot": "figure"}.items():
        details = [block["detail"] for block in blocks if block["type"] == kind]
        expect(holder.locator(selector)).to_have_count(len(details))
        expect(holder.locator(f"details {selector}")).to_have_count(sum(details))


def match(page, api, button="Match"):
    """Press the button, check that the page shows the new job's summary, and return its result."""
    before = page.url
    press(page, button)
    page.wait_for_url(lambda url: url != before)
    api.read(job_path(page), wait=60)
    result = api.read(f"{job_path(page)}/result")
    expect(page.locator("#job-done")).to_be_visible()
    expect_blocks(page.locator("#summary"), result["document"]["blocks"])
    return result


def expect_estimates(page, api, **query):
    blocks = api.read(f"{job_path(page)}/estimates.json", **query)["blocks"]
    expect_blocks(page.locator("#estimates"), blocks)


def analyze(page, api, button="Estimate"):
    """Press the button, check that the page shows the job's estimates, and return the result."""
    with page.expect_response(lambda response: response.request.method == "POST") as asked:
        press(page, button)
    assert asked.value.ok, asked.value.text()
    result = api.read(asked.value.headers["location"], wait=60)["result"]
    expect(page.locator("#job-done form button:disabled")).to_have_count(0)
    expect_estimates(page, api)
    return result


@contextmanager
def held_back(page, pattern):
    """Hold back the answer to the next such request until the block ends. Yields a wait for it."""
    held = []

    def hold_the_first(route):
        if held:
            route.fallback()
        else:
            held.append((route, route.fetch()))

    page.route(pattern, hold_the_first)
    yield lambda: until(lambda: page.wait_for_timeout(20) or held, "the request")
    [(route, response)] = held
    with page.expect_event("requestfinished", lambda sent: sent == route.request):
        route.fulfill(response=response)
    page.wait_for_timeout(100)  # for the page to act on it
