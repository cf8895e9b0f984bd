import io
import threading
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import docx
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.clients.studies import COACHING, in_arms, in_imputations
from tests.support.api import EXAMPLES, Api, example_file, example_spec
from tests.support.browser import CHINESE, MATH, SCRIPT, awkward_lalonde, visit
from tests.support.processes import PATIENCE, until
from tests.support.stack import Stack
from tests.support.survey import survey

DRAWN = "images => images.every(image => image.complete && image.naturalWidth > 0)"
# The texts in which a digit or a Latin letter is painted left of the one before it on its line.
OUT_OF_ORDER = """() => {
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  const found = new Set();
  for (let node; (node = walker.nextNode()); ) {
    const boxes = [...node.data.matchAll(/[0-9a-z]/g)].map(({ index }) => {
      const range = new Range();
      range.setStart(node, index);
      range.setEnd(node, index + 1);
      return range.getBoundingClientRect();
    });
    const isBack = (box, k) => k && box.top === boxes[k - 1].top && box.left < boxes[k - 1].left;
    if (boxes.some(isBack)) found.add(node.data);
  }
  return [...found];
}"""


def choose_file(page, content, name="study.csv"):
    page.locator("#file-form [name=file]").set_input_files(
        {"name": name, "mimeType": "text/csv", "buffer": content}
    )


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def opened_by(page, name):
    with page.expect_popup() as opening:
        press(page, name)
    expect(opening.value.locator("#verdict")).to_be_visible()
    return opening.value


def test_from_upload_to_report(browser, keyed_stack):
    stack = keyed_stack
    with visit(browser, stack.url) as page:
        asked = []
        page.on("request", lambda sent: asked.append(sent.url))
        enter_key(page, "not-a-key")
        expect(page.locator("#key-form")).to_contain_text("does not know that key")
        enter_key(page, stack.keys[0])
        expect(page.locator("main")).to_be_visible()
        choose_file(page, awkward_lalonde())
        expect(page.locator("#file-status")).to_have_text("614 rows and 10 columns.")
        page.locator("[name=treatment]").select_option("treat")
        expect(page.get_by_role("button", name="Select all")).to_be_disabled()
        page.get_by_label("Outcome: <b>pay").check()
        press(page, "Select all")
        expect(page.get_by_label("Match on: <b>pay")).to_be_disabled()
        expect(page.locator("#chosen")).to_have_text(
            f"Matching on 7: {SCRIPT}, {CHINESE}, race, married, nodegree, {MATH}, re75."
        )
        page.get_by_label("Fine balance: race").check()
        page.get_by_label("Fine balance: nodegree").check()
        page.locator("[name=method]").select_option("entire_number")
        page.get_by_text("Words for the report").click()
        page.get_by_label("Name of the treatment").fill("Job training")
        page.get_by_label("Label: re75").fill("Pay in 1975")
        page.get_by_label("Title of the report").fill(f"First {SCRIPT}")
        press(page, "Match")
        expect(page.locator("#job-status")).to_contain_text("116 of 185 treated units to 221")

        page.get_by_text("Estimate an effect").click()
        expect(page.locator("#job-warnings")).to_contain_text("Set “Method” to “Automatic” for")
        expect(page.get_by_label("Outcome column")).to_have_value("<b>pay")
        press(page, "Estimate")
        expect(page.locator("#effects-status")).to_contain_text("The corrected effect on <b>pay is")
        with page.expect_download() as saved:
            press(page, "Download the estimates")
        assert "<b>pay,corrected,difference" in saved.value.path().read_text()

        report = opened_by(page, "Open the report")
        expect(report.locator("h1")).to_have_text(f"First {SCRIPT}")
        expect(report.locator("#question")).to_contain_text("“Job training” make to “<b>pay”")
        expect(report.locator("#compared")).to_contain_text("Pay in 1975")
        expect(report.locator("#verdict h2")).to_contain_text(
            "69 of 185 treated units were dropped"
        )
        expect(report.locator("#strata")).to_contain_text("Total distance is 610.3")
        expect(report.locator("#effects h3")).to_have_text("<b>pay")
        assert {SCRIPT, MATH, CHINESE} < set(report.locator("#balance th").all_inner_texts())
        assert report.locator("script").count() == 0
        expect(report.locator("#verdict")).to_have_css("border-left-width", "4px")
        report.wait_for_load_state()
        assert report.locator("img").count() == 7
        assert report.locator("img").evaluate_all(DRAWN)
        report.set_viewport_size({"width": 360, "height": 700})
        assert report.evaluate("document.documentElement.scrollWidth") == 360

        with page.expect_download() as saving:
            press(page, "Download the matched data")
        matched = pd.read_csv(saving.value.path())
        assert (len(matched), matched["set"].nunique()) == (116 + 221, 116)
        assert matched["weight"].sum() == pytest.approx(2 * 116)
        page.get_by_label("Format of the matched data").select_option("dta")
        with page.expect_download() as saving:
            press(page, "Download the matched data")
        assert pd.read_stata(saving.value.path())["id"].tolist() == matched["id"].tolist()
        with page.expect_download() as saving:
            press(page, "Download it for Word")
        assert docx.Document(saving.value.path()).core_properties.title == f"First {SCRIPT}"

        page.locator("[name=method]").select_option("full")
        page.get_by_label("Title of the report").fill(f"Second {MATH}")
        press(page, "Match")
        expect(page.locator("#job-status")).to_contain_text("185 of 185 treated units to 429")
        page.reload()
        expect(page.locator("#job-status")).to_contain_text("185 of 185 treated units to 429")
        page.get_by_label(f"Compare First {SCRIPT}").check()
        page.get_by_label(f"Compare Second {MATH}").check()
        comparison = opened_by(page, "Compare the selected jobs")
        expect(comparison.locator("#matches tbody th")).to_have_text(
            [f"First {SCRIPT}", f"Second {MATH}"]
        )

        press(page, "Make a share link")
        expect(page.locator("#share-link")).to_be_visible()
        shared = page.locator("#share-link input").input_value()
        assert Api(stack.url).get(shared).status_code == 200
        assert Api(stack.url).get(shared.replace("/report", "/sets")).status_code == 403
        page.get_by_label("Let the link show single units").check()
        press(page, "Make a share link")
        expect(page.locator("#share-link")).to_contain_text("each unit's id")
        wide = page.locator("#share-link input").input_value()
        assert Api(stack.url).get(wide.replace("/report", "/sets")).status_code == 200
        page.locator("#recent tr", has_text=f"Second {MATH}").get_by_text("Delete").click()
        expect(page.locator("#job")).to_be_hidden()
        assert Api(stack.url).get(shared).status_code == 404
        assert all(stack.url in url for url in asked)


