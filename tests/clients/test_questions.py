"""Each client's questions, answered by pasting what it printed. R's are in its own package."""

import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from benchmarks.coverage.clusters import unnamed_schools, unnamed_states
from entirematch.cli import main
from entirematch.cli.option_flags import flags_for
from entirematch.cli.study_files import request_of
from entirematch.pipeline.study import Study
from entirematch_client import Client, EntirematchError
from entirematch_client._keywords import from_keywords
from entirematch_client._messages import visible
from tests.support import sfi
from tests.support.api import Api
from tests.support.questions import INPUTS, merged, recommended

pytestmark = pytest.mark.filterwarnings("ignore::entirematch_client.EntirematchWarning")

AWKWARD = "é\"'`x' $HOME \\ (a)) // {b} __ שכר"
PANEL = {"time": "t", "follow_up": 1}
POOLED = (1.60, 0.75, 2.44)


def read_input(name):
    return pd.read_csv(INPUTS / name / "data.csv.gz")


def pasted(printed, words):
    """What is printed under each choice whose label has these words."""
    found = re.findall(r"For “(.*)”, add:\n +(.*)", printed)
    return [text for label, text in found if re.search(words, label)]


def shell_words(text):
    ran = subprocess.run(["sh", "-c", f"printf '%s\\0' {text}"], capture_output=True, check=True)
    return ran.stdout.decode().split("\0")[:-1] if text else []


class Refused(Exception):
    pass


class Driver:
    """`match` and `effects` take text in the client's syntax, and raise what a refusal printed."""

    def __init__(self, stack, monkeypatch, folder):
        monkeypatch.setenv("ENTIREMATCH_URL", stack.url)
        monkeypatch.setenv("ENTIREMATCH_API_KEY", stack.keys[0])
        monkeypatch.setitem(sys.modules, "sfi", sfi)
        monkeypatch.syspath_prepend(sfi.ADO_FOLDER)
        monkeypatch.chdir(folder)
        self.api = Api(stack.url, stack.keys[0])

    def answering(self, call, typed, *labels):
        """Paste the choices with these labels, as many at a time as are offered."""
        texts = [typed]
        while True:
            try:
                return call(self.separator.join(texts))
            except Refused as refusal:
                new = [text for words in labels for text in pasted(str(refusal), words)]
                assert new and not set(new) & set(texts), refusal
                assert "add to the request" not in str(refusal)
                texts += new

    def figures(self):
        analyses = self.api.read(f"/v1/jobs/{self.job}/effects")["analyses"]
        return recommended(max(analyses, key=lambda each: each["created_at"])["result"])


class Python(Driver):
    separator = ", "

    def match(self, typed):
        self.matched = self._run(f"Client().match(self.data, {typed})")
        self.job = self.matched.id

    def effects(self, typed):
        self._run(f"self.matched.effects({typed})")

    def weighted(self):
        return self.matched.matched_data()

    def _run(self, code):
        try:
            return eval(code)
        except EntirematchError as error:
            choices = [choice for question in error.questions for choice in question["choices"]]
            assert len(pasted(str(error), "")) == len(choices)
            raise Refused(error) from None


class Command(Driver):
    separator = " "

    def match(self, typed):
        self.data.to_csv("data.csv", index=False)
        self.job = self.run(f"submit data.csv --json --matched matched.csv {typed}")["job"]

    def effects(self, typed):
        self.run(f"effects {self.job} --json {typed}")

    def weighted(self):
        return pd.read_csv("matched.csv")

    def run(self, typed):
        outcome = CliRunner().invoke(main, shell_words(typed), catch_exceptions=False)
        if outcome.exit_code:
            raise Refused(outcome.stderr)
        return json.loads(outcome.stdout)


class Stata(Driver):
    separator = " "

    def match(self, typed):
        sfi.session.reset()
        for name, values in self.data.items():
            is_text = values.dtype == "str"
            sfi.session.generate(
                name, values.fillna("") if is_text else values, "str80" if is_text else "double"
            )
        self._run("entirematch", typed)
        self.job = sfi.session.r["job"]
        sfi.session.sort(np.random.default_rng(0).permutation(len(self.data)))

    def effects(self, typed):
        self._run("entirematch_effects", typed)

    def weighted(self):
        data = pd.DataFrame({name: sfi.session.column(name) for name in sfi.session.variables})
        return data[data["em_weight"] > 0].rename(columns={"em_weight": "weight"})

    def _run(self, command, typed):
        varlist, _, options = typed.partition(",")
        if sfi.session.run(command, varlist, **sfi.options_typed(command, options.strip())):
            raise Refused("\n".join(sfi.session.errors))


