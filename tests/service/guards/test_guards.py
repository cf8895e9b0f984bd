"""The app under other settings, on a real Redis. With no worker, its jobs stay queued."""

import gzip
import io
import json
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pytest

from entirematch.runtime.settings import Settings
from entirematch.service.app import create_app
from tests.support.api import class_of_twenty, example_file, example_spec, problem
from tests.support.processes import until

DASHBOARD = "https://dashboard.example"


@pytest.fixture
def client_with(redis_url):
    return lambda **settings: create_app(Settings(redis_url=redis_url, **settings)).test_client()


@pytest.fixture
def client(client_with):
    return client_with()


def submit(client, request=None, **options):
    return client.post("/v1/jobs", json=request or class_of_twenty(), **options)


def upload(client, content, spec=None, **options):
    form = {"spec": json.dumps(spec or example_spec("lalonde")), "file": (io.BytesIO(content), "f")}
    return client.post("/v1/jobs", data=form, **options)


def test_a_queued_job_has_no_result_and_can_be_cancelled(client):
    job = submit(client).json
    path = job["links"]["self"]
    assert job["status"] == "queued"
    for link in job["links"].keys() - {"self", "effects"}:
        problem(client.get(job["links"][link]), 409, "job_not_finished")
    problem(client.post(job["links"]["effects"], json={"outcomes": ["age"]}), 409)
    problem(client.get(f"/v1/comparison?jobs={job['id']}"), 409)
    assert client.get(f"{path}?wait=0.05").json["status"] == "queued"

    for _ in range(2):
        assert client.post(f"{path}/cancel").json["status"] == "cancelled"
    problem(client.get(job["links"]["result"]), 409, "job_cancelled")
    problem(client.get("/readyz"), 503, "no_worker")


def test_jobs_are_paged_newest_first_and_filtered(client):
    ids = [submit(client).json["id"] for _ in range(4)]
    client.post(f"/v1/jobs/{ids[1]}/cancel")
    first = client.get("/v1/jobs?limit=2&status=queued").json
    last = client.get(first["next"]).json
    assert [job["id"] for job in first["jobs"] + last["jobs"]] == [ids[3], ids[2], ids[0]]
    assert (last["total"], last["next"]) == (3, None)
    errors = problem(client.get("/v1/jobs?limit=0&status=done"), 422)["errors"]
    assert set(errors) == {"limit", "status"}


def test_unknown_paths_and_methods_are_problems(client):
    problem(client.get("/v1/job"), 404, "not_found")
    response = client.put("/v1/jobs")
    problem(response, 405, "method_not_allowed")
    assert "POST" in response.headers["Allow"]


def test_a_retry_makes_no_second_job(client):
    headers, content = {"Idempotency-Key": "one"}, example_file("lalonde")
    with ThreadPoolExecutor(4) as pool:
        tries = [
            pool.submit(upload, client.application.test_client(), content, headers=headers)
            for _ in range(4)
        ]
    assert {attempt.result().status_code for attempt in tries} == {202}
    assert len({attempt.result().headers["Location"] for attempt in tries}) == 1
    assert client.get("/v1/jobs").json["total"] == 1
    changed = content.replace(b"NSW1,1,37", b"NSW1,1,38")
    problem(upload(client, changed, headers=headers), 422, "idempotency_key_reused")


def test_a_retry_makes_no_second_dataset(client):
    def send(ages):
        return client.post(
            "/v1/datasets", json={"data": {"age": ages}}, headers={"Idempotency-Key": "one"}
        )

    assert send([1, 2]).json["id"] == send([1, 2]).json["id"]
    problem(send([1, 3]), 422, "idempotency_key_reused")
    assert client.get("/v1/datasets").json["total"] == 1


def test_a_refused_request_does_not_use_up_its_key(client):
    headers = {"Idempotency-Key": "one"}
    problem(submit(client, class_of_twenty(id="nope"), headers=headers), 422, "invalid_request")
    assert submit(client, headers=headers).status_code == 202


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1", "[::1]:80", "lab.example:8000"])
def test_without_keys_its_own_names_are_answered(client_with, host):
    client = client_with(allowed_hosts=("lab.example",))
    assert submit(client, headers={"Host": host, "Origin": f"http://{host}"}).status_code == 202


def test_without_keys_a_web_page_cannot_drive_it(client_with):
    client = client_with(cors_origins=("*",))
    for host in ("other.example", "localhost.other.example", "127.0.0.1.other.example:8000"):
        problem(client.get("/v1/jobs", headers={"Host": host}), 403, "foreign_host")
    for origin in (DASHBOARD, "null", "http://localhost:3000"):
        problem(submit(client, headers={"Origin": origin}), 403, "foreign_origin")
        problem(submit(client, headers={"Origin": origin}, query_string="token=x"), 401)
    problem(client.get("/v1/jobs", environ_base={"REMOTE_ADDR": "192.0.2.7"}), 403, "keys_required")
    assert client.get("/v1/jobs").json["total"] == 0


