"""`submit`, `compare` and `effects`, against the live service."""

import json
import re
import signal
import subprocess
import sys
import threading

import pandas as pd
import pytest
from click.testing import CliRunner
from flask import Response
from werkzeug.serving import make_server

from entirematch.cli import main, terminal
from entirematch.cli.client import Client
from entirematch.cli.effects import _show_estimates, _show_subgroups
from entirematch.runtime.settings import Settings
from entirematch.service.app import create_app
from tests.clients.relay import ERASURE, relay
from tests.clients.studies import COACHING, in_arms, in_imputations
from tests.clients.unheard_of import with_a_new_estimator, with_estimators_renamed
from tests.support.api import EXAMPLES, Api, class_of_twenty
from tests.support.processes import environment, free_port
from tests.support.survey import SPEC, survey

LALONDE = [EXAMPLES / "lalonde.csv", "--spec", EXAMPLES / "lalonde.spec.json"]


@pytest.fixture
def run(keyed_stack, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, key=keyed_stack.keys[0], exit_code=0):
        variables = {"ENTIREMATCH_URL": keyed_stack.url, "ENTIREMATCH_API_KEY": key}
        outcome = CliRunner().invoke(
            main, [*map(str, arguments)], env=variables, catch_exceptions=False
        )
        assert outcome.exit_code == exit_code, outcome.output
        return outcome

    return run


def line_of(outcome, opening):
    lines = (" ".join(line.split()) for line in outcome.stdout.splitlines())
    return next(line for line in lines if line.startswith(opening))


def test_submit_prints_the_balance_and_saves_the_units(run, tmp_path):
    outcome = run("submit", *LALONDE, "--report", "report.html")
    assert "Matched 116 of 185 treated to 221 of 429 controls." in outcome.stdout
    assert "610.2563 (proved optimal)" in outcome.stdout
    assert "69 of 185" in outcome.stdout
    assert "erase" not in outcome.output
    assert line_of(outcome, "race=black")
    assert "needs adjustment (married: Cox index" in outcome.stdout
    assert pd.read_csv("lalonde.units.csv")["set"].nunique() == 116
    assert "69 of 185" in (tmp_path / "report.html").read_text()


def test_flags_stand_in_for_the_spec_or_override_it(run):
    flags = "--id id --treatment treat --covariates age,educ,race,married --covariates nodegree"
    flags += ",re74,re75 --fine-balance race,nodegree --json --out units.dta"
    result = json.loads(run("submit", LALONDE[0], *flags.split()).stdout)
    assert result["summary"]["total_distance"] == pytest.approx(610.2563, rel=1e-6)
    assert len(pd.read_stata("units.dta")) == 614

    result = json.loads(run("submit", *LALONDE, "--method", "fixed_ratio", "--json").stdout)
    design = result["provenance"]["spec"]["design"]
    assert (design["method"], design["fine_balance"]) == ("fixed_ratio", [["race", "nodegree"]])


def test_calipers_and_labels_by_flags_and_advice_in_flags(run, tmp_path):
    pairs = [*LALONDE, "--method", "fixed_ratio"]
    assert "Set `--hard-caliper` to forbid" in run("submit", *pairs).stdout
    flags = ["--caliper", "0.05", "--caliper-units", "score", "--hard-caliper"]
    outcome = run("submit", *pairs, *flags, "--labels", '{"treatment": "Coaching"}', "--json")
    spec = json.loads(outcome.stdout)["provenance"]["spec"]
    caliper = {"width": 0.05, "units": "score", "hard": True}
    assert spec["distance"]["caliper"].items() >= caliper.items()
    assert spec["labels"]["treatment"] == "Coaching"

    (tmp_path / "spec.json").write_text('{"design": {"ratio": 2}}')
    flags = ["--spec", "spec.json", "--treatment", "treat", "--covariates", "age"]
    assert "design.ratio: " in run("submit", LALONDE[0], *flags, exit_code=1).stderr


