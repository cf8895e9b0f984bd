"""The API behind a real nginx."""

import os
import re
import socket
from urllib.parse import urljoin

import psutil
import pytest

from entirematch.runtime.settings import Settings
from entirematch.service.app import create_app
from entirematch.service.guards import proxies
from tests.support.api import Api, class_of_twenty, problem
from tests.support.faults import ApiRole
from tests.support.processes import Program, RedisServer, free_port
from tests.support.system import need_program


class Nginx(Program):
    def __init__(self, folder, port, locations):
        self.port, self.url = port, f"http://127.0.0.1:{port}"
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        paths = " ".join(f"{kind}_temp_path {kind};" for kind in kinds)
        (folder / "nginx.conf").write_text(
            f"daemon off; pid nginx.pid; events {{}} http {{ access_log off; {paths}"
            f" proxy_max_temp_file_size 0; server {{ listen 127.0.0.1:{port}; {locations} }} }}"
        )
        command = [need_program("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"]
        super().__init__(command, folder / "nginx.log")

    def ready(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@pytest.fixture(scope="module")
def mounted(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("mounted"), free_port()
    base = f"http://127.0.0.1:{port}/tools/match"
    with (
        RedisServer(folder) as server,
        ApiRole(folder, redis_url=server.url, public_url=base, proxy_guards="true") as api,
    ):
        yield Api(api.url), port, base


def test_without_keys_nothing_comes_through_a_proxy(tmp_path, redis_url):
    locations = """
        location /bare/ { proxy_pass API/; }
        location /newer/ { proxy_pass API/; proxy_http_version 1.1;
            proxy_set_header Connection ""; }
        location /telling/ { proxy_pass API/; proxy_set_header X-Forwarded-For $remote_addr; }
    """
    with (
        ApiRole(tmp_path, redis_url=redis_url) as api,
        Nginx(tmp_path, free_port(), locations.replace("API", api.url)) as nginx,
    ):
        direct, proxy = Api(api.url), nginx.url
        job = direct.submit(class_of_twenty()).headers["Location"]
        token = direct.post(f"{job}/share").json()["token"]
        for way, sign in (("bare", "HTTP/1.0"), ("newer", "nginx"), ("telling", "X-Forwarded-For")):
            outsider = Api(f"{proxy}/{way}")
            for refused in (outsider.get(job), outsider.delete(job, params={"token": token})):
                assert f"({sign})" in problem(refused, 403, "keys_required")["detail"]
            problem(outsider.get(job, params={"token": "forged"}), 401)
            assert outsider.get(job, params={"token": token}).ok
            assert outsider.get("/healthz").ok


@pytest.mark.parametrize("header", ["Forwarded", "Via", "X-Real-IP", "X-Forwarded-Proto"])
def test_forwarded_requests_need_keys_or_a_guarding_proxy(redis_url, header):
    def status(**settings):
        client = create_app(Settings(redis_url=redis_url, **settings)).test_client()
        return client.get(
            "/v1/jobs", headers={header: "x", "Authorization": "Bearer k"}
        ).status_code

    assert [status(), status(proxy_guards=True), status(owners=(("a", "k"),))] == [403, 200, 200]


def test_a_proxy_of_another_user_is_known_by_who_made_the_socket(monkeypatch):
    def hidden(*_):
        raise psutil.AccessDenied

    def run_by(user):
        monkeypatch.setattr(psutil.Process, "uids", lambda _: uids._replace(effective=user))
        return proxies._holds(psutil.Process(), *ports)

    uids = psutil.Process().uids()
    user = uids.effective or 65534
    monkeypatch.setattr(psutil.Process, "net_connections", hidden)
    with socket.create_server(("127.0.0.1", 0)) as server, socket.socket() as peer:
        os.fchown(peer.fileno(), user, -1)
        peer.connect(server.getsockname())
        ports = peer.getsockname()[1], server.getsockname()[1]
        assert [run_by(user), run_by(user + 1)] == [True, False]


@pytest.mark.parametrize("tail", ["/", ""], ids=["taken off", "left on"])
def test_under_a_sub_path(tmp_path, mounted, tail):
    direct, port, base = mounted
    with Nginx(tmp_path, port, f"location /tools/match/ {{ proxy_pass {direct.url}{tail}; }}"):
        user = Api(base)
        dataset = user.post("/v1/datasets", json={"data": {"age": [1, 2]}})
        for made in (user.submit(class_of_twenty()), dataset):
            location, link = made.headers["Location"], made.json()["links"]["self"]
            assert link.startswith("/v1/")
            for url in (urljoin(made.url, location), base + link, base + location):
                assert user.read(url)["id"] == made.json()["id"]
            assert direct.get(location).ok

        for page in ("/docs", "/"):
            html = user.get(page).text
            assets = re.findall(r'(?:src=|href=|url: )"([^"#:]+)"', html)
            assert len(assets) >= 3
            assert [at for at in assets if not user.get(urljoin(base + page, at)).ok] == []
        assert user.read("/openapi.json")["servers"] == [{"url": "/tools/match"}]


def test_a_sub_path_may_share_a_route_s_name(redis_url):
    client = create_app(
        Settings(redis_url=redis_url, public_url="http://a.example/v1")
    ).test_client()
    location = client.post("/v1/jobs", json=class_of_twenty()).headers["Location"]
    assert location.startswith("/v1/v1/jobs/")
    assert client.get(location).status_code == 200