@pytest.fixture
def start(keyed_stack, monkeypatch, tmp_path):
    def start(kind, data=None):
        client = kind(keyed_stack, monkeypatch, tmp_path)
        client.data = data
        return client

    return start


def difference(data, outcome, is_treated):
    means = [np.average(arm[outcome], weights=arm["weight"]) for _, arm in data.groupby(is_treated)]
    return means[1] - means[0]


@pytest.mark.parametrize(
    ("kind", "study", "analysis"),
    [
        (
            Python,
            'treatment="arm", covariates=["age"], diagnostics={"covariates": ["é__1", "pay"]}, '
            'id="id", reading={"missing_by_column": {"age": [999]}}',
            '"days", survival={"event": "status", "horizon": 365}',
        ),
        (
            Command,
            "--id id --treatment arm --covariates age --report-on é__1,pay "
            """--reading '{"missing_by_column": {"age": [999]}}'""",
            "--outcomes days --event status --horizon 365",
        ),
        (
            Stata,
            'arm age, id(id) diagnostics(é__1 pay) missingbycolumn({"age": [999]})',
            "days, event(status) horizon(365)",
        ),
    ],
)
def test_pasted_answers_combine_and_lead_to_the_right_effect(start, kind, study, analysis):
    data = read_input("event_coded_1_2")
    plain = Study(
        data.assign(status=data["status"] - 1),
        {"id": "id", "treatment": "treated", "covariates": ["age"]},
    )
    right = plain.estimate(outcomes=["days"], survival={"event": "status", "horizon": 365})
    data["arm"] = data["treated"].map({1: AWKWARD, 0: "other"})
    data["status"] = data["status"].mask((data["status"] == 1) & (data.index % 2 == 0), 3)
    for name in ("é__1", "pay"):
        data[name] = (20 + data.index % 23).where(data.index >= 9, -99)
    client = start(kind, data)
    client.answering(client.match, study, "HOME", "means missing")
    spec = client.api.read(f"/v1/jobs/{client.job}/result")["provenance"]["spec"]
    assert spec["reading"]["missing_by_column"] == {"age": [999], "é__1": [-99], "pay": [-99]}
    client.answering(client.effects, analysis, r"^2 \(", "All are censored")
    assert client.figures() == pytest.approx(recommended(right))


@pytest.mark.parametrize(
    ("kind", "study", "analysis"),
    [
        (Python, 'treatment="arm", covariates=["age"], cluster="site"', '"days"'),
        (Python, 'treatment="arm", covariates=["age"], cluster="site", id="id"', '"days"'),
        (Command, "--treatment arm --covariates age --cluster site", "--outcomes days"),
        (Stata, "arm age, cluster(site)", "days"),
        (Stata, "arm age, cluster(site) id(id)", "days"),
    ],
)
def test_weights_and_outcomes_keep_their_rows_when_some_are_left_out(start, kind, study, analysis):
    data = read_input("event_coded_1_2").sample(frac=1, random_state=0)
    data["arm"] = (data["treated"] + 1).mask(data.index % 31 == 0)
    data["site"] = (data["id"] % 40).mask(data.index % 17 == 0)
    client = start(kind, data.drop(columns="treated"))
    client.answering(client.match, study, r"^2 \(", "Leave out")
    client.effects(analysis)
    rows = client.weighted()
    assert rows[["arm", "site"]].notna().all(axis=None)
    [analysis] = client.api.read(f"/v1/jobs/{client.job}/effects")["analyses"]
    [row] = [row for row in analysis["result"]["estimates"] if row["estimator"] == "effect"]
    assert row["estimate"] == pytest.approx(difference(rows, "days", rows["arm"] == 2))
    assert abs(difference(rows, "age", rows["arm"] == 2)) < 0.5