def test_submit_saves_the_matched_rows_and_owns_up_to_guarded_ids(run, tmp_path):
    ids = [f"+1 217-555-{number:04}" for number in range(20)]
    (tmp_path / "job.json").write_text(json.dumps(class_of_twenty({"id": ids})))
    assert "apostrophe" in run("submit", "job.json").stderr
    outcome = run("submit", "job.json", "--out", "units.dta", "--matched", "rows.parquet")
    units = pd.read_stata("units.dta")
    assert units["id"].tolist() == ids and "apostrophe" not in outcome.stderr
    assert pd.read_parquet("rows.parquet")["id"].tolist() == units.dropna()["id"].tolist()


def test_a_whole_job_is_a_file_too(run):
    assert "28.9000" in run("submit", EXAMPLES / "small_example.job.json").stdout
    assert (
        line_of(run("compare", EXAMPLES / "small_example.job.json"), "Treated kept").count("8") == 8
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (
            ["--covariates", "agee", "--ratio", "2"],
            ['Did you mean "age"', "--ratio: `--ratio` has"],
        ),
        (["--caliper-units", "score"], ["--caliper: A caliper in the score's own units"]),
        (["--report", "report.pdf"], [".docx"]),
        (["--common-support", "fail"], ["The job failed"]),
        (["--out", "nowhere/units.csv"], ["no writable folder"]),
        (["--out", "units.xlsx"], [".dta"]),
        (["--url", "http://[bad"], ["not an address"]),
        (["--url", "match.invalid"], ["Write https://match.invalid"]),
    ],
)
def test_errors_are_sentences(run, tmp_path, arguments, words):
    outcome = run("submit", *LALONDE, *arguments, exit_code=1)
    assert all(word in outcome.stderr for word in words), outcome.stderr
    assert not any(tmp_path.iterdir())


def test_a_missing_key_service_or_spec_is_explained(run, tmp_path):
    assert "ENTIREMATCH_API_KEY" in run("submit", *LALONDE, key=None, exit_code=1).stderr
    closed = f"http://127.0.0.1:{free_port()}"
    assert "entirematch serve" in run("submit", *LALONDE, "--url", closed, exit_code=1).stderr
    assert "--treatment" in run("submit", LALONDE[0], exit_code=2).stderr
    (tmp_path / "spec.json").write_text('{"treatment": treat}')
    assert "line 1" in run("submit", LALONDE[0], "--spec", "spec.json", exit_code=1).stderr


def test_the_input_is_never_overwritten(run, tmp_path):
    (tmp_path / "study.csv").write_text("treat,age\n1,2\n0,3\n")
    flags = ["--treatment", "treat", "--covariates", "age", "--out", tmp_path / "study.csv"]
    assert "overwrite" in run("submit", "study.csv", *flags, exit_code=1).stderr


def test_users_text_stays_text(run, tmp_path):
    names = ["[bold]a[/red]", ":smile:", "b\x1b[2Jc", "d\u202ee"]
    request = class_of_twenty({name: [*range(20)] for name in names}, covariates=names)
    (tmp_path / "job.json").write_text(json.dumps(request))
    for command in ("submit", "compare"):
        shown = run(command, "job.json").stdout
        assert all(name in shown for name in ("[bold]a[/red]", ":smile:", r"b\x1b[2Jc"))
        assert "\x1b" not in shown and "\u202e" not in shown


def test_a_right_to_left_name_that_wraps_leaves_the_figures_in_order(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "_UNWRAPPED", 16)
    terminal.table(["", "a", "b"], [["\u05e9\u05db\u05e8 \u05e0\u05d8\u05d5", "132", "4567"]])
    shown = capsys.readouterr().out
    assert re.search("\u05e8\u200e +132 +4567\n\u05e0\u05d8\u05d5\u200e ", shown), ascii(shown)


def test_a_broken_download_is_fetched_again_and_the_date_of_erasure_is_told(run, keyed_stack):
    job = EXAMPLES / "small_example.job.json"
    with relay(keyed_stack.url) as (url, _):
        matched = run("submit", job, "--json", "--out", "units.csv", "--url", url)
        result = json.loads(matched.stdout)
        outcome = result["provenance"]["spec"]["covariates"][0]
        analyzed = run("effects", result["job"], "--outcomes", outcome, "--url", url)
        compared = run("compare", job, "--url", url)
    assert "Retrying" in matched.stderr
    assert len(pd.read_csv("units.csv")) == sum(map(result["summary"].get, ["treated", "controls"]))
    assert [each.stderr.count(ERASURE) for each in (matched, analyzed)] == [1, 1]
    assert "erase these jobs on 2031-06-30" in compared.stderr


