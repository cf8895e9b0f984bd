"""Roles that share no folder, with their tables in a bucket."""

import os
import re
import subprocess
import sys
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from entirematch.runtime.settings import Settings
from entirematch.store.errors import Damaged
from entirematch.store.store import Store
from tests.support import s3
from tests.support.faults import (
    ApiRole,
    Caller,
    WorkerRole,
    log_lines,
    output,
    refusal,
    stalled_solvers,
)
from tests.support.processes import free_port, until
from tests.support.stores import OWNER, SMALL, flipped, submit, sweep_until


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name, value in s3.ENVIRONMENT.items():
            patch.setenv(name, value)
        with s3.S3Server(tmp_path_factory.mktemp("s3")) as running:
            running.client.create_bucket(Bucket="tables")
            yield running


def test_two_workers_with_separate_folders_finish_jobs(server, redis_url, tmp_path):
    settings = {"redis_url": redis_url, "tables_url": server.url("tables")}
    with ExitStack() as running:
        api = running.enter_context(ApiRole(tmp_path / "api", **settings))
        workers = [WorkerRole(tmp_path / name, workers=1, **settings) for name in "ab"]
        for worker in workers:
            running.enter_context(worker)
        caller = Caller(api.url)
        with ExitStack() as stalls:
            for worker in workers:
                stalls.enter_context(stalled_solvers(worker.family()[0], 1))
            jobs = [caller.submit_small() for _ in workers]
            until(lambda: all(log_lines(w, message="job started") for w in workers), "both")
        assert caller.outcome(jobs[0]) == caller.outcome(jobs[1])
        assert all(log_lines(worker, message="job succeeded") for worker in workers)
        assert caller.get(f"/v1/jobs/{jobs[0]}/matched.csv").ok
        assert len(server.tables("tables")) >= 4
        assert not list(tmp_path.rglob("*.parquet"))

        # A role that would not find the tables does not start.
        said = refusal(["api", "--port", "0"], tmp_path, redis_url=redis_url)
        assert "Set ENTIREMATCH_TABLES_URL" in said
        elsewhere = settings | {"tables_url": tmp_path / "local"}
        assert "the same shared storage" in refusal(["worker"], tmp_path, **elsewhere)

        # Workers erase on their own, and go on running jobs afterwards.
        survivor = caller.submit_small()
        api.stop()
        store = api.store()
        for job in jobs:
            store.jobs.delete("local", job)
        until(lambda: all(survivor in name for name in server.tables("tables")), "erasure")
        until(lambda: store.jobs.get("local", survivor).status == "succeeded", "the last job")


def test_a_bucket_out_of_reach_stops_the_start_with_its_cause(server, redis_url, tmp_path):
    closed = server.url("tables").replace(str(server.port), str(free_port()))
    for url, cause in ((server.url("absent"), "NO_SUCH_BUCKET"), (closed, "NETWORK_CONNECTION")):
        said = refusal(["worker"], tmp_path, redis_url=redis_url, tables_url=url)
        assert "ENTIREMATCH_TABLES_URL" in said
        assert cause in said


def test_a_changed_object_is_refused_and_the_parts_of_a_crashed_upload_go(server, redis_url):
    server.client.create_bucket(Bucket="changed")
    store = Store(Settings(redis_url=redis_url, tables_url=server.url("changed")))
    job = submit(store)
    where = {"Bucket": "changed", "Key": max(server.tables("changed"))}
    content = server.client.get_object(**where)["Body"].read()
    server.client.put_object(Body=flipped(content, 400), **where)
    assert store.jobs.table(job, "prepared").read().equals(SMALL)
    with pytest.raises(Damaged, match="`raw` does not match its checksum"):
        store.jobs.table(job, "raw")

    server.client.create_multipart_upload(**where)
    store.jobs.delete(OWNER, job.id)
    assert "Uploads" not in server.client.list_multipart_uploads(Bucket="changed")


def versions(server, bucket):
    """Of all but the file that marks the store's subfolder."""
    found = server.client.list_object_versions(Bucket=bucket)
    every = found.get("Versions", []) + found.get("DeleteMarkers", [])
    return [each for each in every if not each["Key"].endswith("/entirematch")]


def test_a_purge_deletes_every_version(server, redis_url, tmp_path):
    server.client.create_bucket(Bucket="versions")
    settings = {"redis_url": redis_url, "tables_url": server.url("versions")}
    store = Store(Settings(**settings))
    submit(store)  # from before the bucket kept versions
    enabled = {"Status": "Enabled"}
    server.client.put_bucket_versioning(Bucket="versions", VersioningConfiguration=enabled)
    submit(store)
    kept = submit(store, owner="other")
    # As an earlier release left what it deleted.
    name = f"a firm/{store.files.prefix().id}/{'0' * 24}.raw.{'1' * 24}.parquet"
    server.client.put_object(Bucket="versions", Key=name, Body=b"rows")
    server.client.delete_object(Bucket="versions", Key=name)

    output(["purge", OWNER, "--yes"], tmp_path, **settings)
    assert [kept.id in each["Key"] for each in versions(server, "versions")] == [True] * 3


def test_versions_that_cannot_be_deleted_are_told_until_they_can(server, redis_url, tmp_path):
    server.client.create_bucket(Bucket="locked", ObjectLockEnabledForBucket=True)
    settings = {"redis_url": redis_url, "tables_url": server.url("locked")}
    store = Store(Settings(**settings))
    submit(store)
    held = {"Bucket": "locked", "Key": server.tables("locked")[0]}
    held["VersionId"] = server.client.head_object(**held)["VersionId"]
    server.client.put_object_legal_hold(LegalHold={"Status": "ON"}, **held)

    said = refusal(["purge", OWNER, "--yes"], tmp_path, **settings)
    assert "Deleted tables stay in the bucket" in said
    assert server.tables("locked") == []
    assert "s3:DeleteObjectVersion" in " ".join(store.risks())
    assert "keeps versions" in store.erasure.backlog().failure

    server.client.put_object_legal_hold(LegalHold={"Status": "OFF"}, **held)
    sweep_until(store, lambda: not store.erasure.backlog().failure)
    assert versions(server, "locked") == []


def test_uploads_are_plain_with_no_trailing_checksum(server):
    """In a process of its own, since the AWS SDK keeps the first setting that it sees."""
    uploads = []

    class Recorder(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_PUT(self):
            uploads.append(str(self.headers).lower())
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.send_response(200)
            self.send_header("Content-Length", "0")
            self.send_header("Connection", "close")
            self.end_headers()

    upload = (
        "import sys; from entirematch.store.tables.bucket import Bucket\n"
        "with Bucket(sys.argv[1]).create('rows') as file: file.write(b'rows')"
    )
    environ = {name: value for name, value in os.environ.items() if "CHECKSUM" not in name}
    with ThreadingHTTPServer(("127.0.0.1", 0), Recorder) as recorder:
        threading.Thread(target=recorder.serve_forever, daemon=True).start()
        url = server.url("tables").replace(str(server.port), str(recorder.server_port))
        subprocess.run([sys.executable, "-c", upload, url], env=environ, check=True)
        recorder.shutdown()
    [headers] = uploads
    assert "content-length: 4\n" in headers
    assert not re.search("aws-chunked|trailer", headers)