def test_without_keys_the_page_explains_a_refusal_and_keeps_no_file(browser, stack):
    rows = [f"{'club' if i % 3 == 0 else 'home'};{10 + i % 7},5;{i % 5}" for i in range(30)]
    rows[4] = "home;12,5;see notes"
    api = Api(stack.url)

    def kept():
        return [one for one in api.read("/v1/datasets")["datasets"] if one["name"] == "club.csv"]

    with visit(browser, stack.url) as page:
        expect(page.locator("main")).to_be_visible()
        choose_file(page, "\n".join(["group;age;visits", *rows]).encode(), "club.csv")
        page.locator("[name=treatment]").select_option("group")
        page.locator("[name=treated_value]").select_option("club")
        press(page, "Match")
        expect(page.locator("#spec-form .problem")).to_contain_text("at least one")
        page.get_by_label("Match on: age").check()
        page.get_by_label("Match on: visits").check()
        press(page, "Match")
        expect(page.locator("#spec-form .problem")).to_contain_text("see notes")
        expect(page.locator("#spec-form .problem")).to_contain_text("in “Also missing”")

        page.get_by_text("Reading options").click()
        page.get_by_label("Also missing").fill("see notes")
        page.get_by_label("Also missing").blur()
        expect(page.locator("#columns")).to_contain_text("1 missing")
        press(page, "Match")
        expect(page.locator("#job-status")).to_contain_text("of 10 treated units")
        expect(opened_by(page, "Open the report").locator("h1")).to_have_text("club, automatic")
        until(lambda: len(kept()) == 1, "the first reading of the file to be erased")
        page.goto("about:blank")
        until(lambda: not kept(), "the file to be erased")