IMPUTED = [
    (Python, 'treatment="treated", covariates=["age", "score"]', '"y"'),
    (Command, "--treatment treated --covariates age,score", "--outcomes y"),
    (Stata, "treated age score,", "y"),
]


@pytest.mark.parametrize(("kind", "study", "analysis"), IMPUTED)
@pytest.mark.parametrize(
    "name", ["draws_without_ids", "draws_numbered_from_zero", "original_numbered_as_a_draw"]
)
def test_imputations_are_asked_about_and_pooled_however_they_are_numbered(
    start, name, kind, study, analysis
):
    data = read_input(name).rename(columns={"draw": "_Imputation_", "id": "_mi_id"})
    client = start(kind, data)
    client.answering(client.match, study, "Pool")
    client.effects(analysis)
    assert client.figures() == pytest.approx(POOLED, abs=0.01)
    rows = client.weighted()
    by_imputation = rows.groupby(data.columns[-1])
    assert by_imputation.ngroups == 5
    estimates = client.api.read(f"/v1/jobs/{client.job}/effects")["analyses"][0]["result"]
    [row] = [row for row in estimates["estimates"] if row["estimator"] == "effect"]
    differences = [difference(own, "y", "treated") for _, own in by_imputation]
    assert row["estimate"] == pytest.approx(np.mean(differences))


@pytest.mark.parametrize(
    ("kind", "study"),
    [(Python, 'treatment="treated", covariates=["score"]'), (Stata, "treated c.age#c.score")],
)
def test_wide_imputations_are_not_matched_on_their_original(start, kind, study):
    with pytest.raises(Refused, match="mi convert flong"):
        start(kind, read_input("stata_wide_imputations")).match(study)


def test_the_command_asks_for_the_sheet_and_for_what_later_ids_stand_for(start):
    data = read_input("later_ids_taken_for_rows")
    client = start(Command, data)
    study = "--treatment tutored --covariates age,pre,sex"
    client.match(f"{study} --method auto")
    later = f"{INPUTS}/later_ids_taken_for_rows/later.xlsx --outcomes post"
    client.answering(client.effects, later, "pupil_id")
    assert client.figures()[0] == pytest.approx(4.6, abs=0.1)

    with pd.ExcelWriter("years.xlsx") as workbook:
        data[:100].to_excel(workbook, sheet_name="Last year", index=False)
        data[100:180].to_excel(workbook, sheet_name="This year's $", index=False)
    compared = client.answering(client.run, f"compare years.xlsx --json {study}", "This year")
    assert {job["treated"] for job in compared["jobs"]} == {sum(data["tutored"][100:180] == "yes")}


def test_a_later_id_is_never_taken_for_a_row_number(start):
    data = read_input("later_ids_taken_for_rows")
    stata = start(Stata, data)
    stata.match("tutored age")
    for options in ("id(pupil_id)", "jobidcolumn(pupil_id)"):
        with pytest.raises(Refused, match=r"(?i)leave out"):
            stata.effects(f"pre, {options}")
    python = start(Python, data)
    python.match('treatment="tutored", covariates=["age"]')
    for options in ('id="pupil_id"', 'job_id_column="pupil_id"'):
        with pytest.raises(Refused, match="leave out"):
            python.effects(f'"pre", self.data[::-1], {options}')


GIVEN = {"event_value": {"result": "Pass"}, "survival": {"event": "status", "censored": ["9"]}}
CHANGES = [
    {"event_value": {AWKWARD: AWKWARD, "_x_": True, "µ": "007"}},
    {"event_value": "{a"},
    {"event_value": ""},
    {"by": "a\nb\x1b"},
    {"survival": {"censored": [], "competing": ["", "a,b", -1.5]}},
    {"survival": {"censored": ["left"], "horizon": 1e-3}, "drop_unassigned": True},
    {"drop_unassigned": False, "cluster": None},
    {"reading": {"recode": {"a__b": {AWKWARD: None}}, "delimiter": "\t"}},
    {"reading": {"missing_by_column": {"pay, net": [-99]}}, "outcomes": ["a", "b"]},
]


