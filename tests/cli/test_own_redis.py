"""Redis as firms set it up: each way works, or stops the start with its cause."""

import re
from contextlib import ExitStack

import pytest
import redis
import trustme
from click import ClickException

from entirematch.cli.processes.startup import why_unreachable
from entirematch.runtime.settings import Settings, SettingsError
from entirematch.store.server.requirements import COMMANDS
from entirematch.store.store import Store
from tests.support.api import ROOT
from tests.support.faults import (
    ApiRole,
    Caller,
    WorkerRole,
    log_lines,
    refusal,
    stalled_solvers,
)
from tests.support.processes import RedisServer, free_port, until
from tests.support.system import need_program


def verdict(url):
    """What every role and command asks first, without the second that it takes to start one."""
    try:
        return why_unreachable(Store(Settings.from_env({"ENTIREMATCH_REDIS_URL": url})))
    except (ClickException, SettingsError) as error:
        return f"stops: {error}"


def add_user(server, *rules):
    server.client.execute_command("ACL", "SETUSER", "firm", "reset", "on", ">secret", *rules)
    return server.url.replace("//", "//firm:secret@")


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    """With a second port, which speaks TLS under a private authority."""
    need_program("redis-server")  # the embedded Valkey is built without TLS
    folder, authority, port = tmp_path_factory.mktemp("tls"), trustme.CA(), free_port()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    own = folder / "server.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(own)
    options = ["--tls-port", port, "--tls-cert-file", own, "--tls-key-file", own]
    options += ["--tls-ca-cert-file", folder / "ca.pem", "--tls-auth-clients", "no"]
    with RedisServer(folder, *options) as server:
        server.untrusting = f"rediss://firm:secret@127.0.0.1:{port}/0"
        server.trusting = f"{server.untrusting}?ssl_ca_certs={folder / 'ca.pem'}"
        yield server


def test_the_least_user_that_may_start_runs_jobs_over_tls(secure, tmp_path):
    add_user(secure, "~entirematch:*", *(f"+{name}" for name, *_ in COMMANDS))
    settings = {"redis_url": secure.trusting, "visibility_seconds": 1}
    with ExitStack() as running:
        api = running.enter_context(ApiRole(tmp_path, **settings))
        worker = running.enter_context(WorkerRole(tmp_path, **settings))
        caller = Caller(api.url)
        with stalled_solvers(worker.family()[0]):
            job = caller.submit_small()
            until(lambda: caller.job(job)["status"] == "running", "the job to start")
            assert caller.job(job, wait=0.5)["status"] == "running"
            until(lambda: not secure.client.exists("entirematch:unacked"), "a second delivery")
        assert caller.job(job, wait=60)["status"] == "succeeded"
        assert caller.delete(f"/v1/jobs/{job}").status_code == 204
        until(lambda: "refuses BGREWRITEAOF" in api.logs() + worker.logs(), "the complaint")
        assert caller.get("/metrics").ok
    assert "no channels" in api.logs()
    refused = {entry["object"] for entry in secure.client.acl_log(128)}
    assert refused <= {"bgrewriteaof", "config|get", "subscribe", "client|setinfo"}


def test_the_manual_s_user_lacks_nothing(server, caplog):
    rules = re.search(r">PASSWORD (.+)", (ROOT / "docs/topics/redis.md").read_text())[1]
    assert verdict(add_user(server, *rules.split())) is None
    assert not caplog.text


def test_the_start_checks_every_command_that_a_script_sends():
    scripts = "".join(
        path.read_text() for path in (ROOT / "entirematch/store/server/lua").iterdir()
    )
    sent = set(re.findall(r"redis\.call\('(\w+)'", scripts))
    assert sent - {name for name, *_ in COMMANDS} == {"PUBLISH"}


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ("~entirematch:* +@all -brpop", "may not run BRPOP"),
        ("~other:* +@all", "~entirematch:*"),
        ("~* +@all -@dangerous", "'info'"),
        ("~* +@all -@scripting", "'evalsha'"),
        ("~* +@all <secret >other", "refused the password"),
    ],
)
def test_a_user_that_could_run_no_job_stops_the_start(server, rules, cause):
    assert re.match(f"stops: .*{re.escape(cause)}", verdict(add_user(server, *rules.split())))


def test_a_fault_of_tls_is_named(secure, tmp_path):
    add_user(secure, "~*", "+@all")
    assert "certificate is not trusted" in refusal(
        ["worker"], tmp_path, redis_url=secure.untrusting
    )
    misnamed = secure.trusting.replace("127.0.0.1", "localhost")
    assert re.match("stops: .*Hostname mismatch", verdict(misnamed))
    assert re.match("stops: .*cannot be read", verdict(f"{secure.trusting}.absent"))
    assert "rediss:// (TLS)" in verdict(secure.untrusting.replace("rediss", "redis"))
    secure.client.config_set("tls-auth-clients", "yes")
    try:
        for _ in range(20):  # the refusal reaches the client in several ways
            assert re.match("stops: .*ssl_certfile", verdict(secure.trusting))
        assert verdict(f"{secure.trusting}&ssl_certfile={secure.folder / 'server.pem'}") is None
    finally:
        secure.client.config_set("tls-auth-clients", "no")


def test_redis_6_is_named_as_too_old(server, monkeypatch):
    def as_redis_6(client, name, *sections):
        if name != "INFO" or len(sections) > 1:
            raise redis.ResponseError("syntax error")
        return {"redis_version": "6.2.14"}

    monkeypatch.setattr(redis.Redis, "execute_command", as_redis_6)
    assert verdict(server.url).endswith("needs Redis 7 or later, not 6.2.14.")


def test_a_replica_stops_the_start(tmp_path):
    with RedisServer(tmp_path, "--replicaof", "127.0.0.1", free_port()) as server:
        assert re.match("stops: .*names a replica", verdict(server.url))


def test_a_cluster_stops_the_start_even_if_it_comes_late(tmp_path):
    server = RedisServer(tmp_path, "--cluster-enabled", "yes", "--cluster-port", free_port())
    worker = WorkerRole(tmp_path, redis_url=server.url).launch()
    try:
        until(lambda: log_lines(worker, message="worker starting"), "a start without Redis")
        with server:
            assert worker.process.wait(100) == 1
            assert "names a cluster" in worker.logs()
            said = refusal(["serve", "--port", "0"], tmp_path, redis_url=server.url)
            assert "names a cluster" in said
    finally:
        worker.kill()
