import pytest

from tests.support.api import Api
from tests.support.firefox import firefox
from tests.support.messy_study import as_csv, messy_file, plain_effect, pupils
from tests.support.questions import recommended
from tests.support.system import need_program


@pytest.fixture
def browser(tmp_path_factory):
    path = need_program("firefox-esr", "firefox")
    with firefox(path, tmp_path_factory.mktemp("profile")) as tab:
        yield tab


def test_from_a_messy_file_to_its_effect(browser, stack, tmp_path):
    (tmp_path / "study.csv").write_bytes(messy_file())
    (tmp_path / "later.csv").write_bytes(as_csv(pupils()[["pupil", "score"]]))
    browser.send("Navigate", url=stack.url)
    browser.type("//*[@id='file-form']//*[@name='file']", tmp_path / "study.csv")
    browser.click("//select[@name='treatment']/option[.='group']")
    browser.click("//select[@name='id']/option[.='pupil']")
    browser.click("//*[@name='no_outcomes']")
    browser.click("//button[.='Select all']")
    browser.click("//button[.='Match']")
    for choice in ("2 (", "means missing", "Leave out 3 rows"):
        browser.click(f"//*[@class='questions']//label[contains(., '{choice}')]")
    browser.click("//button[.='Continue']")

    browser.click("//summary[.='Estimate an effect']")
    browser.type("//*[@name='outcome']", "score")
    browser.type("//*[@id='effects-form']//*[@name='file']", tmp_path / "later.csv")
    browser.click("//button[.='Estimate']")
    shown = browser.send("GetElementText", id=browser.find("//*[@id='estimates'][.//table]"))

    api = Api(stack.url)
    job = browser.send("GetCurrentURL").partition("#")[2]
    [analysis] = api.read(f"/v1/jobs/{job}/effects")["analyses"]
    effect = recommended(analysis["result"])
    assert effect == plain_effect(api)
    assert f"{effect[0]:.2f}" in shown