@pytest.mark.parametrize(
    ("origin", "allowed"),
    [
        (DASHBOARD, True),
        ("https://a.firm.example", True),
        (f"{DASHBOARD}.other.example", False),
        ("https://dashboardxexample", False),
        ("https://notfirm.example", False),
    ],
)
def test_cors_admits_only_the_origins_set(client_with, origin, allowed):
    client = client_with(api_keys=("k",), cors_origins=(DASHBOARD, "https://*.firm.example"))
    asking = {
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization",
    }
    preflight = client.options("/v1/jobs", headers={"Origin": origin} | asking)
    answer = client.get("/v1/jobs", headers={"Origin": origin, "Authorization": "Bearer k"})
    for response in (preflight, answer):
        assert response.status_code == 200
        assert response.headers.get("Access-Control-Allow-Origin") == (origin if allowed else None)
    assert ("Access-Control-Allow-Headers" in preflight.headers) == allowed


def test_only_reports_and_plots_may_be_framed(client_with):
    client = client_with(frame_ancestors=(DASHBOARD,))
    job = submit(client).json["links"]["self"]
    for path, ancestors in [
        (f"{job}/report", f"'self' {DASHBOARD}"),
        (f"{job}/plots/love.svg", f"'self' {DASHBOARD}"),
        (job, "'none'"),
        ("/", "'none'"),
    ]:
        policies = client.get(path).headers.getlist("Content-Security-Policy")
        assert f"frame-ancestors {ancestors}" in policies
    assert client.get(job).headers["Cache-Control"] == "no-store"


def test_share_links_use_the_public_address(client_with):
    client = client_with(public_url="https://match.example/em")
    job = submit(client).json["links"]["self"]
    assert (
        client.post(f"{job}/share").json["url"].startswith(f"https://match.example/em{job}/report?")
    )


@pytest.mark.parametrize(
    ("setting", "enough", "status"),
    [
        ("max_rows", 614, 413),
        ("max_columns", 10, 413),
        ("max_cells", 6140, 413),
        ("max_levels", 3, 422),
        ("max_nesting", 4, 400),
        ("max_unpacked_bytes", len(example_file("lalonde")), 413),
    ],
)
def test_a_limit_admits_its_size_and_no_more(client_with, setting, enough, status):
    content = gzip.compress(example_file("lalonde"))
    assert upload(client_with(**{setting: enough}), content).status_code == 202
    refusal = problem(upload(client_with(**{setting: enough - 1}), content), status)
    assert f"{enough - 1:,}" in refusal["detail"]


def test_a_body_over_the_limit_is_not_read(client_with):
    client = client_with(max_body_bytes=10_000)
    assert "10,000 bytes" in problem(upload(client, example_file("lalonde")), 413)["detail"]
    for unmeasured in ({}, {"wsgi.input_terminated": True, "CONTENT_LENGTH": ""}):
        body = io.BytesIO(b" " * 1_000_000)
        response = client.post(
            "/v1/jobs",
            input_stream=body,
            content_type="application/json",
            environ_overrides=unmeasured,
        )
        problem(response, 413, "too_large")
        assert body.tell() <= 10_000


def test_json_that_would_swell_is_refused_before_it_does(client_with):
    client, body = client_with(max_rows=1000), b'{"data": [' + b"{}," * 5_000_000 + b"{}]}"
    tracemalloc.start()
    try:
        response = client.post("/v1/jobs", data=body, content_type="application/json")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    problem(response, 413, "too_large")
    assert peak < 4 * len(body)  # parsed, it would take 24 times its size


def test_a_full_queue_says_when_to_retry(client_with):
    client = client_with(max_queued_jobs=1)
    job = submit(client).json
    response = submit(client)
    problem(response, 429, "queue_full")
    assert int(response.headers["Retry-After"]) > 0
    client.delete(job["links"]["self"])
    assert submit(client).status_code == 202


def test_the_rate_limit_is_for_each_key_across_processes(client_with):
    clients = [client_with(api_keys=("a", "b"), max_requests_per_minute=2) for _ in range(3)]
    for key, usual in (("a", 200), ("b", 200), ("wrong", 401)):
        answers = [c.get("/v1/jobs", headers={"Authorization": f"Bearer {key}"}) for c in clients]
        assert [answer.status_code for answer in answers] == [usual, usual, 429]
        assert 0 < int(answers[2].headers["Retry-After"]) <= 60
    assert clients[0].get("/healthz").status_code == 200


def test_redis_down_is_503_and_recovery_needs_no_restart(client, redis_server):
    job = submit(client).json["links"]["self"]
    redis_server.kill()
    for response in (
        submit(client),
        client.get(job),
        client.get("/readyz"),
        client.get("/metrics"),
    ):
        problem(response, 503, "store_unavailable")
        assert int(response.headers["Retry-After"]) > 0
    assert client.get("/healthz").status_code == 200
    redis_server.start()
    assert client.get(job).json["status"] == "queued"


def test_redis_full_is_503_but_still_reads_and_deletes(client, redis_server):
    job = submit(client).json["links"]["self"]
    redis_server.client.config_set("maxmemory", 1)
    problem(submit(client), 503, "store_full")
    assert client.get(job).status_code == 200
    assert client.delete(job).status_code == 204


def test_long_polls_past_the_cap_answer_at_once(client_with, redis_server):
    client = client_with(max_long_polls=2, max_wait_seconds=200)
    job = submit(client).json["links"]["self"]
    with ThreadPoolExecutor(2) as pool:
        held = [pool.submit(client.application.test_client().get, f"{job}?wait=200") for _ in "ab"]
        until(lambda: len(redis_server.client.client_list("pubsub")) == 2, "both polls to wait")
        assert client.get(f"{job}?wait=200").json["status"] == "queued"
        client.post(f"{job}/cancel")
    assert [poll.result().json["status"] for poll in held] == ["cancelled"] * 2
