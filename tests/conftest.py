import gc

import pytest

from entirematch.reading.formats import detection, isolated_child
from tests.support.api import ROOT
from tests.support.browser import chromium
from tests.support.processes import RedisServer
from tests.support.stack import Stack

LONGEST_FIRST = (
    *("worker", "cli", "store", "service", "clients", "docs", "install"),
    "matching/test_invariance",
)


def pytest_collection_modifyitems(items):
    """So that no process is left alone at the end with a file of tests that mostly wait."""

    def place(test):
        path = test.path.relative_to(ROOT / "tests").as_posix()
        return [not path.startswith(prefix) for prefix in LONGEST_FIRST]

    items.sort(key=place)


def pytest_collection_finish():
    """Or each full garbage collection goes through every test and library, for half a second."""
    gc.freeze()


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    """The live service, without keys. Shared, so leave its processes alone."""
    with Stack(tmp_path_factory.mktemp("stack"), api_processes=2) as running:
        yield running


@pytest.fixture(scope="session")
def keyed_stack(tmp_path_factory):
    """The live service with two keys, which are in `.keys`."""
    keys = "first-test-key-0123456789,second-test-key-0123456789"
    with Stack(tmp_path_factory.mktemp("keyed"), api_keys=keys) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def redis_server(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """A Redis of the module's own, which its tests may kill."""
    with RedisServer(tmp_path_factory.mktemp("redis")) as running:
        yield running


@pytest.fixture
def redis_url(redis_server):
    """An empty Redis with no worker."""
    return redis_server.url


@pytest.fixture
def without_the_child_process(monkeypatch):
    """It costs a second a file. test_limits and test_file_formats go through it."""
    monkeypatch.setattr(detection, "read_isolated", isolated_child.read_binary)
