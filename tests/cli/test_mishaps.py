"""A live service whose files are damaged, and whose Redis forgets. The tests share it, in order."""

import pytest

from tests.support.api import example_file, example_spec, problem
from tests.support.faults import Caller, command, gauges, log_lines, output, refusal
from tests.support.processes import RedisServer, until
from tests.support.stack import Stack
from tests.support.stores import flip_a_bit

OUTCOME = {"outcomes": ["re78"]}


class Site:
    def __init__(self, folder, server, stack):
        self.folder, self.server, self.stack = folder, server, stack
        self.api = Caller(stack.url)
        self.tables = folder / "tables"
        self.options = {"folder": folder, "redis_url": server.url, "tables_url": self.tables}

    def match(self):
        return self.api.succeeded(example_spec("lalonde"), example_file("lalonde"))["id"]

    def rows(self, job):
        assert self.api.ended(job)["status"] == "succeeded"
        return self.api.get(f"/v1/jobs/{job}/matched.csv").text

    def file(self, job, table):
        [path] = self.tables.glob(f"*/{job}.{table}.*")
        return path

    def metric(self, name):
        answer = self.api.get("/metrics")
        return gauges(answer.text)[name] if answer.ok else None

    def says(self, *arguments):
        return output(arguments, **self.options).decode()

    def refuses(self, *arguments):
        return refusal(arguments, **self.options)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mishaps")
    with (
        RedisServer(folder / "redis") as server,
        Stack(folder, redis_url=server.url, tables_url=folder / "tables") as stack,
    ):
        yield Site(folder, server, stack)


def test_damage_is_never_served_holds_up_nothing_and_is_mended(site):
    flipped, wrecked, healthy = (site.match() for _ in "123")
    right = site.rows(healthy)
    site.says("backup", "night.zip")
    assert site.says("verify", "--quiet") == ""
    flip_a_bit(site.file(flipped, "raw"))
    site.file(wrecked, "prepared").write_bytes(bytes(site.file(wrecked, "prepared").stat().st_size))

    answer = site.api.get(f"/v1/jobs/{flipped}/matched.csv")
    detail = problem(answer, 500, "table_lost")["detail"]
    assert detail.startswith(f"Job {flipped} is damaged: its table `raw` does not match its check")
    assert "Retry-After" not in answer.headers
    problem(site.api.submit(OUTCOME, path=f"/v1/jobs/{flipped}/effects"), 500, "table_lost")

    asked = [site.api.submit(OUTCOME, path=f"/v1/jobs/{wrecked}/effects") for _ in "12"]
    assert site.rows(site.match()) == right
    for analysis in map(site.api.waited, asked):
        assert (analysis["error"]["code"], analysis["attempts"]) == ("table_lost", 1)
        assert f"Job {wrecked} is damaged: its table `prepared`" in analysis["error"]["message"]
    assert log_lines(site.stack, level="ERROR", job_id=flipped)

    for said in (site.refuses("verify"), site.refuses("backup", "new.zip")):
        assert [job in said for job in (flipped, wrecked, healthy)] == [True, True, False]
    assert site.says("verify", "new.zip") == "Whole: 4 jobs and 0 datasets.\n"
    assert "The backup does not have it" in site.refuses("mend", "new.zip", flipped)
    # The nightly backup must not lose the only whole copies.
    assert "The last backup's copy is kept" in site.refuses("backup", "night.zip")
    assert site.says("mend", "night.zip") == "Mended 2 jobs and 0 datasets.\n"
    assert site.rows(flipped) == right
    site.api.succeeded(OUTCOME, path=f"/v1/jobs/{wrecked}/effects")


def test_redis_comes_back_from_an_older_snapshot(site):
    site.match()
    snapshot, known = site.server.snapshot(), set(site.tables.glob("*/*"))
    newer, deleted_before, deleted_after, unwanted = (site.match() for _ in "1234")
    right = site.rows(newer)
    analysis = site.api.succeeded(OUTCOME, path=f"/v1/jobs/{newer}/effects")
    site.api.delete(f"/v1/jobs/{deleted_before}")
    forgotten = set(site.tables.glob("*/*")) - known
    site.server.come_back_from(snapshot)

    until(lambda: f"Set aside: {len(forgotten)} files" in site.stack.logs(), "the log to say so")
    assert site.metric("set_aside_files") == len(forgotten)
    assert all(path.exists() for path in forgotten)
    assert site.api.status_of(f"/v1/jobs/{newer}") == 404
    assert site.api.delete(f"/v1/jobs/{deleted_after}").status_code == 204
    assert not [*site.tables.rglob(f"{deleted_before}*"), *site.tables.rglob(f"{deleted_after}*")]
    assert f"{newer}  job of local, kept until" in site.says("strays", "list")
    site.says("strays", "erase", unwanted, "--yes")
    assert site.says("strays", "recover") == "Recovered 2 jobs and 0 datasets.\n"

    assert site.rows(newer) == right
    until(lambda: site.api.read(analysis["links"]["self"], wait=5)["finished_at"], "the analysis")
    assert site.api.read(analysis["links"]["self"])["result"] == analysis["result"]
    assert site.metric("set_aside_files") == 0
    assert not list(site.tables.rglob(f"{unwanted}*"))


def test_redis_comes_back_empty_and_the_nightly_backup_runs(site):
    older = site.match()
    right = site.rows(older)
    site.says("backup", "night.zip")
    good = (site.folder / "night.zip").read_bytes()
    newer = site.match()
    [old] = site.tables.iterdir()
    site.server.come_back_from({})

    until(lambda: site.metric("other_store_files"), "the old files to be found")
    until(lambda: f"entirematch strays erase {old.name}" in site.stack.logs(), "the advice")
    assert "run `entirematch restore` with your last backup" in site.refuses("verify")
    assert "is a backup of another store" in site.refuses("backup", "night.zip")
    assert (site.folder / "night.zip").read_bytes() == good

    site.says("restore", "night.zip")
    assert site.says("strays", "recover", old.name).startswith("Recovered 1 job and 0 datasets.")
    assert site.rows(older) == site.rows(newer) == right
    site.says("strays", "erase", old.name, "--yes")
    assert (old.exists(), site.metric("other_store_files")) == (False, 0)
    site.says("backup", "night.zip")  # it is the same store again

    site.says("purge", "local", "--yes")
    assert "while this store is empty" in site.refuses("backup", "night.zip")
    site.says("backup", "night.zip", "--force")
    assert site.says("verify", "night.zip") == "Whole: 0 jobs and 0 datasets.\n"


def test_a_second_store_may_share_the_storage(site):
    job = site.match()
    right = site.rows(job)
    [first] = site.tables.iterdir()
    with RedisServer(site.folder / "second") as server:
        second = site.options | {"redis_url": server.url}
        ran = command(["strays", "ignore", first.name], **second)
        assert (ran.returncode, f"strays ignore {first.name}" in ran.stderr) == (0, True)
        ran = command(["strays", "erase", "--yes"], **second)
        assert (ran.stdout, ran.stderr) == (b"Erased 0 files.\n", "")
    assert site.rows(job) == right