def test_the_page_carries_clusters_weights_and_subgroups(browser, stack):
    data = pd.read_csv(EXAMPLES / "lalonde.csv")
    data = data.assign(site=data.index // 12 + 100 * data["treat"], w=1 + data["age"] / 50)
    with visit(browser, stack.url) as page:
        expect(page.locator("main")).to_be_visible()
        choose_file(page, data.to_csv(index=False).encode())
        expect(page.locator("[name=priority] option:checked")).to_have_text("Least bias (default)")
        for name, value in {
            "treatment": "treat",
            "priority": "precision",
            "cluster": "site",
            "weights": "w",
            "members": "pooled",
            "wwc": "wwc",
        }.items():
            page.locator(f"#spec-form [name={name}]").select_option(value)
        page.get_by_label("Match on: age").check()
        page.get_by_label("Required: educ").check()
        press(page, "Match")
        expect(page.locator("#job-status")).to_contain_text("185 of 185 treated units")
        page.get_by_text("Estimate an effect").click()
        page.get_by_label("Outcome column").fill("re78")
        page.get_by_label("Subgroups").fill("married")
        press(page, "Estimate")
        expect(page.locator("#effects-status")).to_contain_text("The corrected effect on re78 is")
        report = opened_by(page, "Open the report")
        expect(report.locator("#effects")).to_contain_text("Corrected effect by married")
        expect(report.locator("body")).to_contain_text("and priority on precision")
        for words in ("We first matched", "Sampling weights (w)", "equivalence on educ was"):
            expect(report.locator("#methods")).to_contain_text(words)


def test_on_a_phone_with_a_caliper_and_then_reopened(browser, stack):
    with visit(browser, stack.url) as page:
        page.set_viewport_size({"width": 360, "height": 700})
        expect(page.locator("main")).to_be_visible()
        choose_file(page, example_file("lalonde"))
        page.locator("[name=treatment]").select_option("treat")
        page.get_by_label("This file has no outcomes").check()
        press(page, "Select all")
        expect(page.locator("#chosen")).to_contain_text("re78")
        page.get_by_label("Outcome: re78").check()
        expect(page.locator("#chosen")).not_to_contain_text("re78")
        page.get_by_label("Match on: re75").uncheck()
        page.locator("[name=method]").select_option("fixed_ratio")
        press(page, "Match")
        warnings = page.locator("#job-warnings")
        expect(warnings).to_contain_text("Set “Pairs outside the caliper” to “Bar them” to forbid")

        page.get_by_text("Caliper", exact=True).click()
        page.locator("[name=caliper_rule]").select_option("hard")
        page.locator("[name=caliper_units]").select_option("score")
        page.get_by_label("Caliper width").fill("0.05")
        press(page, "Match")
        expect(warnings).to_contain_text("of 185 treated")
        methods = opened_by(page, "Open the report").locator("#methods")
        expect(methods).to_contain_text("a strict caliper of 0.05 on the propensity score")
        clipped = "all => all.filter(one => one.scrollWidth > one.clientWidth).length"
        assert page.locator("html, .scroll").evaluate_all(clipped) == 0

        page.reload()
        suggested = page.locator("#outcomes option")
        expect(suggested).to_have_count(2)
        assert suggested.evaluate_all("all => all.map(one => one.value)") == ["re78", "re75"]


@pytest.fixture(scope="module")
def dashboards():
    """The example dashboard, at two origins of its own."""
    handler = partial(SimpleHTTPRequestHandler, directory=EXAMPLES / "dashboard")
    servers = [ThreadingHTTPServer(("127.0.0.1", 0), handler) for _ in range(2)]
    for server in servers:
        threading.Thread(target=server.serve_forever, daemon=True).start()
    yield [f"http://127.0.0.1:{server.server_port}" for server in servers]
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture(scope="module")
def firm(dashboards, tmp_path_factory):
    """A service with a key and a retention, which lets in the first dashboard."""
    settings = dict.fromkeys(("cors_origins", "frame_ancestors"), dashboards[0])
    settings |= {"api_keys": "dashboard-test-key-0123", "retention_seconds": 9 * 86_400}
    with Stack(tmp_path_factory.mktemp("firm"), **settings) as running:
        yield running


def enter_key(page, key):
    page.get_by_label("API key").fill(key)
    press(page, "Use this key")


@pytest.mark.parametrize("has_arrived", [True, False])
def test_forgetting_the_key_erases_the_upload(browser, firm, has_arrived):
    api = Api(firm.url, firm.keys[0])
    with visit(browser, firm.url) as page:
        enter_key(page, firm.keys[0])
        expect(page.locator("main")).to_be_visible()
        held = []
        page.route("**/v1/datasets", lambda route: held.append((route, route.fetch())))
        choose_file(page, example_file("lalonde"))
        until(lambda: page.wait_for_timeout(20) or held, "the upload")
        [(route, answer)] = held
        assert api.read("/v1/datasets")["total"] == 1
        if has_arrived:
            route.fulfill(response=answer)
            expect(page.locator("#file-status")).to_contain_text("614 rows")
        press(page, "Forget my key")
        if not has_arrived:
            route.fulfill(response=answer)
        expect(page.get_by_label("API key")).to_be_visible()
        assert api.read("/v1/datasets")["total"] == 0


def test_the_page_asks_before_it_sends_a_key_over_plain_http(browser, firm):
    elsewhere = "http://plain.invalid"
    keys = []

    def relay(route):
        keys.append(route.request.headers.get("authorization"))
        route.fulfill(response=route.fetch(url=route.request.url.replace(elsewhere, firm.url)))

    with visit(browser, "about:blank") as page:
        page.route("**/*", relay)
        page.goto(elsewhere)
        enter_key(page, firm.keys[0])
        page.get_by_label("Send it although").check()
        assert set(keys) == {None}
        press(page, "Use this key")
        expect(page.locator("main")).to_be_visible()
        page.unroute_all(behavior="ignoreErrors")


def test_a_name_reorders_no_figure_and_the_page_gives_the_date_of_erasure(browser, firm):
    api = Api(firm.url, firm.keys[0])
    data = in_arms().replace({"advice": "\u202eadvice", COACHING: "אימון אישי"})
    spec = {"treatment": "arm", "control_value": "none", "covariates": ["x1", "x2"]}
    job = api.succeeded(spec | {"name": "מחקר 12 34"}, data.to_csv(index=False).encode())
    api.succeeded({"outcomes": ["y"]}, path=job["links"]["effects"])
    date = api.read(job["links"]["self"])["expires_at"][:10]
    with visit(browser, f"{firm.url}/#{job['id']}") as page:
        enter_key(page, firm.keys[0])
        expect(page.locator("#job-parts tbody")).to_contain_text("advice")
        expect(page.locator("#job-expiry")).to_contain_text(f"will erase this job on {date}")
        assert page.evaluate(OUT_OF_ORDER) == []
        assert opened_by(page, "Open the report").evaluate(OUT_OF_ORDER) == []
    for link in ("client_report_docx", "report_xlsx"):
        with zipfile.ZipFile(io.BytesIO(api.get(job["links"][link]).content)) as file:
            text = b"".join(file.read(name) for name in file.namelist() if name.endswith(".xml"))
        assert "אימון אישי\u200e".encode() in text
        assert "\u202e".encode() not in text


def test_a_dashboard_embeds_a_job_from_a_listed_origin_only(browser, dashboards, firm):
    listed, unlisted = dashboards
    api = Api(firm.url, firm.keys[0])
    job = api.succeeded(example_spec("lalonde"), example_file("lalonde"))
    link = api.post(f"{job['links']['self']}/share").json()["url"]

    with visit(browser, listed) as page:
        page.get_by_label("Share link").fill(link)
        press(page, "Show")
        expect(page.locator("#treated")).to_have_text("116 of 185")
        expect(page.frame_locator("iframe").locator("#verdict h2")).to_contain_text("69 of 185")
        until(lambda: page.locator("img").evaluate_all(DRAWN), "the plots to load")

    with browser.new_page() as page:
        page.goto(unlisted)
        page.get_by_label("Share link").fill(link)
        press(page, "Show")
        expect(page.locator("#problem")).to_contain_text("ENTIREMATCH_CORS_ORIGINS")
        with page.expect_event(
            "requestfailed", lambda sent: sent.url == link, timeout=1000 * PATIENCE
        ) as failed:
            page.set_content(f'<iframe src="{link}"></iframe>')
        assert "BLOCKED_BY_RESPONSE" in failed.value.failure


def test_nested_clusters_and_the_value_counted(browser, stack):
    with visit(browser, stack.url) as page:
        choose_file(page, survey().to_csv(index=False).encode())
        page.locator("[name=treatment]").select_option("t")
        page.locator("#spec-form [name=cluster]").select_option("psu")
        page.get_by_label("Numbered within").select_option("stratum")
        page.get_by_label("Outcome: result").check()
        page.get_by_label("Match on: x").check()
        press(page, "Match")
        page.get_by_text("Estimate an effect").click()
        expect(page.get_by_label("Outcome column")).to_have_value("result")
        press(page, "Estimate")
        status = page.locator("#effects-status")
        expect(status).to_contain_text("the value “Pass”")
        expect(status).to_contain_text("Set “Value to count” to")
        page.get_by_label("Value to count").fill("Fail")
        press(page, "Estimate")
        expect(status).to_contain_text("the value “Fail”")
        expect(status).to_contain_text("on result is -0.")
        report = opened_by(page, "Open the report")
        expect(report.locator("#compared")).to_contain_text("10 clusters (stratum and psu)")
        for outcome, said in (("only_treated", "ratio is at least"), ("lopsided", "is withheld")):
            page.get_by_label("Outcome column").fill(outcome)
            press(page, "Estimate")
            expect(status).to_contain_text(f"effect on {outcome} is")
            expect(opened_by(page, "Open the report").locator("#effects")).to_contain_text(said)


def test_from_a_plan_to_the_clients_report(browser, stack):
    data = pd.read_csv(EXAMPLES / "lalonde.csv")
    later = data[["id"]].assign(**{"<i>works": data["re78"] > 0})
    data["height"] = 170 + data.index % 23 + 9 * data["treat"]
    with visit(browser, stack.url) as page:
        choose_file(page, data.to_csv(index=False).encode())
        page.locator("[name=treatment]").select_option("treat")
        page.get_by_label("Outcome: height").check()
        page.get_by_label("Outcome: re78").check()
        page.get_by_text("Outcomes that will come in a later file").click()
        page.get_by_label("Their columns' names").fill("<i>works")
        for name, role in {"re78": "primary", "<i>works": "secondary", "height": "placebo"}.items():
            page.get_by_label(f"Role: {name}").select_option(role)
        page.get_by_label("Unit: re78").fill("dollars")
        page.get_by_label("Better if: re78").select_option("higher")
        page.get_by_label("Subgroup: married").check()
        press(page, "Select all")
        press(page, "Match")
        expect(page.locator("#job-power")).to_contain_text("can detect an effect of")

        page.get_by_label("Later file of outcomes").set_input_files(
            {"name": "later.csv", "mimeType": "text/csv", "buffer": later.to_csv().encode()}
        )
        press(page, "Analyze the plan")
        results = page.locator("#plan-results")
        expect(results.locator("tbody th")).to_contain_text(
            ["re78dollars; higher is better", "<i>workspercentage points"]
        )
        expect(results.locator("tbody tr")).to_have_count(2)
        expect(results).to_contain_text("Placebo checksThe treatment cannot have changed “height”")
        page.get_by_text("Estimate an effect").click()
        page.get_by_label("Outcome column").fill("height")
        press(page, "Estimate")
        expect(page.locator("#effects-status")).to_contain_text("cannot have changed")
        expect(page.locator("#effects-status")).not_to_contain_text("effect on height")

        page.get_by_label("Report for").select_option("client")
        with page.expect_download() as saving:
            press(page, "Download the report")
        sent = saving.value.path().read_text()
        assert "subgroups of married" in sent and "What to try next" not in sent
        with page.expect_download() as saving:
            press(page, "Tables for Excel")
        assert saving.value.suggested_filename.endswith("client tables.xlsx")
        assert len(pd.read_excel(saving.value.path(), sheet_name=None, engine="openpyxl")) > 1


def test_a_panel_from_upload_to_event_times(browser, stack):
    content = (EXAMPLES / "castle.csv").read_bytes().replace(b"l_homicide", SCRIPT.encode())
    with visit(browser, stack.url) as page:
        choose_file(page, content)
        expect(page.get_by_label("History: poverty")).to_be_hidden()
        page.get_by_label("The file is a panel").check()
        for name, column in {"time": "year", "start": "first_treat", "id": "sid"}.items():
            page.locator(f"#spec-form [name={name}]").select_option(column)
        page.get_by_label("Follow-up").fill("2")
        page.get_by_label(f"Outcome: {SCRIPT}").check()
        page.get_by_label(f"Role: {SCRIPT}").select_option("primary")
        page.get_by_label(f"History: {SCRIPT}").fill("2")
        press(page, "Match")
        cohorts = ["2006", "2007", "2008", "2009", "2010"]
        expect(page.locator("#job-cohorts tbody th")).to_have_text(cohorts)

        press(page, "Analyze the plan")
        results = page.locator("#plan-results")
        expect(results.locator("h4")).to_have_text(SCRIPT)
        expect(results.locator("table").first.locator("tbody tr")).to_have_count(1)
        expect(results).to_contain_text("-2 (matched on, so no test)")

        page.get_by_text("Estimate an effect").click()
        page.get_by_label("Outcome column").fill("l_motor")
        press(page, "Estimate")
        expect(page.locator("#effects-status")).to_contain_text("l_motor, on average from the")
        expect(page.locator("#effects-over-time")).to_contain_text("That test could have missed")
        expect(page.locator("#job img")).to_have_count(3)
        until(lambda: page.locator("#job img").evaluate_all(DRAWN), "the plots to be drawn")


def test_arms_a_time_to_an_event_and_imputed_data(browser, stack):
    with visit(browser, stack.url) as page:
        choose_file(page, in_arms().to_csv(index=False).encode())
        page.locator("[name=treatment]").select_option("arm")
        page.locator("[name=method]").select_option("entire_number")
        page.get_by_label("Value of the controls").fill("none")
        page.get_by_label("Match all to one arm").fill("advice")
        for name in ("time", "y"):
            page.get_by_label(f"Outcome: {name}").check()
            page.get_by_label(f"Role: {name}").select_option("primary")
        page.locator("[name=survival_time]").select_option("time")
        page.locator("#plan [name=event]").fill("died")
        page.locator("#plan [name=horizon]").fill("10")
        press(page, "Select all")
        expect(page.locator("#chosen")).to_have_text("Matching on 4: x1, x2, x3, old.")
        press(page, "Match")
        expect(page.locator("#job-parts tbody")).to_contain_text(f"{COACHING}: ")

        page.get_by_label("Value of the event").fill("dead")
        press(page, "Analyze the plan")
        results = page.locator("#plan-results")
        expect(results.locator("table").first.locator("tbody tr")).to_have_count(4)
        expect(results.locator("h3").filter(has_text=f"time (arm {COACHING})")).to_be_visible()
        expect(results).to_contain_text("The arms against each other")

        page.get_by_text("Estimate an effect").click()
        page.get_by_label("Outcome column").fill("time")
        page.get_by_label("Event column (optional)").fill("died")
        page.get_by_label("Horizon (optional)").fill("5")
        press(page, "Estimate")
        said = "time (arm advice), as the mean time without the event, up to 5, is"
        expect(page.locator("#effects-status")).to_contain_text(said)
        expect(page.locator("#job img")).to_have_count(4)
        until(lambda: page.locator("#job img").evaluate_all(DRAWN), "the plots to be drawn")

        choose_file(page, in_imputations().to_csv(index=False).encode(), "draws.csv")
        expect(page.locator("#file-status")).to_contain_text("600 rows")
        page.locator("[name=treatment]").select_option("z")
        page.locator("[name=imputation]").select_option(".imp")
        page.get_by_label("Outcome: y").check()
        press(page, "Select all")
        expect(page.locator("#chosen")).to_have_text("Matching on 3: x1, x2, x3.")
        press(page, "Match")
        expect(page.locator("#job-parts")).to_contain_text("Each of 2 imputations")
        press(page, "Estimate")
        expect(page.locator("#effects-status")).to_contain_text("of the information is missing")