def test_compare_runs_the_papers_four_designs_on_one_upload(run, keyed_stack, tmp_path):
    outcome = run("compare", *LALONDE, "--report", "designs.html")
    assert line_of(outcome, "Treated kept").endswith("185 of 185 185 of 185 116 of 185 116 of 185")
    assert line_of(outcome, "Controls used").endswith("185 429 221 221")
    assert line_of(outcome, "As precise as").endswith("128.6 128.6")
    assert line_of(outcome, "Detectable effect").endswith("0.35 0.35")
    assert "Variable ratio" in (tmp_path / "designs.html").read_text()

    ids = [line.split()[1] for line in outcome.stdout.splitlines() if line.startswith("Job ")]
    (dataset,) = {keyed_stack.store.jobs.get_shared(id).dataset_id for id in ids}
    api = Api(keyed_stack.url, keyed_stack.keys[0])
    assert dataset not in api.get("/v1/datasets").text
    totals = [api.read(f"/v1/jobs/{id}/result")["summary"]["total_distance"] for id in ids]
    assert totals == pytest.approx([21500.662649, 59634.458246, 581.164715, 610.256342])


def test_effects_of_the_jobs_data_and_of_a_later_file(run):
    job = json.loads(run("submit", *LALONDE, "--json").stdout)["job"]
    rows = pd.read_csv(LALONDE[0])
    means = rows.groupby(["treat", pd.read_csv("lalonde.units.csv")["set"]])["re78"].mean()
    expected = (means[1] - means[0]).mean()

    shown = run("effects", job, "--outcomes", "re78")
    assert float(line_of(shown, "Matched difference").split()[2].replace(",", "")) == pytest.approx(
        expected, abs=0.1
    )
    assert "two-sided" in shown.stdout
    rows[["re78", "id"]][::-1].to_csv("later.csv", index=False)
    flags = ["--outcomes", "re78", "--gammas", "1,1.2", "--adjust-for", "", "--json"]
    result = json.loads(run("effects", job, "later.csv", *flags).stdout)
    estimates = {row["estimator"]: row["estimate"] for row in result["estimates"]}
    assert estimates["effect"] == pytest.approx(expected) and "adjusted" not in estimates
    assert len(result["outcomes"][0]["sensitivity"]["mean"]["bounds"]) == 2
    assert "no such job" in run("effects", "nope", "--outcomes", "re78", exit_code=1).stderr


def test_a_new_estimator_prints_with_its_test_of_subgroups(run, keyed_stack, capsys):
    api = Api(keyed_stack.url, keyed_stack.keys[0])
    job = api.succeeded(SPEC | {"data": survey().to_dict("list")})
    flags = ["--outcomes", "lopsided", "--by", "psu", "--json"]
    result = json.loads(run("effects", job["id"], *flags).stdout)
    [outcome] = result["outcomes"]
    _show_estimates(outcome, with_a_new_estimator(result)["estimates"], 0.95, "att")
    _show_subgroups(outcome, with_estimators_renamed(result)["estimates"], 0.95)
    printed = capsys.readouterr().out
    assert re.search(r"Doubly robust, win odds \* +1.750 +- +1.250 to 2.500", printed)
    p_value = outcome["subgroups"]["difference"]["corrected"]["p_value"]
    assert f"Test that the effects are equal: p {p_value:.3f}." in printed


