"""An operator's work on live services: new keys, quotas, purges, backups and moves."""

import json
from copy import deepcopy

import pytest

from tests.support.api import problem
from tests.support.compose import ComposeRedis
from tests.support.faults import (
    SMALL_JOB,
    ApiRole,
    Caller,
    child_named,
    log_lines,
    output,
    refusal,
    stalled_solvers,
    study_file,
)
from tests.support.processes import until
from tests.support.stack import Stack
from tests.support.stored_format import (
    CENTURY,
    KEY,
    SETTINGS,
    as_of,
    check_nested_copies_became_rows,
    unpack,
)

OWNERS = f"firm={KEY},firm=new-key,rival=rival-key"


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    folder = tmp_path_factory.mktemp("operations")
    return unpack(1, folder) | {"folder": folder}


@pytest.fixture(scope="module")
def service(said):
    """On a folder of the first release, whose one key now belongs to a firm."""
    settings = SETTINGS | {"api_keys": "", "owners": OWNERS, "max_owner_bytes": "1MB"}
    with Stack(said["folder"], workers=1, **settings) as running:
        for path in said["unfinished"]:
            until(lambda at=path: Caller(running.url, KEY).read(at, wait=5)["finished_at"], "it")
        yield running


def assert_says_the_same(url, said):
    firm = Caller(url, "new-key")
    for path, answer in deepcopy(said["answers"]).items():
        found = firm.read(path)
        if "/effects/" in path:
            check_nested_copies_became_rows(answer["result"], found["result"])
        assert as_of(answer, found) == answer, path
    assert firm.get(f"{said['match']}/matched.csv").text == said["matched.csv"]
    assert firm.post("/v1/jobs", **said["retry"]).headers["Location"] == said["match"]
    assert Caller(url).status_of(f"{said['match']}/result?token={said['token']}") == 200


def usage(folder, *arguments, **settings):
    found = json.loads(output(["usage", "--json", *arguments], folder, **settings))
    return {owner["owner"]: owner for owner in found["owners"]}


def test_a_new_key_reaches_what_the_old_one_made(service, said):
    assert_says_the_same(service.url, said)
    assert Caller(service.url, "rival-key").status_of(said["match"]) == 404
    assert "new-key" not in service.logs()


def test_a_newcomer_does_not_wait_for_another_s_backlog(service):
    firm, rival = Caller(service.url, KEY), Caller(service.url, "rival-key")
    with stalled_solvers(child_named(service, "celery"), 1):
        backlog = [firm.submit_small() for _ in range(5)]
        until(lambda: firm.job(backlog[0])["status"] == "running", "the first to start")
        late = rival.submit_small()
    for job in backlog:
        firm.ended(job)
    started = [line["job_id"] for line in log_lines(service, message="job started")]
    assert started[-6:] == [backlog[0], late, *backlog[1:]]


def test_a_quota_stops_one_owner_and_a_purge_erases_only_that_one(service, said):
    rival, folder = Caller(service.url, "rival-key"), ["--data-dir", service.data_dir]
    job = rival.accepted(json=SMALL_JOB | {"name": "Riverside High"})
    rival.ended(job)
    problem(rival.post("/v1/datasets", files={"file": study_file()}), 403, "quota_exceeded")
    Caller(service.url, KEY).submit_small()
    found = usage(service.folder, *folder, owners=f"firm={KEY}")
    assert (found["firm"]["keys"], found["rival"]["keys"], found["firm"]["datasets"]) == (1, 0, 1)
    assert b"rival" in output(["usage", *folder], service.folder)

    assert "Aborted" in refusal(["purge", "rival", *folder], service.folder)
    assert "Nothing is stored" in refusal(["purge", "rivel", "--yes", *folder], service.folder)
    assert rival.status_of(f"/v1/jobs/{job}") == 200
    output(["purge", "rival", "--yes", *folder], service.folder)
    assert rival.read("/v1/jobs")["total"] == 0
    assert not list(service.data_dir.rglob(f"{job}*"))
    assert not service.store.erasure.backlog().failure
    assert_says_the_same(service.url, said)


def test_moving_from_a_running_serve_to_compose_and_back(service, said, tmp_path):
    backup = tmp_path / "a backup.zip"
    output(["backup", backup, "--data-dir", service.data_dir], tmp_path)
    assert backup.stat().st_mode & 0o077 == 0

    with ComposeRedis(tmp_path / "redis") as server:
        compose = {"redis_url": server.url, "tables_url": tmp_path / "tables"}
        compose["retention_seconds"] = CENTURY
        output(["restore", "-"], tmp_path, stdin=backup.read_bytes(), **compose)
        assert "already holds" in refusal(["restore", backup], tmp_path, **compose)
        with ApiRole(tmp_path, owners="firm=new-key", **compose) as api:  # the old key is gone
            assert_says_the_same(api.url, said)
            backup.write_bytes(output(["backup", "-"], tmp_path, **compose))

    folder = ["--data-dir", tmp_path / "data"]
    assert "There is no store" in refusal(["usage", *folder], tmp_path)
    output(["restore", backup, *folder], tmp_path)
    output(["transfer", "firm", "renamed", *folder], tmp_path, owners="renamed=new-key")
    with Stack(tmp_path, owners="renamed=new-key", retention_seconds=CENTURY) as back:
        assert_says_the_same(back.url, said)
        caller = Caller(back.url, "new-key")
        caller.succeeded({"outcomes": ["re78"]}, path=f"{said['match']}/effects")
