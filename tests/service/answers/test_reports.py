"""Reports and plots over HTTP. tests/report checks what they say."""

import base64
import io
import re
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import docx
import pytest
from PIL import Image

from tests.support.api import (
    Api,
    class_of_twenty,
    example_file,
    example_spec,
    problem,
)
from tests.support.browser import CHINESE, MATH, SCRIPT, awkward_lalonde

PLOTS = ["love", "propensity", "pvalues", "overlap", "distributions"]


@pytest.fixture(scope="module")
def api(keyed_stack):
    return Api(keyed_stack.url, keyed_stack.keys[0])


@pytest.fixture(scope="module")
def awkward(api):
    spec = {"treatment": "treat", "covariates": [SCRIPT, MATH, CHINESE, "race"], "name": f"_{MATH}"}
    spec["design"] = {"fine_balance": ["race"]}
    return api.succeeded(spec, awkward_lalonde())


def fetched(api, path):
    response = api.get(path)
    assert response.status_code == 200, response.text
    return response


def labels(svg):
    texts = ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    return {text.text.strip("\u200b ") for text in texts}


def test_the_report_needs_no_other_file_and_keeps_names_as_text(api, awkward):
    response = fetched(api, awkward["links"]["report"])
    assert "default-src 'none'" in response.headers["Content-Security-Policy"]
    assert "<script" not in response.text and "<img src=x" not in response.text
    addresses = re.findall(r'(?:src|srcset|href)="([^"]*)"', response.text)
    assert all(address.startswith("data:") for address in addresses)
    love = next(a for a in re.findall(r'<img src="[^,]*,([^"]*)"', response.text))
    assert {SCRIPT, MATH, CHINESE} < labels(base64.b64decode(love))


def test_each_plot_is_served_alone_and_the_same_from_any_thread(api, awkward):
    link = api.post(f"{awkward['links']['self']}/share").json()
    paths = [
        f"{awkward['links']['self']}/plots/{name}.{extension}?token={link['token']}"
        for name in PLOTS
        for extension in ("svg", "png")
    ]
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda path: fetched(Api(api.url), path), paths * 2))
    assert [a.content for a in answers[:10]] == [a.content for a in answers[10:]]
    svgs, pngs = answers[0:10:2], answers[1:10:2]
    marks = [MATH, "Before matching", "Uniform quantile", "Stratum 5", "After"]
    for svg, png, mark in zip(svgs, pngs, marks, strict=True):
        assert svg.headers["Content-Type"].startswith("image/svg+xml")
        assert mark in labels(svg.content)
        assert png.headers["Content-Type"] == "image/png"
        assert Image.open(io.BytesIO(png.content)).width >= 700


def test_reports_and_plots_keep_to_their_owner(api, awkward, keyed_stack):
    job = awkward["links"]["self"]
    compared = f"?jobs={awkward['id']}"
    paths = [f"{job}/report", f"{job}/plots/love.svg"]
    for path in [
        *paths,
        f"/v1/comparison/report{compared}",
        f"/v1/comparison/plots/love.png{compared}",
    ]:
        problem(Api(api.url).get(path), 401)
        problem(Api(api.url, keyed_stack.keys[1]).get(path), 404)
    for name in ("pie.svg", "love.pdf"):
        assert "overlap" in problem(api.get(f"{job}/plots/{name}"), 404, "plot_not_found")["detail"]


def test_each_report_is_served_for_either_audience(api):
    spec = class_of_twenty({"y": [*range(20)]}, plan={"primary": ["y"]})
    job = api.succeeded(spec)
    links = job["links"]
    api.succeeded({}, path=links["effects"])
    assert api.result(job)["plan"]["fixed_at"] == job["created_at"]
    assert "Evaluation report" in fetched(api, links["client_report"]).text
    problem(api.get(f"{links['report']}?audience=clients"), 422)
    answer = fetched(api, links["client_report_docx"])
    assert answer.headers["Content-Disposition"].endswith(".docx")
    assert docx.Document(io.BytesIO(answer.content)).inline_shapes


def test_a_comparison_has_its_report_and_its_plots(api, awkward):
    spec = example_spec("lalonde") | {"design": {"method": "fixed_ratio"}}
    jobs = f"?jobs={api.succeeded(spec, example_file('lalonde'))['id']},{awkward['id']}"
    assert "Best balance" in fetched(api, f"/v1/comparison/report{jobs}").text
    document = docx.Document(io.BytesIO(fetched(api, f"/v1/comparison/report.docx{jobs}").content))
    assert document.tables[0].cell(1, 1).text == "185 of 185"
    plot = fetched(api, f"/v1/comparison/plots/love.svg{jobs}")
    assert {"Pair", f"_{MATH}", "age", SCRIPT} < labels(plot.content)