def test_a_lost_answer_is_retried_and_ctrl_c_cancels(redis_url, tmp_path):
    app, lost = create_app(Settings(redis_url=redis_url)), []

    @app.after_request
    def lose_the_first(response):
        if not lost:
            lost.append(response.status_code)
            return Response(status=502, headers={"Retry-After": "0"})
        return response

    server = make_server("127.0.0.1", 0, app, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    # A test run started in the background ignores SIGINT, and so would its children.
    heeding = "import signal as s; s.signal(s.SIGINT, s.default_int_handler)"
    program = [sys.executable, "-c", f"{heeding}; from entirematch.cli import main; main()"]
    with subprocess.Popen(
        [*program, "submit", *LALONDE, "--url", f"http://127.0.0.1:{server.port}"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
    ) as command:
        next(line for line in command.stderr if line.startswith("Job "))
        command.send_signal(signal.SIGINT)
        assert "Cancelled job" in command.stderr.read()
    server.shutdown()

    assert lost == [202]
    assert [job["status"] for job in app.test_client().get("/v1/jobs").json["jobs"]] == [
        "cancelled"
    ]


def test_the_demo(tmp_path):
    demo = subprocess.run(
        [sys.executable, EXAMPLES / "demo.py"],
        cwd=tmp_path,
        env=environment(api_keys="for-another-service"),
        capture_output=True,
        text=True,
    )
    assert demo.returncode == 0, demo.stderr
    assert "610.2563" in demo.stdout
    assert "Matched 185 of 185 treated" in demo.stdout
    assert "Corrected" in demo.stdout
    assert {path.name for path in (tmp_path / "demo-output").iterdir()} == {
        "service.log",
        *(
            f"lalonde{kind}.{file}"
            for kind in ("", "-auto")
            for file in ("units.csv", "report.html")
        ),
    }


def test_clusters_weights_and_subgroups_by_flags(run, tmp_path):
    data = pd.read_csv(EXAMPLES / "lalonde.csv")
    data["site"] = data.index // 12 + 100 * data["treat"]
    data.assign(w=1 + data["age"] / 50, works=data["re78"] > 0).to_csv(
        tmp_path / "sites.csv", index=False
    )
    design = "--method auto --balance-target wwc --required-measures age --match-clusters 2"
    matched = run(
        "submit", "sites.csv", *LALONDE[1:], *design.split(), "--cluster", "site", "--weights", "w"
    )
    assert "Baseline equivalence (WWC): satisfied." in matched.stdout
    assert "Treated clusters, and their controls" in matched.stdout
    job = matched.stderr.split("Job ")[1].split()[0]
    found = run("effects", job, "--outcomes", "works", "--by", "married").stdout
    for words in ("Corrected, risk ratio", "Errors by site", "Corrected effect by married"):
        assert words in found


def test_the_value_counted_and_nested_clusters(run, keyed_stack):
    job = Api(keyed_stack.url, keyed_stack.keys[0]).succeeded(
        SPEC | {"data": survey().to_dict("list")}
    )
    for flags in (
        ["--event-value", "Fail", "--cluster", "stratum,psu"],
        ["--event-value", '{"result": "Fail"}', "--cluster", "stratum", "--cluster", "psu"],
    ):
        outcome = run("effects", job["id"], "--outcomes", "result", *flags)
        assert 'the share with the value "Fail"' in outcome.stdout
        assert "Errors by stratum and psu: 10 treated and 20 control" in outcome.stdout
    guessed = run("effects", job["id"], "--outcomes", "result")
    assert "Set `--event-value` to" in guessed.output


def test_a_ratio_that_is_only_bounded_and_a_bound_that_is_withheld(run, keyed_stack):
    api = Api(keyed_stack.url, keyed_stack.keys[0])
    job = api.succeeded(SPEC | {"data": survey().to_dict("list")})
    outcomes = "only_treated,only_controls,lopsided"
    outcome = run("effects", job["id"], "--outcomes", outcomes)
    ratio = line_of(outcome, "Matched difference, risk ratio")
    assert "infinite" in ratio and "at least" in ratio
    assert "Huber's M: The bound is withheld" in outcome.stdout


def test_a_plan_by_flags_is_analyzed_whole_and_its_placebo_is_no_effect(run, tmp_path, monkeypatch):
    plan = "--primary re78,works --placebo height --subgroups married,nodegree --multiplicity holm"
    words = ["--units", "re78=dollars"]
    matched = run("submit", *LALONDE, *plan.split(), *words)
    assert "can detect an effect of 0.35" in matched.stdout
    assert "to come in a later file: works, height." in matched.stdout
    job = matched.stderr.split("Job ")[1].split()[0]
    rows = pd.read_csv(LALONDE[0])
    later = rows[["id"]].assign(works=rows["re78"] > 0, height=rows.index % 7 + 9 * rows["treat"])
    later.to_csv("later.csv", index=False)

    monkeypatch.setattr(Client, "download", lambda _, path: path.encode())
    saving = "--audience client --report client.docx --report tables.xlsx"
    found = run("effects", job, "later.csv", "--better", "works=higher", *saving.split())
    *_, p, adjusted = line_of(found, "re78 (dollars) primary").split()
    assert float(adjusted) == pytest.approx(2 * float(p), abs=0.002)
    effects, placebos = found.stdout.split("Placebo checks\n")
    for said in ("by married:", "by nodegree:", "Higher is better.", "a hidden difference"):
        assert said in effects
    assert "height: effect" not in effects and "cannot have changed “height”" in placebos
    for name in ("client.docx", "tables.xlsx"):
        assert (tmp_path / name).read_text() == f"/v1/jobs/{job}/report{name[-5:]}?audience=client"
    assert "no workbook" in run("compare", *LALONDE, "--report", "c.xlsx", exit_code=1).stderr


def test_a_panel_by_flags(run, tmp_path):
    castle = [EXAMPLES / "castle.csv", "--id", "sid"]
    refusal = run("submit", *castle, "--treatment", "post", "--covariates", "poverty", exit_code=1)
    assert "for periods or imputations, set `--time` or `--imputation`" in refusal.stderr
    assert "COLUMN=N" in run("submit", *castle, "--history", "poverty", exit_code=2).stderr

    flags = "--time year --start first_treat --follow-up 2 --history l_homicide=2 --primary pay"
    flags += " --history poverty=1 --matched stacked.csv --starts-plot starts.svg"
    outcome = run("submit", *castle, *flags.split())
    assert " of 13 " in line_of(outcome, "2007 2006")
    assert line_of(outcome, "l_homicide (1 earlier)")
    assert line_of(outcome, "poverty")
    assert pd.read_csv("stacked.csv")["event_time"].max() == 2
    assert "<svg" in (tmp_path / "starts.svg").read_text()

    later = pd.read_csv(castle[0]).rename(columns={"l_income": "pay"})
    later[["sid", "year", "pay", "l_homicide"]].to_csv("later.csv", index=False)
    job = outcome.stderr.split()[1]
    flags = "later.csv --outcomes pay,l_homicide --events-plot events.png"
    outcome = run("effects", job, *flags.split())
    assert line_of(outcome, "Corrected, time -2 (matched on)")
    assert "That test could have missed" in outcome.stdout
    assert line_of(outcome, "2008 ")
    assert outcome.stdout.partition("The estimates to report")[2].count("primary") == 1
    assert (tmp_path / "events.png").read_bytes().startswith(b"\x89PNG")


def test_arms_a_time_to_an_event_and_imputed_data_by_flags(run, tmp_path):
    in_arms().to_csv("arms.csv", index=False)
    study = ["submit", "arms.csv", "--treatment", "arm", "--covariates", "x1,x2"]
    assert "`--control-value`" in run(*study, exit_code=1).stderr
    flags = "--control-value none --population-arm advice --primary time,y --survival-time time"
    outcome = run(*study, *flags.split(), "--event", "died")
    assert line_of(outcome, f"“advice” as the treated, and “{COACHING}” as the controls")

    job = outcome.stderr.split()[1]
    flags = "--outcomes time --event died --horizon 10 --event-value dead --survival-plot km.svg"
    outcome = run("effects", job, *flags.split())
    assert outcome.stdout.count("Corrected, restricted mean *") == 2
    assert outcome.stdout.count("Follow-up is cut at 10") == 2
    assert line_of(outcome, "Corrected, risk difference") and "Gamma" not in outcome.stdout
    assert line_of(outcome, f"time (restricted mean), arm {COACHING}")
    assert " against " in outcome.stdout.partition("The arms against each other")[2]
    assert "coaching" in (tmp_path / "km-+_b_coaching.svg").read_text()
    assert "coaching" not in (tmp_path / "km-advice.svg").read_text()

    in_imputations().to_csv("draws.csv", index=False)
    flags = "draws.csv --treatment z --covariates x1,x2 --imputation .imp"
    outcome = run("submit", *flags.split())
    assert line_of(outcome, "Each of 2 imputations") and line_of(outcome, "Imputation ")
    outcome = run("effects", outcome.stderr.split()[1], "--outcomes", "y")
    assert line_of(outcome, "Estimate").endswith("information")
