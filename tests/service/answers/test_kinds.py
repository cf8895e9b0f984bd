"""What HTTP adds to each kind of study: its downloads and plots. tests/pipeline has the rest."""

import io

import numpy as np
import pandas as pd
import pytest

from benchmarks.kinds.panel_studies import simulated_panel, spec_of
from tests.support.api import Api, problem
from tests.support.browser import SCRIPT
from tests.support.kinds import SURVIVAL, study_with


@pytest.fixture(scope="module")
def api(stack):
    return Api(stack.url)


def analyzed(api, data, spec, **options):
    """The links of a job that has one analysis, and whose tables can all be downloaded."""
    job = api.succeeded(spec, data.to_csv(index=False).encode())
    api.result(job)
    links = job["links"]
    api.succeeded(options, path=links["effects"])
    for name in ("report_xlsx", "balance", "sets"):
        assert api.get(links[name]).status_code == 200, name
    stata = pd.read_stata(io.BytesIO(api.get(links["matched_dta"]).content))
    assert len(stata) == len(api.table(links["matched_data"]))
    return links


def test_a_users_own_means_of_a_panels_download_give_the_matched_estimate(api):
    data = simulated_panel(np.random.default_rng(0), 300).sample(frac=1, random_state=0)
    spec = spec_of("entire_number", controls="not_yet", follow_up=1)
    links = analyzed(api, data, spec, outcomes=["y"])
    long = api.table(links["matched_data"])
    wide = long.pivot(
        index=["cohort", "unit", "treated", "weight"], columns="event_time", values="y"
    )
    change = (wide[0] - wide[-1]).rename("change").reset_index()
    means = change.groupby("treated").apply(lambda arm: np.average(arm.change, weights=arm.weight))
    ours = api.table(links["estimates"]).query("estimator == 'effect' and time == 0")
    assert ours["estimate"].item() == pytest.approx(means[1] - means[0])
    assert long["event_time"].max() == 1
    for name in ("events", "starts", "love"):
        assert api.get(f"{links['self']}/plots/{name}.png").content.startswith(b"\x89PNG")


def test_downloads_plots_and_survival_curves_are_by_arm(api):
    data, spec = study_with("arms", "clusters", "weights", rows=300)
    spec["population_arm"] = "none"
    links = analyzed(api, data, spec, outcomes=["time"], survival=SURVIVAL)
    table = api.table(links["matched_data"])
    assert (table["z"] == table["arm"].where(table["treated"] == 0, "none")).all()
    assert table["y"].tolist() == pytest.approx(data["y"][table["id"]].tolist())
    assert api.table(links["balance"]).groupby("arm").size().tolist() == [3, 3]
    plots = f"{links['self']}/plots"
    pictures = {
        api.get(f"{plots}/love.svg", params={"arm": arm}).text for arm in ("advice", SCRIPT)
    }
    assert len(pictures) == 2
    assert "Still followed" in api.get(f"{plots}/survival.svg?arm=advice").text
    assert "advice" in problem(api.get(f"{plots}/love.svg?arm=none"), 404)["detail"]


def test_the_sets_of_all_imputations_are_listed_and_a_later_file_reaches_each(api):
    data, spec = study_with("imputation")
    links = analyzed(api, data, spec, outcomes=["y"])
    assert api.read(links["sets"])["total"] == api.table(links["units"])["set"].max()
    own = api.get(links["estimates"]).text
    later = data[["draw", "id", "y"]].query("draw > 0").to_csv(index=False)
    api.succeeded({"outcomes": ["y"]}, later, links["effects"])
    assert api.get(links["estimates"]).text == own
