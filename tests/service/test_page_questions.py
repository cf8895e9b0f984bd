"""From messy files to the right effect by the page alone, past its questions and errors."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.api import Api
from tests.support.browser import SCRIPT, visit
from tests.support.messy_study import (
    PLAIN_SPEC,
    as_csv,
    messy_file,
    messy_workbook,
    plain_effect,
    pupils,
)
from tests.support.page import (
    analyze,
    answer,
    answer_all,
    choose,
    choose_file,
    held_back,
    match,
    press,
    start_match,
)
from tests.support.questions import INPUTS, recommended


def choose_input(page, name):
    choose_file(page, (INPUTS / name / "data.csv.gz").read_bytes(), f"{name}.csv.gz")


def set_reading(page, form, label, value):
    field = page.locator(form).get_by_label(label)
    if not field.is_visible():
        page.locator(form).get_by_text("Reading options").click()
    field.fill(value)
    field.blur()


def answers(page):
    return page.locator(".questions .answer strong")


def match_the_messy_file(page, api):
    start_match(page, messy_file(), treatment="group", id="pupil")
    expect(page.locator("#chosen")).to_have_text("Matching on 2: age, pretest.")
    press(page, "Match")
    answer_all(
        page, {"marks the treated": "2 (", "-99": "means missing", "left out": "Leave out 3 rows"}
    )
    return match(page, api, "Continue")


def analyze_the_messy_workbook(page, api):
    page.get_by_text("Estimate an effect").click()
    page.get_by_label("Outcome column").fill("score")
    choose_file(page, messy_workbook(), "later.xlsx", "#effects-form")
    press(page, "Estimate")
    answer_all(page, {"sheet": "Final", "has the ids": "Pupil no.", "999": "means missing"})
    return analyze(page, api, "Continue")


def test_from_messy_files_to_the_effect_of_plain_ones(browser, stack):
    api = Api(stack.url)
    effect = plain_effect(api)
    with visit(browser, stack.url) as page:
        match_the_messy_file(page, api)
        expect(page.locator("#summary")).to_contain_text("3 rows were left out")
        result = analyze_the_messy_workbook(page, api)
        assert recommended(result) == effect
        assert recommended(result)[0] == pytest.approx(5, abs=1)
        expect(answers(page)).to_have_count(6)
        assert recommended(analyze(page, api)) == effect
        set_reading(page, "#effects-form", "Not missing", "999")
        expect(answers(page)).to_have_count(5)

        # The later file's own fields do as well as the answers, and leave the first file alone.
        choose_file(page, messy_workbook(), "again.xlsx", "#effects-form")
        expect(answers(page)).to_have_count(3)
        set_reading(page, "#effects-form", "Sheet", "Final")
        set_reading(page, "#effects-form", "Also missing", "999")
        page.locator("#effects-form [name=id]").fill("Pupil no.")
        assert recommended(analyze(page, api)) == effect
        expect(page.locator("#file-form").get_by_label("Sheet")).to_have_value("")
        press(page, "Remove this file")
        for name in ("sheet", "missing", "id"):
            expect(page.locator(f"#effects-form [name={name}]")).to_have_value("")


def test_later_ids_are_not_taken_for_rows(browser, stack):
    folder = INPUTS / "later_ids_taken_for_rows"
    api = Api(stack.url)
    with visit(browser, stack.url) as page:
        choose_input(page, folder.name)
        choose(page, treatment="tutored", method="auto")
        page.get_by_text("Outcomes that will come in a later file").click()
        page.get_by_label("Their columns' names").fill("post")
        page.get_by_label("Role: post").select_option("primary")
        for name in json.loads((folder / "spec.json").read_text())["covariates"]:
            page.get_by_label(f"Match on: {name}", exact=True).check()
        match(page, api)
        choose_file(page, (folder / "later.xlsx").read_bytes(), "later.xlsx", "#plan-form")
        press(page, "Analyze the plan")
        answer(page, "stand for", "pupil_id")
        assert recommended(analyze(page, api, "Continue"))[0] == pytest.approx(4.6, abs=0.1)


def test_an_answer_holds_until_it_is_taken_back_or_its_column_changes(browser, stack):
    data = pupils()[["age", "group"]]
    data[SCRIPT] = data["group"].map({0: "<b>home", 1: "`id`"})
    data["group"] += 1
    treated = int((data["group"] == 2).sum())
    api = Api(stack.url)
    with visit(browser, stack.url) as page:
        choose_file(page, as_csv(data))
        choose(page, treatment="group")
        page.get_by_label("Match on: age").check()
        press(page, "Match")
        expect(page.get_by_role("radio").first).to_be_focused()
        for key in ("ArrowDown", "Tab", "Enter"):
            page.keyboard.press(key)
        expect(answers(page)).to_have_text([f"2 ({treated} rows)"])
        expect(page.locator("#job-done")).to_be_visible()
        choose(page, method="full")
        assert match(page, api)["summary"]["treated"] == treated

        page.get_by_role("button", name="Take back").click()
        expect(page.locator(".questions :checked")).to_have_count(0)
        answer(page, "marks the treated", "1 (")
        assert match(page, api, "Continue")["summary"]["treated"] == 150 - treated

        choose(page, treatment=SCRIPT)
        expect(answers(page)).to_have_count(0)
        press(page, "Match")
        expect(page.locator(".questions legend")).to_contain_text([SCRIPT])
        expect(page.locator(".questions label")).to_contain_text(["<b>home", "`id`"])
        answer(page, SCRIPT, "`id`")
        assert match(page, api, "Continue")["summary"]["treated"] == treated

        # Neither an answer nor a question that is on its way passes to the next file.
        choose(page, treatment="group")
        page.get_by_role("button", name="Take back").click()
        with held_back(page, "**/v1/jobs") as wait_for_request:
            press(page, "Match")
            wait_for_request()
            choose_file(page, as_csv(data.head(100)))
            expect(page.locator("#file-status")).to_contain_text("100 rows")
        expect(page.locator("#spec-form .questions")).to_be_empty()


def test_the_event_is_asked_for_and_a_field_overrules_the_answer(browser, stack):
    api = Api(stack.url)
    with visit(browser, stack.url) as page:
        choose_input(page, "several_reasons_for_censoring")
        choose(page, treatment="treated", method="entire_number")
        page.get_by_label("Match on: age").check()
        match(page, api)
        expect(page.locator("#events option")).to_have_attribute("value", "status")
        page.get_by_text("Estimate an effect").click()
        page.get_by_label("Outcome column").fill("days")
        page.get_by_label("Event column (optional)").fill("status")
        page.get_by_label("Horizon (optional)").fill("365")
        press(page, "Estimate")
        answer_all(page, {"marks the event": re.compile("^0"), "competing": "All are censored"})
        assert recommended(analyze(page, api, "Continue"))[0] == pytest.approx(101.01, abs=0.01)
        value = page.locator("label", has_text="Value to count")
        expect(value).to_contain_text("Set by your answer: 0 (121 rows)")

        # The second answer rested on the first.
        page.get_by_role("button", name="Take back").first.click()
        expect(answers(page)).to_have_count(0)
        answer(page, "marks the event", "Any but 0")
        analyze(page, api, "Continue")
        expect(answers(page)).to_have_count(1)
        value.locator("input").fill("0")
        expect(answers(page)).to_have_count(0)


def test_a_panel_whose_treatment_switches_off(browser, stack):
    api = Api(stack.url)
    with visit(browser, stack.url) as page:
        choose_input(page, "treatment_switches_off")
        page.get_by_label("The file is a panel").check()
        choose(page, time="t", id="unit", treatment="on", method="entire_number")
        page.get_by_label("Follow-up").fill("1")
        page.get_by_label("Outcome: y").check()
        page.get_by_label("Role: y").select_option("primary")
        page.get_by_label("Match on: size").check()
        press(page, "Match")
        answer(page, "switches off", "first starting")
        match(page, api, "Continue")
        effect = recommended(analyze(page, api, "Analyze the plan"))
        assert effect == pytest.approx((1.57, 1.36, 1.78), abs=0.01)


def test_reading_options_keep_to_their_file_and_spare_the_choices(browser, stack):
    with visit(browser, stack.url) as page:
        choose_file(page, messy_workbook(), "scores.xlsx")
        answer(page, "sheet", "Final")
        press(page, "Continue")
        expect(page.locator("#file-warnings")).to_contain_text("Final scores")
        expect(page.locator("#file-form label", has_text="Sheet")).to_contain_text("Final")
        set_reading(page, "#file-form", "Sheet", "Pilot")
        expect(page.locator("#file-warnings")).to_contain_text("Pilot scores")
        expect(answers(page)).to_have_count(0)
        expect(page.locator("#file-form summary")).to_contain_text("“Sheet”")

        choose_file(page, as_csv(pupils()))
        expect(page.locator("#file-status")).to_have_text("150 rows and 5 columns.")
        expect(page.locator("#file-form summary")).to_have_text("Reading options")
        choose(page, treatment="group", id="pupil")
        page.get_by_label("Outcome: score").check()
        page.get_by_label("Role: score").select_option("primary")
        press(page, "Select all")
        set_reading(page, "#file-form", "Header row", "3")
        expect(page.locator("#file-status")).to_contain_text("148 rows")
        set_reading(page, "#file-form", "Encoding", "nonesuch")
        expect(page.locator("#file-form .problem")).to_contain_text("nonesuch")
        set_reading(page, "#file-form", "Encoding", "")
        set_reading(page, "#file-form", "Header row", "")
        expect(page.locator("#file-status")).to_contain_text("150 rows")
        spec = match(page, Api(stack.url))["provenance"]["spec"]
        for option in ("id", "treatment", "covariates"):
            assert spec[option] == PLAIN_SPEC[option]
        assert spec["plan"]["primary"] == ["score"]


def test_select_all_ticks_no_column_that_has_a_role(browser, stack):
    data = pupils().assign(school=np.arange(150) // 5, weight=1.5, TeacherID=np.arange(150) % 9)
    data["paid"] = ["see notes", *range(149)]
    with visit(browser, stack.url) as page:
        start_match(page, as_csv(data), treatment="group")
        chosen = page.locator("#chosen")
        expect(chosen).to_contain_text("pupil, age, pretest, score, school, weight, paid.")
        choose(page, id="pupil", cluster="school", weights="weight")
        page.get_by_text("Outcomes that will come in a later file").click()
        page.get_by_label("Their columns' names").fill("score")
        expect(chosen).to_have_text("Matching on 3: age, pretest, paid.")
        press(page, "Select all")
        expect(chosen).to_have_text("Matching on 3: age, pretest, paid.")


def test_an_error_shows_the_fields_that_it_names_or_says_where_they_are(browser, stack):
    message = 'Column "`id`": set `reading.missing`, `panel.follow_up` or `reading.recode`.'
    refusal = {"errors": {"distance.caliper.width": [message]}}
    with visit(browser, stack.url) as page:
        page.route("**/v1/jobs", lambda route: route.fulfill(status=422, json=refusal))
        start_match(page, as_csv(pupils()), treatment="group")
        press(page, "Match")
        expect(page.locator("#spec-form .problem")).to_have_text(
            '“Caliper width”: Column "`id`": set “Also missing”, “Follow-up” (shown for a panel) '
            "or “reading.recode” (not on this page)."
        )
        expect(page.get_by_label("Caliper width")).to_be_visible()
        expect(page.locator("#file-form").get_by_label("Also missing")).to_be_visible()