@pytest.mark.parametrize("change", CHANGES)
def test_any_answer_survives_printing_and_pasting(start, change):
    start(Stata)
    expected = merged(GIVEN, change)
    session = Client()._session
    typed = visible(session._keywords_for(change))
    keywords = GIVEN | eval(f"dict({typed})")
    assert from_keywords(keywords, session.keywords) == expected

    command = main.commands["effects"]
    flags = """job --event-value '{"result": "Pass"}' --event status --censored 9"""
    words = shell_words(f"{flags} {visible(flags_for(change, command))}")
    given = command.make_context("effects", words).params
    changes = given.pop("changes")
    assert request_of(given, changes).items() >= expected.items()

    from entirematch_http import Service
    from entirematch_messages import printable
    from entirematch_options import pass_on
    from entirematch_questions import choice_lines

    sfi.session.reset()
    question = {"choices": [{"label": "", "set": change}]}
    _, typed = choice_lines(question, GIVEN, session.catalogue["analysis"])
    request = dict(GIVEN)
    options = sfi.options_typed("entirematch_effects", printable(typed).strip())
    pass_on(options.pop("options"), request, Service(""), "analysis")
    assert request == expected and not options


@pytest.mark.parametrize(
    ("kind", "study", "analysis"),
    [
        (Python, 'id="unit", treatment="on", covariates=["size"], panel=PANEL', '"y"'),
        (
            Command,
            "--id unit --treatment on --covariates size --time t --follow-up 1",
            "--outcomes y",
        ),
        (Stata, "on size, id(unit) time(t) followup(1)", "y"),
    ],
)
def test_an_answer_joins_the_rest_of_a_panel_whose_periods_are_text(start, kind, study, analysis):
    data = read_input("treatment_switches_off")
    data["t"] = data["t"].map(lambda t: f"{2009 + t}-{10 + t}")
    client = start(kind, data)
    client.answering(client.match, study, "first starting")
    client.effects(analysis)
    assert client.figures() == pytest.approx((1.57, 1.36, 1.78), abs=0.01)
    if kind is Python:
        assert client.weighted()["cohort"].min() == client.matched.cohorts.index[0] == "2012-13"
    if kind is Stata:
        assert sfi.session.e["N"] == "362"


def test_stata_takes_no_start_for_never_unasked_and_names_a_treatment_beside_it(start, monkeypatch):
    monkeypatch.setattr(sfi.Data, "getVarFormat", lambda name: "%tq" if name == "period" else "%g")
    study = "size, id(unit) time(period) start(start)"
    client = start(Stata, read_input("start_zero_is_a_period"))
    client.answering(client.match, f"{study} saving(sets)", "Treated from")
    client.effects("y")
    assert client.figures() == pytest.approx((2.72, 2.51, 2.93), abs=0.01)
    assert pd.read_stata("sets.dta", convert_dates=False)["em_cohort"].min() == 0

    client.data = read_input("controls_have_index_dates")
    client.match(f"{study} treatment(ever)")
    client.effects("y")
    assert client.figures() == pytest.approx((2.72, 2.51, 2.93), abs=0.01)


@pytest.mark.parametrize(
    ("kind", "study", "analysis", "declining"),
    [
        (Python, 'treatment="z", covariates=["a", "b"]', '"y"', '"y", cluster=[]'),
        (Stata, "z a b,", "y", "y, cluster(none)"),
    ],
)
def test_a_column_kept_back_is_asked_about_and_then_sent(start, kind, study, analysis, declining):
    client = start(kind, unnamed_schools(0, crossover=0.05).table)
    client.answering(client.match, study, "No clusters")
    client.effects(analysis)
    by_set = client.figures()
    client.answering(client.match, study, "24 clusters")
    client.effects(analysis)
    assert client.figures() != pytest.approx(by_set, abs=0.01)
    client.effects(declining)
    assert client.figures() == pytest.approx(by_set)


@pytest.mark.parametrize(
    ("kind", "study"),
    [
        (Python, 'id="unit", treatment="on", covariates=["a"], panel={"time": "year"}'),
        (Stata, "a, id(unit) time(year) start(start)"),
    ],
)
def test_one_treated_state_is_asked_about(start, kind, study):
    table = unnamed_states(0).table
    table["on"] = 1 * ((table["start"] > 0) & (table["year"] >= table["start"]))
    client = start(kind, table)
    client.answering(client.match, study, "25 clusters")
    assert client.api.read(f"/v1/jobs/{client.job}/result")["clusters"]["column"] == "state"
