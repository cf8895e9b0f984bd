"""A kind of study that is added in one folder prints everywhere, with no edit elsewhere."""

import io
import re
import subprocess
from pathlib import Path

import docx
import openpyxl
import pytest
from playwright.sync_api import expect

import entirematch
from entirematch_client import Client
from tests.support.api import ROOT, Api
from tests.support.browser import visit
from tests.support.kinds import pupils
from tests.support.processes import ENTIREMATCH, environment
from tests.support.r import need_r, rscript
from tests.support.stack import Stack

DATA = pupils(200)
SPEC = {"treatment": "z", "covariates": ["x1", "x2"], "first_wave": 163}
OF_THE_MATCH = [r"Matched \d+ of \d+ pioneers", "The waves", r"Latecomers\s*37"]
OF_THE_EFFECTS = ["Splash"]
OF_THE_REPORT = [*OF_THE_MATCH[1:], *OF_THE_EFFECTS, "37 came too late", "We waited for the tide"]


def linked(source, target, but):
    target.mkdir()
    for each in source.iterdir():
        if each.name != but:
            (target / each.name).symlink_to(each)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """The product as it is, with the folder `toy` among its kinds."""
    folder = tmp_path_factory.mktemp("toy")
    package = Path(entirematch.__file__).parent
    linked(package, folder / "entirematch", but="studies")
    linked(package / "studies", folder / "entirematch/studies", but="__pycache__")
    (folder / "entirematch/studies/toy").symlink_to(ROOT / "tests/data/toy")
    DATA.to_csv(folder / "study.csv", index=False)
    stack = Stack(folder, workers=1)
    stack.env["PYTHONPATH"] = str(folder)
    with stack:
        yield stack


@pytest.fixture(scope="module")
def job(service):
    api = Api(service.url)
    job = api.succeeded(SPEC, DATA.to_csv(index=False).encode())
    api.succeeded({"outcomes": ["y"]}, path=job["links"]["effects"])
    return job


def lacking(text, patterns):
    return [pattern for pattern in patterns if not re.search(pattern, text)]


@pytest.mark.parametrize("audience", ["analyst", "client"])
def test_every_report_has_it(service, job, audience):
    def report(suffix):
        return Api(service.url).get(f"{job['links']['report']}{suffix}?audience={audience}")

    assert lacking(re.sub("<[^>]*>", "", report("").text), OF_THE_REPORT) == []
    assert 'alt="The tide"' in report("").text
    assert lacking(report(".txt").text, OF_THE_REPORT) == []
    word = docx.Document(io.BytesIO(report(".docx").content))
    assert lacking("".join(word.element.xpath("//w:t/text()")), OF_THE_REPORT) == []
    book = openpyxl.load_workbook(io.BytesIO(report(".xlsx").content))
    assert list(book["Waves"].values) == [("wave", "people"), ("Latecomers", 37)]
    assert report(".json").json()["tables"]["splashes"]["outcome"] == ["y"]


def test_the_command_prints_it(service):
    def run(*arguments):
        command = [ENTIREMATCH, *arguments, "--url", service.url]
        options = {
            "cwd": service.folder,
            "env": environment(),
            "capture_output": True,
            "text": True,
        }
        return subprocess.run(command, check=True, **options)

    (service.folder / "spec.json").write_text(str(SPEC).replace("'", '"'))
    submitted = run("submit", "study.csv", "--spec", "spec.json")
    assert lacking(submitted.stdout, OF_THE_MATCH) == []
    job = re.search(r"Job (\w+)", submitted.stderr)[1]
    assert lacking(run("effects", job, "--outcomes", "y").stdout, OF_THE_EFFECTS) == []


@pytest.mark.filterwarnings("ignore::entirematch_client.EntirematchWarning")
def test_python_prints_it(service):
    match = Client(service.url).match(DATA, **SPEC)
    assert lacking(repr(match), OF_THE_MATCH) == []
    assert lacking(repr(match.effects("y")), OF_THE_EFFECTS) == []
    assert match.report_tables()["waves"]["people"].tolist() == [37]


def test_r_prints_it(service, tmp_path):
    need_r("httr2", "jsonlite")
    install = ["R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", "-l", tmp_path]
    subprocess.run([*install, ROOT / "clients/r"], check=True, capture_output=True)
    printed = rscript(f"""
        library(entirematch, lib.loc = "{tmp_path}")
        Sys.setenv(ENTIREMATCH_URL = "{service.url}")
        data <- read.csv("{service.folder}/study.csv")
        m <- entirematch(z ~ x1 + x2, data, first_wave = 163)
        print(m)
        print(entirematch_effects(m, "y"))
    """)
    assert lacking(printed.decode(), [*OF_THE_MATCH, *OF_THE_EFFECTS]) == []


def test_the_page_shows_it(service, job, browser):
    with visit(browser, f"{service.url}/#{job['id']}") as page:
        for pattern in (*OF_THE_MATCH, *OF_THE_EFFECTS):
            expect(page.locator("main")).to_contain_text(re.compile(pattern))
        expect(page.get_by_alt_text("The tide")).to_be_visible()
    assert "High water" in Api(service.url).get(f"{job['links']['self']}/plots/waves.svg").text


def test_few_files_outside_its_folder_know_of_the_time_to_an_event():
    folders = ("clients", "entirematch/cli", "entirematch/report", "service")
    suffixes = (".py", ".R", ".ado", ".js", ".html")
    files = [path for folder in folders for path in (ROOT / folder).rglob("*")]
    sources = [path for path in files if path.suffix in suffixes and "testthat" not in path.parts]
    naming = [path.name for path in sources if re.search("(?i)survival|hazard", path.read_text())]
    assert 0 < len(naming) <= 12, naming
