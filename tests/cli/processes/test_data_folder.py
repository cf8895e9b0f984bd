"""What `serve` clears away after a crash, and what it must leave alone."""

import shutil
import subprocess
import sys

import pytest

from entirematch.cli.processes.data_folder import DataFolder, occupy
from tests.support.system import need_program


@pytest.fixture
def leftover(tmp_path):
    """A process noted in the folder `data` by a `serve` that never stopped it."""
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as process:
        (tmp_path / "data").mkdir()
        DataFolder(tmp_path / "data").note([process.pid])
        yield process
        process.kill()


def test_a_leftover_process_is_killed(leftover, tmp_path):
    with occupy(tmp_path / "data"):
        assert leftover.wait(60) < 0


def test_a_copy_of_a_folder_leaves_the_original_s_processes_alone(leftover, tmp_path):
    with occupy(shutil.copytree(tmp_path / "data", tmp_path / "copy")):
        leftover.communicate(b"\n", timeout=60)
    assert leftover.returncode == 0


def test_the_socket_of_a_deep_folder_is_short_private_and_removed(tmp_path):
    with occupy(tmp_path / ("deep" * 30)) as folder:
        socket = folder.socket_path()
        folder.note([])
        assert len(str(socket)) < 100
        assert socket.parent.stat().st_mode & 0o777 == 0o700
    assert not socket.parent.exists()


@pytest.mark.parametrize(("folder", "others"), [("data", []), (".", ["?? serve.lock"])])
def test_git_takes_the_user_s_files_and_nothing_of_the_store(tmp_path, folder, others):
    git = [need_program("git"), "-C", tmp_path]
    subprocess.run([*git, "init", "--quiet"], check=True)
    (tmp_path / "notes.txt").touch()
    with occupy(tmp_path / folder) as data:
        data.make_store()
        (data.path / "store/rows.parquet").touch()
    seen = subprocess.check_output([*git, "status", "--porcelain"], text=True).splitlines()
    assert seen == ["?? notes.txt", *others]
